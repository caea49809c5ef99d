import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson
from signals import RATE, START, coloured_noise

from binarygfh import SearchSettings, strain_from_array
from binarygfh.events.background import (
    SECONDS_PER_YEAR,
    Background,
    least_measured,
    poisson_interval,
    significance,
)
from binarygfh.events.ranking import judge, leaders
from binarygfh.pipeline.scan import scan_chunk
from binarygfh.pipeline.schedule import chunks
from binarygfh.pipeline.stages import sift
from binarygfh.statistics.interface import statistic_for


def background(rng, copies, rate=500, slope=0.95, usual_slope=0.9):
    """Of a search in which `rate` * exp(-slope (z^2 - 16) / 2) clusters lie above z."""
    z = np.sqrt(16 + 2 * rng.exponential(size=rng.poisson(rate * copies)) / slope)
    return Background(-np.sort(-z), copies, 1000, usual_slope)


def true_probability(copies, slope, usual_slope):
    """How often noise passes the threshold that a background states for 0.01, on average."""
    rng = np.random.default_rng(0)
    backgrounds = [background(rng, copies, 100, slope, usual_slope) for _ in range(400)]
    thresholds = np.array([own.threshold(0.01) for own in backgrounds])
    assert all(own.extrapolated(z) for own, z in zip(backgrounds, thresholds, strict=True))
    return np.mean(-np.expm1(-100 * np.exp(-slope * (thresholds**2 - 16) / 2)))


@pytest.mark.parametrize("copies", [2, 30])
@pytest.mark.parametrize("slope", [0.45, 0.9])
def test_an_extrapolated_threshold_has_the_probability_that_it_states(copies, slope):
    """One threshold scatters by about half, so the mean of 400 is good to 3%."""
    assert true_probability(copies, slope, slope) == pytest.approx(0.01, rel=0.1)


def test_a_large_background_corrects_a_wrong_usual_slope():
    """Left at 0.9, it would be off by a factor (5 / 30 / 0.01)^(1 - 0.7 / 0.9) = 1.87."""
    assert 0.01 < true_probability(30, 0.7, 0.9) < 0.0135


@pytest.mark.parametrize("copies", [2, 8])
def test_a_background_that_piles_up_is_neither_artefacts_nor_a_flat_tail(copies):
    """Early stages drop the faint tracks of noise, all but a few stragglers."""
    rng = np.random.default_rng(1)

    def search():
        z = np.sqrt(30 + 2 * rng.exponential(size=rng.poisson(200)) / 0.9)
        survives = rng.random(len(z)) < np.exp(np.minimum(z**2 - 37, 0))
        return np.append(z[survives], rng.uniform(4, 5, 2))

    trials = 1500
    stated = []
    flagged = []
    for _ in range(trials):
        loudest = -np.sort(-np.concatenate([search() for _ in range(copies)]))
        noise = Background(loudest, copies, windows=1)
        stated.append(noise.false_alarm_probability(search().max()))
        flagged.append(noise.has_artefacts)
    assert np.mean(flagged) < 0.01
    for level in (0.1, 0.01):
        assert np.mean(np.less(stated, level)) == pytest.approx(
            level, abs=3 * (level / trials) ** 0.5
        )


@given(st.integers(0, 1000), st.integers(1, 30), st.booleans())
def test_what_is_not_extrapolated_is_a_count(seed, copies, has_artefact):
    rng = np.random.default_rng(seed)
    loudest = np.append([40.0] * has_artefact, background(rng, copies, rate=150).loudest)
    noise = Background(loudest, copies, 1000)
    z = np.linspace(3.9, 8, 200)
    louder = np.sum(loudest >= z[:, None], axis=1)
    assert noise.has_artefacts or not has_artefact
    assert np.array_equal(noise.extrapolated(z), louder < 5)
    surplus = (noise.expected(z) * copies - louder)[louder >= 5]
    assert len(surplus) and surplus.min() > -1e-9 and surplus.max() < 1


@given(st.integers(0, 1000), st.integers(1, 30), st.sampled_from([0, 0.3, 5, 500]))
def test_the_probability_falls_with_loudness_and_the_threshold_inverts_it(seed, copies, rate):
    b = background(np.random.default_rng(seed), copies, rate)
    p = b.false_alarm_probability(np.linspace(0, 100, 2000))
    assert (np.diff(p) <= 0).all() and 0 < p[-1] < p[0] <= 1
    assert b.false_alarm_probability(b.threshold(0.01)) == pytest.approx(0.01, rel=0.02)


def test_each_end_of_an_interval_leaves_five_percent_of_the_counts():
    counts = np.arange(1, 60)
    low, high = poisson_interval(counts, 0.1)
    assert poisson.sf(counts - 1, 10 * low) == pytest.approx(0.05)
    assert poisson.cdf(counts, 10 * high) == pytest.approx(0.05)
    assert poisson_interval(0, 0.1) == (0, pytest.approx(-0.1 * np.log(0.05)))


