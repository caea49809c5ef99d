"""GFH-v1 and GFH-v2, the earlier transforms: number counts on a uniform grid."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.statistics.hough.grid import Grid
from binarygfh.statistics.hough.kernels.histograms import SPARE_BINS, histogram_by_slope
from binarygfh.statistics.hough.peakmap import Peakmap


def _in_bins(peakmap: Peakmap, grid: Grid) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """In bins: each frequency's x from the first edge, and each row's drift in a second."""
    edges = grid.x0_edges
    power = grid.braking_index - 1
    width = (edges[-1] - edges[0]) / (len(edges) - 1)
    if np.ptp(np.diff(edges)) > 1e-6 * width:
        raise InputError("grid: GFH-v1 and GFH-v2 need make_grid(..., uniform=True)")
    return (peakmap.frequencies**-power - edges[0]) / width, power * grid.k / width


def gfh_v1(peakmap: Peakmap, grid: Grid) -> NDArray[np.int64]:
    """Counts [k, x0] by the plain loop over time. Slow: it is here to be read and compared with."""
    position, drift = _in_bins(peakmap, grid)
    counts = np.zeros((len(grid.k), len(grid.x0)), np.int64)
    for time, peaks in zip(peakmap.times - grid.reference_time, peakmap.peaks, strict=True):
        x = position[peaks]
        for speed, row in zip(drift, counts, strict=True):
            bins = np.floor(x + speed * time).astype(int)
            np.add.at(row, bins[(bins >= 0) & (bins < len(row))], 1)
    return counts


def peaks_in_bins(peakmap: Peakmap, grid: Grid) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """In bins: each peak's x from the first edge, by time, and each row's drift in a second."""
    position, drift = _in_bins(peakmap, grid)
    per_fft = peakmap.peaks_per_fft
    row_starts = np.repeat(np.arange(len(per_fft)) * len(position), per_fft)
    return position[np.flatnonzero(peakmap.peaks) - row_starts], drift


def gfh_v2(peakmap: Peakmap, grid: Grid) -> NDArray[np.int64]:
    """The map of `gfh_v1` with the loops inverted: one histogram of all the peaks for each k."""
    x, drift = peaks_in_bins(peakmap, grid)
    times = np.repeat(peakmap.times - grid.reference_time, peakmap.peaks_per_fft)
    counts = np.zeros((len(grid.k), len(grid.x0) + SPARE_BINS), np.int32)
    histogram_by_slope(x, times, drift, counts)
    return counts[:, :-SPARE_BINS].astype(np.int64)
