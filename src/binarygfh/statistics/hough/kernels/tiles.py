"""The loops of the local CR: quartiles of a map's tiles, and the CR between the tiles' centres."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel


@kernel
def tile_quartiles(
    counts: NDArray, row_edges: NDArray, column_edges: NDArray, histogram: NDArray, out: NDArray
) -> None:
    """Fill `out[quartile, tile row, tile column]` from non-negative integer `counts[k, x0]`.

    A count n is spread over n - 1/2 to n + 1/2, as for any grouped data, so that the quartiles do
    not move in whole steps. `histogram` is zeros, one for each value up to the largest count.
    """
    for a in range(len(row_edges) - 1):
        for b in range(len(column_edges) - 1):
            left = column_edges[b]
            right = column_edges[b + 1]
            value = len(histogram)
            for k in range(row_edges[a], row_edges[a + 1]):
                row = counts[k, left:right]
                for j in range(len(row)):
                    histogram[np.uint64(row[j])] += 1
                    value = min(value, row[j])
            pixels = (row_edges[a + 1] - row_edges[a]) * (right - left)
            below = 0
            quartile = 0
            while below < pixels:
                here = histogram[value]
                histogram[value] = 0
                while quartile < 3 and 4 * (below + here) >= (quartile + 1) * pixels:
                    out[quartile, a, b] = value - 0.5 + ((quartile + 1) * pixels / 4 - below) / here
                    quartile += 1
                below += here
                value += 1


def tile_quartiles_reference(counts: NDArray, row_edges: NDArray, column_edges: NDArray) -> NDArray:
    """The output of `tile_quartiles`."""
    out = np.empty((3, len(row_edges) - 1, len(column_edges) - 1))
    for a, (top, bottom) in enumerate(pairwise(row_edges)):
        for b, (left, right) in enumerate(pairwise(column_edges)):
            tile = counts[top:bottom, left:right]
            for quartile, fraction in enumerate((0.25, 0.5, 0.75)):
                value = np.quantile(tile, fraction, method="inverted_cdf")
                inside = (fraction - np.mean(tile < value)) / np.mean(tile == value)
                out[quartile, a, b] = value - 0.5 + inside
    return out


@kernel
def standardise(
    counts: NDArray, median: NDArray, dispersion: NDArray, position: NDArray, out: NDArray
) -> None:
    """Fill `out[k, x0]` with (counts - median) / dispersion.

    Those two are [tile row, x0], and are interpolated to the fractional tile row `position[k]`.
    """
    for k in range(len(counts)):
        lower = int(position[k])
        upper = min(lower + 1, len(median) - 1)
        weight = position[k] - lower
        for j in range(counts.shape[1]):
            centre = (1 - weight) * median[lower, j] + weight * median[upper, j]
            width = (1 - weight) * dispersion[lower, j] + weight * dispersion[upper, j]
            out[k, j] = (counts[k, j] - centre) / width


def standardise_reference(
    counts: NDArray, median: NDArray, dispersion: NDArray, position: NDArray
) -> NDArray:
    """The output of `standardise`."""

    def at_rows(tiles: NDArray) -> NDArray:
        return np.array([np.interp(position, np.arange(len(tiles)), c) for c in tiles.T]).T

    return (counts - at_rows(median)) / at_rows(dispersion)
