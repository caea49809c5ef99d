"""The compiled loop of the search for repeated samples."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel


@kernel
def hashes_low(bits: NDArray, dropped: np.uint64, factor: np.uint64, limit: np.uint64) -> NDArray:
    """Where (`bits` >> `dropped`) * `factor`, modulo 2^64, is below `limit`."""
    is_low = np.empty(len(bits), np.bool_)
    for i in range(len(bits)):
        is_low[i] = (bits[i] >> dropped) * factor < limit
    return is_low


def hashes_low_reference(
    bits: NDArray, dropped: np.uint64, factor: np.uint64, limit: np.uint64
) -> NDArray:
    """`hashes_low`, in NumPy, which passes through memory three times."""
    return (bits >> dropped) * factor < limit
