"""A background of weighted events, as a statistic gives that samples its own tail.

The expected number of false alarms is a sum of weights. Events of one ancestor are not independent,
so its error comes from the sums W of whole families: the variance is the sum of W^2.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammaincinv

from binarygfh.events.background import MEASURED, Background
from binarygfh.physics.chirp import Floats

_WIDEST = 3.0  # A measured count's interval reaches this factor above it at most.
_NEAR_MISS = 3.0  # See `SampledBackground._unseen`.
_SURE_RANGE = 3.0  # See `SampledBackground._last`.
_MOST_WORTH = 1000
"""No realisation counts as more than so many plain ones. Its copies share its candidates, so they
cannot show an accident of the artefacts that is much rarer. Brute force has checked 500."""
_SLOPE_RANGE = 30.0  # The tail's slope is taken over this factor in the count.
_HEAVY_TAIL = 0.5  # Of the usual slope. A shallower tail is one of artefacts.
_LEAST_SLOPE = 0.01  # For counts that do not fall at all.


@dataclass(frozen=True, eq=False)
class SampledBackground(Background):
    """Each of `loudest` has a weight in `sampled_weights`, and its family's label in `families`."""

    sampled_weights: Floats = field(kw_only=True)
    families: NDArray[np.int64] = field(kw_only=True)

    @property
    def weights(self) -> Floats:
        return self.sampled_weights

    @property
    def measured_down_to(self) -> float:
        return -math.expm1(-self._counts[self._last]) if self._is_measured[self._last] else 1.0

    @property
    def worth(self) -> float:
        return MEASURED / self._counts[self._last] if self._is_measured[self._last] else 0.0

    def expected(self, ranking: ArrayLike) -> Floats:
        """The count. Beyond where that is measured, the tail, or the count if it is higher."""
        z = np.asarray(ranking, float)
        counted = np.append(0, self._counts)[np.searchsorted(-self.loudest, -z, side="right")]
        start = self.loudest[self._last]
        fall = np.exp(-self._slope * (np.maximum(z, start) ** 2 - start**2) / 2)
        return np.where(z > start, np.maximum(self._counts[self._last] * fall, counted), counted)

    def interval(self, ranking: ArrayLike) -> tuple[Floats, Floats]:
        """Fay and Feuer's interval (Stat. Med. 16, 791), which is Garwood's for equal weights.

        Its ends are quantiles of gamma variables with the count's mean and variance. The upper end
        allows for one more family, of the weight `_unseen`. Beyond the measured count that is the
        weight at its end.
        """
        z = np.asarray(ranking, float)
        louder = np.searchsorted(-self.loudest, -z, side="right")
        count, variance = (np.append(0, own)[louder] for own in (self._counts, self._variances))
        unseen = self._unseen[np.maximum(louder - 1, self._last)]
        low = np.where(louder > 0, _quantile(count, variance, 0.05), 0.0)
        high = _upper_end(count, variance, unseen)
        # The statistic fits only its best tracks, so nothing is known of fainter rankings.
        high = np.where(louder == len(self.loudest), np.inf, high)
        expected = self.expected(z)
        return np.minimum(low, expected), np.maximum(high, expected)

    def extrapolated(self, ranking: ArrayLike) -> NDArray[np.bool_]:
        z = np.asarray(ranking, float)
        louder = np.searchsorted(-self.loudest, -z, side="right")
        return (louder <= self._last) | ~self._is_measured[louder - 1]

    @cached_property
    def has_artefacts(self) -> bool:
        return self._slope < _HEAVY_TAIL * self.usual_slope

    @cached_property
    def _counts(self) -> Floats:
        """For one search, at and above each of `loudest`."""
        return np.cumsum(self.weights) / self.realisations

    @cached_property
    def _family_sums(self) -> Floats:
        """The same for each one's family alone."""
        sums = pd.Series(self.weights).groupby(self.families).cumsum()
        return sums.to_numpy() / self.realisations

    @cached_property
    def _variances(self) -> Floats:
        """Of `_counts`."""
        before = self._family_sums - self.weights / self.realisations
        return np.cumsum(self._family_sums**2 - before**2)

    @cached_property
    def _unseen(self) -> Floats:
        """For each of `_counts`, the weight of a family that the sample may have missed.

        It is the heaviest among `_NEAR_MISS` times as many events. With only the counted ones,
        a fifth of the intervals end below the true count, and not a twentieth.
        """
        ends = np.searchsorted(self._counts, _NEAR_MISS * self._counts, side="right") - 1
        return np.maximum(np.maximum.accumulate(self._family_sums)[ends], self._least_weight)

    @cached_property
    def _is_measured(self) -> NDArray[np.bool_]:
        """Whether each of `_counts` is as precise as one of `MEASURED` equal events."""
        counts, variances, unseen = self._counts, self._variances, self._unseen
        is_precise = counts**2 >= MEASURED * variances * (1 - 1e-9)
        is_narrow = _upper_end(counts, variances, unseen) <= _WIDEST * counts
        return is_precise & is_narrow & (counts >= MEASURED * self._least_weight)

    @property
    def _least_weight(self) -> float:
        return 1 / (_MOST_WORTH * self.realisations)

    @cached_property
    def _last(self) -> int:
        """The index of the loudest value up to which the count is measured.

        So must all counts be that are up to `_SURE_RANGE` times as high, and 1 at most. One that is
        precise only by itself has most likely missed the heavy families.
        """
        counts = self._counts
        failures = np.append(0, np.cumsum(~self._is_measured))
        ends = np.searchsorted(counts, np.minimum(_SURE_RANGE * counts, 1), side="right")
        indices = np.arange(len(counts))
        is_sure = failures[np.maximum(ends, indices + 1)] == failures[indices]
        return int(np.argmax(is_sure)) if is_sure.any() else len(counts) // 2

    @cached_property
    def _slope(self) -> float:
        """The usual one, or that of the last stretch of the measured count if that is shallower.

        The stretch starts at a count of 1 at most, since only a search's best tracks are fitted.
        """
        highest = min(_SLOPE_RANGE * self._counts[self._last], 1.0)
        ends = np.searchsorted(self._counts, [highest / _SLOPE_RANGE * (1 - 1e-9), highest])
        last, first = np.minimum(ends, len(self.loudest) - 1)
        rise = (self.loudest[last] ** 2 - self.loudest[first] ** 2) / 2
        if rise <= 0:
            return self.usual_slope
        return float(np.clip(math.log(_SLOPE_RANGE) / rise, _LEAST_SLOPE, self.usual_slope))


def _upper_end(count: Floats, variance: Floats, unseen: Floats) -> Floats:
    """Of the 90% interval of a count, with one more family of the weight `unseen`."""
    return _quantile(count + unseen, variance + unseen**2, 0.95)


def _quantile(mean: Floats, variance: Floats, level: float) -> Floats:
    """Of a gamma variable."""
    scale = np.maximum(variance, 1e-300) / np.maximum(mean, 1e-150)
    return scale * gammaincinv(np.maximum(mean / scale, 1e-3), level)


def background_of(
    events: pd.DataFrame, column: str, kept: int, realisations: int, windows: int, slope: float
) -> Background:
    """That of a ranking's `column` in the realisations' `events`, which are loudest first.

    Without weights, only the `kept` loudest are complete.
    """
    values = events[column].to_numpy(float)
    if events.ancestor.isna().all():
        return Background(values[:kept], realisations, windows, slope, len(values) >= kept)
    return SampledBackground(
        values,
        realisations,
        windows,
        slope,
        sampled_weights=events.weight.to_numpy(float),
        families=events.groupby(["realisation", "ancestor"]).ngroup().to_numpy(),
    )
