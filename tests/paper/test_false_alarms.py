"""False alarms against brute force, and against a distribution whose tail is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gamma

from binarygfh.io.products import write_product
from binarygfh.paper.false_alarms import at_false_alarms, false_alarm_table
from binarygfh.paper.injections import Injector, critical_ratio_maps, setup_peakmap
from binarygfh.paper.noise_check import check_noise
from binarygfh.paper.noise_maps import LEVELS, NoiseMaps, noise_table
from binarygfh.paper.setup import Setup, threshold_amplitude
from binarygfh.paper.spin_up import PAPER_NOISE
from binarygfh.physics.design import PAPER_CONFIGURATIONS

SETUP = Setup(PAPER_CONFIGURATIONS[4], 0.085, seed=1)
PIXELS = 784  # In one of its maps.
METHODS = ["binarygfh", "gfh-v2"]
SKEWED = gamma(200, loc=-(200**0.5), scale=200**-0.5)  # Mean 0, width 1, skewness 0.14.


def skewed_maps(maps, pixels=5000, seed=0):
    """Maps of independent pixels, each map a group of its own."""
    cr = SKEWED.rvs((maps, pixels), random_state=seed)
    above = np.sum(cr[..., None] >= LEVELS, axis=1)
    arrays = METHODS[:1], [cr.max(axis=1)], [pixels], [1] * maps, [above], True
    return NoiseMaps(*map(np.array, arrays))


def checked(path, setup, maps):
    arrays = check_noise(Injector(setup, PAPER_NOISE), maps * PIXELS, METHODS)
    write_product(path, "noise_statistics", arrays, {})
    return NoiseMaps.read(path)


def test_the_product_holds_what_the_maps_held(tmp_path):
    stored = checked(tmp_path / "noise.h5", SETUP, maps=40)
    injector = Injector(SETUP, PAPER_NOISE)
    peakmaps = [setup_peakmap(SETUP, injector.noise_only(i)) for i in range(40)]
    cr = {m: np.array(list(critical_ratio_maps(SETUP, peakmaps, m)[1])) for m in METHODS}
    for row, method in enumerate(METHODS):
        loudest = cr[method].max(axis=(1, 2))
        assert list(stored.loudest_critical_ratio[row]) == list(loudest)
        assert list(stored.pixels_above[row].sum(0)) == [np.sum(cr[method] >= t) for t in LEVELS]
        chances, extrapolated = stored.false_alarms(method, np.array([3.3, 7]))
        assert chances[0, 0] == np.mean(loudest >= 3.3)
        assert list(extrapolated) == [False, True]
    (noise,) = noise_table([tmp_path / "noise.h5"]).itertuples()
    assert (noise.configuration, noise.maps) == ("tfft0.5", 40)
    assert noise.standard_deviation == pytest.approx(cr["binarygfh"].std())
    means = cr["binarygfh"].mean(axis=(1, 2))
    assert noise.mean_error == pytest.approx(means.std() / np.sqrt(39), rel=0.25)


def test_the_extrapolation_meets_a_known_tail_and_never_rises():
    thresholds = np.arange(2, 7.1, 0.25)
    true = -np.expm1(-5000 * SKEWED.sf(thresholds))
    chances, extrapolated = skewed_maps(60).false_alarms("binarygfh", thresholds)
    value, low, high = chances.T
    assert true[-1] < 1e-5 and extrapolated[-8:].all() and not extrapolated[:4].any()
    assert (low * (low / value) ** 2 <= true).all() and (true <= high * (high / value) ** 2).all()
    assert high[-1] / low[-1] < 20
    assert (np.diff(chances, axis=0) <= 0).all()


def test_real_noise_is_counted_and_never_extrapolated():
    real = replace(skewed_maps(9), is_gaussian=np.array(False))
    chances, extrapolated = real.false_alarms("binarygfh", np.array([2.0, 7.0]))
    np.testing.assert_allclose(chances, [[1, 0.9, 1], [np.nan, 0, 0.1]])
    assert not extrapolated.any()


def test_the_table_has_the_chosen_threshold_its_rate_and_its_efficiency():
    h0 = threshold_amplitude(SETUP, PAPER_NOISE) * np.array([0.4, 0.6, 1, 1, 1.9, 2.1])
    injections = pd.DataFrame({"h0": h0, "critical_ratio": [9, 3, 4.1, np.nan, 8, 9]})
    injections = injections.assign(configuration="tfft0.5", method="binarygfh")
    table = false_alarm_table([skewed_maps(12)], injections, [SETUP], PAPER_NOISE, 4.1)
    (row,) = table[table.chosen].itertuples()
    assert row.critical_ratio == 4.1
    assert row.per_year / row.per_map == pytest.approx(31_557_600 / 314)
    assert (row.efficiency, row.injections, row.maps) == (0.5, 4, 12)
    at_6 = table.per_map[table.critical_ratio == 6].item()
    assert at_false_alarms(table, at_6, "critical_ratio") == pytest.approx(6)
    assert np.isnan(at_false_alarms(table, 1e-99, "critical_ratio"))


@pytest.mark.slow
@pytest.mark.long
def test_a_few_maps_predict_the_count_of_a_hundred_times_as_many(tmp_path):
    runs = [checked(tmp_path / "noise.h5", replace(SETUP, seed=seed), 256) for seed in range(120)]
    thresholds = np.array([4, 4.5, 5, 5.5])
    for row, method in enumerate(METHODS):
        loudest = np.concatenate([run.loudest_critical_ratio[row] for run in runs])
        counted = np.mean(loudest[:, None] >= thresholds, axis=0)
        value, low, high = np.array([run.false_alarms(method, thresholds)[0] for run in runs]).T
        ratio = np.median(value, axis=1) / counted
        covered = np.mean((counted >= low.T) & (counted <= high.T), axis=0)
        print(f"{method}: counted {counted}, ours over that {ratio}, covered {covered}")
        assert ratio == pytest.approx(1, abs=0.4)  # The last count has an error of 18%.
        assert covered.min() > 0.5 and covered.mean() < 0.85
