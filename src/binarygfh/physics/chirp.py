"""Power-law tracks, df/dt = k f^n, and the leading-order inspiral (n = 11/3).

Masses are in solar masses, frequencies in Hz, times in s and distances in kpc. Equation numbers
are those of Miller & Pierini, arXiv:2512.10539. `waveform` adds the post-Newtonian terms.
"""

from dataclasses import dataclass
from typing import Any

import lal
import numpy as np
from numpy.typing import NDArray

INSPIRAL = 11 / 3
"""Braking index n of a binary that shrinks by gravitational radiation."""

R_MODES = 7
"""Braking index of a neutron star that spins down through r-modes."""

KPC_SECONDS = 1e3 * lal.PC_SI / lal.C_SI
"""The time that light takes to travel 1 kpc."""

Real = Any
"""A float or an array of floats: these functions broadcast."""

Floats = NDArray[np.float64]

_K_SUN = 96 / 5 * np.pi ** (8 / 3) * lal.MTSUN_SI ** (5 / 3)  # k of one solar mass.
_ITERATIONS = 25  # Each gains a factor 6 or more, so these reach double precision.


def k_of_chirp_mass(chirp_mass: Real) -> Real:
    """k [Hz^-5/3] of an inspiral (Eq. 1).

    k = 96/5 pi^(8/3) (G M / c^3)^(5/3)
    """
    return _K_SUN * chirp_mass ** (5 / 3)


def chirp_mass_of_k(k: Real) -> Real:
    """Inverse of `k_of_chirp_mass`."""
    return (k / _K_SUN) ** (3 / 5)


def spin_up(chirp_mass: Real, frequency: Real) -> Real:
    """df/dt = k f^(11/3) [Hz/s] of an inspiral at `frequency` (Eq. 1)."""
    return k_of_chirp_mass(chirp_mass) * frequency**INSPIRAL


def time_to_merger(chirp_mass: Real, frequency: Real) -> Real:
    """Time [s] from `frequency` to coalescence, 3 / (8 k f^(8/3)) (Eq. 8)."""
    return 3 / 8 * frequency ** (-8 / 3) / k_of_chirp_mass(chirp_mass)


def time_between(chirp_mass: Real, f_start: Real, f_end: Real) -> Real:
    """Time [s] that an inspiral takes from `f_start` to `f_end` (Eq. 7)."""
    return time_to_merger(chirp_mass, f_start) - time_to_merger(chirp_mass, f_end)


def frequency_before_merger(chirp_mass: Real, time: Real) -> Real:
    """Frequency at `time` before coalescence (Eq. 8 inverted); infinite from coalescence on."""
    with np.errstate(divide="ignore"):
        return (8 / 3 * k_of_chirp_mass(chirp_mass) * np.maximum(time, 0.0)) ** (-3 / 8)


def leading_order_track(
    times: Floats, frequencies: Floats, weights: Real = 1.0
) -> tuple[float, float]:
    """The frequency at time 0, and k, of the leading-order track that is nearest to some points.

    x = f^(-8/3) falls in a straight line, of slope -8 k / 3 (Eq. 10). The least squares are of the
    residuals in frequency, df = -3/8 f^(11/3) dx, times their `weights`.
    """
    slope, x0 = np.polyfit(times, frequencies ** (-8 / 3), 1, w=weights * frequencies ** (11 / 3))
    return float(x0 ** (-3 / 8)), float(-3 / 8 * slope)


def strain_amplitude(chirp_mass: Real, frequency: Real, distance_kpc: Real) -> Real:
    """The amplitude h0 of an inspiral at `frequency` (Eq. 3).

        h0 = 4 / d (G M / c^2)^(5/3) (pi f / c)^(2/3)

    So `strain_amplitude(m, f, 1) / h0` is the distance [kpc] at which it has the amplitude h0.
    """
    mass_seconds = chirp_mass * lal.MTSUN_SI
    distance_seconds = distance_kpc * KPC_SECONDS
    return 4 * mass_seconds ** (5 / 3) * (np.pi * frequency) ** (2 / 3) / distance_seconds


def component_masses(chirp_mass: float, mass_ratio: float) -> tuple[float, float]:
    """(m1, m2) for `mass_ratio` = m2 / m1."""
    primary = chirp_mass * (1 + mass_ratio) ** (1 / 5) / mass_ratio ** (3 / 5)
    return primary, primary * mass_ratio


def mass_ratio_of_primary(chirp_mass: float, primary: float) -> float:
    """q = m2 / m1 of the binary whose heavier body has mass `primary`.

    It solves q^3 = (M / m1)^5 (1 + q) by fixed-point iteration.
    """
    coefficient = (chirp_mass / primary) ** 5
    ratio = 0.0
    for _ in range(_ITERATIONS):
        ratio = (coefficient * (1 + ratio)) ** (1 / 3)
    return ratio


def symmetric_mass_ratio(mass_ratio: Real) -> Real:
    """eta = m1 m2 / (m1 + m2)^2, for `mass_ratio` = m2 / m1."""
    return mass_ratio / (1 + mass_ratio) ** 2


def mass_ratio_of_eta(eta: Real) -> Real:
    """Inverse of `symmetric_mass_ratio`, in a form that keeps its digits for small eta."""
    return 4 * eta / (1 + np.sqrt(np.maximum(1 - 4 * eta, 0))) ** 2


@dataclass(frozen=True)
class PowerLaw:
    """A signal with df/dt = k f^n that has `start_frequency` at time 0.

    `k` is negative for a spin-down, and `braking_index` is n.
    """

    start_frequency: float
    k: float
    braking_index: float = INSPIRAL

    def x(self, time: Real) -> Real:
        """x = f^(1-n) (Eq. 9), which is linear in time: x = x0 - (n-1) k t (Eq. 10)."""
        power = self.braking_index - 1
        return self.start_frequency**-power - power * self.k * time

    def frequency(self, time: Real) -> Real:
        """Frequency [Hz] (Eq. 2); infinite once a spin-up has diverged."""
        with np.errstate(divide="ignore"):
            return np.maximum(self.x(time), 0.0) ** (-1 / (self.braking_index - 1))

    def phase(self, time: Real) -> Real:
        """Phase [rad]: 2 pi times the integral of the frequency from time 0."""
        power = 2 - self.braking_index
        ratio = self.frequency(time) / self.start_frequency
        scale = 2 * np.pi * self.start_frequency**power / self.k
        if power == 0:
            return scale * np.log(ratio)
        return scale * ((ratio**power - 1) / power)

    def growth(self, time: Real) -> Real:
        """Amplitude over its value at time 0.

        It goes as f^(2/3) for an inspiral (Eq. 3). For a spinning star it goes as f^2, or as f^3
        for r-modes.
        """
        if self.k > 0:
            exponent = 2 / 3
        elif self.braking_index == R_MODES:
            exponent = 3
        else:
            exponent = 2
        return (self.frequency(time) / self.start_frequency) ** exponent

    def best_power_law(self, duration: float, f_max: float) -> "PowerLaw":
        """The track that the search should report for this signal: itself."""
        return self
