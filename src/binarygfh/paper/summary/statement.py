"""One row of the summary, and the rules that turn a measurement into a verdict."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

AGREES = "agrees"
PARTLY = "partly"
DISAGREES = "disagrees"
NO_VERDICT = "no verdict"
"""The numbers are given, but a verdict would rest on a choice of ours."""
NOT_TESTED = "not tested"

VERDICTS = (AGREES, PARTLY, DISAGREES, NO_VERDICT, NOT_TESTED)

CLOSE = 1.5
"""The factor within which we read two numbers as "about equal"."""

MAJORITY = "Agrees if that holds for all, partly if for at least half."
SLIGHTLY = "None: the paper does not say how much slightly is."


@dataclass(frozen=True)
class Statement:
    """What the paper says, in our words, and what we measure.

    Attributes:
        key: A name for scripts, which stays the same.
        criterion: The rule that gives the verdict.
        cause: Why the two differ, if they do.
    """

    key: str
    source: str
    paper: str
    ours: str
    verdict: str
    criterion: str
    note: str = ""
    cause: str = "We know of none."

    def untested(self, reason: str) -> "Statement":
        """The same measurement, which for this `reason` does not test the statement."""
        return replace(self, verdict=NOT_TESTED, note=f"{reason} {self.note}".strip())

    def not_measured(self, reason: str) -> "Statement":
        """The same statement, with this `reason` in place of a measurement."""
        return replace(self, ours=reason, verdict=NOT_TESTED, note="")

    def settled(self) -> "Statement":
        """The row as it is shown: with its cause only if there is a difference to explain."""
        return self if self.verdict in (PARTLY, DISAGREES) else replace(self, cause="")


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
    low = format(known.min(), form)
    high = format(known.max(), form)
    missing = f" ({numbers.size - known.size} undetermined)" if known.size < numbers.size else ""
    return (low if low == high else f"{low} to {high}") + missing


def tally(holds: ArrayLike) -> str:
    """For example "3 of 5"."""
    return f"{np.count_nonzero(holds)} of {np.size(holds)}"
