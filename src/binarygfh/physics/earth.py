"""The moving Earth: when a wave reaches a detector, and how the detector is turned towards it.

Times are an `epoch` in GPS s and an array of s `elapsed` since then, which keeps their precision.
Sky positions follow LALSimulation: the Earth turns by its mean sidereal time, with no precession.
"""

import math
from functools import lru_cache

import erfa
import lal
import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicHermiteSpline

from binarygfh.physics.response import Orientation, detector_site

Array = NDArray[np.float64]

_GPS_ORIGIN_JULIAN_DAY = 2444244.5
_TERRESTRIAL_MINUS_GPS = 51.184  # s
_ORBIT_STEP = 21600  # s between samples of the ephemeris. Between them a cubic is good to 1 ns.


def sidereal_time(epoch: float, elapsed: Array) -> Array:
    """Greenwich mean sidereal time [rad]."""
    return lal.GreenwichMeanSiderealTime(epoch) + 2 * np.pi * elapsed / lal.DAYSID_SI


def orbital_lead(orientation: Orientation, epoch: float, elapsed: Array) -> Array:
    """How much sooner [s] a wave reaches the Earth's centre than the solar system's barycentre.

    This is the Roemer delay, up to 500 s, from ERFA's built-in ephemeris. The Einstein and Shapiro
    delays are left out: the first rescales a chirp mass by 3e-10, and the second by less.
    """
    first = math.floor((epoch + np.min(elapsed)) / _ORBIT_STEP)
    last = math.floor((epoch + np.max(elapsed)) / _ORBIT_STEP) + 1
    towards = _unit_vector(orientation.right_ascension, orientation.declination)
    return _orbit(first, last)(epoch - first * _ORBIT_STEP + elapsed) @ towards


def geocentric_delay(
    detector: str, orientation: Orientation, epoch: float, elapsed: Array
) -> Array:
    """How much later [s] a wave reaches `detector` than the Earth's centre: within 21 ms."""
    longitude = orientation.right_ascension - sidereal_time(epoch, elapsed)
    towards = _unit_vector(longitude, orientation.declination)
    return -(detector_site(detector).location @ towards) / lal.C_SI


def antenna_pattern(
    detector: str, orientation: Orientation, epoch: float, elapsed: Array
) -> tuple[Array, Array]:
    """(F+, Fx) of `detector` (Eq. 4), each with the shape of the one-dimensional `elapsed`."""
    longitude = orientation.right_ascension - sidereal_time(epoch, elapsed)
    west = _unit_vector(longitude - np.pi / 2, 0.0)
    north = _unit_vector(longitude, orientation.declination + np.pi / 2)
    # With the wave's axes x and y, the tensor contracted twice with x + i y is F+ + i Fx.
    axis = (west + 1j * north) * np.exp(-1j * orientation.polarisation)
    pattern = np.sum(axis * (detector_site(detector).response @ axis), axis=0)
    return pattern.real, pattern.imag


def _unit_vector(longitude: float | Array, latitude: float | Array) -> Array:
    """Cartesian components, along the first axis."""
    x = np.cos(latitude) * np.cos(longitude)
    y = np.cos(latitude) * np.sin(longitude)
    return np.array([x, y, np.broadcast_to(np.sin(latitude), np.shape(x))])


@lru_cache(maxsize=256)
def _orbit(first: int, last: int) -> CubicHermiteSpline:
    """The Earth's barycentric position [light s], against s since sample `first` of the orbit."""
    elapsed = np.arange(last - first + 1.0) * _ORBIT_STEP
    days = (first * _ORBIT_STEP + elapsed + _TERRESTRIAL_MINUS_GPS) / lal.DAYJUL_SI
    _, barycentric = erfa.epv00(_GPS_ORIGIN_JULIAN_DAY, days)
    position = barycentric["p"] * lal.AU_SI / lal.C_SI
    velocity = barycentric["v"] * lal.AU_SI / lal.C_SI / lal.DAYJUL_SI
    return CubicHermiteSpline(elapsed, position, velocity)
