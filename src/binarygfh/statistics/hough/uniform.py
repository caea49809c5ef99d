"""GFH-v1 and GFH-v2, the earlier transforms: number counts on a uniform grid."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel
from binarygfh.errors import InputError
from binarygfh.statistics.hough.grid import Grid
from binarygfh.statistics.hough.peakmap import Peakmap


def _in_bins(peakmap: Peakmap, grid: Grid) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """In bins: each frequency's x from the first edge, and each row's drift in a second."""
    edges, power = grid.x0_edges, grid.braking_index - 1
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


def gfh_v2(peakmap: Peakmap, grid: Grid) -> NDArray[np.int64]:
    """The map of `gfh_v1` with the loops inverted: one histogram of all the peaks for each k."""
    position, drift = _in_bins(peakmap, grid)
    index, per_fft = np.flatnonzero(peakmap.peaks), peakmap.peaks_per_fft
    x = position[index - np.repeat(np.arange(len(per_fft)) * len(position), per_fft)]
    times = np.repeat(peakmap.times - grid.reference_time, per_fft)
    return _histograms(x, times, drift, len(grid.x0))


def global_critical_ratio(counts: NDArray[np.int64]) -> NDArray[np.float64]:
    """GFH-v2's statistic: counts against the mean and standard deviation of the whole map."""
    return (counts - counts.mean()) / (counts.std() or 1.0)


@kernel
def _histograms(x: NDArray, t: NDArray, drift: NDArray, size: int) -> NDArray:
    block, spare = 1024, 64
    counts = np.zeros((len(drift), size + spare), np.int32)
    bins = np.empty(block, np.uint32)
    # Peaks off the map go to spare bins; sharing one would make them wait in line.
    off_map = (size + np.arange(block) % spare).astype(np.float64)
    for first in range(0, len(x), 32 * block):
        for k in range(len(drift)):
            row, speed = counts[k], drift[k]
            for start in range(first, min(first + 32 * block, len(x)), block):
                xs, ts = x[start : start + block], t[start : start + block]
                for i in range(len(xs)):
                    at, aside = xs[i] + speed * ts[i], off_map[i]
                    bins[i] = np.int32(at if (at >= 0) & (at < size) else aside)
                for i in range(len(xs)):
                    row[bins[i]] += 1
    return counts[:, :size].astype(np.int64)
