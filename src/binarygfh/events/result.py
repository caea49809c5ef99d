"""From the gathered clusters to the events of a whole search."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from binarygfh.coherent.design import LOUD
from binarygfh.cores import spread
from binarygfh.data.segments import total_time, within
from binarygfh.events.gather import Gathered, gather
from binarygfh.events.ranking import DETECTION_FALSE_ALARM, leaders
from binarygfh.events.record import make_record
from binarygfh.events.tables import EVENT_COLUMNS, Event, Row, make_tables
from binarygfh.followup.result import Fits as Fits
from binarygfh.followup.result import FollowUp
from binarygfh.followup.verdict import weighed
from binarygfh.io.notes import collected, note
from binarygfh.pipeline.clustering import fits_agree, same_fit
from binarygfh.pipeline.following import lies_on, veto_of
from binarygfh.pipeline.scan import ChunkResult
from binarygfh.pipeline.schedule import Strains, network_of
from binarygfh.statistics.interface import Statistic
from binarygfh.statistics.vetoes import FADES, HARDWARE_INJECTION, INCONSISTENT

MOST_SIGNIFICANT = 256
"""So many significant events are followed up, whatever the settings: hours of CPU time at worst."""

Signal = tuple[Row, FollowUp]
"""The leader of an event, and its fit, which behaves as a signal's."""

Follow = Callable[[list[Row], list[Signal]], Fits]
"""Runs `fit_in_turn` on these leaders, after these signals, wherever the search's jobs run."""


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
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
    """The first `count` events: detections, others as loud that were rejected, the unvetoed."""

    def order(row: Row) -> tuple[bool, bool]:
        is_loud = row["false_alarm_probability"] <= DETECTION_FALSE_ALARM
        return not (is_loud and row["veto"] in ("", FADES, INCONSISTENT)), row["veto"] != ""

    return sorted(rows, key=order)[:count]


def combine(
    strains: Strains,
    results: Iterable[ChunkResult],
    statistic: Statistic,
    realisations: int,
    follow: Follow,
) -> Findings:
    """Gather the chunks' `results`, list the events, and `follow` up those that are due.

    It needs only the headers of the `strains`, so that it may run on a cluster's login node.
    """
    gathered = gather(strains, results, statistic, realisations)
    most = statistic.settings.max_false_alarm
    events = _rare_events(gathered, max(most, DETECTION_FALSE_ALARM))
    events = _followed_up(events, gathered, statistic, follow)
    for event in events:
        _pass_verdict(event, gathered)
    tables = make_tables(events, gathered)
    record = make_record(strains, gathered, statistic, tables["events"])
    if most < DETECTION_FALSE_ALARM:
        events = [event for event in events if event.least_probability <= most]
        tables = make_tables(events, gathered)
    follow_ups = {
        member["candidate"]: event.follow_up
        for event in events
        for member in event.members
        if event.follow_up
    }
    return Findings(record=record, follow_ups=follow_ups, **tables)


def _rare_events(gathered: Gathered, max_false_alarm: float) -> list[Event]:
    """The events that are, or hold a cluster that is, rarer than `max_false_alarm`."""
    clusters = gathered.clusters
    probability = np.minimum(
        gathered.event_background.false_alarm_probability(clusters.event_sigma),
        gathered.cluster_background.false_alarm_probability(clusters.local_sigma),
    )
    least = pd.Series(probability, clusters.index).groupby(clusters.leader).min()
    rare = clusters[clusters.leader.isin(least.index[least <= max_false_alarm])]
    events = {
        row: Event(sigma, [], least_probability=float(least[row]))
        for row, sigma in leaders(rare).event_sigma.items()
    }
    for cluster in rare.to_dict("records"):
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

    def is_new(leader: Row, found: FollowUp | None = None) -> bool:
        return not any(_is_part_of(leader, signal, statistic, found) for signal in signals)

    def loud() -> list[FollowUp]:
        return [other for _, other in signals if other.snr >= LOUD.disturbing_snr]

    def attempt(place: int) -> tuple[int, int, FollowUp | None, list[str]]:
        with collected([], shown=False) as notes:  # A fork's would be lost.
            return place, len(loud()), fit(leaders[place], loud()), notes

    # Idle cores fit ahead. What a new signal outdates is dropped, or fitted again without it.
    due = (place for place, leader in enumerate(leaders) if is_new(leader))
    for place, removed, found, notes in spread(attempt, due):
        if not is_new(leader := leaders[place]):
            continue
        if removed < len(loud()):
            *_, found, notes = attempt(place)
        for text in notes:
            note(text)
        fits[place] = found
        if found and found.grows and is_new(leader, found):
            signals.append((leader, found))
    return fits


