"""Compiled loops of whitening and gating."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel, summing_kernel

_DROPPED_BITS = 13
"""Of a float32's 23 bits of mantissa, a median leaves out this many: it is good to 0.1%."""


def column_medians(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """The median of each column of non-negative `values[row, column]`, rounded down by under 0.1%.

    Of an even number of rows it is the upper of the middle two.
    """
    return _bisect_columns(np.ascontiguousarray(values).view(np.int32)).view(np.float32)


def column_medians_reference(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """`column_medians`, by sorting."""
    middle = np.sort(values, axis=0)[len(values) // 2]
    return (middle.view(np.int32) >> _DROPPED_BITS << _DROPPED_BITS).view(np.float32)


@kernel
def _bisect_columns(bits: NDArray) -> NDArray:
    """Find each median bit by bit: non-negative floats sort as their bits do."""
    median = np.zeros(bits.shape[1], np.int32)
    below = np.empty(bits.shape[1], np.int32)
    for bit in range(30, _DROPPED_BITS - 1, -1):
        trial = median | np.int32(1 << bit)
        below[:] = 0
        for row in bits:
            for i in range(len(row)):
                below[i] += np.int32(row[i] < trial[i])
        for i in range(len(median)):
            if below[i] <= len(bits) // 2:
                median[i] = trial[i]
    return median


@summing_kernel
def sums_and_peaks(samples: NDArray, size: int) -> tuple[NDArray, NDArray]:
    """The sum and the largest of |z|^2 in each successive `size` of the complex `samples`."""
    sums = np.zeros(len(samples) // size, np.float32)
    peaks = np.zeros(len(sums), np.float32)
    for i in range(len(sums)):
        total = np.float32(0)
        peak = np.float32(0)
        for value in samples[i * size : (i + 1) * size]:
            power = value.real * value.real + value.imag * value.imag
            total += power
            peak = max(peak, power)
        sums[i] = total
        peaks[i] = peak
    return sums, peaks


def sums_and_peaks_reference(samples: NDArray, size: int) -> tuple[NDArray, NDArray]:
    """`sums_and_peaks`, in NumPy."""
    power = np.abs(samples.reshape(-1, size)) ** 2
    return power.sum(axis=1), power.max(axis=1)


@summing_kernel
def sums_of_eight(values: NDArray) -> NDArray:
    """The sum of each successive eight `values`."""
    sums = np.empty(len(values) // 8)
    for i in range(len(sums)):
        sums[i] = values[8 * i : 8 * i + 8].sum()
    return sums


def sums_of_eight_reference(values: NDArray) -> NDArray:
    """`sums_of_eight`, in NumPy."""
    return values.reshape(-1, 8).sum(axis=1)


@kernel
def running_median(values: NDArray, before: int, after: int) -> NDArray:
    """For each i, the median of the positive ones of `values[i - before]` to `values[i + after]`.

    It is NaN where there is none. A NaN among `values` is not positive, so it marks a gap.
    """
    medians = np.full(len(values), np.nan)
    window = np.empty(before + after + 2)  # The positive values in reach, in ascending order.
    count = 0
    for i in range(-after, len(values)):
        if i + after < len(values) and values[i + after] > 0:
            place = count
            while place > 0 and window[place - 1] > values[i + after]:
                window[place] = window[place - 1]
                place -= 1
            window[place] = values[i + after]
            count += 1
        if i > before and values[i - before - 1] > 0:
            count -= 1
            for place in range(count):
                if window[place] >= values[i - before - 1]:
                    window[place] = window[place + 1]
        if i >= 0 and count > 0:
            medians[i] = (window[(count - 1) // 2] + window[count // 2]) / 2
    return medians


def running_median_reference(values: NDArray, before: int, after: int) -> NDArray:
    """`running_median`, one window at a time."""
    windows = (values[max(i - before, 0) : i + after + 1] for i in range(len(values)))
    return np.array([np.median(near[near > 0]) if any(near > 0) else np.nan for near in windows])
