"""The events that the page lists, and those that it describes and draws. It reads no strain."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from binarygfh.data.gaps import Gap
from binarygfh.data.lines import line_table, merged
from binarygfh.events.result import Findings, leading
from binarygfh.events.tables import Row
from binarygfh.followup.result import FollowUp
from binarygfh.followup.traces import Trace
from binarygfh.physics.chirp import Floats
from binarygfh.report.time_budget import TimeBudget
from binarygfh.settings import SearchSettings
from binarygfh.statistics.vetoes import HARDWARE_INJECTION

_ALWAYS_DESCRIBED = 10  # So many leading events get a section, with a follow-up or without.
_MOST_DESCRIBED = 20  # So many get one if they were followed up. It bounds the page's size.

LISTED_LINE = "listed line"


class Crossing(NamedTuple):
    """Where a track meets one kind of gap, flag or line in one detector.

    `times` [GPS s] and `frequencies` [Hz] are the track's on entering and leaving: [place, 2].
    """

    reason: str
    times: Floats
    frequencies: Floats


class Described(NamedTuple):
    """One of the leading events.

    Attributes:
        event: Its row of the events table.
        candidates: Its rows of the candidates table.
        follow_up: Its coherent fit, if it has one.
        crossings: What its fitted track crosses, by detector.
    """

    event: Row
    candidates: list[Row]
    follow_up: FollowUp | None
    crossings: dict[str, list[Crossing]]


def unvetoed_events(result: Findings) -> list[Row]:
    """Those of the events table, and the loudest that are too faint for it, loudest first.

    The faint ones have no number (`event` is None) and no follow-up.
    """
    rows = result.events[result.events.veto == ""].to_dict("records")
    listed = set(result.events.event_sigma)
    most = result.record["settings"]["max_false_alarm"]
    unlisted = {"event": None, "snr_is_lower_bound": False}
    blank = dict.fromkeys(["follow_up", "consistency", "veto"], "")
    for loud in result.record["network"]["loudest_events"]:
        if loud["event_sigma"] not in listed and loud["false_alarm_probability"] > most:
            numbers = {  # The record holds None for these.
                "network_snr": loud["network_snr"] or math.nan,
                "far_high_per_year": loud["far_high_per_year"] or math.inf,
            }
            rows.append(loud | unlisted | blank | numbers)
    return sorted(rows, key=lambda row: -row["event_sigma"])


def described_events(
    result: Findings, settings: SearchSettings, budget: TimeBudget
) -> list[Described]:
    """The leading events, the detections first."""
    described = []
    for place, event in enumerate(leading(result.events.to_dict("records"), _MOST_DESCRIBED)):
        if place >= _ALWAYS_DESCRIBED and not event["follow_up"]:
            continue
        own = result.candidates[result.candidates.event == event["event"]].to_dict("records")
        follow_up = result.follow_ups.get(own[0]["candidate"])
        if follow_up and follow_up.failure:
            follow_up = None
        crossed = {}
        for trace in follow_up.traces if follow_up else ():
            name = trace.detector
            injected = result.record["detectors"][name]["hardware_injections"]
            spans = [*budget.detectors[name].absent, *trace.gaps]
            spans += [Gap(start, end, HARDWARE_INJECTION) for start, end in injected]
            crossed[name] = crossings(trace, spans, line_table(settings.lines_of(name)))
        described.append(Described(event, own, follow_up, crossed))
    return described


def crossings(trace: Trace, spans: list[Gap], lines: Floats) -> list[Crossing]:
    """Where a track meets `spans` of (GPS start, GPS end, reason), and a `line_table`."""
    times, frequencies = np.array(trace.times), np.array(trace.frequencies)
    by_reason = defaultdict(list)
    for start, end, reason in spans:
        if end > times[0] and start < times[-1]:
            by_reason[reason].append((start, end))
    found = []
    for reason, own in by_reason.items():
        during = np.clip(merged(own), times[0], times[-1])
        found.append(Crossing(reason, during, np.interp(during, times, frequencies)))

    # A line that holds only for a time counts if the track passes it then.
    passes = np.interp(lines[:, :2], frequencies, times)
    is_met = (lines[:, 1] > frequencies[0]) & (lines[:, 0] < frequencies[-1])
    is_met &= (lines[:, 2] < passes[:, 1]) & (lines[:, 3] > passes[:, 0])
    if is_met.any():
        bands = np.clip(merged(lines[is_met]), frequencies[0], frequencies[-1])
        found.append(Crossing(LISTED_LINE, np.interp(bands, frequencies, times), bands))
    return found
