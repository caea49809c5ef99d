"""The loop of GFH-v2: one histogram of all the peaks for each k."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel

SPARE_BINS = 64
"""Bins after the last that take the peaks off the map. In one bin they would wait in line."""

_BLOCK = 1024  # Peaks whose bins are found together, in vector lanes.
_CACHED = 32 * _BLOCK  # Peaks that stay in the processor's cache while every k passes over them.


@kernel
def histogram_by_slope(x: NDArray, t: NDArray, drift: NDArray, counts: NDArray) -> None:
    """Add each peak to bin floor(x + drift[k] * t) of `counts[k]`, which ends in SPARE_BINS."""
    size = counts.shape[1] - SPARE_BINS
    bins = np.empty(_BLOCK, np.uint32)
    off_map = np.empty(_BLOCK)
    for i in range(_BLOCK):
        off_map[i] = size + i % SPARE_BINS
    for first in range(0, len(x), _CACHED):
        for k in range(len(drift)):
            row = counts[k]
            speed = drift[k]
            for start in range(first, min(first + _CACHED, len(x)), _BLOCK):
                positions = x[start : start + _BLOCK]
                times = t[start : start + _BLOCK]
                for i in range(len(positions)):
                    x0 = positions[i] + speed * times[i]
                    aside = off_map[i]
                    bins[i] = np.int32(x0 if (x0 >= 0) & (x0 < size) else aside)
                for i in range(len(positions)):
                    row[bins[i]] += 1


def histogram_by_slope_reference(x: NDArray, t: NDArray, drift: NDArray, size: int) -> NDArray:
    """The counts [k, x0] of `histogram_by_slope`, without the spare bins."""
    edges = np.arange(size + 1) - 0.5
    return np.array([np.histogram(np.floor(x + speed * t), edges)[0] for speed in drift])
