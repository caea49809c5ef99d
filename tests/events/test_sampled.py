"""The weighted background, on samples whose true counts are known in closed form."""

import numpy as np
import pandas as pd
import pytest

from binarygfh.events.background import Background
from binarygfh.events.sampled import background_of

RATE, SLOPE = 20.0, 0.7  # RATE exp(-SLOPE (z^2 - 36) / 2) events lie above z.


def ranking_of(count):
    return np.sqrt(36 + 2 * np.log(RATE / count) / SLOPE)


def background(rankings, weights, ancestors, realisations=1):
    events = pd.DataFrame({"z": rankings, "weight": weights, "ancestor": ancestors})
    events = events.assign(realisation=0).sort_values("z", ascending=False)
    return background_of(events, "z", 1000, realisations, 1, SLOPE)


def tilted_sample(rng, families=200, copies=1, slope=0.25):
    """Drawn from a shallower tail. A family's members are equal, so they add nothing."""
    rise = rng.exponential(1 / slope, rng.poisson(families))
    weights = RATE * SLOPE / slope * np.exp((slope - SLOPE) * rise) / families / copies
    columns = np.sqrt(36 + 2 * rise), weights, np.arange(len(rise), dtype=float)
    return [np.repeat(column, copies) for column in columns]


def test_equal_weights_give_the_plain_counts_and_garwoods_intervals():
    z = -np.sort(-np.random.default_rng(0).uniform(6, 9, 200))
    plain = Background(z, 50, 1, SLOPE)
    weighted = background(z, 1.0, np.arange(200.0), 50)
    between = (z[4:100] + z[5:101]) / 2
    assert weighted.expected(between) == pytest.approx(np.arange(5, 101) / 50)
    assert np.array(weighted.interval(between)) == pytest.approx(np.array(plain.interval(between)))
    assert weighted.measured_down_to == pytest.approx(plain.measured_down_to)
    assert weighted.worth == pytest.approx(50)


@pytest.mark.parametrize("copies", [1, 5])
def test_intervals_hold_the_true_count_however_many_copies_a_family_has(copies):
    rng = np.random.default_rng(copies)
    counts = np.array([0.3, 0.1, 0.03, 1e-7])
    rankings = ranking_of(counts)
    backgrounds = [background(*tilted_sample(rng, copies=copies)) for _ in range(200)]
    lows, highs = np.transpose([own.interval(rankings) for own in backgrounds], (1, 0, 2))
    held = np.mean((lows <= counts) & (counts <= highs), axis=0)
    assert held.min() > 0.86 and held[:3].max() < 0.99
    means = np.mean([own.expected(rankings[:2]) for own in backgrounds], axis=0)
    assert means == pytest.approx(counts[:2], rel=0.06)


def test_a_measured_count_is_within_a_factor_of_three_of_its_interval():
    rng = np.random.default_rng(3)
    rankings = np.arange(6.1, 11, 0.01)
    for _ in range(20):
        own = background(*tilted_sample(rng))
        measured = rankings[~own.extrapolated(rankings)]
        low, high = own.interval(measured)
        expected = own.expected(measured)
        assert 100 < len(measured) < len(rankings)
        assert np.max([expected / low, high / expected]) < 3
        assert own.false_alarm_probability(measured).min() >= own.measured_down_to


def test_the_upper_end_allows_for_a_heavy_family_that_just_missed_the_count():
    z = np.linspace(9, 7, 40)
    weights = np.where(np.arange(40) == 12, 0.05, 0.01)
    even, uneven = (background(z, own, np.arange(40.0)) for own in (0.01, weights))
    assert uneven.expected(8.5) == even.expected(8.5) == pytest.approx(0.1)
    assert uneven.interval(8.5)[1] > 1.3 * even.interval(8.5)[1]


def test_one_realisation_never_bounds_a_rate_below_what_a_thousand_plain_ones_would():
    own = background(*tilted_sample(np.random.default_rng(5), families=20_000))
    assert own.worth == pytest.approx(1000, rel=0.01)
    assert own.interval(20.0)[1] == pytest.approx(-np.log(0.05) / 1000, rel=0.01)


def test_a_poorly_measured_tail_keeps_its_slope_though_faint_events_are_missing():
    rankings, weights, _ = tilted_sample(np.random.default_rng(6))
    kept = (rankings > ranking_of(3)) & (rankings < ranking_of(0.02))
    faint = np.linspace(3, 5.9, 30)  # Far fewer than the tail's law gives.
    rankings = np.concatenate([rankings[kept], faint, [ranking_of(0.02)]])
    weights = np.concatenate([weights[kept], np.ones(30), [0.25]])
    own = background(rankings, weights, np.arange(len(rankings), dtype=float))
    assert own.measured_down_to > 0.3 and not own.has_artefacts
    assert own.threshold(0.01) == pytest.approx(ranking_of(0.01), abs=0.3)


def test_one_loud_artefact_holds_up_the_tail_and_ends_what_is_measured():
    rankings, weights, ancestors = tilted_sample(np.random.default_rng(4))
    clean = background(rankings, weights, ancestors)
    dirty = background(np.append(rankings, 25), np.append(weights, 0.05), np.append(ancestors, -1))
    assert clean.measured_down_to < 0.01 < 0.05 < dirty.measured_down_to
    assert dirty.expected(24.0) >= 0.05 and dirty.extrapolated(24.0)
    assert dirty.threshold(0.01) > 24.9 > 10 > clean.threshold(0.01)
