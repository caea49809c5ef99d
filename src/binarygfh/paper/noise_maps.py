"""The chance that a map of noise passes a CR threshold: counted, or extrapolated from its pixels.

A few hundred maps count a chance of a few per cent, and the paper's threshold has 1e-5. But each
map has thousands of pixels, and those far out in the tail come singly. So

    chance = 1 - exp(-pixels * Q(z)),    CR = a + b z + c z^2,

where Q is the tail of the unit normal. The second equation is the Cornish-Fisher expansion of a
skewed variable, and a, b and c are fitted to the share of pixels above each level.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyfit
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtri

from binarygfh.io.products import read_product
from binarygfh.sensitivity.efficiency import Floats, wilson_interval

LEVELS = np.arange(1, 16, 0.25)
"""The values of CR above which pixels are counted. Stored products rely on them."""

_FEWEST_COUNTED = 10  # Maps or pixels. Fewer give a count an error of more than a third.
_TAIL_SHARE = 0.05  # The fit takes the levels that a smaller share of the pixels pass.
_FEWEST_GROUPS = 5  # For their scatter to give an error to a third.

# The error of the formula itself, in ln(chance) for each unit of CR beyond the last level fitted,
# and for at least one. Long counts of noise maps bear it out (docs/validation.md).
_MODEL_ERROR = 0.15


def jackknife_error(statistic: Callable[[NDArray], Floats], groups: NDArray) -> Floats:
    """The standard error of `statistic` of the sum of `groups` [group, ...]; NaN for too few."""
    total = groups.sum(axis=0)
    if len(groups) < _FEWEST_GROUPS:
        return np.nan * statistic(total)
    without_one = [statistic(total - group) for group in groups]
    return np.sqrt(len(groups) - 1) * np.std(without_one, axis=0)


@dataclass(frozen=True, eq=False)
class NoiseMaps:
    """What one configuration's maps of noise held. The fields are arrays of its product.

    Attributes:
        methods: Their names [method].
        loudest_critical_ratio: The highest CR of each map [method, map].
        pixels_per_map: [method].
        maps_in_group: The maps are pooled into groups [group].
        pixels_above: How many pixels reach each of LEVELS [method, group, level].
        is_gaussian: Whether the noise was simulated. The tail of real noise is set by rare
            disturbances, so it is never extrapolated.
    """

    methods: NDArray[np.str_]
    loudest_critical_ratio: Floats
    pixels_per_map: NDArray[np.int64]
    maps_in_group: NDArray[np.int64]
    pixels_above: NDArray[np.int64]
    is_gaussian: NDArray[np.bool_]

    @classmethod
    def read(cls, path: str | Path) -> "NoiseMaps":
        """Those in a product of `check_noise`."""
        arrays = read_product(path, "noise_statistics").arrays
        return cls(**{field.name: arrays[field.name] for field in fields(cls)})

    def false_alarms(self, method: str, thresholds: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """The chance that a map has a pixel at or above each of the ascending `thresholds`.

        Returns:
            Rows (value, low, high) with the 68% interval, and whether each is extrapolated. Where
            no map passes and the tail cannot be fitted, only the high end is known.
        """
        row = list(self.methods).index(method)
        loudest = np.sort(self.loudest_critical_ratio[row])
        maps = np.float64(len(loudest))
        passed = maps - np.searchsorted(loudest, thresholds)
        counted = np.where(passed > 0, passed / maps, np.nan)
        chances = np.column_stack([counted, *wilson_interval(passed, maps)])
        from_tail = self._from_tail(row, thresholds)
        extrapolated = (passed < min(_FEWEST_COUNTED, maps)) & ~np.isnan(from_tail[:, 0])
        chances[extrapolated] = from_tail[extrapolated]
        # Where the count hands over to the fit, their errors must not make the chance rise.
        return np.where(np.isnan(chances), np.nan, np.fmin.accumulate(chances)), extrapolated

    def _from_tail(self, row: int, thresholds: Floats) -> Floats:
        """Rows (value, low, high) by the module's formula; NaN if it does not apply."""
        pixels = self.pixels_per_map[row]
        groups = np.column_stack([pixels * self.maps_in_group, self.pixels_above[row]])
        all_pixels, *above = groups.sum(axis=0)
        fitted = (np.array(above) >= _FEWEST_COUNTED) & (above < _TAIL_SHARE * all_pixels)
        if not self.is_gaussian or len(set(np.array(above)[fitted])) < 4:  # Three coefficients.
            return np.full((len(thresholds), 3), np.nan)

        def log_expected(sums: NDArray) -> Floats:
            counts = np.maximum(sums[1:][fitted], 1)
            z = -ndtri(counts / sums[0])
            weights = z * np.sqrt(counts)  # One over the Poisson error of z.
            a, b, c = polyfit(z, LEVELS[fitted], 2, w=weights)
            excess = np.maximum(thresholds - a, 0)
            # With c < 0 the parabola would turn back. It goes on as a straight line instead.
            root = np.sqrt(np.maximum(b * b + 4 * c * excess, b * b / 4))
            deviate = 2 * excess / (b + root)
            return np.log(pixels) + log_ndtr(-deviate)

        beyond = np.maximum(thresholds - LEVELS[fitted][-1], 1)
        error = np.hypot(jackknife_error(log_expected, groups), _MODEL_ERROR * beyond)
        logs = log_expected(groups.sum(axis=0))[:, None] + np.outer(error, [0, -1, 1])
        return -np.expm1(-np.exp(logs))


def noise_table(paths: Iterable[str | Path]) -> pd.DataFrame:
    """noise.csv, from the products of `check_noise`: all their arrays but those of NoiseMaps."""
    tails = {field.name for field in fields(NoiseMaps)}
    products = (read_product(path, "noise_statistics").arrays for path in paths)
    return pd.DataFrame({name: p[name][0] for name in p if name not in tails} for p in products)
