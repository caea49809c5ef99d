"""Line and glitch vetoes: a signal spreads its excess along its track, and an artefact does not.

The thresholds were set on simulated lines and glitches. Together they cost about 3% of the Hough's
signals near its threshold.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.statistics.kernels import loudest_piece

_LONGEST_GLITCH = 10.0  # s. A longer piece is called a line.


class Suspect(NamedTuple):
    """A kind of piece that condemns a track.

    Attributes:
        length: The largest fraction of the track that it takes up.
        surplus: The least fraction of the track's excess that it holds, beyond its fair part.
        sigmas: How significant that surplus must be.
    """

    length: float
    surplus: float
    sigmas: float = 4.5


DOMINANT = Suspect(length=0.25, surplus=0.5)
"""An artefact that makes most of the trigger."""
CROSSING = Suspect(length=0.05, surplus=0.15)
"""A passing line that lifts a track of noise where they cross."""
LOUD = DOMINANT._replace(sigmas=6.5)
"""For sums of power, whose tail is longer than that of counts."""


def concentration_veto(
    excess: NDArray[np.float64],
    variance: NDArray[np.float64],
    hop: float,
    claimed: float,
    suspects: tuple[Suspect, ...],
) -> str:
    """Whether a short piece of a track holds too much of its excess.

    Args:
        excess, variance: What each FFT adds to the track's statistic, and its variance [FFT].
        hop: The time between FFTs [s].
        claimed: The excess of the trigger.
        suspects: The kinds of piece to look for.

    Returns:
        "glitch" if a brief piece does, "line" if a longer one does, and else "".
    """
    on_track = variance > 0
    excess = excess[on_track]
    variance = variance[on_track]
    if len(excess) == 0:
        return ""
    scatter = np.sqrt(1 + max(excess.sum(), 0) / variance.sum())  # A signal adds to the variance.
    for suspect in suspects:
        needed = suspect.surplus * claimed
        length = loudest_piece(excess, variance, suspect.length, needed, suspect.sigmas * scatter)
        if length:
            return "glitch" if length * hop <= _LONGEST_GLITCH else "line"
    return ""
