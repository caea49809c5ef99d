"""Space-time volumes, and the upper limits on the merger rate that follow."""

import numpy as np
from scipy.special import gammaincinv, ndtr

from binarygfh.physics.chirp import Real

DAYS_PER_YEAR = 365.25


def laplace_volume(scale: Real, critical_ratio: float) -> Real:
    """The paper's Laplace approximation [kpc^3] for the distance scale D = `scale` [kpc]."""
    return 4 / 3 * np.pi * (scale / np.sqrt(critical_ratio)) ** 3


def predicted_volume(scale: float, critical_ratio: float) -> float:
    """The full integral [kpc^3] of the paper's predicted efficiency, less its false-alarm floor.

    Even so, the integrand levels off at r^2 (D/r)^2 times the normal density at the threshold, and
    the integral diverges. It stops at r = D, where the source adds just 1 to the CR.
    """
    r = np.linspace(0, 1, 20_001)[1:]
    floor = ndtr(-critical_ratio)
    efficiency = (ndtr(r**-2 - critical_ratio) - floor) / (1 - floor)
    return float(scale**3 * np.trapezoid(4 * np.pi * r**2 * efficiency, r))


def rate_limit(volume_time: Real, events: int = 0) -> Real:
    """The 90% Poisson upper limit on the rate density: 2.303 / <VT> when nothing is found."""
    with np.errstate(divide="ignore"):
        return gammaincinv(events + 1, 0.9) / np.asarray(volume_time)
