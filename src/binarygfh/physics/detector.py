"""A detector on the moving Earth: when a wave reaches it, how it responds, and with what SNR.

Times are an `epoch` in GPS s and an array of s `elapsed` since then, which keeps their precision.
Vectors are given along the Earth-fixed axes at the epoch, unless they are said to be celestial.
As in LALSimulation, the Earth turns by its mean sidereal time, with no precession.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import erfa
import lal
import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicHermiteSpline

from binarygfh.errors import InputError
from binarygfh.physics.chirp import Floats, Real, strain_amplitude, time_to_merger
from binarygfh.physics.noise_curve import NoiseCurve

Complexes = NDArray[np.complex128]

AVERAGE_RESPONSE = 0.4
"""Root mean square of the response Q over isotropic sources."""

HORIZON_OVER_RANGE = 2.2648
"""The mean of Q^3 over isotropic sources is this to the power -3."""

RANGE_SNR = 8.0
"""The SNR at which the field quotes a range."""

ORBITAL_DOPPLER = 1.03e-4
"""The greatest speed of a detector about the barycentre, over c: 30.3 km/s and 0.46 km/s."""

ROTATION = 2 * np.pi / lal.DAYSID_SI
"""The Earth's angular velocity [rad/s]."""

_GPS_ORIGIN_JULIAN_DAY = 2444244.5
_TERRESTRIAL_MINUS_GPS = 51.184  # s
_ORBIT_STEP = 21600  # s between samples of the ephemeris. Between them a cubic is good to 1 ns.
_SAMPLE_SPACING = 60.0  # s. The pattern departs from a straight line by 1e-5 between samples.
_TIMES_IN_AVERAGE = 16  # At which `isotropic_responses` samples the turning Earth.
_SNR_SAMPLES = 2048  # 0.1% apart in frequency over a decade.

# The root of x^5 = x + 1. Its inverse powers step through four dimensions more evenly than random
# numbers do: a Kronecker sequence.
_KRONECKER_BASE = 1.1673039782614187


@dataclass(frozen=True)
class Orientation:
    """Where a source is and how it is turned. Angles in rad."""

    right_ascension: float
    declination: float
    polarisation: float
    cos_inclination: float

    @classmethod
    def isotropic(cls, rng: np.random.Generator) -> "Orientation":
        """Draw one at random."""
        return cls(
            right_ascension=2 * np.pi * rng.random(),
            declination=float(np.arcsin(2 * rng.random() - 1)),
            polarisation=np.pi * rng.random(),
            cos_inclination=2 * rng.random() - 1,
        )

    @classmethod
    def overhead(cls, detector: str, gps_time: float) -> "Orientation":
        """Face-on and at the detector's zenith, where its response is 1."""
        site = detector_site(detector).frDetector
        sidereal = lal.GreenwichMeanSiderealTime(gps_time) + site.vertexLongitudeRadians
        return cls(
            right_ascension=sidereal % (2 * np.pi),
            declination=site.vertexLatitudeRadians,
            polarisation=0.0,
            cos_inclination=1.0,
        )


def even_orientations(count: int) -> Orientation:
    """`count` sources spread evenly over all orientations, without a seed. Fields are [source]."""
    points = (0.5 + np.outer(_KRONECKER_BASE ** -np.arange(1.0, 5), np.arange(count))) % 1
    return Orientation(
        right_ascension=2 * np.pi * points[0],
        declination=np.arcsin(2 * points[1] - 1),
        polarisation=np.pi * points[2],
        cos_inclination=2 * points[3] - 1,
    )


def detector_site(detector: str) -> lal.Detector:
    """LAL's `location` [m] and `response` tensor of a detector with a name such as "L1"."""
    if detector not in lal.cached_detector_by_prefix:
        raise InputError(f"detector: LAL does not know {detector!r}; try H1, L1, V1 or K1")
    return lal.cached_detector_by_prefix[detector]


def sites_of(detectors: Sequence[str]) -> list[str]:
    """Their names, with a detector of unknown name put at Livingston."""
    return [name if name in lal.cached_detector_by_prefix else "L1" for name in detectors]


# The antenna pattern. A detector's tensor is symmetric and traceless, and so has five components.
# The response is a sum over them, of a factor that turns with the Earth and one of the source:
#
#     A(t) = F+ (1 + cos^2 i) / 2 - i Fx cos i = sum over m of h_m(source) T_m(detector, t)


