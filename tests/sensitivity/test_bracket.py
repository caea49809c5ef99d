import numpy as np
import pytest

from binarygfh.sensitivity.bracket import STEP, Trial, bracket
from binarygfh.sensitivity.volume import summed_volume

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
