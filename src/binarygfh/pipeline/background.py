"""False-alarm probabilities, from the loudest values that the background's realisations gave."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq
from scipy.special import gammainc

# The tail is fitted to as many of the loudest values as one window in fifty gives: below that,
# clusters merge and the tail flattens.
_FITTED_PER_WINDOW = 0.02
_FEWEST_FITTED = 20
_MOST_FITTED = 300
# The statistic's usual slope counts as much as this many values.
_USUAL_WEIGHT = 100
# A small background forces the fit to start lower. Measured on the Hough, the mean slope from there
# on is less by this for each factor e in the number of values, up to a limit.
_FLATTENING = 0.05
_MOST_FLATTENING = 0.15
_CENSORED = 0.1  # The loudest tenth count in the slope only as "at least this loud".
_OUTLIER_CHANCE = 0.003  # Values that the Gaussian tail makes rarer than this are artefacts.
# Among artefacts, the number above a given SNR falls about as SNR^-2 or faster, and the ranking
# goes as the SNR or its square. This index counts as much as this many values.
_USUAL_INDEX = 4.0
_USUAL_INDEX_WEIGHT = 2
_MEASURED = 3  # With fewer values of the background beyond it, a value counts as extrapolated.


def background_kept(realisations: int) -> int:
    """How many of the loudest values a `Background` needs."""
    return max(1000, 8 * realisations)


class _Tail(NamedTuple):
    """`count` values lie at or above `start`, and `slope` says how fast that number falls."""

    count: int  # type: ignore[assignment]
    start: float
    slope: float

    def gaussian(self, z: NDArray) -> NDArray:
        """The number above z, if it falls as exp(-slope z^2 / 2)."""
        return self.count * np.exp(-self.slope * np.maximum(z**2 - self.start**2, 0) / 2)

    def power_law(self, z: NDArray) -> NDArray:
        """The number above z, if it falls as z^-slope."""
        return self.count * (np.maximum(z, self.start) / self.start) ** -self.slope


@dataclass(frozen=True, eq=False)
class Background:
    """The distribution of a ranking in noise.

    Attributes:
        loudest: Its highest values in all the realisations together, descending.
        realisations: How many times the whole search was repeated on noise.
        windows: The number of separate searches in each.
        usual_slope: In Gaussian noise, the number above z falls as exp(-usual_slope z^2 / 2).
    """

    loudest: NDArray[np.float64]
    realisations: int
    windows: int
    usual_slope: float = 0.9

    @cached_property
    def _fitted(self) -> NDArray[np.float64]:
        wanted = _FITTED_PER_WINDOW * self.windows * self.realisations
        return self.loudest[: int(np.clip(wanted, _FEWEST_FITTED, _MOST_FITTED))]

    @cached_property
    def _gaussian_tail(self) -> _Tail:
        """By maximum likelihood with a prior, and censored so that artefacts cannot flatten it."""
        fitted = self._fitted
        if len(fitted) == 0:  # As if one lay above the highest floor of any trigger.
            return _Tail(1, 6.0, self.usual_slope)
        censored = int(_CENSORED * len(fitted))
        capped = np.minimum(fitted, fitted[censored])
        spread = np.sum(capped**2 - fitted[-1] ** 2) / 2
        observed = len(fitted) - 1 - censored
        crowding = len(fitted) / (_FITTED_PER_WINDOW * self.windows * self.realisations)
        prior = self.usual_slope - np.clip(_FLATTENING * np.log(crowding), 0, _MOST_FLATTENING)
        slope = (observed + _USUAL_WEIGHT) / (spread + _USUAL_WEIGHT / prior)
        return _Tail(len(fitted), float(fitted[-1]), float(slope))

    @cached_property
    def _artefact_tail(self) -> _Tail | None:
        """A power law through any values that the Gaussian tail cannot explain."""
        ranks = np.arange(1, len(self._fitted) + 1)
        chances = gammainc(ranks, self._gaussian_tail.gaussian(self._fitted))  # Poisson's tail.
        outliers = ranks[chances < _OUTLIER_CHANCE]
        if len(outliers) == 0:
            return None
        beyond = self._fitted[: outliers[-1]]
        spread = np.sum(np.log(beyond / beyond[-1]))  # Hill's estimator, with a prior.
        index = (len(beyond) - 1 + _USUAL_INDEX_WEIGHT) / (
            spread + _USUAL_INDEX_WEIGHT / _USUAL_INDEX
        )
        return _Tail(len(beyond), float(beyond[-1]), float(index))

    @property
    def has_artefacts(self) -> bool:
        """Whether its loudest values are beyond what Gaussian noise gives."""
        return self._artefact_tail is not None

    def expected(self, ranking: ArrayLike) -> NDArray[np.float64]:
        """The mean number of values at least this high in one search of noise."""
        z = np.asarray(ranking, float)
        tail = self._gaussian_tail
        number = np.where(z > tail.start, tail.gaussian(z), np.maximum(self.louder(z), tail.count))
        if self._artefact_tail is not None:
            number = np.maximum(number, self._artefact_tail.power_law(z))
        return number / self.realisations

    def louder(self, ranking: ArrayLike) -> NDArray[np.int64]:
        """How many values of the background are at least this high."""
        return np.searchsorted(-self.loudest, -np.asarray(ranking, float), side="right")

    def false_alarm_probability(self, ranking: ArrayLike) -> NDArray[np.float64]:
        """The chance of one or more such values in a search. It never underflows to zero."""
        return np.maximum(-np.expm1(-self.expected(ranking)), 1e-300)

    @property
    def last_measured(self) -> float:
        """The ranking beyond which the probability rests on the fitted tail alone."""
        return float(self.loudest[_MEASURED - 1]) if len(self.loudest) >= _MEASURED else 0.0

    def extrapolated(self, ranking: ArrayLike) -> NDArray[np.bool_]:
        """Which values lie beyond `last_measured`."""
        return np.asarray(ranking, float) > self.last_measured

    def threshold(self, probability: float) -> float:
        """The ranking that has this false-alarm probability."""

        def surplus(z: float) -> float:
            return float(self.false_alarm_probability(z)) - probability

        if surplus(0.0) <= 0:
            return self._gaussian_tail.start
        return float(brentq(surplus, 0.0, 1e12, xtol=1e-6, maxiter=500))
