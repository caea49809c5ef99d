"""One row of the summary, and the rules that turn a measurement into a verdict.

A condition on a measurement is 1 if it holds, 0 if it fails, `UNCLEAR` if two standard errors reach
to both sides of it, and NaN if the measurement is missing. A verdict is given only if it is the
same however the unclear conditions turn out.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from binarygfh.sensitivity.columns import estimates_of
from binarygfh.sensitivity.efficiency import Floats

AGREES = "agrees"
PARTLY = "partly"
DISAGREES = "disagrees"
NO_VERDICT = "no verdict"
"""The numbers are given, but a verdict would rest on a choice of ours, or on chance."""
NOT_TESTED = "not tested"

VERDICTS = (AGREES, PARTLY, DISAGREES, NO_VERDICT, NOT_TESTED)

UNCLEAR = 0.5

CLOSE = 1.5
"""The factor within which we read two numbers as "about equal"."""

METHODS = {"binarygfh": "BinaryGFH-v2", "gfh-v2": "GFH-v2"}

MAJORITY = "Agrees if that holds for all, partly if for at least half."
SLIGHTLY = "None: the paper does not say how much slightly is."


@dataclass(frozen=True)
class Statement:
    """What the paper says, in our words, and what we measure.

    Attributes:
        key: A name for scripts, which stays the same.
        verdict: One of VERDICTS, or those that the errors allow, joined by " or ".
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
        differs = set(self.verdict.split(" or ")) <= {PARTLY, DISAGREES}
        row = self if differs else replace(self, cause="")
        if self.verdict in VERDICTS:
            return row
        note = f"Within two standard errors, the verdict is {self.verdict}. {self.note}"
        return replace(row, verdict=NO_VERDICT, note=note.strip())


@dataclass(frozen=True, eq=False)
class Measured:
    """Values, and the ends of the range that reaches two standard errors to each side."""

    value: Floats
    low: Floats
    high: Floats

    @classmethod
    def around(cls, value: ArrayLike, error: ArrayLike) -> "Measured":
        """From a standard `error`. One that is NaN leaves the range open."""
        value = np.asarray(value, float)
        reach = 2 * np.nan_to_num(np.asarray(error, float), nan=np.inf, posinf=np.inf)
        return cls(value, value - reach, value + reach)

    @classmethod
    def of(cls, table: pd.DataFrame, name: str, unit: str = "") -> "Measured":
        """From the columns of a positive quantity, whose 68% interval doubles in the logarithm."""
        value, low, high = estimates_of(table, name, unit).T
        return cls(value, np.fmax(low**2 / value, 0), np.fmin(high**2 / value, np.inf))

    def __getitem__(self, rows: slice) -> "Measured":
        return Measured(self.value[rows], self.low[rows], self.high[rows])

    def over(self, other: "Measured | ArrayLike") -> "Measured":
        """The ratio of positive quantities, whose relative errors add in quadrature."""
        other = other if isinstance(other, Measured) else Measured.around(other, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = self.value / other.value
            down = np.hypot(np.log(self.low.clip(0) / self.value), np.log(other.high / other.value))
            up = np.hypot(np.log(self.high / self.value), np.log(other.low.clip(0) / other.value))
            return Measured(ratio, ratio / np.exp(down), ratio * np.exp(up))

    def between(self, low: float | Floats = -np.inf, high: float | Floats = np.inf) -> Floats:
        """The condition that each value lies from `low` to `high`."""
        inside = (self.low >= low) & (self.high <= high)
        outside = (self.high < low) | (self.low > high)
        return np.select([np.isnan(self.value), inside, outside], [np.nan, 1, 0], UNCLEAR)

    def within(self, factor: float = CLOSE) -> Floats:
        """The condition that each value is within `factor` of 1, either way."""
        return self.between(1 / factor, factor)


def graded(agrees: ArrayLike, partly: ArrayLike = 0) -> str:
    """The verdict of the better set of conditions that all hold; none if one is missing."""
    full, part = np.asarray(agrees, float), np.asarray(partly, float)
    if full.size == 0 or np.isnan(full).any() or np.isnan(part).any():
        return NOT_TESTED
    allowed = {
        AGREES: full.min() > 0,
        PARTLY: full.min() < 1 and part.min() > 0,
        DISAGREES: full.min() < 1 and part.min() < 1,
    }
    return " or ".join(verdict for verdict in allowed if allowed[verdict])


def by_majority(holds: ArrayLike) -> str:
    """The verdict that `MAJORITY` describes."""
    ranked = np.sort(np.asarray(holds, float))
    return graded(ranked, ranked[len(ranked) // 2 :] if len(ranked) > 1 else 0)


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
    """For example "3 of 5", or "3 of 5 (1 more within the errors)"."""
    conditions = np.asarray(holds, float)
    unclear = np.count_nonzero(conditions == UNCLEAR)
    doubt = f" ({unclear} more within the errors)" if unclear else ""
    return f"{np.count_nonzero(conditions == 1)} of {conditions.size}{doubt}"
