"""A newborn neutron star that spins down, as a signal for the campaign (the paper's Sec. VII)."""

import math
from dataclasses import dataclass

import lal

from binarygfh.physics.chirp import KPC_SECONDS, R_MODES, PowerLaw

MOMENT_OF_INERTIA = 1e38
"""I [kg m^2], the customary value for a neutron star. Distances go as its square root."""

_K_MARGIN = 1.2  # The grid reaches this factor to either side of the star's k.


@dataclass(frozen=True)
class Remnant:
    """A star whose gravitational waves have the frequency f = f0 (1 + t / tau)^(1 / (1 - n)).

    Attributes:
        braking_index: n, in df/dt = k f^n. It is 3 for a magnetic dipole, 5 for the gravitational
            waves of a deformation, and 7 for those of r-modes.
        start_frequency: f0 [Hz].
        spin_down_time: tau [s].
    """

    braking_index: float
    start_frequency: float
    spin_down_time: float

    @property
    def spin_down(self) -> float:
        """|df/dt| = f0 / ((n - 1) tau) [Hz/s] at the start, where it is largest."""
        return self.start_frequency / ((self.braking_index - 1) * self.spin_down_time)

    @property
    def signal(self) -> PowerLaw:
        """The signal from t = 0 on. Its amplitude falls as f^2, or as f^3 for r-modes."""
        k = -self.spin_down / self.start_frequency**self.braking_index
        return PowerLaw(self.start_frequency, k, self.braking_index)

    @property
    def k_range(self) -> tuple[float, float]:
        """The lowest and highest k that are searched."""
        return self.signal.k * _K_MARGIN, self.signal.k / _K_MARGIN

    @property
    def amplitude_at_kpc(self) -> float:
        """h0 at the start times the distance in kpc, at the spin-down limit.

        There the waves carry off all the rotational energy that the star loses:

            (2 pi^2 c^3 / (5 G)) (f h0 d)^2 = 4 pi^2 I s^2 f |df/dt|

        The star turns s times in a cycle of the wave: 3/4 for r-modes, and else 1/2.
        """
        s = 3 / 4 if self.braking_index == R_MODES else 1 / 2
        energy_loss = MOMENT_OF_INERTIA * s**2 * self.spin_down / self.start_frequency
        return math.sqrt(10 * lal.G_SI * energy_loss / lal.C_SI**5) / KPC_SECONDS
