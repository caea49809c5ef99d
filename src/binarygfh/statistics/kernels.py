"""The compiled loop of the concentration veto, beside a plain reference."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel

_LENGTH_STEP = 1.3  # Between the lengths of the pieces that are tried.


@kernel
def loudest_piece(
    excess: NDArray, variance: NDArray, longest: float, needed: float, sigmas: float
) -> int:
    """The length, in FFTs, of the most significant piece of a track; 0 if there is none.

    A piece is a run of at most the fraction `longest` of the FFTs. Its surplus is its excess beyond
    what the rest of the track predicts, which must be `needed` or more, and exceed `sigmas`.
    """
    excess_before = np.zeros(len(excess) + 1)
    excess_before[1:] = np.cumsum(excess)
    variance_before = np.zeros(len(excess) + 1)
    variance_before[1:] = np.cumsum(variance)
    best = sigmas
    best_length = 0
    # A piece with less excess than this cannot have the surplus, whatever its variance.
    least = min(needed, needed + 2 * longest * (excess_before[-1] - needed))
    length = 1
    while length <= longest * len(excess):
        for first in range(len(excess) + 1 - length):
            own_excess = excess_before[first + length] - excess_before[first]
            if own_excess < least:
                continue
            own_variance = variance_before[first + length] - variance_before[first]
            fraction = own_variance / variance_before[-1]
            surplus = (own_excess - fraction * excess_before[-1]) / (1 - fraction)
            if surplus >= needed and fraction < 2 * longest:
                significance = surplus * np.sqrt((1 - fraction) / own_variance)
                if significance > best:
                    best = significance
                    best_length = length
        length = max(length + 1, int(_LENGTH_STEP * length))
    return best_length


def loudest_piece_reference(
    excess: NDArray, variance: NDArray, longest: float, needed: float, sigmas: float
) -> int:
    """`loudest_piece`, with each piece cut out and compared with the rest."""
    found = [(sigmas, 0)]
    length = 1
    while length <= longest * len(excess):
        for first in range(len(excess) + 1 - length):
            inside = np.zeros(len(excess), bool)
            inside[first : first + length] = True
            ratio = variance[inside].sum() / variance[~inside].sum()
            surplus = excess[inside].sum() - ratio * excess[~inside].sum()
            error = np.sqrt(variance[inside].sum() * (1 + ratio))
            if surplus >= needed and variance[inside].sum() < 2 * longest * variance.sum():
                found.append((surplus / error, length))
        length = max(length + 1, int(_LENGTH_STEP * length))
    return max(found)[1]
