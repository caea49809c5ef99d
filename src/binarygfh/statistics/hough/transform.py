"""BinaryGFH-v2: number counts on any grid, with the mean, sigma and CR of each pixel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from binarygfh.statistics.hough.grid import Grid
from binarygfh.statistics.hough.kernels.crossings import pixel_sums
from binarygfh.statistics.hough.peakmap import Peakmap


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
        excess = self.counts - self.mean
        return np.divide(excess, self.sigma, out=np.zeros_like(excess), where=self.sigma > 0)


def hough_transform(peakmap: Peakmap, grid: Grid) -> HoughMap:
    """The BinaryGFH-v2 map of `peakmap` on any `grid`. Its sums are integers, and so exact."""
    power = grid.braking_index - 1
    typical = round(float(np.mean(peakmap.peaks_per_fft)))  # Taken out to keep the sums small.
    sums = pixel_sums(
        peakmap.peaks,
        peakmap.peaks_per_fft - typical,
        peakmap.times - grid.reference_time,
        peakmap.frequencies**-power,
        peakmap.usable,
        power * grid.k,
        grid.x0_edges,
    )
    counts, pairs, excess, excess_squared = np.moveaxis(sums, -1, 0).astype(np.int64, order="C")
    # With m peaks in an FFT of B usable bins, p0 = m / B.
    bins = np.count_nonzero(peakmap.usable)
    sum_m = excess + typical * pairs
    sum_m_squared = excess_squared + typical * (excess + sum_m)
    return HoughMap(counts, pairs, sum_m / bins, np.sqrt(sum_m * bins - sum_m_squared) / bins)