def antenna_basis(detectors: Sequence[str], elapsed: Floats) -> Floats:
    """T [component, detector, time]. Their squares add up to 1, for arms at right angles."""
    turn = np.exp(1j * ROTATION * elapsed)
    tensors = np.array([_site(name)[1] for name in detectors])
    twice_daily = np.outer(tensors[:, 0, 0] - tensors[:, 1, 1] + 2j * tensors[:, 0, 1], turn**2)
    daily = np.outer(2 * (tensors[:, 0, 2] + 1j * tensors[:, 1, 2]), turn)
    steady = np.broadcast_to(np.sqrt(3) * tensors[:, 2, 2:], daily.shape)
    return np.array([twice_daily.real, twice_daily.imag, daily.real, daily.imag, steady])


def source_amplitudes(orientation: Orientation, sidereal_time: float) -> Complexes:
    """h [component, ...], for an epoch of this Greenwich `sidereal_time` [rad].

    They are the same in every detector. Over isotropic sources they are uncorrelated, and of equal
    variance.
    """
    longitude = orientation.right_ascension - sidereal_time
    west = unit_vector(longitude - np.pi / 2, 0.0)
    north = unit_vector(longitude, orientation.declination + np.pi / 2)
    # With the wave's axes e1 and e2, the tensor contracted twice with e1 + i e2 is F+ + i Fx.
    x, y, z = (west + 1j * north) * np.exp(-1j * orientation.polarisation)
    pattern = np.array([(x * x - y * y) / 2, x * y, x * z, y * z, np.sqrt(3) / 2 * z * z])
    return combined_response(pattern.real, pattern.imag, orientation.cos_inclination)


def combined_response(plus: Real, cross: Real, cos_inclination: Real) -> Real:
    """A = F+ (1 + cos^2 i) / 2 - i Fx cos i (Eqs. 4-6). The strain is Re(h0 A exp(i phase))."""
    return plus * (1 + cos_inclination**2) / 2 - 1j * cross * cos_inclination


def source_response(
    detector: str, orientation: Orientation, epoch: float, elapsed: Floats
) -> Complexes:
    """A [time] (Eq. 4); or [source, time], if the fields of `orientation` are arrays."""
    amplitudes = source_amplitudes(orientation, lal.GreenwichMeanSiderealTime(epoch))
    return amplitudes.T @ antenna_basis([detector], elapsed)[:, 0]


def response(
    detector: str, orientation: Orientation, gps_start: float, duration: float
) -> Complexes:
    """`source_response` at evenly spaced times, from `gps_start` to `duration` s later."""
    elapsed = np.linspace(0, duration, int(duration / _SAMPLE_SPACING) + 2)
    return source_response(detector, orientation, gps_start, elapsed)


def rms_response(samples: Complexes) -> float:
    """Q, the root mean square along the track of the `samples` that `response` returns."""
    return float(np.sqrt(np.trapezoid(np.abs(samples) ** 2) / (len(samples) - 1)))


def isotropic_responses(detector: str, duration: float, count: int = 2**15) -> Floats:
    """Q over `duration` [s] for `count` sources spread evenly over all orientations."""
    elapsed = duration * (np.arange(_TIMES_IN_AVERAGE) + 0.5) / _TIMES_IN_AVERAGE
    amplitudes = source_amplitudes(even_orientations(count), 0.0)
    responses = amplitudes.T @ antenna_basis([detector], elapsed)[:, 0]
    return np.sqrt(np.mean(responses.real**2 + responses.imag**2, axis=1))


# Delays. A wave from the direction n reaches the place r earlier by n . r, in light seconds.


def geocentric_delay(
    detector: str, orientation: Orientation, epoch: float, elapsed: Floats
) -> Floats:
    """How much later [s] a wave reaches `detector` than the Earth's centre: within 21 ms."""
    longitude = orientation.right_ascension - lal.GreenwichMeanSiderealTime(epoch)
    return -unit_vector(longitude, orientation.declination) @ _places([detector], elapsed)[:, 0]


def orbital_lead(orientation: Orientation, epoch: float, elapsed: Floats) -> Floats:
    """How much sooner [s] a wave reaches the Earth's centre than the solar system's barycentre.

    This is the Roemer delay, up to 500 s, from ERFA's built-in ephemeris. The Einstein and Shapiro
    delays are left out: the first rescales a chirp mass by 3e-10, and the second by less.
    """
    orbit, since = _orbit_around(epoch, elapsed)
    return orbit(since + elapsed) @ unit_vector(
        orientation.right_ascension, orientation.declination
    )


