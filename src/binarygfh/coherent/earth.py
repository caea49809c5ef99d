"""What the Earth's motion does to a signal from an unknown direction, as linear models.

Vectors are given along the Earth-fixed axes at the moment of coalescence.
"""

from functools import cache

import lal
import numpy as np

from binarygfh.coherent.template import Floats

ORBITAL_DOPPLER = 1.03e-4
"""The greatest speed of a detector about the barycentre, over c: 30.3 km/s and 0.46 km/s."""

ROTATION = 2 * np.pi / lal.DAYSID_SI
"""The Earth's angular velocity [rad/s]."""

_REVOLUTION = 2 * np.pi / lal.YRSID_SI  # rad/s
_EQUINOX = 637_745_000  # GPS time at which the mean Sun had longitude 0, in March 2000.


def displacements(detectors: tuple[str, ...], coalescence: float, times: Floats) -> Floats:
    """Where each detector is [axis, detector, time], in light seconds, at GPS `times`.

    A signal from the direction n arrives earlier by n . displacement. The origin moves uniformly
    with the Earth's centre at coalescence, since a uniform motion only rescales the masses.
    """
    elapsed = times - coalescence
    turn = np.exp(1j * ROTATION * elapsed)
    sites = np.array([_site(name)[0] for name in detectors])
    equatorial = np.outer(sites[:, 0] + 1j * sites[:, 1], turn)
    polar = np.broadcast_to(sites[:, 2:], equatorial.shape)
    fall = 0.5 * lal.AU_SI / lal.C_SI * (_REVOLUTION * elapsed) ** 2
    towards_sun = _sun(coalescence)[:, None, None] * fall
    return np.array([equatorial.real, equatorial.imag, polar]) + towards_sun


def antenna_basis(detectors: tuple[str, ...], coalescence: float, times: Floats) -> Floats:
    """The five components [component, detector, time] of each detector's response tensor.

    The response to any source is a sum of them with complex amplitudes, the same five in every
    detector. Over isotropic sources these are uncorrelated and of equal variance. The squares of
    the components add up to 1 for arms at right angles.
    """
    turn = np.exp(1j * ROTATION * (times - coalescence))
    tensors = np.array([_site(name)[1] for name in detectors])
    twice_daily = np.outer(tensors[:, 0, 0] - tensors[:, 1, 1] + 2j * tensors[:, 0, 1], turn**2)
    daily = np.outer(2 * (tensors[:, 0, 2] + 1j * tensors[:, 1, 2]), turn)
    steady = np.broadcast_to(np.sqrt(3) * tensors[:, 2, 2:], daily.shape)
    return np.array([twice_daily.real, twice_daily.imag, daily.real, daily.imag, steady])


@cache
def _site(name: str) -> tuple[Floats, Floats]:
    """Position [light seconds] and response tensor. An unknown detector is put at Livingston."""
    known = lal.cached_detector_by_prefix
    site = known.get(name, known["L1"])
    return site.location / lal.C_SI, site.response.astype(float)


def _sun(gps_time: float) -> Floats:
    """The direction of the Sun, to 2 degrees, from a circular orbit."""
    longitude = _REVOLUTION * (gps_time - _EQUINOX)
    equatorial = np.cos(longitude) + 1j * np.sin(longitude) * lal.COSIEARTH
    equatorial *= np.exp(-1j * lal.GreenwichMeanSiderealTime(max(gps_time, 1e6)))
    return np.array([equatorial.real, equatorial.imag, np.sin(longitude) * lal.SINIEARTH])
