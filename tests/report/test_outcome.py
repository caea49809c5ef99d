"""What is said of an event's significance, of the detections, and of what a track crosses."""

import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from binarygfh.data.lines import line_table
from binarygfh.events.background import SECONDS_PER_YEAR, Background, significance
from binarygfh.events.ranking import judge
from binarygfh.events.record import _network_entry
from binarygfh.report.page_events import crossings
from binarygfh.report.page_outcome import headline, stated_probability, stated_rate
from binarygfh.report.page_text import rounded_up
from binarygfh.statistics.trigger import Trigger, trigger_table

LIVE = SECONDS_PER_YEAR / 100


def noise(realisations):
    """The k-th loudest value is where a Gaussian tail expects k; the loudest is 6."""
    return Background(np.sqrt(36 - 2 * np.log(np.arange(1, 301)) / 0.9), realisations, 1)


@pytest.mark.parametrize(
    ("ranking", "probability", "rate"),
    [
        (30, ("< 0.004", "extrapolated: < 1×10⁻⁶"), ("< 0.4", "extrapolated: < 1×10⁻⁴")),
        (6.5, ("< 0.004", "extrapolated: 8×10⁻⁵"), ("< 0.4", "extrapolated: 0.008")),
        (5.9, ("< 0.0064", "extrapolated: 0.002"), ("< 0.64", "extrapolated: 0.2")),
        (5.55, ("0.014", "0.0072 to 0.023"), ("1.4", "0.72 to 2.3")),
    ],
)
def test_a_bound_comes_before_an_extrapolation(ranking, probability, rate):
    """0, 0, 1 and 10 louder values allow means of 0-3.00, 0.05-4.74 and 5.43-16.96."""
    event = significance(noise(750), ranking, LIVE)
    assert stated_probability(event, LIVE) == probability
    assert stated_rate(event, LIVE) == rate


@given(st.floats(1e-12, 1e12))
def test_a_printed_bound_is_still_a_bound(value):
    assert value * (1 - 1e-9) <= rounded_up(value) <= 1.1 * value


def outcome(realisations, *events):
    """The headline of a search whose `events` are (ranking, follow_up, consistency)."""
    background = noise(realisations)
    blank = Trigger("", *[1.0] * 14)._replace(veto="")
    triggers = trigger_table([blank._replace(local_sigma=event[0]) for event in events])
    gathered = SimpleNamespace(
        clusters=judge(triggers.assign(detector="H1"), (71, 169)),
        event_background=background,
        live_seconds=LIVE,
    )
    table = pd.DataFrame(events, columns=["z", "follow_up", "consistency"]).assign(veto="")
    table["false_alarm_probability"] = background.false_alarm_probability(table.z)
    record = {"network": _network_entry(gathered), "background": {"copies": realisations}}
    return headline(SimpleNamespace(record=record, events=table))


def test_the_headline_says_whether_a_detection_is_measured():
    loud = 9.0, "grows", "consistent"
    assert outcome(10, loud) == [
        "1 unvetoed event has a false-alarm probability below 0.01, but only by extrapolation.",
        "The threshold is extrapolated: --background 10 measures probabilities down to 0.393, "
        "and --background 500 would measure 0.01.",
        "In the follow-up it grows, and is consistent between the detectors.",
    ]
    # In 400 realisations, no louder value bounds it below 0.01, and two do not.
    first, caveat, _ = outcome(400, loud, (5.85, "", ""))
    assert first.endswith("1 as measured, and 1 only by extrapolation.") and "500" in caveat
    assert outcome(500, (5.85, "fades", "one detector")) == [
        "1 unvetoed event has a false-alarm probability below 0.01, as measured.",
        "In the follow-up it fades.",
    ]
    assert outcome(500, (5.0, "fades", "inconsistent")) == [
        "No unvetoed event has a false-alarm probability below 0.01."
    ]


def test_the_headline_counts_the_detections_that_fade_or_are_inconsistent():
    events = [(9.0, "grows", "inconsistent"), (8.0, "fades", "consistent"), (7.5, "fades", "")]
    first, last = outcome(500, *events, (7.0, "failed", ""), (5.0, "fades", "inconsistent"))
    assert first.startswith("4 unvetoed events have")
    assert last == "Of the 3 with a follow-up, 2 fade, and 1 is inconsistent between the detectors."


def test_a_track_crosses_only_what_lies_on_it_at_the_time():
    trace = SimpleNamespace(times=(1000, 1100), frequencies=(50, 150))
    spans = [(900, 1010, "vetoed"), (1050, 1052, "glitch"), (1100, 1200, "stuck")]
    lines = [(40, 41), (60, 61), (70, 71, 0, 1015), (80, 81, 1025, math.inf), (149, 155)]
    found = {each.reason: each for each in crossings(trace, spans, line_table(lines))}
    assert list(found) == ["vetoed", "glitch", "listed line"]
    assert found["vetoed"].times.tolist() == [[1000, 1010]]
    assert found["glitch"].frequencies.tolist() == [[100, 102]]
    assert found["listed line"].times.tolist() == [[1010, 1011], [1030, 1031], [1099, 1100]]
