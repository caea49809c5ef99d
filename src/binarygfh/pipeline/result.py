"""From the gathered clusters to the events of a whole search."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from binarygfh.data.segments import total_time, within
from binarygfh.followup.refine import FollowUp, refine, track_span
from binarygfh.pipeline import stages
from binarygfh.pipeline.events import leaders
from binarygfh.pipeline.gather import Gathered, gather
from binarygfh.pipeline.record import make_record
from binarygfh.pipeline.scan import ChunkResult
from binarygfh.pipeline.schedule import Strains, network_of
from binarygfh.pipeline.tables import EVENT_COLUMNS, Event, Row, make_tables
from binarygfh.statistics.interface import Statistic


@dataclass(frozen=True, eq=False)
class SearchResult:
    """What a search found, and what it searched. docs/search.md describes the columns.

    Attributes:
        candidates: One row for each detector that saw each event.
        coincidences: One row for each pair of unvetoed candidates of an event.
        record: The settings, versions, data and background.
        follow_ups: The follow-up of each candidate that had one, by its number.
        events: One row for each source, loudest first.
    """

    candidates: pd.DataFrame
    coincidences: pd.DataFrame
    record: dict[str, Any]
    follow_ups: dict[int, FollowUp] = field(default_factory=dict)
    events: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=list(EVENT_COLUMNS)))


def leading(rows: Iterable[Row], count: int) -> list[Row]:
    """The first `count` rows of a table, the unvetoed ones before the others."""
    return sorted(rows, key=lambda row: row["veto"] != "")[:count]


def combine(
    strains: Strains, results: Iterable[ChunkResult], statistic: Statistic, realisations: int
) -> SearchResult:
    """Gather the chunks' `results`, list the events, and follow up the leading ones."""
    settings = statistic.settings
    gathered = gather(strains, results, statistic, realisations)
    events = _listed_events(gathered, settings.max_false_alarm)
    unvetoed_first = sorted(events, key=lambda event: event.leader["veto"] != "")
    for event in unvetoed_first[: settings.follow_ups]:
        event.follow_up = follow_up_track(strains, event.leader, statistic)
        event.was_followed = True
    tables = make_tables(events, gathered)
    follow_ups = {
        member["candidate"]: event.follow_up
        for event in events
        for member in event.members
        if event.follow_up
    }
    record = make_record(strains, gathered, statistic)
    return SearchResult(record=record, follow_ups=follow_ups, **tables)


def _listed_events(gathered: Gathered, max_false_alarm: float) -> list[Event]:
    """The events that are, or hold a cluster that is, rarer than `max_false_alarm`."""
    clusters = gathered.clusters
    probability = np.minimum(
        gathered.event_background.false_alarm_probability(clusters.event_sigma),
        gathered.cluster_background.false_alarm_probability(clusters.local_sigma),
    )
    listed = clusters[clusters.leader.isin(clusters.leader[probability <= max_false_alarm])]
    events = {row: Event(sigma, []) for row, sigma in leaders(listed).event_sigma.items()}
    for cluster in listed.to_dict("records"):
        events[cluster["leader"]].members += _by_detector(cluster, gathered)
    return list(events.values())


def _by_detector(cluster: Row, gathered: Gathered) -> list[Row]:
    """A network's cluster once for each of its detectors that holds data of it."""
    span = cluster["data_start"], cluster["data_end"]
    network = network_of(cluster["detector"])
    seen = [
        name for name in network if total_time(within(gathered.detectors[name].segments, *span))
    ]
    return [cluster | {"detector": name} for name in seen or network]


def follow_up_track(
    strains: Strains, row: Mapping[str, Any], statistic: Statistic
) -> FollowUp | None:
    """Follow up one row of the candidates table; None if the strain holds too little of it."""
    configuration = statistic.configuration(row["configuration"])
    chirp_mass = row.get("search_chirp_mass_msun", row["chirp_mass_msun"])
    coalescence = row.get("search_gps_coalescence", row["gps_coalescence"])
    own = {name: strains[name] for name in network_of(row["detector"])}
    span = track_span(configuration, chirp_mass, coalescence)
    for name, raw in stages.load_raw(own, *span, statistic.band).items():
        lines = statistic.settings.lines_of(name)
        return refine(raw, configuration, chirp_mass, coalescence, row["gps_reference"], lines)
    return None
