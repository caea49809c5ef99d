"""The loops that put the maps of a batch side by side, and take them apart again."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel
from binarygfh.statistics.hough.kernels.bits import WORD

_CACHED_COLUMNS = 64  # So many pixels stay in the processor's first cache, with all their lanes.


@kernel
def transpose_bits(words: NDArray, word: np.uint64, start: int, stop: int, out: NDArray) -> None:
    """Turn one word of frequencies for each map into one word of maps for each frequency.

    Bit i of `words[map, word, start + t]` becomes bit `map` of `out[i, t]`, up to time `stop`.
    Each time is a square matrix of bits. It is transposed by swapping its off-diagonal halves,
    then those of each quarter, and so on (Eklundh's method).
    """
    times = stop - start
    for i in range(len(words)):
        for t in range(times):
            out[i, t] = words[i, word, np.uint64(start + t)]
    for i in range(len(words), WORD):
        for t in range(times):
            out[i, t] = 0

    half = WORD // 2
    low_halves = np.uint32(2**half - 1)
    while half:
        shift = np.uint32(half & (WORD - 1))  # Known to be small, it stays in 32-bit lanes.
        for i in range(WORD):
            if not i & half:
                upper = out[i]
                lower = out[i + half]
                for t in range(times):
                    differences = np.uint32((np.uint32(upper[t] >> shift) ^ lower[t]) & low_halves)
                    upper[t] ^= np.uint32(differences << shift)
                    lower[t] ^= differences
        half //= 2
        low_halves ^= np.uint32(low_halves << half)


def transpose_bits_reference(words: NDArray) -> NDArray:
    """[frequency, time]: the output of `transpose_bits` for every word and time."""
    maps, _, times = words.shape
    flags = words[:, :, None] >> np.arange(WORD)[:, None] & 1  # [map, word, bit, time]
    return np.tensordot(2 ** np.arange(maps), flags, 1).reshape(-1, times)


@kernel
def split_lanes(sums: NDArray, maps: NDArray) -> None:
    """Fill `maps[lane, k, x0]` from `sums[k, bin, lane]`, without its first and last bin."""
    lanes, rows, columns = maps.shape
    for k in range(rows):
        for start in range(0, columns, _CACHED_COLUMNS):
            for lane in range(lanes):
                for j in range(start, min(start + _CACHED_COLUMNS, columns)):
                    maps[lane, k, np.uint64(j)] = sums[k, np.uint64(j + 1), lane]


def split_lanes_reference(sums: NDArray, lanes: int) -> NDArray:
    """The maps of `split_lanes`."""
    return np.moveaxis(sums[:, 1:-1, :lanes], -1, 0)
