import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from binarygfh.sensitivity.bracket import STEP, Trial, bracket
from binarygfh.sensitivity.efficiency import mean_amplitude
from binarygfh.sensitivity.volume import summed_volume, truncated

RUNGS = range(-5, 45)


def search_with(threshold, power=2.0, lost=()):
    """A search whose ranking passes 6 at rung `threshold`, and shows nothing below 4."""

    def search(rung):
        sigma = 6 * STEP ** (power * (rung - threshold))
        if sigma < 4 or rung in lost:
            return Trial(False, np.nan)
        return Trial(sigma >= 6, sigma)

    return search


@pytest.mark.parametrize("power", [0.5, 1, 2, 4])
def test_any_threshold_is_bracketed_from_any_guess(power):
    rng = np.random.default_rng(0)
    for threshold in rng.uniform(-4, 43, 200):
        guess = int(rng.integers(-20, 60))
        outcome = bracket(search_with(threshold, power), RUNGS, guess, 6, rng.random())
        assert outcome.threshold == np.ceil(threshold)
        assert outcome.confirmed and not outcome.open_ended
        assert [outcome.found_at(rung) for rung in RUNGS] == [rung >= threshold for rung in RUNGS]


def test_a_fair_guess_needs_few_searches():
    rng = np.random.default_rng(1)
    outcomes = [bracket(search_with(t), RUNGS, 20, 6, rng.random()) for t in rng.normal(20, 2, 200)]
    assert np.mean([len(outcome.trials) for outcome in outcomes]) < 4


def test_a_threshold_beyond_the_rungs_is_said_to_be():
    assert bracket(search_with(50), RUNGS, 20, 6, 0.5).threshold is None
    always = bracket(search_with(-9), RUNGS, 20, 6, 0.5)
    assert always.open_ended and always.threshold == RUNGS.start


def test_the_last_search_takes_the_volume_of_vetoed_loud_sources_out():
    search = search_with(19.5, lost=range(22, 45))
    chances = (np.arange(1000) + 0.5) / 1000
    kept = np.mean([bracket(search, RUNGS, 20, 6, chance).confirmed for chance in chances])
    assert kept == pytest.approx(1 - STEP**-6, abs=2e-3)


def test_the_interval_of_a_sum_covers():
    rng = np.random.default_rng(2)
    trend = np.linspace(1, 4, 40)
    draws = trend * rng.lognormal(-(0.5**2) / 2, 0.5, (2000, 40))
    _, low, high = np.transpose([summed_volume(volumes) for volumes in draws])
    assert np.mean((low < trend.sum()) & (trend.sum() < high)) == pytest.approx(0.68, abs=0.04)


def test_truncation_caps_only_a_freak():
    usual = np.array([0.0, 1.0, 2.0, 3.0])
    assert truncated(usual).tolist() == usual.tolist()
    assert truncated(np.array([0.0, 1.0, 2.0, 50.0])).tolist() == [0, 1, 2, 4]


def test_the_interval_of_a_mean_efficiencys_amplitude_covers():
    """Thresholds scatter by 0.15 in the logarithm and orientations by 0.4, so in all by 0.427."""
    rng = np.random.default_rng(3)
    h0 = STEP ** np.arange(-15, 20)
    true = np.exp(ndtri(0.95) * np.hypot(0.15, 0.4))
    thresholds = rng.normal(0, 0.15, (400, 30, 1))
    fractions = ndtr((np.log(h0) - thresholds) / 0.4)
    value, low, high = np.transpose([mean_amplitude(h0, own, 0.95) for own in fractions])
    assert value.mean() == pytest.approx(true, rel=0.015)
    assert np.mean((low < true) & (true < high)) == pytest.approx(0.68, abs=0.08)
    assert np.isnan(mean_amplitude(h0, 0.9 * fractions[0], 0.95)).all()
