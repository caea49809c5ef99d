"""False-alarm probabilities, from noise-only copies of the whole search."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

_FITTED = 300  # The loudest noise clusters, to which the tail is fitted.
_MEASURED = 3  # With fewer noise clusters beyond it, a value counts as extrapolated.


def background_kept(copies: int) -> int:
    """How many of the loudest noise clusters a `Background` needs."""
    return max(1000, 8 * copies)


@dataclass(frozen=True, eq=False)
class Background:
    """`local_sigma` of the loudest clusters, descending, in `copies` searches of pure noise."""

    loudest: NDArray[np.float64]
    copies: int

    @property
    def _tail(self) -> tuple[int, float, float]:
        """(n, z0, b): n clusters lie above z0, and fewer by exp(-b (z^2 - z0^2) / 2) above z."""
        count = min(_FITTED, len(self.loudest) // 2)
        if count < 8:  # Too few for a fit: a slope shallower than either statistic's.
            return len(self.loudest) + 1, float(np.max(self.loudest, initial=0.0)), 0.7
        start = self.loudest[count]
        slope = (count - 1) / np.sum(self.loudest[:count] ** 2 - start**2) * 2
        return count, float(start), float(slope)

    def expected(self, local_sigma: ArrayLike) -> NDArray[np.float64]:
        """The mean number of noise clusters at least this loud in one search."""
        z, (count, start, slope) = np.asarray(local_sigma, float), self._tail
        fitted = count * np.exp(-slope * np.maximum(z**2 - start**2, 0) / 2)
        return np.where(z > start, fitted, np.maximum(self.louder(z), count)) / self.copies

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
