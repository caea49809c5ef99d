"""What each FFT adds to one pixel of a Hough map, for the concentration veto."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel
from binarygfh.statistics.hough.kernels.bits import WORD


@kernel
def votes(
    words: NDArray, usable: NDArray, axis: NDArray, lower: NDArray, upper: NDArray
) -> tuple[NDArray, NDArray]:
    """By FFT, the peaks and the usable bins whose `axis` value lies in (`lower`, `upper`].

    Args:
        words: Of `PackedPeaks`, [word, time].
        usable, axis: [frequency]. The axis ascends.
        lower, upper: [time]. They ascend too, so one pass along the axis serves all the FFTs.
    """
    peaks = np.zeros(len(lower))
    pairs = np.zeros(len(lower))
    first = 0
    for time in range(len(lower)):
        while first < len(axis) and axis[first] <= lower[time]:
            first += 1
        place = first
        while place < len(axis) and axis[place] <= upper[time]:
            peaks[time] += (words[place // WORD, time] >> (place % WORD)) & 1
            pairs[time] += usable[place]
            place += 1
    return peaks, pairs


def votes_reference(
    peaks: NDArray, usable: NDArray, axis: NDArray, lower: NDArray, upper: NDArray
) -> tuple[NDArray, NDArray]:
    """`votes`, from `peaks[time, frequency]`."""
    inside = (axis > lower[:, None]) & (axis <= upper[:, None])
    return np.sum(peaks & inside, axis=1), np.sum(usable & inside, axis=1)
