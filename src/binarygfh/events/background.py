"""False-alarm probabilities, from the loudest values that the background's realisations gave.

As far as the background reaches, the expected number of false alarms is a count. Beyond, it follows
a tail that starts from that count. docs/significance.md has the formulas.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq
from scipy.special import gammaincc, gammaincinv

from binarygfh.coherent.design import LOUD
from binarygfh.physics.chirp import Floats

SECONDS_PER_YEAR = 365.25 * 86400

MEASURED = 5
"""With fewer values of the background at or beyond it, a ranking counts as extrapolated.

A rate is measured if its 90% interval reaches no more than a factor of 3 from it. Between the k-th
and the next value the count is interpolated, so the lower end is up to a factor of 3.0 away for
k = 5, and 3.7 for k = 4. The upper end is nearer.
"""

# Only the loudest values follow the tail. Below them, clusters merge and early stages drop what is
# faint. So the tail starts within this fraction of the values,
_COMPLETE = 0.05
_FITTED_PER_WINDOW = 0.02  # and its slope is fitted to as many as one window in fifty gives.
_MOST_FITTED = 300
_USUAL_WEIGHT = 100  # The statistic's usual slope counts as much as this many values.

_OUTLIER_CHANCE = 1e-3  # Values that Gaussian noise spreads so far more seldom are artefacts.
_STEEPEST_INDEX = 30.0  # For values that are all but equal. It is a Gaussian tail's near z = 6.
_HIGHEST_FLOOR = 6.0  # No statistic discards triggers that are louder.


def poisson_interval(count: ArrayLike, weight: Floats | float) -> tuple[Floats, Floats]:
    """Garwood's central 90% interval for the mean of `weight` times a Poisson `count`.

    It holds the mean at least 90% of the time. For a count of 0 it is 0 to 3.0 `weight`. Events of
    unequal weights w have the effective count (sum w)^2 / sum w^2 and weight sum w^2 / sum w.
    """
    count = np.asarray(count, float)
    low = np.where(count > 0, gammaincinv(count, 0.05), 0.0)
    return low * weight, gammaincinv(count + 1, 0.95) * weight


def least_measured(realisations: int) -> float:
    """The least probability that so many realisations measure: that of `MEASURED` values."""
    return -math.expm1(-MEASURED / realisations)


@dataclass(frozen=True, eq=False)
class Background:
    """The distribution of a ranking z in noise.

    Attributes:
        loudest: Its highest values in all the realisations together, descending.
        realisations: How many times the whole search was repeated on noise.
        windows: The number of separate searches in each.
        usual_slope: In Gaussian noise, the number above z falls as exp(-usual_slope z^2 / 2).
        is_truncated: Whether the realisations gave fainter values too, which were not kept.
    """

    loudest: Floats
    realisations: int
    windows: int
    usual_slope: float = 0.9
    is_truncated: bool = False

    @property
    def weights(self) -> Floats:
        """How many values of all the realisations each of `loudest` stands for."""
        return np.ones(len(self.loudest))

    @property
    def measured_down_to(self) -> float:
        """The least false-alarm probability that is measured."""
        return least_measured(self.realisations)

    @property
    def worth(self) -> float:
        """How many plain realisations would measure as far."""
        return self.realisations

    def expected(self, ranking: ArrayLike) -> Floats:
        """The mean number of values at least this high in one search of noise."""
        z = np.asarray(ranking, float)
        values = self.loudest if len(self.loudest) else np.array([_HIGHEST_FLOOR])
        counted = np.interp(-z, -values, np.arange(1, len(values) + 1))
        if self.has_artefacts:
            start = values[0]
            tail = (np.maximum(z, start) / start) ** -self._power_index
        else:
            start = values[self._rank - 1]
            tail = self._rank * np.exp(-self._slope * (np.maximum(z, start) ** 2 - start**2) / 2)
        return np.where(z > start, tail, counted) / self.realisations

    def interval(self, ranking: ArrayLike) -> tuple[Floats, Floats]:
        """The 90% interval of `expected`, from the number of values that are at least this high.

        It owes nothing to the tail's shape, but is widened to hold an extrapolation outside it.
        """
        z = np.asarray(ranking, float)
        count = np.searchsorted(-self.loudest, -z, side="right")
        low, high = poisson_interval(count, 1 / self.realisations)
        high = np.where(self.is_truncated & (count == len(self.loudest)), np.inf, high)
        expected = self.expected(z)
        return np.minimum(low, expected), np.maximum(high, expected)

    def false_alarm_probability(self, ranking: ArrayLike) -> Floats:
        """The chance of one or more such values in a search. It never underflows to zero."""
        return np.maximum(-np.expm1(-self.expected(ranking)), 1e-300)

    def threshold(self, probability: float) -> float:
        """The ranking that has this false-alarm probability."""

        def surplus(z: float) -> float:
            return float(self.false_alarm_probability(z)) - probability

        if surplus(0.0) <= 0:  # Every trigger is rarer than that.
            return float(self.loudest.min(initial=_HIGHEST_FLOOR))
        return float(brentq(surplus, 0.0, 1e12, xtol=1e-6, maxiter=500))

    def extrapolated(self, ranking: ArrayLike) -> NDArray[np.bool_]:
        """Which rankings have too few values of the background beyond them to be measured."""
        last = self.loudest[MEASURED - 1] if len(self.loudest) >= MEASURED else -np.inf
        return np.asarray(ranking, float) > last

    @cached_property
    def has_artefacts(self) -> bool:
        """Whether the loudest values are louder, or farther apart, than those of Gaussian noise."""
        if self.loudest.max(initial=0) > LOUD.beyond_gaussian:
            return True
        above = np.arange(1, self._rank)
        spreads = np.array([self._spread(count) for count in above.tolist()])
        chances = gammaincc(above, self.usual_slope * spreads)
        return bool(np.any(chances < _OUTLIER_CHANCE))

    @property
    def _rank(self) -> int:
        """Of the value at which the tail starts, counted from the loudest."""
        return int(np.clip(_COMPLETE * len(self.loudest), 1, MEASURED))

    @property
    def _power_index(self) -> float:
        """Of the tail of artefacts: Hill's estimate from the loudest values."""
        values = self.loudest[:MEASURED]
        if len(values) == 1:
            values = np.append(values, _HIGHEST_FLOOR)
        spread = float(np.mean(np.log(values[:-1] / max(values[-1], 1.0))))
        return 1 / max(spread, 1 / _STEEPEST_INDEX)

    @cached_property
    def _slope(self) -> float:
        """Of the Gaussian tail: the mean of its posterior, from a gamma prior."""
        complete = int(_FITTED_PER_WINDOW * self.windows * self.realisations)
        count = min(complete, _MOST_FITTED, len(self.loudest) - 1)
        if count < 1:
            return self.usual_slope
        return (count + _USUAL_WEIGHT) / (self._spread(count) + _USUAL_WEIGHT / self.usual_slope)

    def _spread(self, count: int) -> float:
        """The sum of z^2 / 2 over the `count` loudest values, each less that of the next value.

        In a Gaussian tail, the slope times this is a gamma variable of shape `count`.
        """
        return float(np.sum(self.loudest[:count] ** 2 - self.loudest[count] ** 2) / 2)


def significance(background: Background, ranking: float, live_seconds: float) -> dict[str, Any]:
    """The columns of events.csv that say how often noise reaches this `ranking`."""
    years = live_seconds / SECONDS_PER_YEAR
    low, high = background.interval(ranking)
    return {
        "false_alarm_probability": float(background.false_alarm_probability(ranking)),
        "far_per_year": max(float(background.expected(ranking)) / years, 1e-300),
        "far_low_per_year": float(low) / years,
        "far_high_per_year": float(high) / years,
        "extrapolated": bool(background.extrapolated(ranking)),
    }
