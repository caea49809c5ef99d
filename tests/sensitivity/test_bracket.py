import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from binarygfh.sensitivity.bracket import REACH, STEP, Trial, bracket, rung_within
from binarygfh.sensitivity.efficiency import mean_amplitude
from binarygfh.sensitivity.volume import summed_volume, truncated

RUNGS = range(-8, 20)


def search_with(threshold, power=1.0, tried=None):
    """A search whose ranking passes 6 at rung `threshold`, and shows nothing below 4."""

    def search(rung):
        ([] if tried is None else tried).append(rung)
        sigma = 6 * STEP ** (power * (rung - threshold))
        return Trial(False, np.nan) if sigma < 4 else Trial(sigma >= 6, sigma)

    return search


@pytest.mark.parametrize("power", [0.5, 1, 2, 4])
def test_any_threshold_is_bracketed_from_any_guess(power):
    rng = np.random.default_rng(0)
    for threshold in rng.uniform(-7, 18, 200):
        guess = int(rng.integers(-20, 40))
        assert bracket(search_with(threshold, power), RUNGS, guess, 6) == np.ceil(threshold)


def test_a_fair_guess_needs_few_searches():
    tried = []
    for threshold in np.random.default_rng(1).normal(0, 1.2, 200):
        bracket(search_with(threshold, tried=tried), RUNGS, 0, 6)
    assert len(tried) / 200 < 2.7


def test_a_threshold_beyond_the_rungs_is_said_to_be():
    assert bracket(search_with(50), RUNGS, 0, 6) is None
    assert bracket(search_with(-9), RUNGS, 0, 6) == RUNGS.start


@pytest.mark.parametrize("lost_within", [0, 0.8])
def test_the_volume_is_unbiased_even_if_loud_sources_are_vetoed(lost_within):
    """The source is found out to a distance of 1."""
    volumes = []
    for offset, chance in np.random.default_rng(2).random((5000, 2)):
        rung = bracket(search_with(offset), RUNGS, 0, 6)
        is_kept = STEP ** (offset - rung_within(rung, chance)) > lost_within
        volumes.append(is_kept * (REACH * STEP ** (offset - rung)) ** 3)
    assert np.mean(volumes) == pytest.approx(1 - lost_within**3, abs=0.015)


def test_the_interval_of_a_count_covers():
    rng = np.random.default_rng(2)
    draws = rng.exponential(1, (2000, 100)) * (rng.random((2000, 100)) < 0.4)
    _, low, high = np.transpose([summed_volume(terms) for terms in draws])
    assert np.mean((low < 40) & (high > 40)) == pytest.approx(0.68, abs=0.04)


def test_truncation_caps_only_a_freak():
    usual = np.array([0.0, 1.0, 2.0, 3.0])
    assert truncated(usual).tolist() == usual.tolist()
    assert truncated(np.array([0.0, 1.0, 2.0, 50.0])).tolist() == [0, 1, 2, 4]


def test_the_interval_of_a_mean_efficiencys_amplitude_covers():
    """Thresholds scatter by 0.15 in the logarithm and orientations by 0.4, so in all by 0.427."""
    rng = np.random.default_rng(3)
    h0 = 1.145 ** np.arange(-15, 20)
    true = np.exp(ndtri(0.95) * np.hypot(0.15, 0.4))
    thresholds = rng.normal(0, 0.15, (400, 30, 1))
    fractions = ndtr((np.log(h0) - thresholds) / 0.4)
    value, low, high = np.transpose([mean_amplitude(h0, own, 0.95) for own in fractions])
    assert value.mean() == pytest.approx(true, rel=0.015)
    assert np.mean((low < true) & (true < high)) == pytest.approx(0.68, abs=0.08)
    assert np.isnan(mean_amplitude(h0, 0.9 * fractions[0], 0.95)).all()
