"""A detector's response to a source, from LAL, turning with the Earth."""

from dataclasses import dataclass

import lal
import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.physics.chirp import Real

AVERAGE_RESPONSE = 0.4
"""Root mean square of the response Q over isotropic sources."""

_SAMPLE_SPACING = 60.0  # s. The pattern departs from a straight line by 1e-5 between samples.
_TIMES_IN_AVERAGE = 16  # At which `isotropic_responses` samples the turning Earth.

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


def detector_site(detector: str) -> lal.Detector:
    """LAL's `location` [m] and `response` tensor of a detector with a name such as "L1"."""
    if detector not in lal.cached_detector_by_prefix:
        raise InputError(f"detector: LAL does not know {detector!r}; try H1, L1, V1 or K1")
    return lal.cached_detector_by_prefix[detector]


def detector_tensor(detector: str) -> NDArray[np.float32]:
    """The response tensor [3, 3], in axes fixed to the Earth."""
    return detector_site(detector).response


def combined_response(plus: Real, cross: Real, cos_inclination: Real) -> Real:
    """A = F+ (1 + cos^2 i) / 2 - i Fx cos i (Eqs. 4-6). The strain is Re(h0 A exp(i phase))."""
    return plus * (1 + cos_inclination**2) / 2 - 1j * cross * cos_inclination


def response(
    detector: str, orientation: Orientation, gps_start: float, duration: float
) -> NDArray[np.complex128]:
    """`combined_response` at evenly spaced times, from `gps_start` to `duration` s later."""
    tensor = detector_tensor(detector)
    angles = (orientation.right_ascension, orientation.declination, orientation.polarisation)
    elapsed = np.linspace(0, duration, int(duration / _SAMPLE_SPACING) + 2)
    sidereal = lal.GreenwichMeanSiderealTime(gps_start) + 2 * np.pi * elapsed / lal.DAYSID_SI
    patterns = [lal.ComputeDetAMResponse(tensor, *angles, time) for time in sidereal.tolist()]
    plus, cross = np.transpose(patterns)
    return combined_response(plus, cross, orientation.cos_inclination)


def rms_response(samples: NDArray[np.complex128]) -> float:
    """Q, the root mean square along the track of the `samples` that `response` returns."""
    return float(np.sqrt(np.trapezoid(np.abs(samples) ** 2) / (len(samples) - 1)))


def isotropic_responses(detector: str, duration: float, count: int = 2**15) -> NDArray[np.float64]:
    """Q over `duration` [s] for `count` sources spread evenly over all orientations."""
    sources = even_orientations(count)
    sin_declination = np.sin(sources.declination)
    cos_declination = np.cos(sources.declination)
    polarisation = np.exp(1j * sources.polarisation)

    tensor = detector_tensor(detector).astype(float)
    whole_turn = 2 * np.pi * duration / lal.DAYSID_SI
    total = np.zeros(count)
    for turn in whole_turn * (np.arange(_TIMES_IN_AVERAGE) + 0.5) / _TIMES_IN_AVERAGE:
        sin_longitude = np.sin(sources.right_ascension - turn)
        cos_longitude = np.cos(sources.right_ascension - turn)
        east = np.array([-sin_longitude, cos_longitude, np.zeros(count)])
        north = np.array(
            [-sin_declination * cos_longitude, -sin_declination * sin_longitude, cos_declination]
        )
        # Contracted with (x + i y) twice, the tensor gives F+ + i Fx.
        axis = (east + 1j * north) * polarisation
        pattern = np.sum(axis * (tensor @ axis), axis=0)
        combined = combined_response(pattern.real, pattern.imag, sources.cos_inclination)
        total += combined.real**2 + combined.imag**2
    return np.sqrt(total / _TIMES_IN_AVERAGE)


def even_orientations(count: int) -> Orientation:
    """`count` sources spread evenly over all orientations: each field is an array [source]."""
    points = _even_points(count)
    return Orientation(
        right_ascension=2 * np.pi * points[:, 0],
        declination=np.arcsin(2 * points[:, 1] - 1),
        polarisation=np.pi * points[:, 2],
        cos_inclination=2 * points[:, 3] - 1,
    )


def _even_points(count: int) -> Real:
    """[point, 4], filling the unit cube evenly, and free of any seed."""
    return (0.5 + np.outer(np.arange(count), _KRONECKER_BASE ** -np.arange(1.0, 5))) % 1
