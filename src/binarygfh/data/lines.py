"""Lists of instrumental lines, and what they cost of a band."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from binarygfh.data.segments import Segments, time_before, total_time

Line = tuple[float, ...]
"""(low, high) [Hz], or (low, high, start, end) for a line that holds between two GPS times only."""

Lines = Sequence[Line] | NDArray[np.float64]
"""Lines in any order. They may overlap."""

MOST_LINES = 200_000
"""The most lines in a search, with every tooth of a comb counted. Each job stores the list."""

WIDEST_FITTED = 1.0
"""Lines up to this wide [Hz] are fitted and subtracted. The whitening filter resolves wider ones,
and stops them."""


def line_table(lines: Lines) -> NDArray[np.float64]:
    """`lines` as rows (low, high, start, end), in which one without times holds for ever."""
    if isinstance(lines, np.ndarray) and lines.shape[1:] == (4,):
        return lines
    return np.array([(*line, -math.inf, math.inf)[:4] for line in lines], float).reshape(-1, 4)


def during(lines: Lines, start: float, end: float) -> NDArray[np.float64]:
    """The `line_table` of the lines that hold at any time between two GPS times."""
    table = line_table(lines)
    return table[(table[:, 2] < end) & (table[:, 3] > start)]


def merged(lines: Lines) -> NDArray[np.float64]:
    """The ascending, disjoint [low, high] intervals that `lines` ever cover: shape (lines, 2)."""
    table = line_table(lines)
    lows, highs = np.sort(table[:, :2], axis=0).T
    # With the edges sorted apart, a gap is where the next low edge lies above this high one.
    gaps = np.flatnonzero(lows[1:] > highs[:-1])
    return np.column_stack(
        [np.append(lows[:1], lows[gaps + 1]), np.append(highs[gaps], highs[-1:])]
    )


def covered_fraction(
    lines: Lines, low: NDArray | float, high: NDArray | float
) -> NDArray[np.float64]:
    """The fraction of each interval from `low` to `high` [Hz] that lies within `lines`."""
    intervals = merged(lines)
    if len(intervals) == 0:
        return np.zeros(np.shape(low))
    covered_to_high = np.cumsum(intervals[:, 1] - intervals[:, 0])
    covered_to_low = np.append(0, covered_to_high[:-1])
    edges = intervals.ravel()
    covered = np.column_stack([covered_to_low, covered_to_high]).ravel()
    return (np.interp(high, edges, covered) - np.interp(low, edges, covered)) / (high - low)


def band_fraction_lost(
    lines: Lines, band: tuple[float, float], live: Segments | None = None
) -> float:
    """The fraction of `band` [Hz] that lies within `lines`, averaged over the `live` GPS times."""
    table = line_table(lines)
    if live is None or not total_time(live):
        return float(covered_fraction(table, *band))
    # The list is the same throughout each epoch between two of these times.
    times = np.unique(np.append(table[:, 2:], [-math.inf, math.inf]))
    lost = [covered_fraction(during(table, *epoch), *band) for epoch in pairwise(times)]
    return float(np.average(lost, weights=np.diff(time_before(live, times))))


def vetoed_bins(
    frequencies: NDArray[np.float64], t_fft: float, lines: Lines, times: NDArray | None = None
) -> NDArray[np.bool_]:
    """Which FFT bins, at `frequencies` [Hz] and 1 / `t_fft` wide, lie mostly within `lines`.

    Conditioning leaves Gaussian noise in such a bin, and too little of any signal to count it.
    Given the ascending GPS `times` of the FFTs, only the lines that hold at all of them count.
    """
    if times is not None:
        table = line_table(lines)
        lines = table[(table[:, 2] <= times[0]) & (table[:, 3] >= times[-1])]
    half = 0.5 / t_fft
    return covered_fraction(lines, frequencies - half, frequencies + half) > 0.5