@pytest.mark.parametrize(("copies", "slope"), [(2, 0.9), (30, 0.9), (30, 0.3), (500, 0.9)])
def test_intervals_hold_the_true_rate_whatever_the_tail(copies, slope):
    """A slope of 0.3 is a tail far heavier than the extrapolation assumes."""
    rng = np.random.default_rng(0)
    truth = np.array([0.01, 1, 3.5, 5, 10, 50]) / copies
    z = np.sqrt(16 + 2 * np.log(200 / copies / truth) / slope)
    trials = [background(rng, copies, 200 / copies, slope).interval(z) for _ in range(600)]
    low, high = np.moveaxis(trials, 1, 0)
    assert np.mean(truth < low, axis=0).max() < 0.07  # 5%, and twice the binomial error.
    assert np.mean(truth > high, axis=0).max() < 0.07
    assert np.mean((truth < low) | (truth > high), axis=0)[-1] > 0.05  # No wider than it must be.


@given(st.integers(0, 1000), st.integers(1, 600), st.sampled_from([0, 3, 30, 300]))
def test_a_measured_rate_is_within_a_factor_of_three_of_its_interval(seed, copies, values):
    noise = background(np.random.default_rng(seed), copies, values / copies)
    z = np.linspace(3.9, 8, 400)
    rate = noise.expected(z)
    low, high = noise.interval(z)
    assert np.all((low <= rate) & (rate <= high))
    is_measured = ~noise.extrapolated(z)
    assert is_measured.any() == (len(noise.loudest) >= 5)
    assert np.all(((rate < 3.05 * low) & (high < 3 * rate))[is_measured])
    assert np.array_equal(noise.false_alarm_probability(z) >= least_measured(copies), is_measured)


def test_beyond_the_background_a_rate_has_a_bound_and_below_what_was_kept_it_has_none():
    noise = Background(np.linspace(6, 4, 1000), 750, 1000, is_truncated=True)
    loud, faint = (significance(noise, z, SECONDS_PER_YEAR / 100) for z in (30, 3))
    assert (loud["far_low_per_year"], loud["extrapolated"]) == (0, True)
    assert loud["far_high_per_year"] == pytest.approx(0.4, rel=2e-3)
    assert faint["far_high_per_year"] == np.inf and faint["far_low_per_year"] > 100
    assert least_measured(498) <= 0.01 < least_measured(497)


@pytest.mark.slow
@pytest.mark.long
def test_coloured_strain_is_as_quiet_as_the_houghs_background():
    """A small version of studies/false_alarms.py. Each trial has one realisation of its own."""
    trials = 100
    statistic = statistic_for(SearchSettings(chirp_mass=(0.085, 0.1), band=(71, 169)))
    data, noise = [], []
    for trial in range(trials):
        strains = strain_from_array(coloured_noise(160, trial), START, RATE)
        (scan,) = (scan_chunk(strains, own, statistic, 1) for own in chunks(strains, statistic))
        for events, clusters in (data, sift(scan.triggers, statistic)), (noise, scan.background):
            judged = judge(clusters.assign(detector="L1"), statistic.band)
            events.append(leaders(judged, veto="").event_sigma.to_numpy(float))

    def pooled(searches):
        loudest = -np.sort(-np.concatenate(searches))
        return Background(loudest, len(searches), sum(scan.windows.values()), statistic.tail_slope)

    # Measured: each count is Poisson's, in the data and in the background.
    expected = pooled(noise).expected(np.concatenate(data))
    for count in (0.5 * trials, 2 * trials):
        assert np.sum(expected * trials <= count) == pytest.approx(
            count, abs=3 * (2 * count) ** 0.5
        )
    # The interval of four realisations holds the data's rate, here of one event a search.
    z = np.sort(np.concatenate(data))[-trials]
    low, high = np.transpose([pooled(noise[n : n + 4]).interval(z) for n in range(0, trials, 4)])
    assert np.mean((low <= 1) & (high >= 1)) >= 0.8
    # Extrapolated, from two realisations as in a long search.
    stated = [
        pooled([noise[trial - 1], noise[trial]]).false_alarm_probability(own.max(initial=0))
        for trial, own in enumerate(data)
    ]
    assert np.mean(np.less(stated, 0.3)) == pytest.approx(0.3, abs=3 * (0.21 / trials) ** 0.5)


def test_a_tail_of_artefacts_is_followed_where_the_gaussian_one_would_miss_it():
    """One search in twenty holds an artefact above 7, and their number falls as z^-3."""
    rng, stated = np.random.default_rng(0), []
    for _ in range(50):
        artefacts = 7 * rng.random(rng.poisson(10)) ** (-1 / 3)
        loudest = np.append(background(rng, 200, rate=5).loudest, artefacts)
        stated.append(Background(-np.sort(-loudest), 200, 10).expected([8, 12]))
    assert np.median(stated, axis=0) == pytest.approx(0.05 * (7 / np.array([8, 12])) ** 3, rel=0.4)
    clean = [background(rng, 200, rate=5).has_artefacts for _ in range(200)]
    assert np.mean(clean) < 0.05


def test_one_mild_outlier_does_not_hide_a_loud_signal():
    loudest = np.append([5.95, 4.78, 4.24], np.linspace(4.1, 3, 200))
    noise = Background(loudest, 2, 100)
    assert noise.has_artefacts
    assert noise.expected(5.95) == pytest.approx(1 / 2)
    assert noise.threshold(0.01) < 12


@pytest.mark.parametrize("loudest", [[900.0], [900.0, 40, 6, 0], [900.0] * 5])
def test_a_small_background_of_artefacts_does_not_make_the_next_one_a_detection(loudest):
    noise = Background(np.array(loudest), 2, 1)
    assert noise.has_artefacts
    assert noise.false_alarm_probability(950) > 0.05
