"""What each CR threshold costs in false alarms, and what it finds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from binarygfh.paper.noise_maps import NoiseMaps
from binarygfh.paper.setup import Setup, threshold_amplitude
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.sensitivity.columns import with_errors
from binarygfh.sensitivity.efficiency import wilson_interval
from binarygfh.sensitivity.rates import DAYS_PER_YEAR

_THRESHOLDS = np.arange(3, 10.1, 0.25)  # From where nearly every map passes.

AMPLITUDE_FACTOR = 2.0
"""The efficiency is that of the injections within this factor of `threshold_amplitude`.

Weaker ones are missed and louder ones found at any threshold, so they would only dilute it.
"""


def false_alarm_table(
    noise_maps: Sequence[NoiseMaps],
    injections: pd.DataFrame,
    setups: Sequence[Setup],
    noise: NoiseCurve,
    critical_ratio: float,
) -> pd.DataFrame:
    """One row for each configuration, Hough method and threshold, `critical_ratio` among them.

    `noise_maps` has one entry for each of `setups`. A year holds peakmaps that do not overlap.
    """
    thresholds = np.union1d(_THRESHOLDS, critical_ratio)
    parts = []
    for setup, maps in zip(setups, noise_maps, strict=True):
        name = setup.configuration.name
        maps_per_year = 86400 * DAYS_PER_YEAR / setup.configuration.duration
        ratio = injections.h0 / threshold_amplitude(setup, noise)
        near = ratio.between(1 / AMPLITUDE_FACTOR, AMPLITUDE_FACTOR)
        own = injections[near & (injections.configuration == name)]
        for method in maps.methods.tolist():
            recovered = own.critical_ratio[own.method == method].to_numpy()
            found = np.sum(recovered[:, None] >= thresholds, axis=0)
            total = np.float64(len(recovered) or np.nan)
            with np.errstate(invalid="ignore"):  # The strain may hold no usable window.
                per_map, extrapolated = maps.false_alarms(method, thresholds)
            columns = {
                "configuration": name,
                "method": method,
                "critical_ratio": thresholds,
                **with_errors("per_map", "", per_map.T),
                **with_errors("per_year", "", maps_per_year * per_map.T),
                "extrapolated": extrapolated,
                "maps": maps.maps_in_group.sum(),
                **with_errors("efficiency", "", [found / total, *wilson_interval(found, total)]),
                "injections": len(recovered),
                "chosen": thresholds == critical_ratio,
            }
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def at_false_alarms(rows: pd.DataFrame, per_map: float, column: str) -> float:
    """`column` of one configuration and method, where a share `per_map` of noise maps pass."""
    known = rows[rows.per_map > 0][::-1]
    if known.empty:
        return np.nan
    logs = np.log(known.per_map)
    return float(np.interp(np.log(per_map), logs, known[column], left=np.nan, right=np.nan))
