"""Inspirals at 3.5 post-Newtonian order, from LALSimulation's TaylorF2 phasing.

Masses are in solar masses, frequencies in Hz and times in s.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import lal
import lalsimulation
import numpy as np
from numpy.typing import NDArray

from binarygfh.physics.chirp import PowerLaw, Real, component_masses

ECCENTRICITY_FREQUENCY = 71.0
"""Where an eccentricity is stated [Hz]: the foot of the paper's band."""

_ORDERS = np.arange(8)  # Twice the post-Newtonian order of each term.
_POWERS = _ORDERS - 5  # Of the orbital speed v, in each term of the phase.

# The leading effect of eccentricity on the phase, as in LALSimulation's TaylorF2Ecc: the first term
# is multiplied by 1 - 2355/1462 e^2, and e^2 falls as f^(-19/9).
_ECCENTRIC_COEFFICIENT = -2355 / 1462
_ECCENTRIC_POWER = -5 / 3 - 19 / 9  # Of the frequency.

_TRACK_SAMPLES = 20_000  # In the table that turns time into frequency.
_FIT_SAMPLES = 512  # In the fit of a leading-order track.


class _Series(NamedTuple):
    """The sum over n of (plain[n] + logarithmic[n] ln v) v^(n - 5)."""

    plain: NDArray[np.float64]
    logarithmic: NDArray[np.float64]

    def at(self, v: Real) -> Real:
        square = v * v
        # Only the 2.5PN and 3PN terms have logarithms.
        logarithms = (self.logarithmic[5] + self.logarithmic[6] * v) * np.log(v)
        return np.polynomial.polynomial.polyval(v, self.plain) / (square * square * v) + logarithms

    def derivative(self) -> "_Series":
        """With respect to ln v."""
        return _Series(_POWERS * self.plain + self.logarithmic, _POWERS * self.logarithmic)


@dataclass(frozen=True)
class Phasing:
    """The Fourier phase of a binary: h(f) goes as exp(-i (psi(f) + 2 pi f t_coalescence)).

    Attributes:
        chirp_mass: In solar masses.
        mass_ratio: m2 / m1.
        leading_order: Keep only the first term, which gives the paper's Eq. 1.
        spin: Dimensionless spin of both bodies, along the orbital angular momentum.
        eccentricity: At `ECCENTRICITY_FREQUENCY`. Only its leading effect on the phase is kept, of
            order e^2. The other harmonics, with about 5 e^2 of the power, are left out.
    """

    chirp_mass: float
    mass_ratio: float = 1.0
    leading_order: bool = False
    spin: float = 0.0
    eccentricity: float = 0.0

    def psi(self, frequency: Real) -> Real:
        """psi(f) [rad], up to a constant."""
        psi = self._series.at(self._orbital_speed(frequency))
        if self.eccentricity:
            psi = psi + self._eccentric_psi(frequency)
        return psi

    def time_to_merger(self, frequency: Real) -> Real:
        """-psi'(f) / 2 pi [s], by stationary phase. At leading order this is Eq. 8."""
        per_log_speed = self._series.derivative().at(self._orbital_speed(frequency))
        if self.eccentricity:
            per_log_speed = per_log_speed + 3 * _ECCENTRIC_POWER * self._eccentric_psi(frequency)
        return -per_log_speed / (6 * np.pi * frequency)

    @property
    def last_frequency(self) -> float:
        """Frequency of the innermost stable circular orbit, v^2 = 1/6, where the expansion ends."""
        return 6**-1.5 / self._speed_cubed_per_hertz

    @cached_property
    def _speed_cubed_per_hertz(self) -> float:
        m1, m2 = component_masses(self.chirp_mass, self.mass_ratio)
        return np.pi * (m1 + m2) * lal.MTSUN_SI

    def _orbital_speed(self, frequency: Real) -> Real:
        """v = (pi G M f)^(1/3) / c, for the total mass M."""
        return np.cbrt(self._speed_cubed_per_hertz * frequency)

    @cached_property
    def _series(self) -> _Series:
        m1, m2 = component_masses(self.chirp_mass, self.mass_ratio)
        series = lalsimulation.SimInspiralTaylorF2AlignedPhasing(
            m1, m2, self.spin, self.spin, lal.CreateDict()
        )
        highest_order = 0 if self.leading_order else _ORDERS[-1]
        kept = highest_order >= _ORDERS
        return _Series(series.v[_ORDERS] * kept, series.vlogv[_ORDERS] * kept)

    def _eccentric_psi(self, frequency: Real) -> Real:
        circular = self._series.plain[0] / self._orbital_speed(ECCENTRICITY_FREQUENCY) ** 5
        at_reference = _ECCENTRIC_COEFFICIENT * self.eccentricity**2 * circular
        return at_reference * (frequency / ECCENTRICITY_FREQUENCY) ** _ECCENTRIC_POWER


@dataclass(frozen=True)
class PostNewtonian:
    """An inspiral that has `start_frequency` at time 0. It has the methods of `PowerLaw`."""

    start_frequency: float
    phasing: Phasing

    @cached_property
    def coalescence(self) -> float:
        """Time of coalescence."""
        return float(self.phasing.time_to_merger(self.start_frequency))

    def frequency(self, time: Real) -> Real:
        """Frequency; infinite after the last stable orbit."""
        table = np.geomspace(self.start_frequency / 2, self.phasing.last_frequency, _TRACK_SAMPLES)
        passed = self.coalescence - self.phasing.time_to_merger(table)
        # Against time, x = f^(-8/3) is nearly straight (Eq. 10).
        x = np.interp(time, passed, table ** (-8 / 3), right=0.0)
        with np.errstate(divide="ignore"):
            return x ** (-3 / 8)

    def phase(self, time: Real) -> Real:
        """Phase [rad], zero at time 0. An error in the frequency enters only at second order."""
        at_start = self._stationary_phase(0.0, self.start_frequency)
        return self._stationary_phase(time, self.frequency(time)) - at_start

    def growth(self, time: Real) -> Real:
        """Amplitude over its value at time 0, at leading order (Eq. 3)."""
        return (self.frequency(time) / self.start_frequency) ** (2 / 3)

    def best_power_law(self, duration: float, f_max: float) -> PowerLaw:
        """The leading-order track nearest in frequency, by least squares.

        The fit ends after `duration` [s] or at `f_max` [Hz], whichever comes first.
        """
        end = min(duration, self.coalescence - self.phasing.time_to_merger(f_max))
        time = np.linspace(0, end, _FIT_SAMPLES)
        frequency = self.frequency(time)
        # The weight, df/dx up to a factor, turns a residual in x into one in frequency.
        slope, x0 = np.polyfit(time, frequency ** (-8 / 3), 1, w=frequency ** (11 / 3))
        return PowerLaw(start_frequency=float(x0 ** (-3 / 8)), k=float(-3 / 8 * slope))

    def _stationary_phase(self, time: Real, frequency: Real) -> Real:
        return 2 * np.pi * frequency * (time - self.coalescence) - self.phasing.psi(frequency)


Signal = PowerLaw | PostNewtonian
