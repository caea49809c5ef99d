import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from signals import CONFIGURATIONS, RATE, START, coloured_noise

from binarygfh import SearchSettings, strain_from_array
from binarygfh.events.background import Background
from binarygfh.pipeline.scan import scan_chunk
from binarygfh.pipeline.schedule import chunks
from binarygfh.statistics.interface import statistic_for


def background(rng, copies, rate=500):
    """Of a search in which `rate` * exp(-0.95 (z^2 - 16) / 2) clusters lie above z."""
    z = np.sqrt(16 + 2 * rng.exponential(size=rng.poisson(rate * copies)) / 0.95)
    return Background(-np.sort(-z), copies, 1000)


@pytest.mark.parametrize("copies", [2, 100])
def test_a_known_tail_is_recovered_also_where_it_is_extrapolated(copies):
    rng, z = np.random.default_rng(0), np.sqrt(16 + 2 * np.log(500 / 0.01005) / 0.95)
    backgrounds = [background(rng, copies) for _ in range(100)]
    # The usual slope is 5% off, over eleven factors of e.
    assert 0.009 < np.mean([b.false_alarm_probability(z) for b in backgrounds]) < 0.02
    assert all(b.extrapolated(z + 1) and not b.extrapolated(4.5) for b in backgrounds)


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


@pytest.mark.slow
@pytest.mark.parametrize(("statistic", "seconds", "trials"), [("hough", 160, 200)])
def test_coloured_strain_is_as_quiet_as_the_background(statistic, seconds, trials):
    """A small version of studies/false_alarms.py."""
    settings = SearchSettings(configurations=[CONFIGURATIONS["tfft0.5"]], statistic=statistic)
    statistic, scans = statistic_for(settings), []
    for trial in range(trials):
        strains = strain_from_array(coloured_noise(seconds, trial), START, RATE)
        (chunk,) = chunks(strains, statistic)
        scans.append(scan_chunk(strains, chunk, statistic, 1))
    pooled = np.concatenate([scan.background.local_sigma for scan in scans]).astype(float)
    noise = Background(-np.sort(-pooled), trials, sum(scans[0].windows.values()))
    loudest = [max(scan.triggers.local_sigma, default=0) for scan in scans]
    share = np.mean(noise.false_alarm_probability(loudest) < 0.2)
    assert share == pytest.approx(0.2, abs=3 * np.sqrt(2 * 0.16 / trials))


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
