"""Verdicts follow the data: a made-up run that agrees with the paper, changed piece by piece."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

from binarygfh.io.tables.named_curves import load_noise_curve
from binarygfh.paper.design_table import design_table
from binarygfh.paper.outcome import COVERS
from binarygfh.paper.setup import Setup
from binarygfh.paper.summary import design as summary_design
from binarygfh.paper.summary.constraints import constraint_statements
from binarygfh.paper.summary.examples import CaseMap, two_modes
from binarygfh.paper.summary.table import Evidence, describe_run, summary_table
from binarygfh.paper.summary.text import as_html, as_markdown
from binarygfh.paper.summary.threshold import threshold_cost
from binarygfh.physics.design import PAPER_CONFIGURATIONS, derive_configurations
from binarygfh.physics.noise_curve import NoiseCurve

NAMES = [c.name for c in PAPER_CONFIGURATIONS]
MASSES = np.array([0.0115, 0.0155, 0.0235, 0.045, 0.085])
H0 = 7e-23 * np.linspace(1, 1.3, 5)
SPIN_UPS = 0.3 * 2.0 ** np.arange(7)
O4A = load_noise_curve("o4a", "asd")


def case(cr=0.0, peak=0, per_pixel=0.0, levels=(15, 55), configuration=PAPER_CONFIGURATIONS[0]):
    counts = np.random.default_rng(1).poisson(np.repeat(levels, 200), (40, 400))
    counts[20, 100] += peak
    metadata = {
        "setup": Setup(configuration, 0.0115, seed=1).to_dict(),
        "injection_pixel": [20.2, 100.3],
        "injection_critical_ratio": cr,
        "injection_critical_ratio_by_rule": {"per-pixel": per_pixel, "local": 0, "whole-map": 0},
    }
    return CaseMap({"counts": counts, "critical_ratio": np.full(counts.shape, cr)}, metadata)


def signal(cr=16.0, peak=30, **settings):
    return {"binarygfh": case(30.0, 300, **settings), "gfh-v2": case(0.0, peak, cr, **settings)}


def scan(method, limit):
    """A scan whose amplitude at 95% crosses 1e-22 at the spin-up `limit`."""
    table = pd.DataFrame({"spin_up_hz_per_s": SPIN_UPS, "method": method, "injections": 256})
    h0 = 1e-22 * (SPIN_UPS / limit) ** 0.4
    return with_bars(table.assign(h0_95_averaged=h0, h0_95_average_source=h0 / 4))


def with_bars(table, factor=1.01):
    """`table` with 68% intervals that reach this `factor` around each fitted quantity."""
    units = {"h0_50_seen": "", "h0_95_averaged": "", "distance_95_averaged": "_kpc"}
    for name, unit in (units | {"vt_full": "_kpc3_yr"}).items():
        if (value := table.get(name + unit)) is not None:
            ends = {f"{name}_low{unit}": value / factor, f"{name}_high{unit}": value * factor}
            table = table.assign(**ends)
    return table


def agreeing_run():
    h0 = np.geomspace(1e-24, 1e-22, 35)
    share = ndtr(np.log(h0 / 1e-23) / 0.5)
    curve = pd.DataFrame(
        {"h0": h0, "found": np.rint(50 * share).astype(int), "efficiency_averaged": share}
    ).assign(total=50, method="binarygfh")
    head = pd.DataFrame({"configuration": NAMES, "chirp_mass_msun": MASSES})
    ours = head.assign(
        method="binarygfh",
        direct_count="reached",
        **dict.fromkeys(["h0_95", "h0_95_averaged", "h0_95_theory", "h0_95_corrected"], H0),
        **dict.fromkeys(["h0_50_seen", "h0_50_theory"], H0 / 2),
        amplitude_grid=COVERS,
        falls_above_h0=np.nan,
        stretches=np.nan,
        h0_95_paper=H0,
        h0_95_paper_high=H0 * 1.5,
        source_factor=1.6,
        source_factor_sigma=0.8,
        h0_95_corrected_low=H0 / 1.5,
        h0_95_corrected_high=H0 * 1.5,
        distance_95_averaged_kpc=1e4 * MASSES,
        last_frequency_hz=100.0,
    )
    uniform = ours.assign(method="gfh-v2", direct_count=["reached"] * 4 + ["not reached"])
    uniform.loc[4, "h0_95_averaged"] = 2e-22
    limits = {
        ("O4a", "equal"): (2.0, [0.9, 2, 2, 2, 2], 99.0),
        ("O4a", "asymmetric"): (0.2, 0.5, 99.0),
        ("Cosmic Explorer", "equal"): (0.01, 0.01, 0.5),
        ("Cosmic Explorer", "asymmetric"): (0.01, 0.01, 0.5),
    }
    constraints = [
        head.assign(detector=d, masses=m, f_tilde=f, f_pbh_best=best, f_pbh_worst=worst)
        for (d, m), (f, best, worst) in limits.items()
    ]
    volumes = {f"vt_{name}_kpc3_yr": 1.2 for name in ("full", "counted", "theory")}
    return Evidence(
        design=design_table(PAPER_CONFIGURATIONS),
        noise=head[["configuration"]].assign(
            pixels=3e6,
            mean=0.0,
            standard_deviation=1.0,
            skewness=np.linspace(0.05, 0.15, 5),
            share_above_4=3.2e-5,
            share_above_4_error=3e-6,
            **{f"{name}_error": 0.002 for name in ("mean", "standard_deviation", "skewness")},
        ),
        efficiency=pd.concat([curve.assign(configuration=n) for n in NAMES], ignore_index=True),
        sensitivity=with_bars(pd.concat([ours, uniform], ignore_index=True)),
        rates=with_bars(head.assign(**volumes, vt_laplace_kpc3_yr=1.0)),
        spin_up=pd.concat([scan("binarygfh", 4), scan("gfh-v2", 1)], ignore_index=True),
        constraints=pd.concat(constraints, ignore_index=True).assign(m1_msun=2.5, halo_boost=1.0),
        noise_maps={"gfh-v2": case()},
        signal_maps=signal(),
        design_curve=NoiseCurve(np.array([50, 200.0]), np.array([1.0, 30.0])),
        design_curve_choice="mine.txt",
        noise_choice={"curve": "flat", "flat_asd": 7.94e-24},
        runs={
            "O4a": {"curve": "o4a", "observing_days": 237.0, "halo": True},
            "Cosmic Explorer": {"curve": "cosmic-explorer", "observing_days": 1461, "halo": False},
        },
        critical_ratio=7.0,
    )


RUN = agreeing_run()


def verdicts(evidence):
    return summary_table(evidence).set_index("key").verdict


def changed(table, where, column, value):
    rows = getattr(RUN, table).copy()
    rows.loc[rows.query(where).index if where else rows.index, column] = value
    return replace(RUN, **{table: with_bars(rows)})


def test_a_run_like_the_papers_agrees_wherever_it_is_tested():
    found = verdicts(RUN)
    assert found.index.is_unique
    untested = dict.fromkeys(["best_band", "cost"], "not tested")
    ours = dict.fromkeys(["strain_loss", "laplace_close", "theory_population_strict"], "no verdict")
    assert found[found != "agrees"].to_dict() == untested | ours
    table = summary_table(RUN).set_index("key")
    assert set(table.cause) == {""}
    assert f"is {4**0.4:.1f} times BinaryGFH-v2's" in table.ours["spin_up_limit_gfh_v2"]


def test_a_row_that_rests_on_our_halo_gives_numbers_and_no_verdict():
    table = summary_table(changed("constraints", "detector == 'O4a'", "halo_boost", 50.0))
    o4a = table[table.key.str.endswith("_o4a")]
    assert list(o4a.verdict) == ["no verdict"] * 4
    assert o4a.ours.str.contains("below 1 at").all()
    assert list(table.verdict[table.key.str.endswith("_ce")]) == ["agrees"] * 4


@pytest.mark.parametrize(
    ("limit", "verdict", "words"),
    [
        (3.0, "agrees", "up to 3 Hz/s, and"),
        (1.5, "partly", "up to 1.5 Hz/s, and"),
        (0.7, "disagrees", "up to 0.7 Hz/s, and"),
        (0.1, "disagrees", "not even at 0.3 Hz/s"),
        (50.0, "disagrees", "at every spin-up scanned, up to 19.2 Hz/s"),
    ],
)
def test_the_spin_up_limit_is_read_from_the_scan(limit, verdict, words):
    table = summary_table(replace(RUN, spin_up=scan("binarygfh", limit))).set_index("key")
    assert table.verdict["spin_up_limit"] == verdict
    assert words in table.ours["spin_up_limit"]
    assert table.verdict["spin_up_limit_gfh_v2"] == "not tested"


def test_a_scan_that_only_brackets_the_papers_limit_gives_no_verdict():
    coarse = scan("binarygfh", 4).iloc[[0, 6]].assign(h0_95_averaged=[1e-23, np.nan])
    assert verdicts(replace(RUN, spin_up=with_bars(coarse)))["spin_up_limit"] == "no verdict"


def test_amplitudes_that_miss_the_threshold_head_the_summary():
    assert "WARNING" not in " ".join(describe_run(RUN))
    said = describe_run(changed("sensitivity", LIGHTEST, "amplitude_grid", "too loud"))[0]
    assert "too loud to count a volume for binarygfh in tfft4: lower injections.amp" in said
    said = describe_run(changed("sensitivity", UNIFORM, "falls_above_h0", 1e-20))[0]
    assert "too loud for gfh-v2: its efficiency falls again above h0 = 1e-20 in tfft4" in said


def test_real_noise_is_named_and_tests_no_statement_on_gaussian_noise():
    run = changed("sensitivity", "", "stretches", 2)
    run = replace(run, noise_choice={"curve": "flat", "strain": ["a.hdf5"], "gaussian": False})
    run = replace(run, differences=["noise.strain = a.hdf5"])
    said = " ".join(describe_run(run))
    assert "CR threshold 7, in real strain. Differs from the paper: noise.strain = a.hdf5." in said
    assert "stretches of real noise: 2 for tfft4" in said
    keys = ["cr_width", "sigmoid", "gfh_v2_agrees", "theory_average_source", "uniform_bimodal"]
    assert set(verdicts(run)[keys]) == {"not tested"}


def test_peakmaps_of_like_length_give_no_verdict_on_shorter_ones():
    design = RUN.design[:2].assign(t_fft_s=2, duration_s=[529, 515])
    noise = RUN.noise[:2].assign(skewness=[0.22, 0.2])
    assert verdicts(replace(RUN, design=design, noise=noise))["cr_short_maps"] == "not tested"


def test_no_verdict_rests_on_a_difference_within_the_errors():
    """With errors a hundred times as large, no statement that was measured keeps its verdict."""
    tables = {t: with_bars(getattr(RUN, t), 2.0) for t in ("sensitivity", "rates", "spin_up")}
    noise = RUN.noise.copy()
    noise[[name for name in noise if name.endswith("_error")]] *= 100
    table = summary_table(replace(RUN, noise=noise, **tables)).set_index("key")
    exact = table.index.str.match("signal_|fft_|table_|f_tilde|f_pbh|uniform_|sigmoid")
    assert set(table.verdict[~exact]) == {"no verdict", "not tested"}
    assert "the verdict is agrees or partly or disagrees" in table.note["cr_mean"]


def test_the_summary_says_what_the_threshold_costs():
    table = pd.DataFrame({"critical_ratio": [4.0, 6.0], "per_map": [0.1, 0.001]}).assign(
        configuration="tfft4",
        method="binarygfh",
        per_year=[342.0, 3.42],
        per_map_high=[0.12, 0.002],
        extrapolated=[False, True],
        efficiency=[0.6, 0.4],
        maps=90,
        chosen=[False, True],
    )
    cost, equal = threshold_cost(table, RUN.setup)
    assert "probability of 0.001. That is 3.4 false alarms a year in tfft4." in cost
    assert "extrapolated in 1 of 1 configurations, with a 68% error of a factor 2." in cost
    assert "needs CR = 5.0 and finds 50%" in equal
    assert "from 90 maps" in threshold_cost(table.assign(chosen=[True, False]), RUN.setup)[0]
    (unknown,) = threshold_cost(table.assign(per_map=np.nan, extrapolated=False), RUN.setup)
    assert "0 of 90 noise maps pass" in unknown


OURS, UNIFORM = "method == 'binarygfh'", "method == 'gfh-v2'"
O4A_EQUAL = "detector == 'O4a' and masses == 'equal'"
CE, LIGHTEST = "detector != 'O4a'", "configuration == 'tfft4'"
FLIPS = [
    ("cr_mean", "disagrees", "noise", LIGHTEST, "mean", -0.2),
    ("cr_width", "partly", "noise", LIGHTEST, "standard_deviation", 1.06),
    ("cr_width", "disagrees", "noise", LIGHTEST, "standard_deviation", 0.8),
    ("cr_tail", "disagrees", "noise", "", "share_above_4", 1.6e-4),
    ("cr_tail", "no verdict", "noise", "", "pixels", 1e4),
    ("cr_width", "no verdict", "noise", LIGHTEST, "standard_deviation", 1.031),
    ("cr_short_maps", "no verdict", "noise", LIGHTEST, "skewness", 0.126),
    ("f_tilde_equal_ce", "no verdict", "constraints", CE, "f_tilde", 1.005),
    ("cr_short_maps", "disagrees", "noise", LIGHTEST, "skewness", 0.3),
    ("sigmoid", "disagrees", "efficiency", "3e-23 < h0 < 5e-23", "found", 20),
    ("sigmoid", "partly", "efficiency", LIGHTEST, "found", 0),
    ("sigmoid", "not tested", "efficiency", "", "efficiency_averaged", np.nan),
    ("strain_trend", "disagrees", "sensitivity", OURS, "h0_95_averaged", H0[::-1]),
    ("strain_loss", "no verdict", "sensitivity", LIGHTEST, "h0_95_averaged", 1e-24),
    ("spin_up_limit", "not tested", "spin_up", "", "injections", 48),
    ("distance_trend", "partly", "sensitivity", LIGHTEST, "distance_95_averaged_kpc", 1e5),
    ("theory_average_source", "disagrees", "sensitivity", OURS, "h0_50_seen", H0),
    ("theory_average_source", "not tested", "sensitivity", LIGHTEST, "h0_50_seen", np.nan),
    ("theory_population", "disagrees", "sensitivity", OURS, "h0_95_averaged", 2 * H0),
    ("binarygfh_reaches_95", "partly", "sensitivity", LIGHTEST, "h0_95_averaged", 2e-22),
    ("gfh_v2_agrees", "disagrees", "sensitivity", UNIFORM, "h0_95_averaged", 3 * H0),
    ("gfh_v2_agrees", "not tested", "sensitivity", UNIFORM, "method", "deep"),
    ("gfh_v2_fails_at_top", "disagrees", "sensitivity", UNIFORM, "h0_95_averaged", H0),
    ("gfh_v2_fails_at_top", "not tested", "efficiency", "", "total", 6),
    ("gfh_v2_fails_only_at_top", "disagrees", "sensitivity", "", "h0_95_averaged", 2e-22),
    ("laplace_conservative", "disagrees", "rates", "", "vt_full_kpc3_yr", 0.9),
    ("laplace_conservative", "not tested", "rates", "", "vt_full_kpc3_yr", np.nan),
    ("laplace_close", "no verdict", "rates", "", "vt_full_kpc3_yr", 1.9),
    (
        "f_tilde_equal_o4a",
        "disagrees",
        "constraints",
        f"{O4A_EQUAL} and {LIGHTEST}",
        "f_tilde",
        0.7,
    ),
    ("f_tilde_equal_ce", "disagrees", "constraints", CE, "f_tilde", 1.1),
    ("f_tilde_asymmetric_o4a", "partly", "constraints", LIGHTEST, "f_tilde", 1.1),
    ("f_tilde_asymmetric_ce", "disagrees", "constraints", CE, "f_tilde", 1.1),
    ("f_tilde_asymmetric_ce", "not tested", "constraints", "", "m1_msun", 5.0),
    ("f_pbh_best_o4a", "partly", "constraints", O4A_EQUAL, "f_pbh_best", 1.1),
    ("f_pbh_worst_o4a", "disagrees", "constraints", O4A_EQUAL, "f_pbh_worst", 0.9),
    ("f_pbh_best_ce", "disagrees", "constraints", CE, "f_pbh_best", 1.1),
    ("f_pbh_worst_ce", "disagrees", "constraints", CE, "f_pbh_worst", 1.1),
    ("f_pbh_worst_ce", "not tested", "constraints", CE, "detector", "Other"),
]


@pytest.mark.parametrize("flip", FLIPS, ids=lambda flip: f"{flip[0]}-{flip[1]}")
def test_a_verdict_follows_its_table(flip):
    key, verdict, *change = flip
    row = summary_table(changed(*change)).set_index("key").loc[key]
    assert row.verdict == verdict
    assert bool(row.cause) == (verdict in ("partly", "disagrees"))


@pytest.mark.parametrize(
    ("key", "verdict", "change"),
    [
        ("uniform_bimodal", "disagrees", {"noise_maps": {"gfh-v2": case(levels=(40, 40))}}),
        ("uniform_smeared", "disagrees", {"signal_maps": signal(peak=200)}),
        ("uniform_critical_ratio", "no verdict", {"signal_maps": signal(cr=10.0)}),
        ("uniform_critical_ratio", "disagrees", {"signal_maps": signal(cr=1.5)}),
        (
            "uniform_smeared",
            "not tested",
            {"signal_maps": signal(configuration=PAPER_CONFIGURATIONS[1])},
        ),
        ("best_band", "partly", {"design_curve": O4A, "design_curve_choice": "o4a"}),
        ("best_band", "disagrees", {"design_curve_choice": "o4a"}),
        ("f_pbh_best_o4a", "not tested", {"critical_ratio": 5.0}),
        ("f_pbh_best_o4a", "not tested", {"runs": {"O4a": {"curve": "mine.txt"}}}),
        ("sigmoid", "not tested", {"noise_choice": {"curve": "o4a", "flat_asd": 7.94e-24}}),
    ],
)
def test_a_verdict_follows_the_maps_and_settings(key, verdict, change):
    assert verdicts(replace(RUN, **change))[key] == verdict


def test_the_formula_verdicts_follow_the_library(monkeypatch):
    other_table = derive_configurations((64.0, 152.0))
    monkeypatch.setattr(summary_design, "derive_configurations", lambda band: other_table)
    monkeypatch.setattr(summary_design, "optimal_t_fft", lambda mass, f_max: 2.0)
    monkeypatch.setattr(summary_design, "time_to_merger", lambda mass, frequency: 6400.0)
    found = [statement.verdict for statement in summary_design.formula_statements()]
    assert found == ["partly", "disagrees", "disagrees"]


def test_one_configuration_tests_no_trend():
    tables = ("design", "noise", "efficiency", "sensitivity", "rates", "constraints")
    found = verdicts(replace(RUN, **{t: getattr(RUN, t).query(LIGHTEST) for t in tables}))
    trends = ["cr_short_maps", "strain_trend", "strain_loss", "gfh_v2_fails_at_top"]
    assert set(found[trends]) == {"not tested"}
    assert found["theory_average_source"] == "agrees"


def test_modes_are_found_where_they_were_put():
    low, high, depth = two_modes(case().arrays["counts"])
    assert (low, high) == pytest.approx((15, 55), abs=2)
    assert depth > 0.9


def test_disagreements_come_first_and_text_stays_text():
    evidence = changed("noise", "", "mean", 0.5)
    table = summary_table(evidence)
    table.loc[0, "ours"] = "<b>a|b</b> *c* _d_"
    markdown, page = (
        form(table, describe_run(evidence), ["<b>"]) for form in (as_markdown, as_html)
    )
    (listed,) = (line for line in markdown.splitlines() if line.startswith("- "))
    assert "Mean 0.5000. Cause: " in listed
    assert r"\<b>a\|b\</b> \*c\* \_d\_" in markdown
    assert "&lt;b&gt;a|b" in page
    assert "<b>" not in page


def test_a_limit_below_one_is_given_by_its_ranges_of_mass():
    table = pd.DataFrame({"chirp_mass_msun": [1, 2, 3, 4], "f_tilde": [0.5, 0.9, 2, 0.8]})
    table = table.assign(detector="O4a", masses="equal", halo_boost=2, f_pbh_best=9, f_pbh_worst=9)
    _, first = next(constraint_statements(table))
    assert first.ours.endswith("below 1 at 3 of 4 chirp masses (1 to 2, 4 M☉).")