def _is_significant(event: Event) -> bool:
    """Whether the record counts it, unless its follow-up rejects it or merges it into another."""
    is_rare = event.least_probability <= DETECTION_FALSE_ALARM
    return is_rare and event.leader["veto"] in ("", HARDWARE_INJECTION)


def _followed_up(
    events: list[Event], gathered: Gathered, statistic: Statistic, follow: Follow
) -> list[Event]:
    """Fit the significant events, and then others until `settings.follow_ups` have been fitted.

    One that proves to be part of a signal before it is merged into that. This leaves a follow-up
    over for a fainter event, so `follow` may be called more than once. A fit depends only on those
    before it, so the setting changes nothing about a significant event.
    """
    ordered = sorted(events, key=lambda own: 0 if _is_significant(own) else 1 + own.is_vetoed)
    most = [
        MOST_SIGNIFICANT if _is_significant(event) else statistic.settings.follow_ups
        for event in ordered
    ]
    signals: dict[int, Signal] = {}
    fits: Fits = {}
    merged: set[int] = set()
    done = passed_over = 0

    def whole_of(place: int, fit: FollowUp | None = None) -> int | None:
        leader = ordered[place].leader
        wholes = (at for at, own in signals.items() if _is_part_of(leader, own, statistic, fit))
        return next(wholes, None)

    for place, event in enumerate(ordered):
        if (whole := whole_of(place)) is None and done < most[place]:
            if place not in fits:
                places: list[int] = []
                for at in range(place, len(ordered)):
                    if done + len(places) < most[at] and whole_of(at) is None:
                        places.append(at)
                made = follow([ordered[at].leader for at in places], list(signals.values()))
                fits |= {places[number]: fit for number, fit in made.items()}
            done += 1
            event.follow_up, event.was_followed = fits[place], True
            if (fit := fits[place]) and fit.grows and (whole := whole_of(place, fit)) is None:
                signals[place] = event.leader, fit
        if whole is not None:
            _merge(event, ordered[whole], gathered)
            merged.add(id(event))
        elif not event.was_followed:
            passed_over += _is_significant(event)
    if passed_over:
        note(
            f"only the loudest {MOST_SIGNIFICANT} significant events were followed up; the other "
            f"{passed_over} count as they were found. Search shorter stretches to follow them too"
        )
    return [event for event in events if id(event) not in merged]


def _pass_verdict(event: Event, gathered: Gathered) -> None:
    """Veto a significant event that its follow-up rejects, and weigh what that says of any."""
    leader = event.leader
    if _is_significant(event):
        # As in `following.rejection`, a statistic's own verdict stands.
        veto = leader["veto"] or ("" if leader["consistency"] else veto_of(event.follow_up))
        clusters = gathered.clusters
        clusters.loc[(clusters.leader == leader["leader"]) & (clusters.veto == ""), "veto"] = veto
        for member in event.members:
            member["veto"] = member["veto"] or veto
    if fit := event.follow_up:
        probability = gathered.event_background.false_alarm_probability(event.sigma)
        is_kept = bool(leader["consistency"]) and not event.is_vetoed
        event.follow_up = weighed(fit, bool(probability <= DETECTION_FALSE_ALARM), is_kept)


def _is_part_of(leader: Row, signal: Signal, statistic: Statistic, own: FollowUp | None) -> bool:
    """Whether an event lies on the fitted track of `signal`, and was not fitted as another.

    Once it has its `own` fit, the question is whether that has strayed to the same source.
    """
    other, fit = signal
    if own is not None:
        delay = own.gps_coalescence - fit.gps_coalescence
        return bool(fits_agree(np.array(own.chirp_mass / fit.chirp_mass), np.array(delay)))
    if not np.isnan(leader["fitted_chirp_mass"] + other["fitted_chirp_mass"]):
        return bool(same_fit(pd.DataFrame([leader]), other)[0])
    return lies_on(leader, fit, statistic.band)


def _merge(event: Event, whole: Event, gathered: Gathered) -> None:
    """Give `whole` the detectors that it lacks. Its ranking stays, which errs on the safe side."""
    seen = {member["detector"] for member in whole.members}
    whole.members += [member for member in event.members if member["detector"] not in seen]
    if _is_significant(whole):  # The record must not depend on which others were followed up.
        clusters = gathered.clusters
        clusters.loc[clusters.leader == event.leader["leader"], "leader"] = whole.leader["leader"]
