"""The loops that select and count peaks."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel


@kernel
def select_peaks(power: NDArray, threshold: float, usable: NDArray, peaks: NDArray) -> bool:
    """Fill the inner columns of `peaks[time, frequency]`; True if a usable bin holds NaN.

    `usable` and `peaks` are booleans seen as uint8.
    """
    invalid = np.uint8(0)
    allowed = usable[1:]
    for t in range(len(power)):
        left = power[t]
        middle = power[t, 1:]
        right = power[t, 2:]
        out = peaks[t, 1:]
        for i in range(len(right)):
            value = middle[i]
            out[i] = (value > threshold) & (value > left[i]) & (value > right[i]) & allowed[i]
            invalid = np.uint8(invalid | ((value != value) & allowed[i]))
    return bool(invalid)


def select_peaks_reference(power: NDArray, threshold: float, usable: NDArray) -> NDArray:
    """The peaks of `select_peaks`."""
    inner = power[:, 1:-1].astype(np.float64)
    maxima = (inner > threshold) & (inner > power[:, :-2]) & (inner > power[:, 2:])
    return np.pad(maxima, ((0, 0), (1, 1))) & usable.astype(bool)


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
