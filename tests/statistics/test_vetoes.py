import numpy as np
import pytest
from scipy.stats import binom, norm

from binarygfh.statistics.hough.triggers import binomial_sigma
from binarygfh.statistics.vetoes import CROSSING, DOMINANT, concentration_veto


@pytest.mark.parametrize(
    ("rate", "burst", "expected"),
    [(0.14, 0, ""), (0.9, 0, ""), (0.1, 16, "glitch"), (0.1, 30, "line")],
)
def test_only_a_concentrated_excess_is_vetoed(rate, burst, expected):
    peaks = np.random.default_rng(0).random(1000) < rate
    peaks[400 : 400 + burst] = True
    excess, variance = peaks - 0.07, np.full(1000, 0.07 * 0.93)
    assert concentration_veto(excess, variance, 0.5, excess.sum(), (DOMINANT, CROSSING)) == expected


@pytest.mark.parametrize(("counts", "pairs"), [(14, 40), (65, 400), (3100, 40_000)])
def test_local_sigma_follows_the_binomial_tail(counts, pairs):
    exact = norm.isf(binom.sf(counts, pairs, 0.07) + binom.pmf(counts, pairs, 0.07) / 2)
    assert binomial_sigma(counts, 0.07 * pairs, pairs) == pytest.approx(exact, abs=0.12)
