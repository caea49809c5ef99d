"""What is known in closed form: a source's optimal SNR, from its masses, time and orientation.

    SNR^2 = sum over detectors of the integral over live time of h0(f(t))^2 |Q(t)|^2 / S_n(f(t), t)

This holds all that changes fast with the masses: the loudness, the length of the track, and the
gaps that it crosses. Injections need measure only the SNR at which a source is found.
"""

import math
from collections.abc import Iterator

import numpy as np

from binarygfh.data.segments import total_time, union
from binarygfh.physics.chirp import Floats, strain_amplitude
from binarygfh.physics.detector import RANGE_SNR, Orientation, source_response
from binarygfh.physics.waveform import Phasing
from binarygfh.sensitivity.plane import chirp_mass_of
from binarygfh.sensitivity.searched import Searched, Sensitivity
from binarygfh.statistics.interface import Network

GOLDEN = (math.sqrt(5) - 1) / 2
"""Its multiples, modulo 1, spread as evenly as any can."""

_BINS = 48  # Of frequency along a track. They give the SNR to 0.5%.
_TIMES = 377  # For each detector, in an integral over the coalescence time. That is good to 1%.


class Exposure:
    """How the live data of an `observer` meet a binary of these solar masses, m1 the heavier."""

    def __init__(
        self, searched: Searched, observer: Network, m1: float, m2: float, spin: float = 0.0
    ) -> None:
        chirp_mass = float(chirp_mass_of(m1, m2))
        phasing = Phasing(chirp_mass, m2 / m1, order="test mass", spin=spin)
        band = np.minimum(searched.statistic.searched_band(chirp_mass), phasing.last_frequency)
        edges = np.geomspace(band[0], band[1], _BINS + 1)
        h0 = strain_amplitude(chirp_mass, np.sqrt(edges[1:] * edges[:-1]), 1000.0)
        self._searched = searched
        self._observer = observer
        self._time = -phasing.time_to_merger(edges)  # [edge], since the coalescence.
        self._rates = {  # [bin]: SNR^2 in a second, for Q = 1 at 1 Mpc.
            name: h0**2 * np.diff(np.interp(edges, own.frequency, own.below)) / np.diff(edges)
            for name, own in searched.sensitivities.items()
            if name in observer and band[0] < band[1]
        }

    def horizon(self, coalescence: Floats | float) -> Floats:
        """The distance [Mpc] at which Q = 1 gives an SNR of 8, for each GPS `coalescence`."""
        squares = (np.diff(passed) @ rate for _, rate, passed in self._passes(coalescence))
        return np.sqrt(sum(squares, np.zeros(np.shape(coalescence)))) / RANGE_SNR

    def snr(self, coalescence: float, orientations: Orientation) -> Floats:
        """The optimal SNR at 1 Mpc, for one orientation or for arrays of them."""
        square = np.zeros(np.shape(orientations.declination))
        for name, rate, passed in self._passes(coalescence):
            own = self._searched.sensitivities[name]
            elapsed = _when(own, (passed[1:] + passed[:-1]) / 2) - coalescence
            responses = source_response(name, orientations, coalescence, elapsed)
            square += np.abs(responses) ** 2 @ (rate * np.diff(passed))
        return np.sqrt(square)

    def lattice(self, shift: float = 0.5) -> tuple[Floats, Floats, Floats]:
        """Ascending GPS coalescences, the `horizon` at each, and the seconds that each stands for.

        The sum of seconds * F is the integral of F over every coalescence whose track meets live
        data. To place one, take a moment of live time and a point of the track, each by the SNR^2
        that it gathers, and let the source be at that point at that moment. The coalescences then
        have a density that is proportional to the horizon squared. Over a uniform random `shift`,
        the sum is unbiased.
        """
        index = np.arange(_TIMES)
        times, integrals = [np.empty(0)], [np.empty(0)]
        for name, rate in self._rates.items():
            own = self._searched.sensitivities[name]
            gathered = np.append(0, np.cumsum(rate * np.diff(self._time)))
            point = np.interp(
                (index + _TIMES * shift) * GOLDEN % 1 * gathered[-1], gathered, self._time
            )
            times.append(_when(own, (index + shift) / _TIMES * own.before[-1]) - point)
            integrals.append(np.full(_TIMES, gathered[-1] * own.before[-1] / _TIMES / RANGE_SNR**2))
        order = np.argsort(gps := np.concatenate(times))
        horizon = self.horizon(gps[order])
        return (
            gps[order],
            horizon,
            np.concatenate(integrals)[order] / np.maximum(horizon, 1e-9) ** 2,
        )

    def coalescence_time(self) -> float:
        """T [s]: the measure of the coalescences whose track meets live data in the band."""
        return total_time(union(self._searched.live(self._observer) - self._time[[-1, 0]]))

    def _passes(self, coalescence: Floats | float) -> Iterator[tuple[str, Floats, Floats]]:
        """Each detector, its rates, and `Sensitivity.before` as the track passes each edge."""
        for name, rate in self._rates.items():
            own = self._searched.sensitivities[name]
            yield name, rate, np.interp(np.add.outer(coalescence, self._time), own.gps, own.before)


def _when(sensitivity: Sensitivity, before: Floats) -> Floats:
    return np.interp(before, sensitivity.before, sensitivity.gps)
