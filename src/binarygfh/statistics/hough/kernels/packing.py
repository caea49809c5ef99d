"""The loops that put the maps of a batch side by side, and take them apart again."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel


@kernel
def shift_in(values: NDArray, shift: int, bits: NDArray) -> None:
    """Put the flat `values` (uint8) into the flat `bits`, from bit `shift` up, which were 0."""
    for i in range(len(values)):
        bits[i] |= np.uint32(values[i]) << np.uint32(shift & 31)


def shift_in_reference(values: NDArray, shift: int, bits: NDArray) -> NDArray:
    """`bits` after `shift_in`."""
    return bits + values.astype(bits.dtype) * 2**shift


@kernel
def split_lanes(sums: NDArray, maps: NDArray) -> None:
    """Fill `maps[lane, k, x0]` from `sums[k, bin, lane]`, without its first and last bin."""
    lanes, rows, columns = maps.shape
    for k in range(rows):
        for start in range(0, columns, 64):  # Few enough to stay in the processor's first cache.
            for lane in range(lanes):
                for j in range(start, min(start + 64, columns)):
                    maps[lane, k, np.uint64(j)] = sums[k, np.uint64(j + 1), lane]


def split_lanes_reference(sums: NDArray, lanes: int) -> NDArray:
    """The maps of `split_lanes`."""
    return np.moveaxis(sums[:, 1:-1, :lanes], -1, 0)
