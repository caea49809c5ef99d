import numpy as np
import pandas as pd
import pytest
from signals import CONFIGURATIONS

from binarygfh.paper import blind
from binarygfh.paper.comparison import comparison_table
from binarygfh.paper.setup import Setup, reference_distance
from binarygfh.physics.noise_curve import NoiseCurve

FLAT, SETUP = NoiseCurve.flat(7.94e-24), Setup(CONFIGURATIONS["tfft0.5"], 0.085, 1)


@pytest.mark.slow
def test_known_reaches_give_their_volumes(monkeypatch):
    """The real sources and weights, with stand-in searches that reach known amplitudes."""
    monkeypatch.setattr(blind, "SEARCHES", {"binarygfh": lambda span, start, detector: []})
    monkeypatch.setattr(blind, "condition", lambda data, band: data)
    sources = pd.DataFrame(blind.blind_trials(SETUP, FLAT, "equal", range(500), 2.5))
    rng, tables = np.random.default_rng(0), []
    quiet = sources.assign(population="noise", loudest=rng.random(500))
    for method, reach in (("binarygfh", 0.8), ("deep", 0.4)):
        z = 2.0 * (sources.amplitude > reach)
        tables += [t.assign(method=method) for t in (quiet, sources.assign(loudest=z, on_track=z))]
    paper, deep = comparison_table(pd.concat(tables), [SETUP], FLAT).itertuples()
    sphere = 4 / 3 * np.pi * (reference_distance(SETUP, FLAT) / 0.8) ** 3
    assert paper.threshold == pytest.approx(0.99, abs=0.01)
    assert paper.volume_kpc3 == pytest.approx(1.34 * sphere, rel=0.05)
    assert (paper.gain, deep.gain) == pytest.approx((1, 8), rel=0.05)
    assert abs(deep.gain_counted - 8) < deep.gain_counted_high - deep.gain_counted_low
    assert np.mean(sources.weight * (sources.amplitude > 0.4)) == pytest.approx(
        1.34 / 0.4**3, rel=0.3
    )


@pytest.mark.parametrize("population", ["equal", "asymmetric"])
@pytest.mark.slow
def test_deep_finds_sources_that_are_too_weak_for_the_hough(population):
    indices = [i for i in range(100) if 0.42 < (0.5 + 0.618034 * i) % 1 < 0.52]
    rows = pd.DataFrame(blind.blind_trials(SETUP, FLAT, population, indices, 2.5))
    assert rows.amplitude.between(0.45, 0.57).all()
    assert np.mean(rows[rows.method == "deep"].on_track > 6.2) >= 0.8
    assert np.mean(rows[rows.method == "binarygfh"].loudest > 4.5) <= 0.2
