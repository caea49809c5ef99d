"""Power-law tracks, df/dt = k f^n, and the leading-order inspiral (n = 11/3).

Masses are in solar masses, frequencies in Hz, times in s and distances in kpc.
"""

from dataclasses import dataclass
from typing import Any

import lal
import numpy as np

INSPIRAL = 11 / 3
"""Braking index of a binary that shrinks by gravitational radiation."""

KPC_SECONDS = 1e3 * lal.PC_SI / lal.C_SI

Real = Any
"""A float or an array of floats: these functions broadcast."""

_K_SUN = 96 / 5 * np.pi ** (8 / 3) * lal.MTSUN_SI ** (5 / 3)


def k_of_chirp_mass(chirp_mass: Real) -> Real:
    """k [Hz^-5/3] of an inspiral (the paper's Eq. 1)."""
    return _K_SUN * chirp_mass ** (5 / 3)


def chirp_mass_of_k(k: Real) -> Real:
    """Inverse of `k_of_chirp_mass`."""
    return (k / _K_SUN) ** (3 / 5)


def time_to_merger(chirp_mass: Real, frequency: Real) -> Real:
    """Time from `frequency` to coalescence."""
    return 3 / 8 * frequency ** (-8 / 3) / k_of_chirp_mass(chirp_mass)


def frequency_before_merger(chirp_mass: Real, time: Real) -> Real:
    """Frequency at `time` before coalescence; infinite from coalescence on."""
    with np.errstate(divide="ignore"):
        return (8 / 3 * k_of_chirp_mass(chirp_mass) * np.maximum(time, 0.0)) ** (-3 / 8)


def strain_amplitude(chirp_mass: Real, frequency: Real, distance_kpc: Real) -> Real:
    """The amplitude h0 (the paper's Eq. 3). `strain_amplitude(m, f, 1) / h0` is the distance."""
    mass = chirp_mass * lal.MTSUN_SI
    return 4 * mass ** (5 / 3) * (np.pi * frequency) ** (2 / 3) / (distance_kpc * KPC_SECONDS)


def component_masses(chirp_mass: float, mass_ratio: float) -> tuple[float, float]:
    """(m1, m2) for `mass_ratio` = m2 / m1."""
    primary = chirp_mass * (1 + mass_ratio) ** (1 / 5) / mass_ratio ** (3 / 5)
    return primary, primary * mass_ratio


def mass_ratio_of_primary(chirp_mass: float, primary: float) -> float:
    """m2 / m1 of the binary whose heavier body has mass `primary`."""
    # q^3 = a (1 + q): the iteration contracts by at least 1/6 a step for q <= 1.
    a, ratio = (chirp_mass / primary) ** 5, 0.0
    for _ in range(25):
        ratio = (a * (1 + ratio)) ** (1 / 3)
    return ratio


@dataclass(frozen=True)
class PowerLaw:
    """A signal that has `start_frequency` at time 0. `k` is negative for a spin-down."""

    start_frequency: float
    k: float
    braking_index: float = INSPIRAL

    def x(self, time: Real) -> Real:
        """f^(1-n), which is linear in time."""
        power = self.braking_index - 1
        return self.start_frequency**-power - power * self.k * time

    def frequency(self, time: Real) -> Real:
        """Frequency; infinite once a spin-up has diverged."""
        with np.errstate(divide="ignore"):
            return np.maximum(self.x(time), 0.0) ** (-1 / (self.braking_index - 1))

    def phase(self, time: Real) -> Real:
        """Phase [rad], zero at time 0."""
        power, ratio = 2 - self.braking_index, self.frequency(time) / self.start_frequency
        scale = 2 * np.pi * self.start_frequency**power / self.k
        return scale * (np.log(ratio) if power == 0 else (ratio**power - 1) / power)

    def growth(self, time: Real) -> Real:
        """Amplitude over its value at time 0.

        f^(2/3) for an inspiral; for a spinning star f^2, or f^3 for the r-modes of n = 7.
        """
        exponent = 2 / 3 if self.k > 0 else 3 if self.braking_index == 7 else 2
        return (self.frequency(time) / self.start_frequency) ** exponent

    def best_power_law(self, duration: float, f_max: float) -> "PowerLaw":
        """The track that the search should report for this signal: itself."""
        return self
