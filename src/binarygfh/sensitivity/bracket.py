"""Finding the distance to which one source is detected, in a handful of searches.

Its amplitudes rise in equal ratios. A step's number is its `rung`; 0 is the one that was drawn.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from binarygfh.sensitivity.threshold_snr import GROWTH

STEP = 1.2
"""The ratio of neighbouring amplitudes. It adds a scatter of 16% to a volume; noise adds 35%."""

REACH = (3 * math.log(STEP) / (1 - STEP**-3)) ** (1 / 3)
"""The radius of the sphere in which a source is found, over the farthest rung that found it.

The ladder's offset is random, so each rung stands for a shell of ln STEP in ln distance. This
sphere is the sum of those shells, which makes its volume unbiased.
"""

# Rungs to climb from a miss that left no trace. A longer leap could pass over every amplitude at
# which a source is found.
_LEAPS = (1, 1, 2, 3)


class Trial(NamedTuple):
    """One search for one source at one amplitude.

    Attributes:
        found: Whether it passed the threshold.
        sigma: The ranking of the loudest unvetoed event on its track; NaN if there is none.
    """

    found: bool
    sigma: float


def bracket(
    search: Callable[[int], Trial], rungs: range, guess: int, needed_sigma: float
) -> int | None:
    """A rung at which a source is found, with a miss below it, by a safeguarded secant rule.

    It is the first of the `rungs` if that finds it, and None if the last does not.

    Args:
        search: Injects the source at a rung, and searches for it.
        guess: The rung to start from.
        needed_sigma: The ranking of a detection. It only guides the steps.
    """
    missed = rungs.start - 1
    found = rungs.stop
    rung = guess
    leaps = iter(_LEAPS)
    while found - missed > 1:
        rung = min(max(rung, missed + 1), found - 1)
        trial = search(rung)
        if trial.found:
            found = rung
        else:
            missed = rung
        if trial.found or trial.sigma < needed_sigma:
            rung += math.ceil(math.log(needed_sigma / trial.sigma, STEP**GROWTH))
        elif found in rungs:
            rung = (missed + found + 1) // 2
        else:
            rung += next(leaps, _LEAPS[-1])
    return found if found in rungs else None


def rung_within(threshold: int, chance: float) -> int:
    """The rung of a random place in the `threshold`'s sphere, for a uniform `chance` in [0, 1).

    A veto or a gate may lose a source that is louder than its threshold. The sphere's volume, or
    zero if a search at this rung fails, is an unbiased estimate of the volume that is left.
    """
    return threshold + math.floor(-math.log1p(-chance) / math.log(STEP**3))
