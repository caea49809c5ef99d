"""What became of the injections of one configuration, searched by one method."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from binarygfh.paper.setup import PAPER_CONFIDENCE, PAPER_CRITICAL_RATIO, Setup
from binarygfh.physics.response import AVERAGE_RESPONSE
from binarygfh.sensitivity.columns import count_found
from binarygfh.sensitivity.efficiency import (
    UNKNOWN,
    EfficiencyFit,
    Estimate,
    Floats,
    fit_efficiency,
    summarise,
)
from binarygfh.sensitivity.volume import counted_volume, sphere

_SILENT = 0.1  # A source that adds less than this to the CR is found only by false alarm.

COVERS = "covers the threshold"
TOO_LOUD = "too loud"
TOO_WEAK = "too weak"
TOO_COARSE = "too coarse"

# Counting at the injected amplitudes must give this part of the true volume, on average.
_LEAST_COUNTED = 0.9
_MOST_COUNTED = 1.25
_COARSEST_STEP = 2.2  # From one amplitude to the next. A larger factor alone can exceed those.

# A fit has seen the efficiency rise if this many were found above its midpoint, and if they are
# this fraction of those injected there, beyond the false alarms.
_FEWEST_FOUND = 3
_LEAST_RISE = 0.25


@dataclass(frozen=True)
class Criteria:
    """When an injection is found, the observing time for <VT>, and the fraction to be found."""

    critical_ratio: float = PAPER_CRITICAL_RATIO
    observing_days: float = 237.0
    confidence: float = PAPER_CONFIDENCE


class Outcome:
    """The efficiency of one method in one configuration, counted and fitted.

    Args:
        rows: Its rows of the table of injections.
        scale: The theory's D [kpc] (Eq. 20).
        responses: Q of an isotropic population, to average the fit over.

    Attributes:
        floor: The probability that noise alone counts as finding an injection.
        counts: The table of `count_found`, by ascending h0.
        fit: The sigmoid in the effective amplitude; undetermined if the injections show no rise.
        amplitude_grid: Whether the injected amplitudes can measure a volume: COVERS, or else
            TOO_LOUD, TOO_WEAK or TOO_COARSE.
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

        if self.method == "gfh-v2" and setup.gfh_v2_selection == "loudest-in-box":
            found = rows.critical_ratio.notna().to_numpy()  # A candidate is near, whatever its CR.
        else:
            found = (rows.critical_ratio >= criteria.critical_ratio).to_numpy()
        effective = (rows.h0 * rows.response).to_numpy() / AVERAGE_RESPONSE
        silent = effective < np.sqrt(_SILENT) * setup.amplitude_at_kpc / scale
        self.floor = float(found[silent].mean()) if silent.any() else 0.0
        self.counts = count_found(rows, found)
        self.fit = fit_efficiency(effective, found, self.floor)
        if not self._rises(found[effective >= np.median(self.fit.midpoint)]):
            self.fit = EfficiencyFit.undetermined()
        self.amplitude_grid = self._judge_grid(found)

    def _rises(self, above_midpoint: NDArray[np.bool_]) -> bool:
        enough = above_midpoint.sum() >= _FEWEST_FOUND
        return bool(enough and above_midpoint.mean() >= self.floor + _LEAST_RISE)

    def _judge_grid(self, found: NDArray[np.bool_]) -> str:
        """Compare the fit's whole volume with what a count at these amplitudes would make of it."""
        volume, _, _ = self.fitted_volume()
        if np.isnan(volume):
            return TOO_LOUD if found.mean() > 0.5 else TOO_WEAK
        expected = self.fit.averaged(self.counts.h0.to_numpy(), self.responses)
        distances = self.counts.distance_kpc.to_numpy()
        counted, _, _ = counted_volume(distances, expected, np.ones(len(expected)), 0.0)
        if _LEAST_COUNTED <= counted / volume <= _MOST_COUNTED:
            return COVERS
        step = distances[0] / distances[1]
        if counted > volume or step > _COARSEST_STEP:
            return TOO_COARSE
        # The part of the volume that lies nearer than the loudest injection, and is not counted.
        missed_inside = (1 - expected[-1]) * sphere(distances[-1])
        return TOO_WEAK if missed_inside > (volume - counted) / 2 else TOO_LOUD

    def fitted_volume(self) -> Estimate:
        """The sensitive volume [kpc^3] (Eq. 24) from the orientation-averaged fit."""
        return summarise(self.fit.volumes(self.setup.amplitude_at_kpc, self.responses))

    def counted_volume(self) -> Estimate:
        """The sensitive volume [kpc^3] (Eq. 24) from the counts; NaN if the grid cannot tell."""
        if self.amplitude_grid != COVERS:
            return UNKNOWN
        distances = self.counts.distance_kpc.to_numpy()
        found = self.counts.found.to_numpy()
        return counted_volume(distances, found, self.counts.total.to_numpy(), self.floor)