def displacements(detectors: Sequence[str], epoch: float, elapsed: Floats) -> Floats:
    """Where each detector is [axis, detector, time], in light seconds, as a fit models it.

    The origin moves uniformly with the Earth's centre at the epoch, since a uniform motion only
    rescales the masses. From there the Earth falls along the orbit of `orbital_lead`: by 0.07 light
    seconds in a day, and by 3.6 in a week.
    """
    orbit, since = _orbit_around(epoch, elapsed)
    x, y, z = (orbit(since + elapsed) - orbit(since) - np.outer(elapsed, orbit(since, 1))).T
    turned = (x + 1j * y) * np.exp(-1j * lal.GreenwichMeanSiderealTime(max(epoch, 1e6)))
    return _places(detectors, elapsed) + np.array([turned.real, turned.imag, z])[:, None]


# Signal-to-noise ratios.


def snr_squared_so_far(
    time: Floats, frequency: Floats, amplitude: NDArray, curve: NoiseCurve
) -> Floats:
    """The SNR^2 of a perfect matched filter, up to each sample of a slowly changing signal.

        SNR^2(t) = integral up to t of |amplitude|^2 / S_n(f(t)) dt

    The strain is Re(amplitude exp(i phase)). All arrays are [sample], in ascending `time` [s].
    """
    rate = np.abs(amplitude) ** 2 / curve.psd_at(frequency)
    return np.append(0, np.cumsum(np.diff(time) * (rate[1:] + rate[:-1]) / 2))


def optimal_snr(chirp_mass: float, curve: NoiseCurve, band: tuple[float, float]) -> float:
    """Of a leading-order inspiral in `band` [Hz] that is overhead, face-on and at 1 kpc."""
    frequency = np.geomspace(*band, _SNR_SAMPLES)
    time = -time_to_merger(chirp_mass, frequency)
    amplitude = strain_amplitude(chirp_mass, frequency, 1.0)
    return math.sqrt(snr_squared_so_far(time, frequency, amplitude, curve)[-1])


def inspiral_range(chirp_mass: float, curve: NoiseCurve, band: tuple[float, float]) -> float:
    """The radius [kpc] of a sphere that holds as many sources as have `RANGE_SNR` or more."""
    return optimal_snr(chirp_mass, curve, band) / RANGE_SNR / HORIZON_OVER_RANGE


@cache
def _site(detector: str) -> tuple[Floats, Floats]:
    """Its place [light s] and its tensor, less the trace that LAL's single precision leaves."""
    site = detector_site(detector)
    tensor = site.response.astype(float)
    return site.location / lal.C_SI, tensor - np.trace(tensor) / 3 * np.eye(3)


def _places(detectors: Sequence[str], elapsed: Floats) -> Floats:
    """From the Earth's centre [axis, detector, time], in light seconds."""
    sites = np.array([_site(name)[0] for name in detectors])
    equatorial = np.outer(sites[:, 0] + 1j * sites[:, 1], np.exp(1j * ROTATION * elapsed))
    polar = np.broadcast_to(sites[:, 2:], equatorial.shape)
    return np.array([equatorial.real, equatorial.imag, polar])


def unit_vector(longitude: Real, latitude: Real) -> Floats:
    """Cartesian components, along the first axis."""
    x = np.cos(latitude) * np.cos(longitude)
    y = np.cos(latitude) * np.sin(longitude)
    return np.array([x, y, np.broadcast_to(np.sin(latitude), np.shape(x))])


def _orbit_around(epoch: float, elapsed: Floats) -> tuple[CubicHermiteSpline, float]:
    """The `_orbit` that spans the epoch and these times, and the epoch on its clock [s]."""
    first = math.floor((epoch + np.min(elapsed, initial=0)) / _ORBIT_STEP)
    last = math.floor((epoch + np.max(elapsed, initial=0)) / _ORBIT_STEP) + 1
    return _orbit(first, last), epoch - first * _ORBIT_STEP


@lru_cache(maxsize=256)
def _orbit(first: int, last: int) -> CubicHermiteSpline:
    """The Earth's barycentric position [light s], against s since sample `first` of the orbit."""
    elapsed = np.arange(last - first + 1.0) * _ORBIT_STEP
    days = (first * _ORBIT_STEP + elapsed + _TERRESTRIAL_MINUS_GPS) / lal.DAYJUL_SI
    _, barycentric = erfa.epv00(_GPS_ORIGIN_JULIAN_DAY, days)
    position = barycentric["p"] * lal.AU_SI / lal.C_SI
    velocity = barycentric["v"] * lal.AU_SI / lal.C_SI / lal.DAYJUL_SI
    return CubicHermiteSpline(elapsed, position, velocity)
