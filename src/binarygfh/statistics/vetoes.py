"""Line and glitch vetoes: a signal spreads its excess along its track, and an artefact does not."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel

_LONGEST_GLITCH = 10.0  # s


class Piece(NamedTuple):
    """A suspect piece is at most `length` of the track, and holds `surplus` of its excess."""

    length: float
    surplus: float
    sigmas: float = 4.5


DOMINANT = Piece(0.25, 0.5)
CROSSING = Piece(0.05, 0.15)
"""A passing line that the track crosses lifts a noise track this much. Counts of peaks can tell it
from chance."""
LOUD = DOMINANT._replace(sigmas=6.5)
"""For sums of power, whose tail is longer than that of counts."""


def concentration_veto(
    excess: NDArray[np.float64],
    variance: NDArray[np.float64],
    hop: float,
    claimed: float,
    pieces: tuple[Piece, ...],
) -> str:
    """The veto, if any, from the `excess` and `variance` that each FFT adds to a track.

    It is vetoed if a short piece holds, significantly beyond its fair share, too much of the
    `claimed` excess: as a "glitch" if the piece is brief, else as a "line". FFTs are `hop` s apart.
    """
    excess, variance = excess[variance > 0], variance[variance > 0]
    if len(excess) == 0:
        return ""
    scatter = np.sqrt(1 + max(excess.sum(), 0) / variance.sum())  # A signal adds to it.
    for longest, surplus, sigmas in pieces:
        if length := _loudest_piece(excess, variance, longest, surplus * claimed, sigmas * scatter):
            return "glitch" if length * hop <= _LONGEST_GLITCH else "line"
    return ""


@kernel
def _loudest_piece(
    excess: NDArray, variance: NDArray, longest: float, needed: float, sigmas: float
) -> int:
    """The length of the most significant piece whose surplus is `needed` or more; 0 if none."""
    e, v = np.zeros(len(excess) + 1), np.zeros(len(excess) + 1)
    e[1:], v[1:] = np.cumsum(excess), np.cumsum(variance)
    best, best_length, length = sigmas, 0, 1
    while length <= longest * len(excess):
        for first in range(len(e) - length):
            inside, spread = e[first + length] - e[first], v[first + length] - v[first]
            share = spread / v[-1]
            surplus = (inside - share * e[-1]) / (1 - share)
            if surplus >= needed and share < 2 * longest:
                significance = surplus * np.sqrt((1 - share) / spread)
                if significance > best:
                    best, best_length = significance, length
        length = max(length + 1, int(1.3 * length))
    return best_length
