"""The loops from a map's integer sums to its mean, sigma and CR (Eqs. 14-16).

An FFT with m peaks in B usable bins has p0 = m / B. So the two need only the sums of m and of m^2
over each pixel's pairs. To keep the sums small, they are those of the excess m - typical, and of
its square less `typical_square`.
"""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel


@kernel
def centred_terms(
    m: NDArray, typical: NDArray, typical_square: NDArray, excess: NDArray, squared: NDArray
) -> None:
    """From `m[map, time]`, fill the typical values [map] and the terms to sum [time, map]."""
    n_maps, n_ffts = m.shape
    for i in range(n_maps):
        total = 0
        for t in range(n_ffts):
            total += m[i, t]
        centre = typical[i] = (total + n_ffts // 2) // n_ffts
        total = 0
        for t in range(n_ffts):
            total += (m[i, t] - centre) * (m[i, t] - centre)
        typical_square[i] = (total + n_ffts // 2) // n_ffts
    for t in range(n_ffts):
        for i in range(n_maps):
            own = m[i, t] - typical[i]
            excess[t, i] = own
            squared[t, i] = own * own - typical_square[i]


def centred_terms_reference(m: NDArray) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """What `centred_terms` fills."""
    typical = np.floor(m.mean(axis=1) + 0.5)
    excess = m.T - typical
    typical_square = np.floor(np.mean(excess**2, axis=0) + 0.5)
    return typical, typical_square, excess, excess**2 - typical_square


@kernel
def mean_and_sigma(
    pairs: NDArray,
    sum_excess: NDArray,
    sum_squared: NDArray,
    typical: int,
    typical_square: int,
    bins: int,
    mean: NDArray,
    sigma: NDArray,
) -> None:
    """Fill `mean` and `sigma`. All the arrays are [k, x0]."""
    for k in range(pairs.shape[0]):
        for j in range(pairs.shape[1]):
            # Whole numbers, which floats hold exactly and work on in vector lanes.
            n_pairs = float(pairs[k, j])
            excess = float(sum_excess[k, j])
            excess_squared = float(sum_squared[k, j]) + typical_square * n_pairs
            sum_m = excess + typical * n_pairs
            sum_m_squared = excess_squared + typical * (excess + sum_m)
            mean[k, j] = sum_m / bins
            sigma[k, j] = np.sqrt(sum_m * bins - sum_m_squared) / bins


def mean_and_sigma_reference(m: NDArray, bins: int) -> tuple[float, float]:
    """The mean and sigma of one pixel, from the `m` of each of its pairs."""
    p0 = m / bins
    return p0.sum(), np.sqrt(np.sum(p0 * (1 - p0)))


@kernel
def critical_ratios(counts: NDArray, mean: NDArray, sigma: NDArray, out: NDArray) -> None:
    """Fill `out` with Eq. 16, and with 0 where sigma is. All the arrays are flat."""
    for i in range(len(out)):
        ratio = (counts[i] - mean[i]) / sigma[i]
        out[i] = ratio if sigma[i] != 0 else 0.0


def critical_ratios_reference(counts: NDArray, mean: NDArray, sigma: NDArray) -> NDArray:
    """The output of `critical_ratios`."""
    return np.divide(counts - mean, sigma, out=np.zeros(len(mean)), where=sigma != 0)
