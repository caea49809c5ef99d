"""From the gathered clusters to the events of a whole search."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from binarygfh.coherent.design import LOUD
from binarygfh.data.segments import total_time, within
from binarygfh.events.gather import Gathered, gather
from binarygfh.events.ranking import leaders
from binarygfh.events.record import make_record
from binarygfh.events.tables import EVENT_COLUMNS, Event, Row, make_tables
from binarygfh.followup.result import FollowUp
from binarygfh.pipeline.clustering import same_fit
from binarygfh.pipeline.following import lies_on
from binarygfh.pipeline.scan import ChunkResult
from binarygfh.pipeline.schedule import Strains, network_of
from binarygfh.statistics.interface import Statistic

Signal = tuple[Row, FollowUp]
"""The leader of an event, and its fit, which behaves as a signal's."""

Fits = dict[int, FollowUp | None]
"""By an event's place in a list, its fit; None if the strain holds too little of its track."""

Follow = Callable[[list[Row], list[Signal]], Fits]
"""Runs `fit_in_turn` on these leaders, after these signals, wherever the search's jobs run."""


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
    strains: Strains,
    results: Iterable[ChunkResult],
    statistic: Statistic,
    realisations: int,
    follow: Follow,
) -> SearchResult:
    """Gather the chunks' `results`, list the events, and `follow` up the leading ones.

    It needs only the headers of the `strains`, so that it may run on a cluster's login node.
    """
    gathered = gather(strains, results, statistic, realisations)
    events = _listed_events(gathered, statistic.settings.max_false_alarm)
    events = _followed_up(events, gathered, statistic, follow)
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


def fit_in_turn(
    leaders: Sequence[Row],
    signals: Sequence[Signal],
    statistic: Statistic,
    fit: Callable[[Row, list[FollowUp]], FollowUp | None],
) -> Fits:
    """Fit each of the `leaders` that is no part of a signal before it, `signals` included.

    `fit` is given a leader, and the loud signals to take out of the data first.
    """
    signals = list(signals)
    fits: Fits = {}
    for place, leader in enumerate(leaders):
        if not any(_is_part_of(leader, signal, statistic) for signal in signals):
            loud = [other for _, other in signals if other.snr >= LOUD.disturbing_snr]
            found = fits[place] = fit(leader, loud)
            if found and found.grows:
                signals.append((leader, found))
    return fits


def _followed_up(
    events: list[Event], gathered: Gathered, statistic: Statistic, follow: Follow
) -> list[Event]:
    """Fit the leading events. One that proves to be part of a louder one is merged into it.

    That leaves a follow-up over for a fainter event, so `follow` may be called more than once.
    """
    ordered = sorted(events, key=lambda event: event.leader["veto"] != "")
    signals: dict[int, Signal] = {}
    fits: Fits = {}
    merged: set[int] = set()
    remaining = statistic.settings.follow_ups

    def whole_of(place: int) -> int | None:
        leader = ordered[place].leader
        return next(
            (at for at, own in signals.items() if _is_part_of(leader, own, statistic)), None
        )

    for place, event in enumerate(ordered):
        if (whole := whole_of(place)) is not None:
            _merge(event, ordered[whole], gathered)
            merged.add(id(event))
        elif remaining:
            if place not in fits:
                apart = (at for at in range(place, len(ordered)) if whole_of(at) is None)
                places = list(islice(apart, remaining))
                made = follow([ordered[at].leader for at in places], list(signals.values()))
                fits |= {places[number]: fit for number, fit in made.items()}
            remaining -= 1
            event.follow_up = fits[place]
            event.was_followed = True
            if event.follow_up and event.follow_up.grows:
                signals[place] = event.leader, event.follow_up
    return [event for event in events if id(event) not in merged]


def _is_part_of(leader: Row, signal: Signal, statistic: Statistic) -> bool:
    """Whether an event lies on the fitted track of `signal`, and was not fitted as another."""
    other, fit = signal
    if not np.isnan(leader["fitted_chirp_mass"] + other["fitted_chirp_mass"]):
        return bool(same_fit(pd.DataFrame([leader]), other)[0])
    return lies_on(leader, fit, statistic.band)


def _merge(event: Event, whole: Event, gathered: Gathered) -> None:
    """Give `whole` the detectors that it lacks. Its ranking stays, which errs on the safe side."""
    seen = {member["detector"] for member in whole.members}
    whole.members += [member for member in event.members if member["detector"] not in seen]
    clusters = gathered.clusters
    clusters.loc[clusters.leader == event.leader["leader"], "leader"] = whole.leader["leader"]
