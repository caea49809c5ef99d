"""The loops from a map's integer sums to its mean and sigma (Eqs. 14 and 15).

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
            sum_m = sum_excess[k, j] + typical * pairs[k, j]
            sum_excess_squared = sum_squared[k, j] + typical_square * pairs[k, j]
            sum_m_squared = sum_excess_squared + typical * (sum_excess[k, j] + sum_m)
            mean[k, j] = sum_m / bins
            sigma[k, j] = np.sqrt(sum_m * bins - sum_m_squared) / bins


def mean_and_sigma_reference(m: NDArray, bins: int) -> tuple[float, float]:
    """The mean and sigma of one pixel, from the `m` of each of its pairs."""
    p0 = m / bins
    return p0.sum(), np.sqrt(np.sum(p0 * (1 - p0)))
