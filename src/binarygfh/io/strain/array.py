"""Strain that is already in memory."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from binarygfh.errors import InputError
from binarygfh.io.strain.opening import Strain
from binarygfh.io.strain.source import UNKNOWN_DETECTOR, Series, Source


class _ArraySource(Source):
    def __init__(self, samples: NDArray, start: float, sample_rate: float, detector: str) -> None:
        series = [Series(start, len(samples))]
        super().__init__(Path("samples"), "array", detector, None, sample_rate, series)
        self._samples = samples

    def fetch(self, number: int, first: int, stop: int) -> NDArray[np.float64]:
        return self._samples[first:stop].astype(np.float64)


def strain_from_array(
    samples: ArrayLike, start: float, sample_rate: float, detector: str = UNKNOWN_DETECTOR
) -> dict[str, Strain]:
    """What `open_strain` returns, for real samples from GPS `start` on. NaN marks a gap.

    Join detectors with `|`.
    """
    values = np.asarray(samples)
    if values.ndim != 1 or values.dtype.kind != "f":
        raise InputError("samples: must be one row of real floating-point numbers")
    if not 0 < sample_rate < np.inf:
        raise InputError("sample_rate: must be positive")
    source = _ArraySource(values, float(start), float(sample_rate), detector)
    return {detector: Strain(detector, [source])}
