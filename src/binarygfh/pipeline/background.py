"""False-alarm probabilities, from noise-only realisations of the whole search."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The tail is fitted to as many of the loudest noise clusters as one window in fifty gives: below
# that, clusters merge and the tail flattens.
_FITTED_PER_WINDOW, _FEWEST_FITTED, _MOST_FITTED = 0.02, 20, 300
# Both statistics' tails have about this slope. It counts as much as this many clusters.
_USUAL_SLOPE, _USUAL_WEIGHT = 0.9, 100
_MEASURED = 3  # With fewer noise clusters beyond it, a value counts as extrapolated.


def background_kept(realisations: int) -> int:
    """How many of the loudest noise clusters a `Background` needs."""
    return max(1000, 8 * realisations)


@dataclass(frozen=True, eq=False)
class Background:
    """`local_sigma` of the loudest clusters, descending, in `realisations` searches of pure noise.

    Each search has this many `windows`.
    """

    loudest: NDArray[np.float64]
    realisations: int
    windows: int

    @property
    def _tail(self) -> tuple[int, float, float]:
        """(n, z0, b): n clusters lie above z0, and fewer by exp(-b (z^2 - z0^2) / 2) above z."""
        if len(self.loudest) == 0:  # As if one lay above the highest floor of any trigger.
            return 1, 6.0, _USUAL_SLOPE
        wanted = _FITTED_PER_WINDOW * self.windows * self.realisations
        fitted = self.loudest[: int(np.clip(wanted, _FEWEST_FITTED, _MOST_FITTED))]
        spread = np.sum(fitted**2 - fitted[-1] ** 2) / 2
        slope = (len(fitted) - 1 + _USUAL_WEIGHT) / (spread + _USUAL_WEIGHT / _USUAL_SLOPE)
        return len(fitted), float(fitted[-1]), float(slope)

    def expected(self, local_sigma: ArrayLike) -> NDArray[np.float64]:
        """The mean number of noise clusters at least this loud in one search."""
        z, (count, start, slope) = np.asarray(local_sigma, float), self._tail
        fitted = count * np.exp(-slope * np.maximum(z**2 - start**2, 0) / 2)
        return np.where(z > start, fitted, np.maximum(self.louder(z), count)) / self.realisations

    def louder(self, local_sigma: ArrayLike) -> NDArray[np.int64]:
        """How many simulated clusters are at least this loud."""
        return np.searchsorted(-self.loudest, -np.asarray(local_sigma, float), side="right")

    def false_alarm_probability(self, local_sigma: ArrayLike) -> NDArray[np.float64]:
        """The chance of one or more such clusters. It never underflows to zero."""
        return np.maximum(-np.expm1(-self.expected(local_sigma)), 1e-300)

    @property
    def last_measured(self) -> float:
        """The `local_sigma` beyond which the probability rests on the fitted tail alone."""
        return float(self.loudest[_MEASURED - 1]) if len(self.loudest) >= _MEASURED else 0.0

    def extrapolated(self, local_sigma: ArrayLike) -> NDArray[np.bool_]:
        """Which values lie beyond `last_measured`."""
        return np.asarray(local_sigma, float) > self.last_measured

    def threshold(self, probability: float) -> float:
        """The `local_sigma` that has this false-alarm probability."""
        z = np.linspace(0, 12, 12_001)
        return float(z[np.argmax(self.false_alarm_probability(z) <= probability)])
