"""BinaryGFH-v2: number counts on any grid, with the mean, sigma and CR of each pixel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel
from binarygfh.statistics.hough.grid import Grid
from binarygfh.statistics.hough.kernels.crossings import pixel_sums
from binarygfh.statistics.hough.peakmap import Peakmap


@dataclass(frozen=True, eq=False)
class HoughMap:
    """Arrays [k, x0]: peaks and (time, frequency) pairs in each pixel, and what noise gives."""

    counts: NDArray[np.int64]
    n_pairs: NDArray[np.int64]
    mean: NDArray[np.float64]
    sigma: NDArray[np.float64]

    @property
    def critical_ratio(self) -> NDArray[np.float64]:
        """(counts - mean) / sigma, and 0 in a pixel that no data reach."""
        excess = self.counts - self.mean
        return np.divide(excess, self.sigma, out=np.zeros_like(excess), where=self.sigma > 0)


def hough_transform(peakmap: Peakmap, grid: Grid) -> HoughMap:
    """The BinaryGFH-v2 map: mean = sum of p0(t) and variance = sum of p0(t) (1 - p0(t)) over pairs.

    The sums are taken in integers, so they are exact.
    """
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
    return HoughMap(*_moments(sums, typical, int(peakmap.usable.sum())))


@kernel
def _moments(sums: NDArray, typical: int, bins: int) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    shape = sums.shape[:2]
    counts, pairs = np.empty(shape, np.int64), np.empty(shape, np.int64)
    mean, sigma = np.empty(shape), np.empty(shape)
    for k in range(shape[0]):
        for j in range(shape[1]):
            counts[k, j], pairs[k, j] = sums[k, j, 0], sums[k, j, 1]
            first = sums[k, j, 2] + typical * pairs[k, j]
            second = sums[k, j, 3] + typical * (sums[k, j, 2] + first)
            mean[k, j], sigma[k, j] = first / bins, np.sqrt(first * bins - second) / bins
    return counts, pairs, mean, sigma
