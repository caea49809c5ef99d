"""Moved to `detector`."""

from typing import Any

import lal
import numpy as np

from binarygfh.physics.chirp import Floats
from binarygfh.physics.detector import Orientation, antenna_basis, source_amplitudes

Array = Floats


def antenna_pattern(detector: str, source: Any, epoch: float, elapsed: Array) -> tuple[Any, Any]:
    """(F+, Fx). Replaced by `source_response`."""
    face_on = Orientation(source.right_ascension, source.declination, source.polarisation, 1.0)
    amplitudes = source_amplitudes(face_on, lal.GreenwichMeanSiderealTime(epoch))
    pattern = np.einsum("m...,m...", amplitudes, antenna_basis([detector], elapsed)[:, 0])
    return pattern.real, -pattern.imag
