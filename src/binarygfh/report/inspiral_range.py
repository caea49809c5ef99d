"""The inspiral range: the usual figure of merit of a detector's noise, here within a band."""

import lal
import numpy as np

from binarygfh.physics.chirp import KPC_SECONDS, Real

RANGE_SNR = 8.0
"""The SNR at which the field quotes a range."""

# The horizon over the radius of the sphere that holds as many sources (Finn & Chernoff 1993).
_HORIZON_OVER_RANGE = 2.264


def inspiral_range(chirp_mass: float, band: tuple[float, float], asd: Real) -> Real:
    """The range [kpc] of an inspiral in flat noise of this `asd` [Hz^-1/2] within `band` [Hz].

    A source that is overhead and face-on, at the distance d, has

        |h(f)| = sqrt(5/24) pi^(-2/3) (G M / c^3)^(5/6) f^(-7/6) c / d
        SNR^2 = 4 * integral of |h(f)|^2 / asd^2 df
    """
    low, high = band
    amplitude = np.sqrt(5 / 24) * np.pi ** (-2 / 3) * (chirp_mass * lal.MTSUN_SI) ** (5 / 6)
    integral = 3 / 4 * (low ** (-4 / 3) - high ** (-4 / 3))
    snr_at_kpc = 2 * amplitude * np.sqrt(integral) / asd / KPC_SECONDS
    horizon = snr_at_kpc / RANGE_SNR
    return horizon / _HORIZON_OVER_RANGE
