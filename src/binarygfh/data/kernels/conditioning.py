"""Compiled loops of whitening and gating."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel, summing_kernel

_DROPPED_BITS = 16
"""Of a float32's 23 bits of mantissa, a median leaves out this many: it is good to 0.8%."""

_ROUGH_BITS = 18
"""A median that leaves out this many is good to 3%."""


def column_medians(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """The median of each column of non-negative `values[row, column]`, rounded down by under 0.8%.

    Of an even number of rows it is the upper of the middle two. There are under 32768 rows.
    """
    medians = _bisect_columns(np.ascontiguousarray(values).view(np.int32))
    return (medians.astype(np.int32) << _DROPPED_BITS).view(np.float32)


def column_medians_reference(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """`column_medians`, by sorting."""
    middle = np.sort(values, axis=0)[len(values) // 2]
    return (middle.view(np.int32) >> _DROPPED_BITS << _DROPPED_BITS).view(np.float32)


@kernel
def _bisect_columns(bits: NDArray) -> NDArray:
    """Find each median bit by bit: non-negative floats sort as their bits do."""
    keys = np.empty(bits.shape, np.int16)  # Twice as many of these fit in a vector register.
    for row in range(len(bits)):
        for i in range(bits.shape[1]):
            keys[row, i] = bits[row, i] >> _DROPPED_BITS
    median = np.zeros(bits.shape[1], np.int16)
    below = np.empty(bits.shape[1], np.int16)
    for bit in range(30 - _DROPPED_BITS, -1, -1):
        trial = median | np.int16(1 << bit)
        below[:] = 0
        for row in range(len(keys)):
            for i in range(len(trial)):
                below[i] += np.int16(keys[row, i] < trial[i])
        for i in range(len(median)):
            if below[i] <= len(keys) // 2:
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


def trimmed_means(power: NDArray[np.float32], limit: float) -> NDArray[np.float32]:
    """The mean of each row of non-negative `power[row, column]`, without its values above `limit`
    times the row's median. That median is rounded down to 5 bits of mantissa, or by under 3%."""
    power = np.ascontiguousarray(power)
    return _trim_rows(power, power.view(np.int32), np.float32(limit))


def trimmed_means_reference(power: NDArray[np.float32], limit: float) -> NDArray[np.float32]:
    """`trimmed_means`, by sorting."""
    middle = np.sort(power, axis=1)[:, power.shape[1] // 2]
    median = (middle.view(np.int32) >> _ROUGH_BITS << _ROUGH_BITS).view(np.float32)
    return np.mean(power, axis=1, where=power <= np.float32(limit) * median[:, None])


@summing_kernel
def _trim_rows(power: NDArray, bits: NDArray, limit: np.float32) -> NDArray:
    means = np.empty(len(power), np.float32)
    size = power.shape[1]
    for row in range(len(power)):
        values = power[row]
        keys = bits[row]
        median = np.int32(0)
        for bit in range(30, _ROUGH_BITS - 1, -1):
            trial = np.int32(median | (1 << bit))
            below = np.int32(0)
            for i in range(size):
                below = np.int32(below + np.int32(keys[i] < trial))
            median = trial if below <= size // 2 else median
        ceiling = limit * np.int32(median).view(np.float32)
        total = np.float32(0)
        count = np.float32(0)
        for i in range(size):
            kept = np.float32(values[i] <= ceiling)
            total += kept * values[i]
            count += kept
        means[row] = total / max(count, np.float32(1))
    return means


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
