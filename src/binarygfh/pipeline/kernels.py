"""The compiled loops that compare tracks, each beside a plain reference.

Tracks come as rows of plain arrays, since code for structured ones cannot be cached.
"""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel, summing_kernel
from binarygfh.physics.track import Track

COALESCENCE, K, T_FFT, START, END = range(5)
"""The columns of `as_rows`: the fields of a `Track`."""

NEAR_BINS = 1.5
"""Tracks this close, in frequency bins, share their peaks: each spills into its neighbours."""

_SAMPLES = 512  # Times at which two tracks are compared.
_LEAK_ALLOWANCE = 3.0  # On the excess that one track passes to another, which is uneven along it.
_UNREMARKABLE_SIGMA = 3.5  # Noise gives this in about one pixel of a Hough map.
_K_RATIO = 4.0  # Tracks whose spin-ups differ by more than this do not stay together.


def as_rows(tracks: Track) -> NDArray[np.float64]:
    """One or many tracks as an array [track, field]."""
    return np.column_stack(np.broadcast_arrays(*tracks)).astype(float, order="C")


@summing_kernel
def overlap_time(first: NDArray, second: NDArray, t_fft: float) -> float:
    """The seconds in which two tracks lie within NEAR_BINS bins of FFTs of length `t_fft`."""
    start = max(first[START], second[START])
    end = min(first[END], second[END])
    if end <= start:
        return 0.0
    step = (end - start) / _SAMPLES
    tolerance = 8 / 3 * NEAR_BINS / t_fft
    count = 0
    for i in range(_SAMPLES):
        time = start + (i + 0.5) * step
        x_first = abs(8 / 3 * first[K] * (first[COALESCENCE] - time))
        x_second = abs(8 / 3 * second[K] * (second[COALESCENCE] - time))
        fourth_root = np.sqrt(np.sqrt(x_first))
        # dx = 8/3 x^(11/8) df (Eq. 11), by roots since they run in vector lanes.
        count += abs(x_first - x_second) <= tolerance * x_first * fourth_root * np.sqrt(fourth_root)
    return count * step


def overlap_time_reference(first: NDArray, second: NDArray, t_fft: float) -> float:
    """`overlap_time`, from the tracks' frequencies themselves."""
    start = max(first[START], second[START])
    end = min(first[END], second[END])
    if end <= start:
        return 0.0
    times = start + (np.arange(_SAMPLES) + 0.5) / _SAMPLES * (end - start)
    one, other = (
        np.abs(8 / 3 * track[K] * (track[COALESCENCE] - times)) ** (-3 / 8)
        for track in (first, second)
    )
    bin_width = 8 / 3 / t_fft / one ** (11 / 3)  # In x = f^(-8/3) (Eq. 11).
    near = np.abs(one ** (-8 / 3) - other ** (-8 / 3)) <= NEAR_BINS * bin_width
    return float(np.mean(near) * (end - start))


@kernel
def _explains(loud: NDArray, loud_excess: float, weak: NDArray, needed: float) -> bool:
    """Whether the loud track can have passed more than `needed` of excess to the weak one."""
    # Short FFTs take more peaks a second from a signal so loud that it fills every FFT.
    per_second = loud_excess / (loud[END] - loud[START])
    per_second *= max(1.0, loud[T_FFT] / weak[T_FFT])
    passed = _LEAK_ALLOWANCE * per_second * overlap_time(loud, weak, weak[T_FFT])
    return passed > max(needed, 0.0)


@kernel
def absorbed(tracks: NDArray, by_start: NDArray, excess: NDArray, sigma: NDArray) -> NDArray:
    """Which of the `tracks`, listed loudest first, are unremarkable without a louder one.

    `by_start` is their order in time, so that only those that overlap are compared.
    """
    result = np.zeros(len(tracks), np.bool_)
    for position, earlier in enumerate(by_start):
        for later in by_start[position + 1 :]:
            if tracks[later, START] >= tracks[earlier, END]:
                break
            loud = min(earlier, later)
            weak = max(earlier, later)
            if not result[weak]:
                needed = excess[weak] - _UNREMARKABLE_SIGMA * sigma[weak]
                result[weak] = _explains(tracks[loud], excess[loud], tracks[weak], needed)
    return result


def absorbed_reference(tracks: NDArray, excess: NDArray, sigma: NDArray) -> NDArray:
    """`absorbed`, by comparing every pair."""
    needed = excess - _UNREMARKABLE_SIGMA * sigma
    return np.array(
        [
            any(_explains(tracks[j], excess[j], tracks[i], needed[i]) for j in range(i))
            for i in range(len(tracks))
        ]
    )


@kernel
def nearby_pairs(first: NDArray, by_start: NDArray, second: NDArray) -> NDArray:
    """Indices [pair, 2] of tracks that overlap in time and have similar spin-ups.

    `by_start` is the order in time of the `first` tracks.
    """
    starts = first[by_start, START]
    longest = np.max(first[:, END] - first[:, START])
    found = [(0, 0) for _ in range(0)]  # An empty list whose type numba can tell.
    for j in range(len(second)):
        other = second[j]
        low = np.searchsorted(starts, other[START] - longest)
        high = np.searchsorted(starts, other[END])
        for i in by_start[low:high]:
            similar = 1 / _K_RATIO < first[i, K] / other[K] < _K_RATIO
            if similar and first[i, END] > other[START]:
                found.append((i, j))
    pairs = np.empty((len(found), 2), np.int64)
    for n, (i, j) in enumerate(found):
        pairs[n, 0] = i
        pairs[n, 1] = j
    return pairs


def nearby_pairs_reference(first: NDArray, second: NDArray) -> NDArray:
    """`nearby_pairs`, by comparing every pair."""
    overlap = (first[:, [START]] < second[:, END]) & (first[:, [END]] > second[:, START])
    similar = np.abs(np.log(first[:, [K]] / second[:, K])) < np.log(_K_RATIO)
    return np.argwhere(overlap & similar)
