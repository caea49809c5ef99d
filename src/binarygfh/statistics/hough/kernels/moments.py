"""The loop from a map's integer sums to its mean and sigma (Eqs. 14 and 15).

An FFT with m peaks in B usable bins has p0 = m / B. So the two need only the sums of m and of m^2
over each pixel's pairs. To keep the sums small, they are those of the excess m - typical.
"""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel


@kernel
def mean_and_sigma(
    pairs: NDArray,
    sum_excess: NDArray,
    sum_squared: NDArray,
    typical: int,
    bins: int,
    mean: NDArray,
    sigma: NDArray,
) -> None:
    """Fill `mean` and `sigma`. All the arrays are [k, x0]."""
    for k in range(pairs.shape[0]):
        for j in range(pairs.shape[1]):
            sum_m = sum_excess[k, j] + typical * pairs[k, j]
            sum_m_squared = sum_squared[k, j] + typical * (sum_excess[k, j] + sum_m)
            mean[k, j] = sum_m / bins
            sigma[k, j] = np.sqrt(sum_m * bins - sum_m_squared) / bins


def mean_and_sigma_reference(m: NDArray, bins: int) -> tuple[float, float]:
    """The mean and sigma of one pixel, from the `m` of each of its pairs."""
    p0 = m / bins
    return p0.sum(), np.sqrt(np.sum(p0 * (1 - p0)))
