"""The campaign's tables, from made-up injections whose true efficiency is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr

from binarygfh.paper.figures.spin_up import spin_up_figure
from binarygfh.paper.outcome import Criteria, Outcome
from binarygfh.paper.setup import Setup, threshold_amplitude
from binarygfh.paper.spin_up import PAPER_NOISE, scan_amplitudes, scan_setup
from binarygfh.paper.spin_up_table import spin_up_table
from binarygfh.paper.tables import campaign_tables, variants_table
from binarygfh.physics.design import PAPER_CONFIGURATIONS
from binarygfh.physics.detector import isotropic_responses
from binarygfh.plots import style
from binarygfh.sensitivity.efficiency import amplitudes_before_fall

SETUP = Setup(PAPER_CONFIGURATIONS[4], 0.085, seed=1)
THRESHOLD = threshold_amplitude(SETUP, PAPER_NOISE)
RESPONSES = isotropic_responses("L1", 314, 4096)
WIDTH = 0.12
ONE_YEAR = Criteria(observing_days=365.25)


def injections(setup, amplitudes, midpoint, each=50, floor=0.0, seed=0):
    """Isotropic sources, found (CR = 10) by a sigmoid in their effective amplitude."""
    rng = np.random.default_rng(seed)
    h0 = np.repeat(amplitudes, each)
    response = rng.choice(RESPONSES, len(h0))
    chance = floor + (1 - floor) * ndtr(np.log(h0 * response / 0.4 / midpoint) / WIDTH)
    table = pd.DataFrame({"h0": h0, "response": response})
    return table.assign(
        configuration=setup.configuration.name,
        method="binarygfh",
        distance_kpc=setup.amplitude_at_kpc / h0,
        critical_ratio=10.0 * (rng.random(len(h0)) < chance),
    )


@pytest.mark.parametrize(
    ("weakest", "loudest", "count", "floor", "expected"),
    [
        (0.1, 10, 35, 0, "covers the threshold"),
        (0.03, 10, 35, 0.003, "covers the threshold"),
        (1, 100, 35, 0, "too loud"),
        (8, 800, 35, 0, "too loud"),
        (300, 30000, 35, 0, "too loud"),
        (0.01, 0.6, 35, 0, "too weak"),
        (0.001, 0.1, 35, 0, "too weak"),
        (0.001, 0.1, 35, 0.03, "too weak"),
        (0.7e-2, 0.7e2, 3, 0, "too coarse"),
    ],
)
def test_a_volume_is_right_or_it_is_missing(weakest, loudest, count, floor, expected):
    amplitudes = THRESHOLD * np.geomspace(weakest, loudest, count)
    rows = injections(SETUP, amplitudes, THRESHOLD, each=1750 // count, floor=floor)
    rates = campaign_tables(rows, [SETUP], PAPER_NOISE, ONE_YEAR).rates.iloc[0]
    assert rates.amplitude_grid == expected
    assert np.isnan(rates.vt_counted_kpc3_yr) == (expected != "covers the threshold" or floor > 0)
    sphere = 4 / 3 * np.pi * (SETUP.amplitude_at_kpc / THRESHOLD) ** 3
    true = sphere * 1.34 * np.exp(4.5 * WIDTH**2)
    for name in ("full", "counted"):
        value, low, high = (rates[f"vt_{name}{end}_kpc3_yr"] for end in ("", "_low", "_high"))
        assert np.isnan(value) or abs(value - true) < 2 * (high - low)


def outcome_of(rows):
    return Outcome(rows, SETUP, SETUP.distance_scale(PAPER_NOISE), RESPONSES, ONE_YEAR)


def estimates_over_truth(count, each, floor, campaigns):
    """By quantity, (value, low, high) over the true value [campaign, 3], where there is a value."""
    at_95 = brentq(lambda a: ndtr(np.log(a * RESPONSES / 0.4) / WIDTH).mean() - 0.95, 1, 100)
    unit_volume = 4 / 3 * np.pi * np.mean((RESPONSES / 0.4) ** 3) * np.exp(4.5 * WIDTH**2)
    amplitudes = THRESHOLD * np.geomspace(0.16, 16, count)
    results = []
    for seed, midpoint in enumerate(THRESHOLD * np.geomspace(0.8, 1.25, campaigns)):
        outcome = outcome_of(injections(SETUP, amplitudes, midpoint, each, floor, seed))
        volume = unit_volume * (SETUP.amplitude_at_kpc / midpoint) ** 3
        estimates = [
            outcome.counted_volume(),
            outcome.fitted_volume(),
            outcome.counted_amplitude()[1],
            outcome.fit.averaged_amplitude(0.95, RESPONSES),
            outcome.fit.half_amplitude(),
        ]
        truths = [[volume], [volume], [at_95 * midpoint], [at_95 * midpoint], [midpoint]]
        results.append(np.divide(estimates, truths))
    names = "vt_counted", "vt_full", "h0_95", "h0_95_averaged", "h0_50_seen"
    by_name = zip(names, np.swapaxes(results, 0, 1), strict=True)
    return {name: rows[~np.isnan(rows[:, 0])] for name, rows in by_name}


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize(("count", "each", "floor"), [(10, 10, 0), (35, 50, 0), (35, 50, 0.004)])
def test_every_interval_holds_the_truth_in_68_percent_of_campaigns(count, each, floor):
    for name, rows in estimates_over_truth(count, each, floor, campaigns=300).items():
        value, low, high = rows.T
        covered = np.mean(~(low > 1) & ~(high < 1))
        far_too_low = np.mean(value + 3 * (high - value) < 1)
        print(f"{count} x {each}, floor {floor}, {name}: {covered:.0%}, {far_too_low:.1%}")
        assert len(rows) > 220
        assert covered == pytest.approx(0.68, abs=0.09), name  # 3.3 standard errors.
        assert far_too_low < 0.03, name


def test_counts_without_scatter_still_have_an_error():
    rows = injections(SETUP, THRESHOLD * np.geomspace(0.16, 16, 10), THRESHOLD, each=10)
    rows["critical_ratio"] = 10.0 * (rows.h0 > THRESHOLD)  # Every count is 0 or 10 of 10.
    rows["response"] = 0.4
    value, low, high = outcome_of(rows).counted_volume()
    assert 0 < low < value / 1.1 < value * 1.1 < high


def test_one_injection_an_amplitude_gives_no_counted_95_percent_point():
    rows = injections(SETUP, THRESHOLD * np.geomspace(0.16, 16, 35), THRESHOLD, each=1)
    status, estimate = outcome_of(rows).counted_amplitude()
    assert status == "too few injections"
    assert np.isnan(estimate).all()


@pytest.mark.parametrize(
    ("found", "falls_above", "status"),
    [
        ([6, 6, 2, 0, 0], 1e-20, "at most"),
        ([6, 0, 0, 0, 0], 1e-21, "at most"),
        ([0, 0, 0, 0, 0], np.nan, "not reached"),
        ([3, 2, 3, 4, 3], np.nan, "not reached"),
        ([6, 6, 6, 5, 6], np.nan, "at most"),
    ],
)
def test_signals_far_above_the_threshold_are_too_loud_whatever_is_found(found, falls_above, status):
    rows = injections(SETUP, [1e-21, 1e-20, 1e-19, 1e-18, 1e-17], THRESHOLD, each=6)
    rows["critical_ratio"] = 10.0 * (np.arange(6) < np.array(found)[:, None]).ravel()
    outcome = outcome_of(rows)
    assert outcome.amplitude_grid == "too loud"
    np.testing.assert_equal(outcome.falls_above, falls_above)
    assert outcome.counted_amplitude()[0] == status
    assert np.isnan([outcome.fitted_volume(), outcome.counted_volume()]).all()


def test_an_efficiency_that_rises_and_falls_is_fitted_where_it_rises():
    rows = injections(SETUP, THRESHOLD * np.geomspace(0.1, 1e4, 26), THRESHOLD, each=30)
    rows.loc[rows.h0 > 120 * THRESHOLD, "critical_ratio"] = 0.0
    row = campaign_tables(rows, [SETUP], PAPER_NOISE, ONE_YEAR).sensitivity.iloc[0]
    assert (row.amplitude_grid, row.direct_count) == ("too loud", "reached")
    assert row.falls_above_h0 / THRESHOLD == pytest.approx(100)
    assert row.h0_50_seen / THRESHOLD == pytest.approx(1, rel=0.1)


def test_chance_alone_seldom_makes_an_efficiency_fall():
    rng, total = np.random.default_rng(0), np.full(35, 50.0)
    counts = rng.binomial(50, 0.5, (150, 35))
    assert sum(amplitudes_before_fall(found, total) < 35 for found in counts) <= 4


def test_a_variants_rows_are_those_of_its_own_tables():
    rows = injections(SETUP, THRESHOLD * np.geomspace(0.2, 10, 8), THRESHOLD, each=5)
    rows = pd.concat([rows, rows.assign(method="gfh-v2", critical_ratio=0.0)])
    rows["gps_start"] = np.resize([0, 100, 400, 800], len(rows))  # A peakmap lasts 314 s.
    base = campaign_tables(rows, [SETUP], PAPER_NOISE, ONE_YEAR)
    other = base._replace(rates=base.rates.assign(vt_full_kpc3_yr=5.0))
    table = variants_table({"base": base, "other": other})
    assert list(table.variant) == ["base", "base", "other", "other"]
    assert set(table) == {"variant", *base.sensitivity, *base.rates}
    assert table[:2][list(base.sensitivity)].equals(base.sensitivity)
    volumes = [base.rates.vt_full_kpc3_yr[0], np.nan, 5, np.nan]
    np.testing.assert_equal(table.vt_full_kpc3_yr.to_numpy(), volumes)
    assert set(table.stretches) == {3}


def test_the_papers_recipe_takes_the_last_frequency_and_one_sigma():
    rows = injections(SETUP, THRESHOLD * np.geomspace(0.1, 10, 5), THRESHOLD, each=2)
    rows["response"] = [0.2, 0.4] * 5  # Source factors 2 and 1: a mean of 1.5, and sigma 0.5.
    row = campaign_tables(rows, [SETUP], PAPER_NOISE, ONE_YEAR).sensitivity.iloc[0]
    # d_max is 1222.9 kpc, the track ends at 110 Hz, and h0 is 1.188628e-24 at 0.01, 100 Hz, 1 Mpc.
    h0_min = 1.188628e-24 * 8.5 ** (5 / 3) * 1.1 ** (2 / 3) / 1.2229
    amplitudes = row[["h0_95_paper", "h0_95_paper_low", "h0_95_paper_high"]]
    distances = row[[f"distance_95_paper{end}_kpc" for end in ("", "_low", "_high")]]
    assert list(amplitudes / h0_min) == pytest.approx([1.5, 1, 2], rel=3e-3)
    assert list(1222.9 / distances) == pytest.approx([1.5, 2, 1], rel=3e-3)


def test_the_loudest_in_a_box_is_found_whatever_its_critical_ratio():
    rows = injections(SETUP, THRESHOLD * np.array([1.0, 2.0]), THRESHOLD, each=2)
    rows = rows.assign(critical_ratio=[np.nan, 3.0, 3.0, 8.0])
    rows = pd.concat([rows, rows.assign(method="gfh-v2")])
    boxes = replace(SETUP, gfh_v2_selection="loudest-in-box")
    for setup, expected in ((SETUP, [0, 1, 0, 1]), (boxes, [0, 1, 1, 2])):
        efficiency = campaign_tables(rows, [setup], PAPER_NOISE, ONE_YEAR).efficiency
        assert list(efficiency.found) == expected


def test_a_stored_setup_without_a_rule_means_the_whole_map():
    stored = SETUP.to_dict()
    assert Setup.from_dict(stored) == SETUP
    del stored["gfh_v2_rule"], stored["gfh_v2_selection"]
    assert Setup.from_dict(stored) == replace(SETUP, gfh_v2_rule="whole-map")


@pytest.mark.parametrize("spin_up", [0.04, 1, 4, 25])
def test_a_scanned_signal_reaches_its_spin_up_at_the_end_of_the_peakmap(spin_up):
    setup = scan_setup(spin_up, SETUP)
    end = setup.configuration.duration
    before, at, after = setup.signal.frequency(end + np.array([-1e-3, 0, 1e-3]))
    assert at == pytest.approx(169)
    assert (after - before) / 2e-3 == pytest.approx(spin_up, rel=1e-4)
    assert setup.configuration.t_fft == pytest.approx(spin_up**-0.5, abs=0.025)


@pytest.mark.slow
def test_the_scans_table_and_figure_recover_known_amplitudes(tmp_path):
    setups = [scan_setup(spin_up, SETUP) for spin_up in (1, 4)]
    midpoints = [2 * threshold_amplitude(setups[0], PAPER_NOISE), 1.0]  # The second finds nothing.
    rows = pd.concat(
        injections(setup, scan_amplitudes(setup), midpoint, each=100)
        for setup, midpoint in zip(setups, midpoints, strict=True)
    )
    table = spin_up_table(rows, setups, Criteria())
    assert list(table.spin_up_hz_per_s) == [1, 4]
    slow, fast = table.itertuples()
    assert slow.h0_95_average_source / midpoints[0] == pytest.approx(np.exp(1.645 * WIDTH), rel=0.1)
    assert slow.h0_95_averaged / midpoints[0] == pytest.approx(0.4 / 0.082, rel=0.12)
    assert np.isnan(fast.h0_95_averaged)

    figure = spin_up_figure(table)
    style.save(figure, tmp_path / "figure.png", dpi=40)
    lines = {line.get_marker(): line for line in figure.axes[0].lines}
    assert lines["o"].get_ydata()[0] == slow.h0_95_averaged
    assert list(lines["x"].get_xdata()) == [4]
