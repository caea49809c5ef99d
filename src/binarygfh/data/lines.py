"""Lists of instrumental lines, and what they cost of a band."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Lines = Sequence[tuple[float, float]]
"""The low and high edge [Hz] of each line, in any order. They may overlap."""


WIDEST_FITTED = 1.0
"""Lines up to this wide [Hz] are fitted and subtracted. The whitening filter resolves wider ones,
and stops them."""


def merged(lines: Lines) -> NDArray[np.float64]:
    """The ascending, disjoint [low, high] intervals that `lines` cover, with shape (lines, 2)."""
    intervals: list[list[float]] = []
    for low, high in sorted(lines):
        if intervals and low <= intervals[-1][1]:
            intervals[-1][1] = max(intervals[-1][1], high)
        else:
            intervals.append([low, high])
    return np.array(intervals, float).reshape(-1, 2)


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


def band_fraction_lost(lines: Lines, band: tuple[float, float]) -> float:
    """The fraction of `band` [Hz] that lies within `lines`."""
    return float(covered_fraction(lines, *band))


def vetoed_bins(frequencies: NDArray[np.float64], t_fft: float, lines: Lines) -> NDArray[np.bool_]:
    """Which FFT bins, at `frequencies` [Hz] and 1 / `t_fft` wide, lie mostly within `lines`.

    Conditioning leaves Gaussian noise in such a bin, and too little of any signal to count it.
    """
    half = 0.5 / t_fft
    return covered_fraction(lines, frequencies - half, frequencies + half) > 0.5
