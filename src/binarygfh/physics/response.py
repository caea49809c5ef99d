"""A detector's response to a source, from LAL, turning with the Earth."""

from dataclasses import dataclass

import lal
import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError

AVERAGE_RESPONSE = 0.4
"""Root mean square of the response Q over isotropic sources."""

_KNOT_SPACING = 60.0  # s. The pattern departs from a straight line by 1e-5 between knots.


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
        a, b, c, d = rng.random(4).tolist()
        return cls(2 * np.pi * a, float(np.arcsin(2 * b - 1)), np.pi * c, 2 * d - 1)

    @classmethod
    def overhead(cls, detector: str, gps_time: float) -> "Orientation":
        """Face-on and at the detector's zenith, where its response is 1."""
        site = lal.cached_detector_by_prefix[detector].frDetector
        sidereal = lal.GreenwichMeanSiderealTime(gps_time) + site.vertexLongitudeRadians
        return cls(sidereal % (2 * np.pi), site.vertexLatitudeRadians, 0.0, 1.0)


def detector_tensor(detector: str) -> NDArray[np.float32]:
    """LAL's response tensor for a name such as "L1"."""
    if detector not in lal.cached_detector_by_prefix:
        raise InputError(f"detector: LAL does not know {detector!r}; try H1, L1, V1 or K1")
    return lal.cached_detector_by_prefix[detector].response


def response(
    detector: str, orientation: Orientation, gps_start: float, duration: float
) -> NDArray[np.complex128]:
    """A = F+ (1 + cos^2 i) / 2 - i Fx cos i, at evenly spaced times from the start to the end.

    The strain is the real part of h0 A exp(i phase).
    """
    tensor, o = detector_tensor(detector), orientation
    elapsed = np.linspace(0, duration, int(duration / _KNOT_SPACING) + 2)
    sidereal = lal.GreenwichMeanSiderealTime(gps_start) + 2 * np.pi * elapsed / lal.DAYSID_SI
    plus, cross = np.transpose(
        [
            lal.ComputeDetAMResponse(tensor, o.right_ascension, o.declination, o.polarisation, s)
            for s in sidereal.tolist()
        ]
    )
    return plus * (1 + o.cos_inclination**2) / 2 - 1j * cross * o.cos_inclination


def rms_response(knots: NDArray[np.complex128]) -> float:
    """Q, the root mean square along the track of what `response` returns."""
    return float(np.sqrt(np.trapezoid(np.abs(knots) ** 2) / (len(knots) - 1)))


def isotropic_responses(detector: str, duration: float, count: int = 2**15) -> NDArray[np.float64]:
    """Q over `duration` for `count` sources spread evenly over all orientations."""
    # A Kronecker sequence: evenly spread in four dimensions, and free of any seed.
    points = (0.5 + np.outer(np.arange(count), 1.1673039782614187 ** -np.arange(1.0, 5))) % 1
    sin_dec, psi, cos_i = 2 * points[:, 1] - 1, np.pi * points[:, 2], 2 * points[:, 3] - 1
    cos_dec, tensor = np.sqrt(1 - sin_dec**2), detector_tensor(detector).astype(float)
    turns = 2 * np.pi * duration / lal.DAYSID_SI * (np.arange(16) + 0.5) / 16
    total = np.zeros(count)
    for turn in turns:
        hour = 2 * np.pi * points[:, 0] - turn
        east = np.array([-np.sin(hour), np.cos(hour), np.zeros(count)])
        north = np.array([-sin_dec * np.cos(hour), -sin_dec * np.sin(hour), cos_dec])
        # Contracted with (x + i y) twice, the tensor gives F+ + i Fx.
        axis = (east + 1j * north) * np.exp(1j * psi)
        pattern = np.sum(axis * (tensor @ axis), axis=0)
        total += (pattern.real * (1 + cos_i**2) / 2) ** 2 + (pattern.imag * cos_i) ** 2
    return np.sqrt(total / len(turns))
