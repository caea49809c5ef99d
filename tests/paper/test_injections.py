"""The campaign's injections, searched in batches."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from binarygfh import PAPER_CONFIGURATIONS
from binarygfh.paper.injections import (
    Injector,
    best_nearby,
    hough_batch,
    hough_results,
    method_grid,
    setup_peakmap,
)
from binarygfh.paper.setup import Setup
from binarygfh.physics.noise_curve import NoiseCurve

SETUP = Setup(PAPER_CONFIGURATIONS[-1], 0.085, seed=3)
NOISE = NoiseCurve.flat(7.94e-24)
METHODS = ["binarygfh", "gfh-v2"]


@pytest.mark.parametrize("rule", ["local", "whole-map", "per-pixel"])
@pytest.mark.parametrize("selection", ["threshold", "loudest-in-box"])
@pytest.mark.slow
def test_a_batch_gives_the_rows_of_its_single_injections(rule, selection):
    injector = Injector(replace(SETUP, gfh_v2_rule=rule, gfh_v2_selection=selection), NOISE)
    amplitudes = [1e-24, 8e-23]
    batch = pd.DataFrame(hough_batch(injector, amplitudes, range(16), METHODS))  # 31 and 1.
    singles = pd.DataFrame(
        each.source | row
        for each in injector.grid(amplitudes, range(16))
        for row in hough_results(injector.setup, each.data, METHODS)
    )
    assert len(batch) == 64
    pd.testing.assert_frame_equal(batch, singles, check_exact=True)


@pytest.mark.slow
def test_the_local_rule_sees_a_signal_nearly_as_the_per_pixel_rule_does():
    ratios = {}
    for rule in ("local", "whole-map", "per-pixel"):
        injector = Injector(Setup(PAPER_CONFIGURATIONS[2], 0.0235, 3, gfh_v2_rule=rule), NOISE)
        rows = hough_batch(injector, [1.6e-23], range(12), ["gfh-v2"])
        ratios[rule] = np.mean([row["critical_ratio"] for row in rows])
    assert ratios["per-pixel"] > 7
    assert ratios["local"] == pytest.approx(ratios["per-pixel"], rel=0.3)
    assert ratios["whole-map"] < 0.5 * ratios["local"]


def test_a_pixel_outshone_in_its_box_is_no_candidate():
    setup = replace(SETUP, gfh_v2_selection="loudest-in-box")
    grid = method_grid(setup, setup_peakmap(setup, Injector(setup, NOISE).noise_only(0)), "gfh-v2")
    row, column = map(round, grid.locate(setup.track, setup.gps_start))
    critical_ratio = np.zeros((len(grid.k), len(grid.x0)))
    critical_ratio[row, column] = 5
    assert best_nearby(setup, grid, critical_ratio, "gfh-v2") == 5
    critical_ratio[row, [column - 5, column + 5]] = 6
    assert np.isnan(best_nearby(setup, grid, critical_ratio, "gfh-v2"))
    assert best_nearby(SETUP, grid, critical_ratio, "gfh-v2") == 5
    assert best_nearby(setup, grid, critical_ratio, "binarygfh") == 5
