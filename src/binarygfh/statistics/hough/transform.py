"""BinaryGFH-v2: number counts on any grid, with the mean, sigma and CR of each pixel."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from binarygfh.statistics.hough.geometry import Geometry
from binarygfh.statistics.hough.grid import Grid
from binarygfh.statistics.hough.kernels.moments import (
    centred_terms,
    critical_ratios,
    mean_and_sigma,
)
from binarygfh.statistics.hough.peakmap import Peakmap

MAPS_PER_PASS = 31
"""Maps side by side in vector lanes. Two sums for each, and N_pairs, nearly fill 64 lanes."""

_FEW_MAPS = 7  # So many fit vectors a quarter as long, which take half the time.

# What a pass may hold. Together they keep its memory under `Sizes.pass_memory_mb`.
_MOST_BINS = 2**26  # Of all its peakmaps.
_MOST_PIXELS = 2**23  # Of all its maps.


@dataclass(frozen=True, eq=False)
class HoughMap:
    """Arrays [k, x0]: what each pixel holds, and what noise would give it.

    Attributes:
        counts: n, the number of peaks.
        n_pairs: N_pairs, the number of (time, frequency) pairs that could hold a peak.
        mean: mu, the sum of p0(t) over those pairs (Eq. 14).
        sigma: the root of the sum of p0(t) (1 - p0(t)) over them (Eq. 15).
    """

    counts: NDArray[np.int64]
    n_pairs: NDArray[np.int64]
    mean: NDArray[np.float64]
    sigma: NDArray[np.float64]

    @property
    def critical_ratio(self) -> NDArray[np.float64]:
        """CR = (n - mu) / sigma (Eq. 16), and 0 in a pixel that no data reach."""
        counts, mean, sigma = np.broadcast_arrays(self.counts, self.mean, self.sigma)
        ratio = np.empty(counts.shape)
        critical_ratios(counts.ravel(), mean.ravel(), sigma.ravel(), ratio.ravel())
        return ratio


def hough_transform(peakmap: Peakmap, grid: Grid) -> HoughMap:
    """The BinaryGFH-v2 map of `peakmap` on any `grid`. Its sums are integers, and so exact."""
    return hough_transform_batch([peakmap], grid)[0]


def hough_transform_batch(peakmaps: Iterable[Peakmap], grid: Grid) -> list[HoughMap]:
    """`hough_transform` of each peakmap, bit for bit, and several times as fast.

    The peakmaps must share their times, frequencies and vetoed bins. Up to 31 are transformed at
    once, and their maps share one array `n_pairs`.
    """
    return list(hough_maps(list(peakmaps), grid))


def hough_maps(peakmaps: Sequence[Peakmap], grid: Grid) -> Iterator[HoughMap]:
    """The maps of `hough_transform_batch` one by one, so that they are never all in memory."""
    for group, geometry in _passes(peakmaps, grid):
        yield from _maps(group, geometry)


def number_counts(peakmaps: Sequence[Peakmap], grid: Grid) -> Iterator[NDArray[np.int64]]:
    """The counts [k, x0] alone of each peakmap of a batch. On a uniform grid they are GFH-v2's."""
    for group, geometry in _passes(peakmaps, grid):
        for counts in _counts(group, geometry, geometry.widest * len(group[0].times)):
            yield counts.astype(np.int64)


def hough_transform_each(windows: Iterable[tuple[Peakmap, Grid]]) -> Iterator[HoughMap]:
    """`hough_transform` of each peakmap on its own grid.

    Neighbours that differ only by a shift in time, as the windows of a search do, share a pass.
    """
    centred = ((peakmap.timed_from(grid.reference_time), grid) for peakmap, grid in windows)
    for _, alike in groupby(centred, _geometry_key):
        peakmaps, grids = zip(*alike, strict=True)
        yield from hough_maps(peakmaps, replace(grids[0], reference_time=0.0))


def _geometry_key(window: tuple[Peakmap, Grid]) -> tuple[object, ...]:
    peakmap, grid = window
    axes = peakmap.times, peakmap.frequencies, peakmap.usable, grid.k, grid.x0_edges
    return grid.braking_index, *(axis.tobytes() for axis in axes)


def maps_per_pass(peakmap_bins: float, pixels: float) -> int:
    """How many maps of this size are best transformed at once. It changes no result."""
    for size in (MAPS_PER_PASS, _FEW_MAPS):
        if size * peakmap_bins <= _MOST_BINS and size * pixels <= _MOST_PIXELS:
            return size
    return 1


def _passes(
    peakmaps: Sequence[Peakmap], grid: Grid
) -> Iterator[tuple[Sequence[Peakmap], Geometry]]:
    if peakmaps:
        geometry = Geometry(peakmaps, grid)
        bins = len(peakmaps[0].times) * len(peakmaps[0].frequencies)
        size = maps_per_pass(bins, len(grid.k) * len(grid.x0_edges))
        for first in range(0, len(peakmaps), size):
            yield peakmaps[first : first + size], geometry


def _lanes(peakmaps: Sequence[Peakmap]) -> int:
    return 1 + (_FEW_MAPS if len(peakmaps) <= _FEW_MAPS else MAPS_PER_PASS)


def _counts(peakmaps: Sequence[Peakmap], geometry: Geometry, most_pairs: int) -> NDArray:
    """[map, k, x0], where no pixel has more than `most_pairs`."""
    dtype = np.uint16 if most_pairs < 2**16 else np.int64
    return geometry.count_peaks(peakmaps, _lanes(peakmaps), dtype)


def _maps(peakmaps: Sequence[Peakmap], geometry: Geometry) -> Iterator[HoughMap]:
    """The maps of one pass. `mean_and_sigma` says which sums they need."""
    size = len(peakmaps)
    m = np.array([peakmap.peaks_per_fft for peakmap in peakmaps])  # [map, time]
    n_ffts = m.shape[1]
    largest_term = max(int(m.max() - m.min()), 1) ** 2
    fits = geometry.widest * n_ffts * largest_term < 2**31

    # The last lanes sum each map's excess, then each one's square, then 1 for N_pairs.
    lanes = 4 if size == 1 else 2 * _lanes(peakmaps)
    excess_lanes = slice(-1 - 2 * size, -1 - size)
    squared_lanes = slice(-1 - size, -1)
    weights = np.zeros((n_ffts, lanes), np.int32 if fits else np.int64)
    typical = np.empty(size, np.int64)
    typical_square = np.empty(size, np.int64)
    centred_terms(m, typical, typical_square, weights[:, excess_lanes], weights[:, squared_lanes])
    weights[:, -1] = 1
    if size == 1:  # A lone map's peaks take the first lane of the same vector.
        counts = sums = geometry.sum_peaks_and_weights(peakmaps[0], weights)
    else:
        sums = geometry.sum_weights(weights)
        counts = _counts(peakmaps, geometry, int(sums[-1].max()))

    pairs = sums[-1]
    n_pairs = pairs.astype(np.int64)
    bins = int(np.count_nonzero(peakmaps[0].usable))
    for i in range(size):
        mean = np.empty(pairs.shape)
        sigma = np.empty(pairs.shape)
        own_sums = pairs, sums[excess_lanes][i], sums[squared_lanes][i]
        mean_and_sigma(*own_sums, int(typical[i]), int(typical_square[i]), bins, mean, sigma)
        yield HoughMap(counts[i].astype(np.int64), n_pairs, mean, sigma)
