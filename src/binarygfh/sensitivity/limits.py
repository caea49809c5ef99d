"""Efficiency, <VT>, R90 and f_PBH from injections into the user's strain."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from binarygfh.errors import InputError
from binarygfh.io.strain.opening import Strain
from binarygfh.paper.setup import Setup
from binarygfh.paper.tables import amplitude_and_distance, count_found, with_errors
from binarygfh.physics.pbh_rates import constraint, halo_boost
from binarygfh.physics.response import AVERAGE_RESPONSE, isotropic_responses
from binarygfh.pipeline.progress import progress_bar
from binarygfh.pipeline.result import SearchResult
from binarygfh.pipeline.schedule import chunks
from binarygfh.sensitivity.efficiency import Estimate, counted_amplitude
from binarygfh.sensitivity.rates import DAYS_PER_YEAR, rate_limit
from binarygfh.sensitivity.strain_injections import (
    SIGNAL_LENGTH,
    Searched,
    inject_chunk,
    require_detectors,
)
from binarygfh.sensitivity.volume import counted_volume
from binarygfh.settings import PER_AMPLITUDE


@dataclass(frozen=True, eq=False)
class Limits:
    """The three tables of docs/search.md, and the record of the search that they belong to."""

    injections: pd.DataFrame
    efficiency: pd.DataFrame
    limits: pd.DataFrame
    record: dict[str, Any]


def measure_limits(
    strains: Mapping[str, Strain],
    result: SearchResult,
    per_amplitude: int = PER_AMPLITUDE.default,
    *,
    progress: bool = False,
) -> Limits:
    """Add signals to the `strains` that gave `result`, search for them, and derive the limits."""
    per_amplitude = PER_AMPLITUDE.checked("per_amplitude", per_amplitude)
    if strains.keys() != result.record["detectors"].keys():
        raise InputError("strains: they are not of the detectors that were searched")
    require_detectors(strains)
    rows = []
    with progress_bar("Injecting", len(strains), progress) as bar:
        for chunk in chunks(strains, Searched(result.record, next(iter(strains))).statistic):
            rows += inject_chunk(strains, chunk, result.record, per_amplitude, bar.update)
    return limits_from(pd.DataFrame(rows), result.record)


def _volume(rows: pd.DataFrame, setup: Setup) -> Estimate:
    """The volume [kpc^3] from counts in bins of h0 Q / 0.4, averaged over all orientations.

    No curve is fitted: gaps and a drifting noise level give the efficiency no simple shape.
    """
    logs = np.log(np.unique(rows.h0))
    step = np.ptp(logs) / (len(logs) - 1)
    seen = np.log((rows.h0 * rows.response).to_numpy() / AVERAGE_RESPONSE)
    bins = np.minimum(np.rint((seen - logs[0]) / step), len(logs) - 1)
    counts = rows.found[bins >= 0].groupby(bins[bins >= 0]).agg(["sum", "size"])
    distances = setup.amplitude_at_kpc / np.exp(logs[0] + step * counts.index.to_numpy())
    q = isotropic_responses(setup.detector, SIGNAL_LENGTH * setup.configuration.duration)
    volume = counted_volume(distances, counts["sum"].to_numpy(), counts["size"].to_numpy(), 0.0)
    value, low, high = np.mean((q / AVERAGE_RESPONSE) ** 3) * np.array(volume)
    return value, max(low, 0.0), high


def limits_from(rows: pd.DataFrame, record: Mapping[str, Any]) -> Limits:
    """The tables, from the rows of `inject_chunk` for every chunk."""
    order = ["detector", "chirp_mass_msun", "h0", "injection"]
    injections, efficiency, limits = rows.sort_values(order, ignore_index=True), [], []
    for detector in record["detectors"]:
        searched = Searched(record, detector)
        years = searched.own["live_time_s"] / (86400 * DAYS_PER_YEAR)
        for setup in searched.setups:
            name = setup.configuration.name
            own = injections[(injections.detector == detector) & (injections.configuration == name)]
            head = {"detector": detector, "configuration": name}
            counts = count_found(own, own.found.to_numpy())
            efficiency.append(counts.assign(**head)[[*head, *counts.columns]])
            found, total = counts.found.to_numpy(), counts.total.to_numpy()
            h0_95 = counted_amplitude(counts.h0.to_numpy(), found, total, 0.95)
            direct = counted_volume(counts.distance_kpc.to_numpy(), found, total, 0.0)
            volume = _volume(own, setup)
            reach = (3 * volume[0] / (4 * np.pi)) ** (1 / 3)
            rate = rate_limit(years * volume[0], searched.own["detections"])
            limits.append(
                head
                | {"live_time_s": searched.own["live_time_s"]}
                | {"detections": searched.own["detections"], "range_kpc": reach}
                | amplitude_and_distance("95", h0_95, setup.amplitude_at_kpc)
                | with_errors("vt", "_kpc3_yr", [years * v for v in volume])
                | with_errors("vt_counted", "_kpc3_yr", [years * max(v, 0) for v in direct])
                | constraint(setup.chirp_mass, rate, halo_boost(reach) if reach else 1.0)
            )
    tables = injections, pd.concat(efficiency, ignore_index=True), pd.DataFrame(limits)
    return Limits(*tables, dict(record))
