"""What became of the injections of one configuration, searched by one method."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from binarygfh.paper.setup import PAPER_CONFIDENCE, PAPER_CRITICAL_RATIO, Setup
from binarygfh.physics.detector import AVERAGE_RESPONSE
from binarygfh.sensitivity.columns import count_found
from binarygfh.sensitivity.efficiency import (
    UNKNOWN,
    EfficiencyFit,
    Estimate,
    Floats,
    amplitudes_before_fall,
    calibrated,
    crossing,
    fit_efficiency,
    summarise,
)
from binarygfh.sensitivity.volume import counted_volume, sphere

# A source that adds less than this to the CR is found only by false alarm. A lower value leaves too
# few such sources to measure a floor of 0.4%, which is that of a CR threshold of 4.
_SILENT = 0.5

COVERS = "covers the threshold"
TOO_LOUD = "too loud"
TOO_WEAK = "too weak"
TOO_COARSE = "too coarse"

# Counting at the injected amplitudes must give this part of the true volume, on average.
_LEAST_COUNTED = 0.9
_MOST_COUNTED = 1.25
_COARSEST_STEP = 2.2  # From one amplitude to the next. A larger factor alone can exceed those.

# A grid that starts this factor above the theory's threshold is too loud, whatever is found.
_FAR_TOO_LOUD = 10

# A fit has seen the efficiency rise if this many were missed below its midpoint and found above
# it, and if those found are this fraction of those injected there, beyond the false alarms.
_FEWEST_ON_A_SIDE = 3
_LEAST_RISE = 0.25

# Injections at each amplitude for a counted 95% point. With fewer, an efficiency of 50% would find
# them all more than once in 20 times.
_FEWEST_COUNTED = 5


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
        falls_above: The h0 beyond which the efficiency falls again; NaN if it does not. Louder
            injections are left out of every fit, amplitude and volume.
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
        self.counts = counts = count_found(rows, found)
        self._rising = counts[: amplitudes_before_fall(counts.found.values, counts.total.values)]
        loudest = self._rising.h0.max()
        self.falls_above = loudest if loudest < counts.h0.max() else np.nan

        kept = rows.h0.to_numpy() <= loudest
        found = found[kept]
        effective = (rows.h0 * rows.response).to_numpy()[kept] / AVERAGE_RESPONSE
        self.floor = self._floor(effective, found)
        self.fit = fit_efficiency(effective, found, self.floor)
        if not self._rises(found, effective >= np.median(self.fit.midpoint)):
            self.fit = EfficiencyFit.undetermined()
        self.amplitude_grid = self._judge_grid(found)

    def _floor(self, effective: Floats, found: NDArray[np.bool_]) -> float:
        silent = effective < np.sqrt(_SILENT) * self.setup.amplitude_at_kpc / self.scale
        return float(found[silent].mean()) if silent.any() else 0.0

    def _rises(self, found: NDArray[np.bool_], above: NDArray[np.bool_]) -> bool:
        enough = min(found[above].sum(), (~found[~above]).sum()) >= _FEWEST_ON_A_SIDE
        return bool(enough and found[above].mean() >= self.floor + _LEAST_RISE)

    def _judge_grid(self, found: NDArray[np.bool_]) -> str:
        """Compare the fit's whole volume with what a count at these amplitudes would make of it."""
        if not np.isnan(self.falls_above):
            return TOO_LOUD
        distances = self.counts.distance_kpc.to_numpy()
        volume, _, _ = self.fitted_volume()
        if np.isnan(volume):
            reach = self.scale / np.sqrt(self.criteria.critical_ratio)
            too_near = distances[0] * _FAR_TOO_LOUD < reach
            return TOO_LOUD if too_near or found.mean() > 0.5 else TOO_WEAK
        expected = self.fit.averaged(self.counts.h0.to_numpy(), self.responses)
        counted = counted_volume(distances, expected)
        if _LEAST_COUNTED <= counted / volume <= _MOST_COUNTED:
            return COVERS
        step = distances[0] / distances[1]
        if counted > volume or step > _COARSEST_STEP:
            return TOO_COARSE
        # The part of the volume that lies nearer than the loudest injection, and is not counted.
        missed_inside = (1 - expected[-1]) * sphere(distances[-1])
        return TOO_WEAK if missed_inside > (volume - counted) / 2 else TOO_LOUD

    @cached_property
    def _replicas(self) -> list[tuple[Floats, float]]:
        """For each draw of the fit, the counted efficiency [h0] and floor of a simulated campaign.

        A count's own scatter is no guide to its error: 0 of 10 has none, though the farthest shells
        hold most of the volume. So the errors of the counts' results are from these replicas.
        """
        if np.isnan(self.fit.midpoint).any():
            return []
        rng = np.random.default_rng(0)
        total = self._rising.total.to_numpy()
        step = np.repeat(np.arange(len(total)), total)
        h0 = self._rising.h0.to_numpy()[step]
        replicas = []
        for draw in range(len(self.fit.midpoint)):
            effective = h0 * rng.choice(self.responses, len(h0)) / AVERAGE_RESPONSE
            chance = self.floor + (1 - self.floor) * self.fit.efficiency(draw, effective)
            found = rng.random(len(h0)) < chance
            floor = min(self._floor(effective, found), 0.5)  # A higher one has no fit.
            replicas.append((np.bincount(step, found) / total, floor))
        return replicas

    def counted_amplitude(self) -> tuple[str, Estimate]:
        """Whether the counts reach the criteria's confidence, in words, and at which h0."""
        level = self.criteria.confidence
        h0, efficiency, total = self._rising[["h0", "efficiency", "total"]].to_numpy(float).T
        if total.min() < _FEWEST_COUNTED:
            return "too few injections", UNKNOWN
        value = crossing(h0, efficiency, total, level)
        if np.isinf(value):
            return "not reached", UNKNOWN
        if value <= h0[0] * (1 + 1e-9):
            return "at most", (value, np.nan, np.nan)
        counted = np.array([crossing(h0, replica, total, level) for replica, _ in self._replicas])
        (reached,) = np.nonzero(np.isfinite(counted))
        true = self.fit.amplitudes(level, self.responses)
        return "reached", calibrated(value, counted[reached] / true[reached])

    def fitted_volume(self) -> Estimate:
        """The sensitive volume [kpc^3] (Eq. 24) from the orientation-averaged fit."""
        volumes = self.fit.volumes(self.setup.amplitude_at_kpc, self.responses)
        return summarise(volumes, self.fit.width)

    def counted_volume(self) -> Estimate:
        """The sensitive volume [kpc^3] (Eq. 24) from the counts; NaN if the grid cannot tell."""
        distances = self.counts.distance_kpc.to_numpy()
        if self.amplitude_grid != COVERS:
            return UNKNOWN
        value = counted_volume(distances, self.counts.efficiency.to_numpy(), self.floor)
        counted = [counted_volume(distances, *replica) for replica in self._replicas]
        true = self.fit.volumes(self.setup.amplitude_at_kpc, self.responses)
        _, low, high = calibrated(value, counted / true)
        if not (value > 0 and np.isfinite(high)):
            return UNKNOWN  # False alarms in the farthest shells leave its very sign in doubt.
        # A count that is low by chance must not have a small error for that reason.
        return value, low, max(high, value + np.quantile(true - counted, 0.84))
