"""Circular inspirals at 3.5 post-Newtonian order, from LALSimulation's TaylorF2 phasing."""

from dataclasses import dataclass
from functools import cached_property

import lal
import lalsimulation
import numpy as np
from numpy.typing import NDArray

from binarygfh.physics.chirp import PowerLaw, Real, component_masses

_ORDERS = np.arange(8)


@dataclass(frozen=True)
class Phasing:
    """The Fourier phase of a binary: h(f) goes as exp(-i (psi(f) + 2 pi f t_coalescence))."""

    chirp_mass: float
    mass_ratio: float = 1.0
    leading_order: bool = False
    spin: float = 0.0
    """Dimensionless spin of both bodies, along the orbital angular momentum."""

    @cached_property
    def _series(self) -> tuple[float, NDArray[np.float64], NDArray[np.float64]]:
        m1, m2 = component_masses(self.chirp_mass, self.mass_ratio)
        series = lalsimulation.SimInspiralTaylorF2AlignedPhasing(
            m1, m2, self.spin, self.spin, lal.CreateDict()
        )
        kept = (1 if self.leading_order else 8) > _ORDERS
        return np.pi * (m1 + m2) * lal.MTSUN_SI, series.v[:8] * kept, series.vlogv[:8] * kept

    def _sum(self, frequency: Real, plain: NDArray, logarithmic: NDArray) -> Real:
        v = np.cbrt(self._series[0] * frequency)
        square = v * v
        logs = (logarithmic[5] + logarithmic[6] * v) * np.log(v)
        return np.polynomial.polynomial.polyval(v, plain) / (square * square * v) + logs

    def psi(self, frequency: Real) -> Real:
        """psi(f) [rad], up to a constant."""
        return self._sum(frequency, *self._series[1:])

    def time_to_merger(self, frequency: Real) -> Real:
        """-psi'(f) / 2 pi [s]."""
        _, plain, logs = self._series
        slope = self._sum(frequency, (_ORDERS - 5) * plain + logs, (_ORDERS - 5) * logs)
        return -slope / (6 * np.pi * frequency)

    @property
    def last_frequency(self) -> float:
        """Frequency of the innermost stable circular orbit, where the expansion ends."""
        return 6**-1.5 / self._series[0]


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
        table = np.geomspace(self.start_frequency / 2, self.phasing.last_frequency, 20_000)
        passed = self.coalescence - self.phasing.time_to_merger(table)
        # Against time, f^(-8/3) is nearly straight.
        x = np.interp(time, passed, table ** (-8 / 3), right=0.0)
        with np.errstate(divide="ignore"):
            return x ** (-3 / 8)

    def phase(self, time: Real) -> Real:
        """Phase [rad], zero at time 0. An error in the frequency enters only at second order."""

        def at(t: Real, f: Real) -> Real:
            return 2 * np.pi * f * (t - self.coalescence) - self.phasing.psi(f)

        return at(time, self.frequency(time)) - at(0.0, self.start_frequency)

    def growth(self, time: Real) -> Real:
        """Amplitude over its value at time 0, at leading order."""
        return (self.frequency(time) / self.start_frequency) ** (2 / 3)

    def best_power_law(self, duration: float, f_max: float) -> PowerLaw:
        """The leading-order track nearest in frequency, by least squares below `f_max`."""
        end = min(duration, self.coalescence - self.phasing.time_to_merger(f_max))
        time = np.linspace(0, end, 512)
        frequency = self.frequency(time)
        slope, x = np.polyfit(time, frequency ** (-8 / 3), 1, w=frequency ** (11 / 3))
        return PowerLaw(float(x ** (-3 / 8)), float(-3 / 8 * slope))


Signal = PowerLaw | PostNewtonian
