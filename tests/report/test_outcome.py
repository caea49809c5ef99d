"""What is said of an event's significance, of the detections, and of what a track crosses."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from binarygfh.data.lines import line_table
from binarygfh.events.background import SECONDS_PER_YEAR, Background, significance
from binarygfh.events.ranking import judge
from binarygfh.events.record import _network_entry
from binarygfh.events.sampled import SampledBackground
from binarygfh.report.page_events import crossings
from binarygfh.report.page_outcome import (
    headline,
    stated_probability,
    stated_rate,
    threshold_caveat,
)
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
    """The headline of a search whose `events` are (ranking, veto, follow_up, consistency)."""
    background = noise(realisations)
    blank = Trigger("", *[1.0] * 14)
    triggers = trigger_table([blank._replace(local_sigma=z, veto=veto) for z, veto, *_ in events])
    gathered = SimpleNamespace(
        clusters=judge(triggers.assign(detector="H1"), (71, 169)),
        event_background=background,
        live_seconds=LIVE,
    )
    network = _network_entry(gathered)
    network["detected"] = [
        {"follow_up": verdict, "consistency": label}
        for z, veto, verdict, label in events
        if not veto and z >= network["event_sigma_at_1_percent"]
    ]
    record = {"format_version": 3, "network": network, "background": {"copies": realisations}}
    return headline(SimpleNamespace(record=record))


def test_the_headline_says_whether_a_detection_is_measured():
    loud = 9.0, "", "grows", "consistent"
    assert outcome(10, loud) == [
        "1 unvetoed event has a false-alarm probability below 0.01, but only by extrapolation.",
        "The threshold is extrapolated: --background 10 measures probabilities down to 0.393, "
        "and --background 500 would measure 0.01.",
        "In the follow-up it grows, and is consistent between the detectors.",
    ]
    # In 400 realisations, no louder value bounds it below 0.01, and two do not.
    first, caveat, *_ = outcome(400, loud, (5.85, "", "", ""))
    assert first.endswith("1 as measured, and 1 only by extrapolation.") and "500" in caveat
    assert outcome(500, (5.85, "", "inconclusive", "one detector")) == [
        "1 unvetoed event has a false-alarm probability below 0.01, as measured.",
        "In the follow-up it is inconclusive, and has data in one detector only.",
    ]
    assert outcome(500, (5.0, "inconsistent", "grows", "inconsistent")) == [
        "No unvetoed event has a false-alarm probability below 0.01."
    ]


def test_the_headline_names_what_was_rejected_and_what_was_not_tested():
    fading = 8.0, "fades", "fades", "consistent"
    assert outcome(500, fading) == [
        "No unvetoed event has a false-alarm probability below 0.01.",
        "1 event is loud enough, but fades in the follow-up.",
    ]
    kept = [(9.5, "", "grows", "consistent"), (9.4, "", "grows", "consistent"), (7, "", "", "")]
    assert outcome(500, *kept, (9.0, "inconsistent", "", "inconsistent"), fading, fading) == [
        "3 unvetoed events have a false-alarm probability below 0.01, as measured.",
        "In the follow-up 2 grow, and 1 has no fit.",
        "2 are consistent between the detectors, and 1 was not tested for consistency.",
        "3 more events are loud enough, but are no detections: 2 fade in the follow-up, "
        "and 1 is inconsistent between the detectors.",
    ]


@pytest.mark.parametrize(("realisations", "is_extrapolated"), [(100, True), (1000, False)])
def test_the_record_has_the_ranking_of_one_false_alarm_a_year(realisations, is_extrapolated):
    """A hundredth of a year then expects 0.01, which is the 1st or the 10th loudest value."""
    background = noise(realisations)
    clusters = judge(trigger_table([]).assign(detector="H1"), (71, 169))
    gathered = SimpleNamespace(clusters=clusters, event_background=background, live_seconds=LIVE)
    network = _network_entry(gathered)
    expected = background.loudest[realisations // 100 - 1]
    assert network["event_sigma_at_1_per_year"] == pytest.approx(expected, abs=0.01)
    assert network["extrapolated_at_1_per_year"] == is_extrapolated


@pytest.mark.parametrize(
    ("weight", "caveat"),
    [(0.001, ""), (0.05, "down to 0.118, and --background 25 should measure 0.01.")],
)
def test_weighted_events_are_counted_and_advised_on_by_their_weights(weight, caveat):
    """Equal weights in 2 realisations measure down to a count of 5 `weight` / 2."""
    values = np.linspace(9, 5, 2000)
    weighted = {"sampled_weights": np.full(2000, weight), "families": np.arange(2000)}
    background = SampledBackground(values, 2, 1, **weighted)
    clusters = judge(trigger_table([]).assign(detector="H1"), (71, 169))
    gathered = SimpleNamespace(clusters=clusters, event_background=background, live_seconds=LIVE)
    network = _network_entry(gathered)
    assert network["background_worth"] == pytest.approx(2 / weight)
    sigmas, counts = np.array(network["background_sigmas"]), network["background_counts"]
    assert len(sigmas) <= 300 and sigmas[-1] < 5.1
    assert counts == pytest.approx((1 + (9 - sigmas) / 4 * 1999) * weight / 2, rel=1e-2)
    said = threshold_caveat({"network": network, "background": {"copies": 2}})
    assert said.endswith(caveat) and bool(said) == bool(caveat)


def test_a_track_crosses_only_what_lies_on_it_at_the_time():
    trace = SimpleNamespace(times=(1000, 1100), frequencies=(50, 150))
    spans = [(900, 1010, "vetoed"), (1050, 1052, "glitch"), (1100, 1200, "stuck")]
    lines = [(40, 41), (60, 61), (70, 71, 0, 1015), (80, 81, 1025, math.inf), (149, 155)]
    found = {each.reason: each for each in crossings(trace, spans, line_table(lines))}
    assert list(found) == ["vetoed", "glitch", "listed line"]
    assert found["vetoed"].times.tolist() == [[1000, 1010]]
    assert found["glitch"].frequencies.tolist() == [[100, 102]]
    assert found["listed line"].times.tolist() == [[1010, 1011], [1030, 1031], [1099, 1100]]
