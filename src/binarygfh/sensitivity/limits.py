"""Efficiency, <VT>, R90 and f_PBH from injections into the user's strain. See docs/limits.md."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from binarygfh.data.segments import total_time
from binarygfh.physics.pbh_rates import constraint, halo_boost
from binarygfh.pipeline.schedule import network_name
from binarygfh.sensitivity.bracket import RUNGS
from binarygfh.sensitivity.columns import amplitude_and_distance, count_found, with_errors
from binarygfh.sensitivity.efficiency import UNKNOWN, Estimate, mean_amplitude
from binarygfh.sensitivity.injection import Row
from binarygfh.sensitivity.rates import DAYS_PER_YEAR, rate_limit
from binarygfh.sensitivity.searched import Searched
from binarygfh.sensitivity.sources import Sampler
from binarygfh.sensitivity.volume import radius_of, summed_volume, truncated
from binarygfh.statistics.interface import Network

_YEAR = 86400 * DAYS_PER_YEAR  # s
_CONFIDENCE = 0.95  # The fraction of sources found at h0_95.

# Each table begins with these columns, in this order.
_FIRST_INJECTION_COLUMNS = (
    *("detector", "configuration", "injection", "chirp_mass_msun", "h0", "distance_kpc"),
    *("response", "right_ascension_rad", "declination_rad", "polarisation_rad", "cos_inclination"),
    *("gps_entry", "local_sigma", "local_sigma_without", "found", "searched"),
)
_FIRST_EFFICIENCY_COLUMNS = ("detector", "configuration")


@dataclass(frozen=True, eq=False)
class Limits:
    """The three tables of docs/limits.md, and the record of the search that they belong to."""

    injections: pd.DataFrame
    efficiency: pd.DataFrame
    limits: pd.DataFrame
    record: dict[str, Any]


def limits_from(rows: pd.DataFrame, record: Mapping[str, Any]) -> Limits:
    """The tables, from the `rows` of `inject_chunk` for every chunk, in any order."""
    searched = Searched(record)
    rows = rows.sort_values(["rung", "injection"])
    samplers = [Sampler(searched, population) for population in searched.populations]
    outcomes = [_Outcome(rows, one, sampler) for one in searched.observers for sampler in samplers]
    injected = [outcome for outcome in outcomes if len(outcome.rows)]
    return Limits(
        injections=_joined([outcome.rows for outcome in injected], _FIRST_INJECTION_COLUMNS),
        efficiency=_joined([outcome.efficiency for outcome in injected], _FIRST_EFFICIENCY_COLUMNS),
        limits=pd.DataFrame([outcome.limit() for outcome in outcomes]),
        record=dict(record),
    )


def _joined(tables: list[pd.DataFrame], first_columns: tuple[str, ...]) -> pd.DataFrame:
    table = pd.concat(tables, ignore_index=True)
    return table[list(dict.fromkeys([*first_columns, *table.columns]))]


class _Outcome:
    """What one detector, or the network, found of one population."""

    def __init__(self, rows: pd.DataFrame, observer: Network, sampler: Sampler) -> None:
        self.observer = observer
        self.sampler = sampler
        self.names = {"detector": network_name(observer)} | sampler.population.columns
        self.rows = rows[(rows[list(self.names)] == pd.Series(self.names)).all(axis=1)]
        self.sources = self.rows.drop_duplicates("injection").sort_values("gps_coalescence")
        self.listed = self.rows[self.rows.rung.isin(range(RUNGS))]

    @property
    def efficiency(self) -> pd.DataFrame:
        """Its rows of efficiency.csv."""
        by_amplitude = self.listed.groupby("h0")
        return count_found(self.listed, self.listed.found.to_numpy(bool)).assign(
            searched=by_amplitude.searched.sum().to_numpy(int),
            mean_efficiency=by_amplitude.mean_found.mean().to_numpy(),
            **self.names,
        )

    def limit(self) -> Row:
        """Its row of limits.csv."""
        searched = self.sampler.searched
        population = self.sampler.population
        detections = searched.detections(self.observer)
        seconds = self.sampler.coalescence_time(self.observer)
        vt = np.array(summed_volume(truncated(self._weighted("mean_volume_kpc3"))))
        ranges = radius_of(vt * _YEAR / seconds) if seconds else vt
        rate = rate_limit(vt[0], detections)
        return {
            "detector": self.names["detector"],
            "configuration": population.configuration,
            "live_time_s": total_time(searched.live(self.observer)),
            "detections": detections,
            "range_kpc": ranges[0],
            **amplitude_and_distance("95", self._amplitude(), self.sampler.amplitude_at_kpc),
            **with_errors("vt", "_kpc3_yr", vt.tolist()),
            **with_errors("vt_counted", "_kpc3_yr", summed_volume(self._weighted("volume_kpc3"))),
            **constraint(population.chirp_mass, rate, self._halo_boost(), population.primary_mass),
            "place": population.place,
            "status": self._status(),
            "sources": len(self.sources),
            "coalescence_time_s": seconds,
            "h0_frequency_hz": searched.amplitude_frequency,
            **with_errors("range", "_kpc", ranges.tolist()),
        }

    def _weighted(self, column: str) -> np.ndarray:
        """What each source adds to <VT> [kpc^3 yr] (Eq. 24), from a column of volumes."""
        return (self.sources[column] * self.sources.time_weight_s / _YEAR).to_numpy(float)

    def _amplitude(self) -> Estimate:
        """h0_95, from every source in all orientations."""
        if self.sources.empty:
            return UNKNOWN
        found = self.listed.pivot(index="injection", columns="h0", values="mean_found")
        return mean_amplitude(found.columns.to_numpy(float), found.to_numpy(float), _CONFIDENCE)

    def _halo_boost(self) -> float:
        """The mean boost of the rate over the volumes and times in which sources are found."""
        found = self.sources[self.sources.mean_volume_kpc3 > 0]
        if found.empty:
            return 1.0
        boosts = [halo_boost(radius_of(volume)) for volume in found.mean_volume_kpc3]
        return float(np.average(boosts, weights=found.mean_volume_kpc3 * found.time_weight_s))

    def _status(self) -> str:
        if self.sources.empty:
            return "no sources"
        if not (self.sources.volume_kpc3 > 0).any():
            return "nothing found"
        return "not bracketed" if self.sources.open_ended.any() else "measured"
