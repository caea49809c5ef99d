"""GFH-v2's critical ratio on the uniform grid, by each rule that the paper allows or compares.

    CR = (n - mu) / sigma      (Eq. 13)

The rules differ in where mu and sigma come from. The uniform map has a steep gradient, so the
choice matters more than the transform does. "local" and "whole-map" are here; "per-pixel" is
Eqs. 14-16, which `hough_transform` gives on any grid.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from binarygfh.statistics.hough.grid import Grid
from binarygfh.statistics.hough.kernels.tiles import standardise, tile_quartiles

TILE_ROWS = 32
TILE_COLUMNS = 128
"""Rows of k and bins of x0 in a tile, in the paper's band.

There a signal spreads over up to 24 bins of the uniform grid, and fans out in k. In a smaller tile
it raises its own median and dispersion; in a larger one the gradient raises the dispersion.
"""

_PAPER_SPREAD = 24  # Those bins: (169 Hz / 71 Hz)^(11/3), by Eq. 11.

BOXES_PER_PIXEL = 1e-3
"""The fraction of a map's pixels that the authors' code keeps as candidates."""

_NORMAL_INTERQUARTILE_RANGE = 1.3489795


def global_critical_ratio(counts: NDArray[np.integer]) -> NDArray[np.float64]:
    """CR [k, x0] against the mean and standard deviation of the whole map of `counts[k, x0]`."""
    return (counts - counts.mean()) / (counts.std() or 1.0)


def tile_columns(grid: Grid) -> int:
    """The width of a tile on this uniform `grid`: a wider band spreads a signal over more bins."""
    highest, lowest = grid.frequencies[[0, -1]]
    spread = (highest / lowest) ** grid.braking_index
    return TILE_COLUMNS * max(round(spread / _PAPER_SPREAD), 1)


def local_critical_ratio(
    counts: NDArray[np.integer], width: int = TILE_COLUMNS
) -> NDArray[np.float64]:
    """CR [k, x0] against the median and the dispersion around each pixel of `counts[k, x0]`.

    The map is cut into tiles of about TILE_ROWS by `width` pixels. Each gives a median, and a
    dispersion from its interquartile range, which a few loud pixels hardly move. Both are
    interpolated bilinearly between the tiles' centres, and held constant beyond the outermost.
    """
    counts = np.ascontiguousarray(counts)
    rows, columns = counts.shape
    row_edges = _even_edges(rows, round(rows / TILE_ROWS))
    column_edges = _even_edges(columns, round(columns / width))

    quartiles = np.empty((3, len(row_edges) - 1, len(column_edges) - 1))
    histogram = np.zeros(int(counts.max()) + 1, np.int32)
    tile_quartiles(counts, row_edges, column_edges, histogram, quartiles)
    lower, median, upper = quartiles
    dispersion = (upper - lower) / _NORMAL_INTERQUARTILE_RANGE

    critical_ratio = np.empty(counts.shape)
    tile_row = _between_centres(np.arange(len(median))[None], row_edges)[0]
    median = _between_centres(median, column_edges)
    dispersion = _between_centres(dispersion, column_edges)
    standardise(counts, median, dispersion, tile_row, critical_ratio)
    return critical_ratio


FROM_COUNTS = ("local", "whole-map")
"""The rules that need only the counts."""


def from_counts(rule: str, grid: Grid) -> Callable[[NDArray[np.integer]], NDArray[np.float64]]:
    """The function from counts on the uniform `grid` to CR, for a `rule` in FROM_COUNTS."""
    if rule == "whole-map":
        return global_critical_ratio
    return partial(local_critical_ratio, width=tile_columns(grid))


def loudest_in_boxes(values: NDArray) -> NDArray[np.bool_]:
    """Marks the highest of `values[k, x0]` in each box: a selection that needs no threshold.

    A map of N pixels is cut into ceil(sqrt(BOXES_PER_PIXEL N)) parts along each axis. Of equal
    values in a box, the first is marked.
    """
    parts = math.ceil(math.sqrt(BOXES_PER_PIXEL * values.size))
    kept = np.zeros(values.shape, bool)
    for top, bottom in pairwise(_even_edges(values.shape[0], parts)):
        for left, right in pairwise(_even_edges(values.shape[1], parts)):
            row, column = divmod(values[top:bottom, left:right].argmax(), right - left)
            kept[top + row, left + column] = True
    return kept


def _even_edges(size: int, parts: int) -> NDArray[np.int64]:
    """The edges that cut `size` pixels into nearly equal parts: at least one, and none empty."""
    parts = min(max(parts, 1), size)
    return np.arange(parts + 1) * size // parts


def _between_centres(tiles: NDArray, edges: NDArray[np.int64]) -> NDArray[np.float64]:
    """Each row of `tiles`, interpolated from the tiles' centres to every pixel."""
    centres = (edges[:-1] + edges[1:] - 1) / 2
    pixels = np.arange(float(edges[-1]))
    return np.array([np.interp(pixels, centres, row) for row in tiles])
