"""A whole inspiral from one place in the sky, as a detector on the moving Earth receives it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from binarygfh.physics.chirp import Floats, Real, strain_amplitude
from binarygfh.physics.detector import (
    Orientation,
    geocentric_delay,
    orbital_lead,
    snr_squared_so_far,
    source_response,
)
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.physics.waveform import Phasing

LOWEST_FREQUENCY = 1.0
"""A binary's track is known from this frequency [Hz] on."""

_TABLE_SIZE = 1024  # Samples of time against frequency. Interpolation is good to 1e-5 or better.
_SNR_SAMPLES = 4096  # Of the integrand of SNR^2: 0.06% apart in frequency over a decade.


@dataclass(frozen=True, eq=False)
class Received:
    """Samples of a signal in one detector, where the strain is Re(amplitude exp(i phase))."""

    time: Floats
    """s since the binary's `gps_coalescence`."""
    frequency: Floats
    """Hz, with the Doppler shift."""
    phase: Floats
    """rad."""
    amplitude: NDArray[np.complex128]
    """h0 (Eq. 3) times the detector's complex response (Eqs. 4-6)."""


@dataclass(frozen=True)
class Binary:
    """A source: the phase of `waveform` with aligned spin, and the leading-order amplitude.

    Attributes:
        chirp_mass: In solar masses, as seen from the solar system's barycentre. The Earth's orbit
            changes the apparent value by up to 1e-4.
        distance_kpc: Its distance.
        gps_coalescence: When the coalescence reaches the Earth's centre.
        orientation: Its place in the sky, and how it is turned.
        mass_ratio: m2 / m1, at most 1.
        spin: Dimensionless spin of both bodies, along the orbital angular momentum.
        eccentricity: At 71 Hz. See `Phasing` for what is modelled.
        phase: A constant [rad] added to the wave's phase.
    """

    chirp_mass: float
    distance_kpc: float
    gps_coalescence: float
    orientation: Orientation
    mass_ratio: float = 1.0
    spin: float = 0.0
    eccentricity: float = 0.0
    phase: float = 0.0

    @cached_property
    def phasing(self) -> Phasing:
        """Its phase and time to merger against frequency, at the barycentre."""
        return Phasing(self.chirp_mass, self.mass_ratio, "test mass", self.spin, self.eccentricity)

    @property
    def frequency_range(self) -> tuple[float, float]:
        """The frequencies [Hz] between which the model holds."""
        frequency, _ = self._table
        return float(frequency[0]), float(frequency[-1])

    def frequency_before_merger(self, time: Real) -> Real:
        """The emitted frequency [Hz] at `time` s before merger, held within `frequency_range`."""
        frequency, before = self._table
        log_time = np.log(np.maximum(time, before[-1]))
        return np.exp(np.interp(-log_time, -np.log(before), np.log(frequency)))

    def gps_at(self, frequency: Real) -> Real:
        """When the part of the wave emitted at `frequency` [Hz] reaches the Earth's centre."""
        emitted = -self.phasing.time_to_merger(np.asarray(frequency, float))
        return self.gps_coalescence + self._arrival(None, emitted)

    def received(self, detector: str, frequency: Floats) -> Received:
        """The signal in `detector` at each emitted `frequency` [Hz], a one-dimensional array."""
        emitted = -self.phasing.time_to_merger(frequency)
        time = self._arrival(detector, emitted)
        doppler = self._lead(detector, time + 0.5) - self._lead(detector, time - 0.5)
        h0 = strain_amplitude(self.chirp_mass, frequency, self.distance_kpc)
        return Received(
            time=time,
            frequency=frequency * (1 + doppler),
            phase=2 * np.pi * frequency * emitted - self.phasing.psi(frequency) + self.phase,
            amplitude=h0 * source_response(detector, self.orientation, self.gps_coalescence, time),
        )

    def optimal_snr(
        self,
        detector: str,
        curve: NoiseCurve,
        band: tuple[float, float],
        spans: Iterable[tuple[float, float]] | None = None,
    ) -> float:
        """The SNR of a perfect matched filter.

        Args:
            detector: Such as "L1". A network's SNR is its detectors', added in quadrature.
            curve: The detector's noise.
            band: The frequencies [Hz] that count.
            spans: The disjoint (start, end) GPS times that count; by default, all time.
        """
        low, high = np.clip(band, *self.frequency_range)
        signal = self.received(detector, np.geomspace(low, high, _SNR_SAMPLES))
        gathered = snr_squared_so_far(signal.time, signal.frequency, signal.amplitude, curve)
        if spans is None:
            return float(np.sqrt(gathered[-1]))
        edges = np.reshape(list(spans), (-1, 2)) - self.gps_coalescence
        return float(np.sqrt(np.sum(np.diff(np.interp(edges, signal.time, gathered)))))

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Ascending frequencies and their times to merger, wherever the series behaves."""
        frequency = np.geomspace(LOWEST_FREQUENCY, self.phasing.last_frequency, _TABLE_SIZE)
        before = self.phasing.time_to_merger(frequency)
        # It fails at the top for a large spin, and at the bottom for any eccentricity.
        behaves = (before > 0) & (np.gradient(before) < 0)
        first = int(np.argmax(behaves))
        stop = first + int(np.argmin(np.append(behaves[first:], False)))
        return frequency[first:stop], before[first:stop]

    def _lead(self, detector: str | None, time: Floats) -> Floats:
        """The source's clock minus the detector's (or, for None, the Earth's centre's) [s]."""
        lead = orbital_lead(self.orientation, self.gps_coalescence, time) - self._final_lead
        if detector is None:
            return lead
        return lead - geocentric_delay(detector, self.orientation, self.gps_coalescence, time)

    @cached_property
    def _final_lead(self) -> float:
        return float(orbital_lead(self.orientation, self.gps_coalescence, np.zeros(1))[0])

    def _arrival(self, detector: str | None, emitted: Floats) -> Floats:
        """Solve time + lead(time) = emitted. Each pass gains four digits, as v/c is 1e-4."""
        time = emitted
        for _ in range(3):
            time = emitted - self._lead(detector, time)
        return time
