"""Finding the amplitude at which one source is just detected, in a handful of searches.

Amplitudes rise in equal ratios. A step's number is its `rung`, as in injections.csv.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from binarygfh.sensitivity.threshold_snr import GROWTH

RUNGS = 35
"""The rungs that the tables list, from 0 on: as many as the paper has amplitudes."""

STEP = 100 ** (1 / (RUNGS - 1))
"""The ratio of neighbouring amplitudes. As the paper's do, those listed span a factor 100."""

_FIRST_LEAP = 2  # Rungs to climb from a miss that left no trace.
_LATER_LEAP = 4  # A longer one could pass over every amplitude at which a source is found.


class Trial(NamedTuple):
    """One search for one source at one amplitude.

    Attributes:
        found: Whether the search reported it.
        sigma: The ranking of the loudest unvetoed candidate on its track; NaN if there is none.
    """

    found: bool
    sigma: float


@dataclass(frozen=True)
class Bracket:
    """What the searches for one source showed.

    Attributes:
        trials: The searches made, by rung.
        threshold: The rung at which it was found, with a miss on the one below; None if it was
            missed up to the loudest rung.
        open_ended: It was found even at the faintest rung, which is then the `threshold`.
        confirmed: It was found at a random nearer place too.
    """

    trials: dict[int, Trial]
    threshold: int | None
    open_ended: bool = False
    confirmed: bool = False

    def found_at(self, rung: int) -> bool:
        """What the search at `rung` gave or, without one, which side of the threshold it is on."""
        if rung in self.trials:
            return self.trials[rung].found
        return self.threshold is not None and rung >= self.threshold


def bracket(
    search: Callable[[int], Trial], rungs: range, guess: int, needed_sigma: float, chance: float
) -> Bracket:
    """Find neighbouring rungs at which a source is missed and found, by a safeguarded secant rule.

    A veto or a gate may lose a source that is louder still. So it is searched for once more, at a
    place drawn uniformly from the sphere that the threshold bounds. The sphere's volume, or zero if
    that search fails, is an unbiased estimate of the volume within it in which the source is found.

    Args:
        search: Injects the source at a rung, and searches for it.
        rungs: Those that may be tried.
        guess: The rung to start from.
        needed_sigma: The ranking of a detection. It only guides the steps.
        chance: A uniform random number in [0, 1), which chooses the last search's place.
    """
    trials: dict[int, Trial] = {}
    missed = rungs.start - 1
    found = rungs.stop
    rung = guess
    while found - missed > 1:
        rung = min(max(rung, missed + 1), found - 1)
        trial = trials[rung] = search(rung)
        if trial.found:
            found = rung
        else:
            missed = rung
        if trial.found or trial.sigma < needed_sigma:
            rung += math.ceil(math.log(needed_sigma / trial.sigma, STEP**GROWTH))
        elif found in rungs:
            rung = (missed + found + 1) // 2
        else:
            rung += _FIRST_LEAP if len(trials) <= 2 else _LATER_LEAP
    if found not in rungs:
        return Bracket(trials, threshold=None)

    nearer = min(found + math.floor(-np.log1p(-chance) / math.log(STEP**3)), rungs[-1])
    if nearer not in trials:
        trials[nearer] = search(nearer)
    return Bracket(trials, found, open_ended=missed not in rungs, confirmed=trials[nearer].found)
