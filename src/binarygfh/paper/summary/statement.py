"""One row of the summary, and the rules that turn a measurement into a verdict."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

AGREES, PARTLY, DISAGREES, NOT_TESTED = "agrees", "partly", "disagrees", "not tested"

CLOSE = 1.5
"""The factor within which we read two numbers as "about equal" or "slightly different"."""

MAJORITY = "Agrees if that holds for all, partly if for at least half."


@dataclass(frozen=True)
class Statement:
    """What the paper says, in our words, and what we measure. `key` is stable for scripts."""

    key: str
    source: str
    paper: str
    ours: str
    verdict: str
    criterion: str
    note: str = ""

    def untested(self, reason: str) -> "Statement":
        """The same measurement without a verdict."""
        return replace(self, verdict=NOT_TESTED, note=f"{reason} {self.note}".strip())


def graded(agrees: object, partly: object, *needed: ArrayLike) -> str:
    """The verdict of two conditions; none if any of `needed` is empty or holds NaN."""
    if any(np.size(values) == 0 or np.isnan(values).any() for values in needed):
        return NOT_TESTED
    return AGREES if agrees else PARTLY if partly else DISAGREES


def by_majority(holds: ArrayLike, *needed: ArrayLike) -> str:
    """The verdict that `MAJORITY` describes."""
    flags = np.asarray(holds, bool)
    return graded(flags.all(), 2 * flags.sum() >= flags.size, flags, *needed)


def within(ratio: ArrayLike, factor: float = CLOSE) -> np.ndarray:
    """Whether each ratio is within `factor` of 1, either way."""
    values = np.asarray(ratio, float)
    return (values >= 1 / factor) & (values <= factor)


def span(values: ArrayLike, form: str = ".2f") -> str:
    """The range of some numbers in words, which owns up to those that are missing."""
    numbers = np.atleast_1d(np.asarray(values, float))
    known = numbers[~np.isnan(numbers)]
    if known.size == 0:
        return "undetermined"
    low, high = format(known.min(), form), format(known.max(), form)
    missing = f" ({numbers.size - known.size} undetermined)" if known.size < numbers.size else ""
    return (low if low == high else f"{low} to {high}") + missing


def tally(holds: ArrayLike) -> str:
    """For example "3 of 5"."""
    return f"{np.count_nonzero(holds)} of {np.size(holds)}"
