"""From the gathered clusters to the events of a whole search."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from binarygfh.data.segments import total_time, within
from binarygfh.followup.result import FollowUp
from binarygfh.pipeline.borders import without_foreign_signals
from binarygfh.pipeline.clustering import same_fit
from binarygfh.pipeline.events import leaders
from binarygfh.pipeline.following import follow_in_whole_band, lies_on
from binarygfh.pipeline.gather import Gathered, gather
from binarygfh.pipeline.record import make_record
from binarygfh.pipeline.scan import ChunkResult
from binarygfh.pipeline.schedule import Strains, network_of
from binarygfh.pipeline.tables import EVENT_COLUMNS, Event, Row, make_tables
from binarygfh.statistics.interface import Statistic

_DISTURBING_SNR = 25.0  # A signal this loud is taken out of the data before the next is fitted.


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
    results = without_foreign_signals(strains, results, statistic, realisations)
    gathered = gather(strains, results, statistic, realisations)
    events = _listed_events(gathered, settings.max_false_alarm)
    events = _followed_up(events, gathered, strains, statistic)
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
    return [cluster | {"detector": name, "network": network} for name in seen or network]


def _followed_up(
    events: list[Event], gathered: Gathered, strains: Strains, statistic: Statistic
) -> list[Event]:
    """Fit the leading events. One that proves to be part of a louder one is merged into it."""
    fitted: list[Event] = []
    merged: set[int] = set()
    remaining = statistic.settings.follow_ups
    for event in sorted(events, key=lambda event: event.leader["veto"] != ""):
        whole = next((other for other in fitted if _is_part_of(event, other, statistic)), None)
        if whole is not None:
            _merge(event, whole, gathered)
            merged.add(id(event))
        elif remaining:
            remaining -= 1
            louder = [other.follow_up for other in fitted if other.follow_up]
            removed = [fit for fit in louder if fit.snr >= _DISTURBING_SNR]
            event.follow_up = follow_in_whole_band(strains, event.leader, statistic, removed)
            event.was_followed = True
            if event.follow_up and event.follow_up.grows:
                fitted.append(event)
    return [event for event in events if id(event) not in merged]


def _is_part_of(event: Event, whole: Event, statistic: Statistic) -> bool:
    """Whether `event` lies on the fitted track of `whole`, and was not fitted as another source."""
    assert whole.follow_up is not None
    if not np.isnan(event.leader["fitted_chirp_mass"] + whole.leader["fitted_chirp_mass"]):
        return bool(same_fit(pd.DataFrame([event.leader]), whole.leader)[0])
    return lies_on(event.leader, whole.follow_up, statistic.band)


def _merge(event: Event, whole: Event, gathered: Gathered) -> None:
    """Give `whole` the detectors that it lacks. Its ranking stays, which errs on the safe side."""
    seen = {member["detector"] for member in whole.members}
    whole.members += [member for member in event.members if member["detector"] not in seen]
    clusters = gathered.clusters
    clusters.loc[clusters.leader == event.leader["leader"], "leader"] = whole.leader["leader"]
