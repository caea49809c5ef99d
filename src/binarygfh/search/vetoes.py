"""Line and glitch vetoes: a signal spreads its excess along its track, and an artefact does not."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel

_LARGEST_PIECE = 0.25  # Of the track.
_SHARE, _SIGMAS = 0.5, 4.5
_LONGEST_GLITCH = 10.0  # s


def concentration_veto(
    excess: NDArray[np.float64], variance: NDArray[np.float64], hop: float, claimed: float
) -> str:
    """ "line", "glitch" or "", from the `excess` and `variance` that each FFT adds to a track.

    A track is vetoed if one short piece of it holds, beyond its fair share, half of the `claimed`
    excess, and significantly so. FFTs are `hop` seconds apart.
    """
    on_track = variance > 0
    length = _loudest_piece(excess[on_track], variance[on_track], _SHARE * claimed)
    return "" if length == 0 else "glitch" if length * hop <= _LONGEST_GLITCH else "line"


@kernel
def _loudest_piece(excess: NDArray, variance: NDArray, needed: float) -> int:
    """The length of the most significant piece whose surplus is `needed` or more; 0 if none."""
    e, v = np.zeros(len(excess) + 1), np.zeros(len(excess) + 1)
    e[1:], v[1:] = np.cumsum(excess), np.cumsum(variance)
    best, best_length, length = _SIGMAS, 0, 1
    while length <= _LARGEST_PIECE * len(excess):
        for first in range(len(e) - length):
            inside, spread = e[first + length] - e[first], v[first + length] - v[first]
            share = spread / v[-1]
            surplus = (inside - share * e[-1]) / (1 - share)
            if surplus >= needed and share < 0.5:
                significance = surplus * np.sqrt((1 - share) / spread)
                if significance > best:
                    best, best_length = significance, length
        length = max(length + 1, int(1.3 * length))
    return best_length
