"""What became of the injections of one configuration, searched by one method."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from binarygfh.paper.setup import PAPER_CONFIDENCE, PAPER_CRITICAL_RATIO, Setup
from binarygfh.physics.response import AVERAGE_RESPONSE
from binarygfh.sensitivity.efficiency import (
    Estimate,
    Floats,
    fit_efficiency,
    summarise,
    wilson_interval,
)
from binarygfh.sensitivity.volume import counted_volume

_SILENT = 0.1  # A source that adds less than this to the CR is found only by false alarm.


@dataclass(frozen=True)
class Criteria:
    """When an injection is found, the observing time for <VT>, and the fraction to be found."""

    critical_ratio: float = PAPER_CRITICAL_RATIO
    observing_days: float = 237.0
    confidence: float = PAPER_CONFIDENCE


def count_found(injections: pd.DataFrame, found: NDArray[np.bool_]) -> pd.DataFrame:
    """Found and total at each amplitude, with the binomial interval of their ratio."""
    table = (
        injections.assign(found=found)
        .groupby("h0", as_index=False)
        .agg(distance_kpc=("distance_kpc", "first"), found=("found", "sum"), total=("h0", "size"))
    )
    low, high = wilson_interval(table.found.to_numpy(), table.total.to_numpy())
    return table.assign(
        efficiency=table.found / table.total, efficiency_low=low, efficiency_high=high
    )


class Outcome:
    """The efficiency of one method in one configuration, counted and fitted.

    Args:
        rows: Its rows of the table of injections.
        scale: The theory's D [kpc] (Eq. 20).
        responses: Q of an isotropic population, to average the fit over.

    Attributes:
        floor: The probability that noise alone counts as finding an injection.
        counts: The table of `count_found`, by ascending h0.
        fit: The sigmoid in the effective amplitude.
    """

    def __init__(
        self, rows: pd.DataFrame, setup: Setup, scale: float, responses: Floats, criteria: Criteria
    ) -> None:
        self.rows = rows
        self.setup = setup
        self.scale = scale
        self.responses = responses
        self.criteria = criteria
        self.method: str = rows.method.iloc[0]

        found = (rows.critical_ratio >= criteria.critical_ratio).to_numpy()
        effective = (rows.h0 * rows.response).to_numpy() / AVERAGE_RESPONSE
        silent = effective < np.sqrt(_SILENT) * setup.amplitude_at_kpc / scale
        self.floor = float(found[silent].mean()) if silent.any() else 0.0
        self.counts = count_found(rows, found)
        self.fit = fit_efficiency(effective, found, self.floor)

    def fitted_volume(self) -> Estimate:
        """The sensitive volume [kpc^3] (Eq. 24) from the orientation-averaged fit."""
        return summarise(self.fit.volumes(self.setup.amplitude_at_kpc, self.responses))

    def counted_volume(self) -> Estimate:
        """The sensitive volume [kpc^3] (Eq. 24) from the counts."""
        distances = self.counts.distance_kpc.to_numpy()
        found = self.counts.found.to_numpy()
        return counted_volume(distances, found, self.counts.total.to_numpy(), self.floor)
