"""GFH-v1 compiled, so that it differs from GFH-v2 only in the order of its loops.

Its plain reference is `binarygfh.gfh_v1`; the benchmark compares their counts.
"""

import numpy as np
from numpy.typing import NDArray

from binarygfh import Grid, Peakmap
from binarygfh.compiled import kernel
from binarygfh.statistics.hough.kernels.histograms import SPARE_BINS
from binarygfh.statistics.hough.uniform import peaks_in_bins


def compiled_gfh_v1(peakmap: Peakmap, grid: Grid) -> NDArray[np.int64]:
    """Counts [k, x0]: for each time, for each k, for each peak."""
    x, drift = peaks_in_bins(peakmap, grid)
    counts = np.zeros((len(grid.k), len(grid.x0) + SPARE_BINS), np.int32)
    _time_by_time(x, peakmap.peaks_per_fft, peakmap.times - grid.reference_time, drift, counts)
    return counts[:, :-SPARE_BINS].astype(np.int64)


@kernel
def _time_by_time(
    x: NDArray, per_fft: NDArray, times: NDArray, drift: NDArray, counts: NDArray
) -> None:
    size = counts.shape[1] - SPARE_BINS
    first = 0
    for fft in range(len(times)):
        for k in range(len(drift)):
            shift = drift[k] * times[fft]
            for peak in range(first, first + per_fft[fft]):
                x0 = x[np.uint64(peak)] + shift
                aside = size + peak % SPARE_BINS
                counts[k, np.uint64(int(x0) if (x0 >= 0) & (x0 < size) else aside)] += 1
        first += per_fft[fft]
