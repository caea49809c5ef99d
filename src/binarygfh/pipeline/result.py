"""From the gathered clusters to the candidates of a whole search."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import pandas as pd

from binarygfh.followup.refine import FollowUp, refine, track_span
from binarygfh.io.strain.source import UNKNOWN_DETECTOR
from binarygfh.pipeline import coincidence, stages
from binarygfh.pipeline.gather import Gathered, gather
from binarygfh.pipeline.record import make_record
from binarygfh.pipeline.scan import ChunkResult
from binarygfh.pipeline.schedule import Strains, network_of
from binarygfh.statistics.interface import Statistic

CANDIDATE_COLUMNS = (
    "detector",
    "configuration",
    "chirp_mass_msun",
    "gps_coalescence",
    "gps_reference",
    "frequency_hz",
    "critical_ratio",
    "false_alarm_probability",
    "veto",
    "candidate",
    "extrapolated",
    "local_sigma",
    "coincident_with",
    "follow_up",
    "coherent_snr",
    "chirp_mass_low_msun",
    "chirp_mass_high_msun",
    "gps_coalescence_low",
    "gps_coalescence_high",
    "mass_ratio",
    "search_chirp_mass_msun",
    "search_gps_coalescence",
    "gps_window_start",
)


@dataclass(frozen=True, eq=False)
class SearchResult:
    """The tables of candidates and coincidences, and the record of what was searched.

    `follow_ups` holds the follow-up of each candidate that had one, by its number.
    """

    candidates: pd.DataFrame
    coincidences: pd.DataFrame
    record: dict[str, Any]
    follow_ups: dict[int, FollowUp] = field(default_factory=dict)


def leading(rows: Iterable[dict[str, Any]], count: int) -> list[dict[str, Any]]:
    """The first `count` rows of a candidates table, the unvetoed ones before the others."""
    return sorted(rows, key=lambda row: row["veto"] != "")[:count]


def follow_up_track(
    strains: Strains, row: Mapping[str, Any], statistic: Statistic
) -> FollowUp | None:
    """Follow up one row of the candidates table; None if the strain holds too little of it."""
    configuration = statistic.configuration(row["configuration"])
    chirp_mass = row["search_chirp_mass_msun"]
    coalescence = row["search_gps_coalescence"]
    own = {name: strains[name] for name in network_of(row["detector"])}
    span = track_span(configuration, chirp_mass, coalescence)
    for raw in stages.load_raw(own, *span, statistic.band).values():
        lines = tuple(statistic.settings.lines)
        return refine(raw, configuration, chirp_mass, coalescence, row["gps_reference"], lines)
    return None


def _follow_up_columns(result: FollowUp | None) -> dict[str, Any]:
    if result is None:
        return {"follow_up": "too little data"}
    if not result.grows:
        return {"follow_up": "fades", "coherent_snr": result.snr}
    return {
        "follow_up": "grows",
        "coherent_snr": result.snr,
        "chirp_mass_msun": result.chirp_mass,
        "gps_coalescence": result.gps_coalescence,
        "chirp_mass_low_msun": result.chirp_mass_interval[0],
        "chirp_mass_high_msun": result.chirp_mass_interval[1],
        "gps_coalescence_low": result.gps_coalescence_interval[0],
        "gps_coalescence_high": result.gps_coalescence_interval[1],
        "mass_ratio": result.mass_ratio,
    }


def combine(
    strains: Strains, results: Iterable[ChunkResult], statistic: Statistic, realisations: int
) -> SearchResult:
    """Cluster the chunks' triggers, rank them, pair them, and follow up the leading ones."""
    settings = statistic.settings
    gathered = gather(strains, results, statistic, realisations)
    clusters = gathered.clusters
    local_sigma = clusters.local_sigma.to_numpy(float)
    clusters = clusters.assign(
        false_alarm_probability=gathered.background.false_alarm_probability(local_sigma),
        extrapolated=gathered.background.extrapolated(local_sigma),
        search_chirp_mass_msun=clusters.chirp_mass_msun,
        search_gps_coalescence=clusters.gps_coalescence,
        gps_window_start=clusters.window_start,
        mass_ratio=float("nan"),
    )

    pairs = _pairs(gathered, statistic)
    paired = clusters.index.isin({*pairs.cluster_1, *pairs.cluster_2})
    listed = (clusters.false_alarm_probability <= settings.max_false_alarm) | paired
    rows = {
        index: {**row, "candidate": number, "coincident_with": "", "follow_up": ""}
        for number, (index, row) in enumerate(clusters[listed].to_dict("index").items(), start=1)
    }
    for one, other in zip(pairs.cluster_1, pairs.cluster_2, strict=True):
        for own, partner in ((rows[one], rows[other]), (rows[other], rows[one])):
            own["coincident_with"] = f"{own['coincident_with']} {partner['detector']}".strip()
    for side in "12":
        pairs[f"cluster_{side}"] = [rows[index]["candidate"] for index in pairs[f"cluster_{side}"]]

    follow_ups = {}
    for row in leading(rows.values(), settings.follow_ups):
        result = follow_up_track(strains, row, statistic)
        row |= _follow_up_columns(result)
        if result is not None:
            follow_ups[row["candidate"]] = result

    candidates = pd.DataFrame(list(rows.values()), columns=list(CANDIDATE_COLUMNS))
    pairs = pairs.rename(columns={"cluster_1": "candidate_1", "cluster_2": "candidate_2"})
    return SearchResult(candidates, pairs, make_record(strains, gathered, settings), follow_ups)


def _pairs(gathered: Gathered, statistic: Statistic) -> pd.DataFrame:
    """The coincidences of every two detectors that are worth listing, loudest first."""
    detectors = gathered.detectors
    rows = []
    for names in combinations([name for name in detectors if name != UNKNOWN_DETECTOR], 2):
        every = statistic.configurations
        searched = [c for c in every if all(detectors[n].windows[c.name] for n in names)]
        longest = max(c.duration for c in searched or every)
        segments = {name: detectors[name].segments for name in names}
        table = coincidence.coincidences(gathered.clusters, segments, longest, statistic.band)
        worth_listing = table.false_alarm_probability <= statistic.settings.max_false_alarm
        rows += table[worth_listing].to_dict("records")
    rows.sort(key=lambda row: -row["network_sigma"])
    return pd.DataFrame(rows, columns=list(coincidence.COLUMNS))
