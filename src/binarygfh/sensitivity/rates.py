"""The theory's space-time volumes, and the upper limit on the merger rate (Sec. V B)."""

import numpy as np
from scipy.special import gammaincinv, ndtr

from binarygfh.physics.chirp import Real

DAYS_PER_YEAR = 365.25

_CONFIDENCE = 0.9
_QUADRATURE_POINTS = 20_000


def predicted_efficiency(distance: Real, scale: float, critical_ratio: float) -> Real:
    """The probability that a source of average response at `distance` is found (Eq. 25).

        efficiency = erfc[(CR_thr - (D/r)^2) / sqrt(2)] / 2

    `scale` is D, in the unit of `distance`, and `critical_ratio` is CR_thr.
    """
    return ndtr((distance / scale) ** -2 - critical_ratio)


def laplace_volume(scale: Real, critical_ratio: float) -> Real:
    """<VT> over the observing time [kpc^3] by Laplace's method, for D = `scale` [kpc] (Eq. 26).

    V = 4/3 pi (D / sqrt(CR_thr))^3
    """
    return 4 / 3 * np.pi * (scale / np.sqrt(critical_ratio)) ** 3


def predicted_volume(scale: float, critical_ratio: float) -> float:
    """The full integral [kpc^3] (Eq. 24) of the predicted efficiency, less its false-alarm floor.

    Even without the floor, the integrand levels off at r^2 (D/r)^2 times the normal density at
    the threshold, and the integral diverges. It stops at r = D = `scale`, where the source adds
    just 1 to the CR.
    """
    r = np.linspace(0, 1, _QUADRATURE_POINTS + 1)[1:]  # In units of D.
    floor = ndtr(-critical_ratio)
    efficiency = (predicted_efficiency(r, 1.0, critical_ratio) - floor) / (1 - floor)
    return float(scale**3 * np.trapezoid(4 * np.pi * r**2 * efficiency, r))


def rate_limit(volume_time: Real, events: Real = 0) -> Real:
    """The 90% Poisson upper limit on the rate density, in the inverse unit of <VT>.

    With no `events` it is R90 = 2.303 / <VT> (Eq. 27).
    """
    with np.errstate(divide="ignore", over="ignore"):
        return gammaincinv(events + 1, _CONFIDENCE) / np.asarray(volume_time)
