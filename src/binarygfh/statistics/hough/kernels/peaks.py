"""The loops that select and count peaks."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel

_STRETCH = 1024  # The least number of bins in one loop, so that its slow ends matter little.


@kernel
def select_peaks(power: NDArray, threshold: float, usable: NDArray, peaks: NDArray) -> bool:
    """Fill `peaks` (uint8) from `power`; True if a usable bin holds NaN.

    Both are [time, frequency], flattened. The first and last frequency must not be `usable`, so
    the loop can run on from one FFT into the next.
    """
    bins = len(usable)
    allowed = np.empty((_STRETCH // bins + 1) * bins, np.uint8)
    for first in range(0, len(allowed), bins):
        for i in range(bins):
            allowed[np.uint64(first + i)] = usable[i]
    invalid = np.uint8(0)
    for first in range(0, len(power), len(allowed)):
        size = min(len(allowed), len(power) - first)
        peaks[first] = peaks[first + size - 1] = 0
        for i in range(size - 2):
            left = power[np.uint64(first + i)]
            value = power[np.uint64(first + i + 1)]
            right = power[np.uint64(first + i + 2)]
            is_peak = (value > threshold) & (value > left) & (value > right)
            peaks[np.uint64(first + i + 1)] = is_peak & allowed[i + 1]
            invalid = np.uint8(invalid | ((value != value) & allowed[i + 1]))
    return bool(invalid)


def select_peaks_reference(power: NDArray, threshold: float, usable: NDArray) -> NDArray:
    """The peaks of `select_peaks`, with both arrays as [time, frequency]."""
    inner = power[:, 1:-1].astype(np.float64)
    maxima = (inner > threshold) & (inner > power[:, :-2]) & (inner > power[:, 2:])
    return np.pad(maxima, ((0, 0), (1, 1))) & usable


@kernel
def count_peaks(peaks: NDArray, per_fft: NDArray) -> None:
    """Fill `per_fft[time]` with the row sums of `peaks[time, frequency]` (uint8)."""
    for t in range(len(peaks)):
        row = peaks[t]
        total = np.int32(0)
        for i in range(len(row)):
            total = np.int32(total + row[i])
        per_fft[t] = total


def count_peaks_reference(peaks: NDArray) -> NDArray:
    """The sums of `count_peaks`."""
    return peaks.sum(axis=1)
