"""The figures draw the numbers they are given, for any shape of campaign."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import rc_context
from matplotlib.image import imread

from binarygfh.io.products import read_product, write_product
from binarygfh.paper import stages
from binarygfh.paper.design_table import design_table
from binarygfh.paper.figures import maps
from binarygfh.paper.figures.campaigns import Campaign, campaign_notes
from binarygfh.paper.figures.constraints import f_pbh_figure, f_tilde_figure
from binarygfh.paper.figures.design import band_figure, time_to_merger_figure
from binarygfh.paper.figures.efficiency import efficiency_figure
from binarygfh.paper.figures.false_alarms import false_alarm_figure
from binarygfh.paper.figures.overview import overview_figure
from binarygfh.paper.figures.sensitivity import draw_estimates, sensitivity_figure, volume_figure
from binarygfh.paper.outcome import Criteria
from binarygfh.paper.projections import ObservingRun, constraints_table
from binarygfh.paper.setup import Setup
from binarygfh.paper.summary.examples import read_maps
from binarygfh.paper.tables import campaign_tables
from binarygfh.physics.design import PAPER_CONFIGURATIONS, derive_configurations
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.plots import style

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # Collapsed layouts, lost glyphs.

FLAT = NoiseCurve.flat(7.94e-24)
HOSTILE = r"my $\nosuch{$ curve"
FALSE_ALARMS = pd.DataFrame({"critical_ratio": [4, 5, 7]}).assign(
    **{f"per_{name}": [0.5, 0.1, 1e-9] for name in ("map", "map_low", "map_high", "year_high")},
    **{f"efficiency{end}": [0.7, 0.6, 0.4] for end in ("", "_low", "_high")},
    **{name: [False, False, True] for name in ("extrapolated", "chosen")},
    configuration="tfft4",
    method="binarygfh",
)


def setups_of(configurations):
    return [Setup(c, float(np.sqrt(np.prod(c.chirp_mass))), seed=1) for c in configurations]


def campaign(configuration, midpoints):
    """One in which each method finds what exceeds a step."""
    (setup,) = setups_of([configuration])
    h0 = np.repeat(np.geomspace(1e-24, 1e-22, 6), 20)
    response = np.random.default_rng(1).uniform(0.1, 0.8, len(h0))
    sources = pd.DataFrame(
        {"h0": h0, "response": response, "distance_kpc": setup.amplitude_at_kpc / h0}
    ).assign(configuration=configuration.name)
    injections = pd.concat(
        sources.assign(method=method, critical_ratio=7 * h0 * response / 0.4 / midpoint)
        for method, midpoint in midpoints.items()
    )
    tables = campaign_tables(injections, [setup], FLAT, Criteria())
    return Campaign(*tables, design_table([configuration]), FALSE_ALARMS)


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def footnote(figure):
    return " ".join(text.get_text().strip() for text in figure.texts)


def heights(axes, marker):
    lines = [line for line in axes.lines if line.get_marker() == marker]
    return [y for line in lines for y in np.asarray(line.get_ydata(), float) if not np.isnan(y)]


@pytest.fixture(scope="module")
def three_methods():
    """One method reaches 95%, one finds nothing, one finds everything."""
    return campaign(PAPER_CONFIGURATIONS[4], {"binarygfh": 5e-24, "gfh-v2": 1.0, "deep": 1e-30})


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """The peakmap and the maps of noise, and of a loud signal, in the smallest configuration."""
    made, (setup,) = {}, setups_of(PAPER_CONFIGURATIONS[4:])
    for name, signal in (("noise", {}), ("signal", {"mean_critical_ratio": 30})):
        folder = tmp_path_factory.mktemp(name)
        stages.write_strain(folder / "strain.h5", {"setup": setup.to_dict(), **signal}, FLAT)
        stages.write_peakmap(folder / "peakmap.h5", folder / "strain.h5")
        for method in ("binarygfh", "gfh-v2"):
            stages.write_hough_map(folder / f"map-{method}.h5", folder / "peakmap.h5", method)
            stages.write_critical_ratio(folder / f"cr-{method}.h5", folder / f"map-{method}.h5")
        made[name] = read_product(folder / "peakmap.h5"), read_maps(sorted(folder.glob("*-*.h5")))
    return made


def test_the_bytes_depend_on_neither_the_date_nor_the_users_settings(tmp_path, monkeypatch):
    design = design_table(PAPER_CONFIGURATIONS)
    for name, epoch, size in (("a", "1000000000", 10), ("b", "1700000000", 30)):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", epoch)
        with rc_context({"xtick.labelsize": size, "savefig.pad_inches": size}):
            paths = [tmp_path / f"{name}.{suffix}" for suffix in ("png", "pdf")]
            style.save(time_to_merger_figure(design), paths)
    for suffix in ("png", "pdf"):
        assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()


def test_a_missing_end_becomes_an_arrow_in_its_direction():
    axes = style.new_figure(3, 3).subplots()
    estimates = [[2, 1, np.nan], [20, -5, 30], [np.nan] * 3, [200, 100, 300]]
    draw_estimates(axes, [1, 2, 3, 4], estimates, color="k", marker="o")
    assert heights(axes, "o") == [2, 20, 200]
    (up,), (down,) = heights(axes, "^"), heights(axes, "v")
    assert 2 < up < 10 < down < 20


def test_fig9_marks_what_is_not_reached_at_the_loudest_injection(three_methods, tmp_path):
    efficiency, sensitivity = three_methods.efficiency, three_methods.sensitivity
    assert list(sensitivity.direct_count) == ["reached", "not reached", "at most"]
    figure = sensitivity_figure([three_methods])
    style.save(figure, tmp_path / "figure.png", dpi=40)
    amplitude, distance = figure.axes
    assert heights(amplitude, "x") == [efficiency.h0.max()]
    assert heights(distance, "x") == [efficiency.distance_kpc.min()]
    assert heights(amplitude, "o") == [sensitivity.h0_95[0], sensitivity.h0_95_averaged[0]]
    assert heights(distance, "p") == [sensitivity.distance_95_paper_kpc[0]]
    assert heights(amplitude, "p") == [sensitivity.h0_95_paper[0]]
    assert heights(amplitude, "h") == [sensitivity.h0_95_corrected[0]]
    assert heights(amplitude, "s") == []
    assert "Deep (not in the paper)" in legend(figure)


def test_fig8_says_where_there_is_no_95_percent_point(three_methods, tmp_path):
    figure = efficiency_figure([three_methods])
    style.save(figure, tmp_path / "figure.png", dpi=40)
    assert [axes.texts[0].get_text() for axes in figure.axes] == [
        "95% by count",
        "95% by count (1 not reached)",
        "95% by count (1 below the range)",
    ]


def test_fig10_draws_the_tables_rates_and_survives_finding_nothing(three_methods, tmp_path):
    rates = three_methods.rates
    limits = volume_figure([three_methods]).axes[1]
    assert heights(limits, "o")[0] / rates.r90_full_per_kpc3_yr[0] == pytest.approx(1)
    nothing = [campaign(PAPER_CONFIGURATIONS[4], {"binarygfh": 1.0})]
    empty = volume_figure(nothing)
    style.save(empty, tmp_path / "figure.png", dpi=40)
    assert heights(empty.axes[1], "o") == heights(empty.axes[1], "s") == []
    assert sum("1 undetermined" in label for label in legend(empty)) == 2
    assert "too weak" in campaign_notes(nothing, [])[0]


@pytest.mark.slow
def test_variants_are_overlaid_under_their_own_names(three_methods, tmp_path):
    """The variant has another configuration, fewer methods, real noise and a name like markup."""
    other = campaign(PAPER_CONFIGURATIONS[3], {"binarygfh": 8e-24})
    real = other.sensitivity.assign(stretches=2)
    other = replace(other, sensitivity=real, name=f"_{HOSTILE}", differences=[f"curve = {HOSTILE}"])
    both = [three_methods, other]
    figures = [draw(both) for draw in (efficiency_figure, sensitivity_figure, volume_figure)]
    for figure in figures:
        style.footnote(figure, campaign_notes(both, ["CR threshold 7."]))
        style.save(figure, tmp_path / "figure.png", dpi=40)  # Would raise on the name as mathtext.
        assert legend(figure)[:2] == ["base", r" _my \$\nosuch{\$ curve (real noise)"]
        assert f"_{HOSTILE}: as base, but curve = {HOSTILE}." in footnote(figure)
        assert "false alarms per map: 1e-09 (extrapolated)." in footnote(figure)
        assert "stretches of real noise: 2 for tfft1." in footnote(figure)
    fig8, fig9, fig10 = figures
    assert heights(fig8.axes[3], "s")[:6] == list(other.efficiency.efficiency)
    assert real.h0_95_averaged[0] in heights(fig9.axes[0], "s")
    assert other.rates.vt_full_kpc3_yr[0] in heights(fig10.axes[0], "s")


def test_a_footnote_is_on_the_page_and_below_the_figure(tmp_path):
    figure = style.new_figure(3, 1)
    figure.subplots().set_axis_off()
    style.footnote(figure, ["a.b = c; " * 30])
    style.save(figure, tmp_path / "figure.png", dpi=100)
    ink = imread(tmp_path / "figure.png")[..., 0] < 0.9
    assert ink[100:].any() and not ink[:99].any()
    assert not ink[-1].any() and not ink[:, -1].any()


def test_extrapolated_false_alarms_are_drawn_apart():
    cost, efficiency = false_alarm_figure(FALSE_ALARMS).axes
    assert (heights(cost, "."), heights(cost, "o")) == ([0.5, 0.1], [1e-9])
    assert (heights(efficiency, "."), heights(efficiency, "o")) == ([0.7, 0.6], [0.4])
    assert cost.get_ylim()[0] < 1e-9


def test_limits_are_not_joined_across_configurations_nor_drawn_above_one(tmp_path):
    configurations = derive_configurations((50.0, 120.0), (0.003, 0.3))
    run = ObservingRun(HOSTILE, NoiseCurve.flat(3e-25), 1000, halo=True)
    table = constraints_table([run], setups_of(configurations), 7, 2.5)
    equal = table[table.masses == "equal"]
    runs = {HOSTILE: {"curve": "folder/mine.txt", "observing_days": 1000, "halo": True}}
    figure = f_tilde_figure(table, runs)
    style.save(figure, tmp_path / "figure.png", dpi=40)  # Would raise on the name as mathtext.
    assert sum(line.get_marker() == "o" for line in figure.axes[0].lines) == len(configurations)
    assert legend(figure)[0].endswith("curve, 2.74 yr")
    assert "curve mine.txt, with a halo factor that is our reconstruction" in footnote(figure)

    limits = equal[["f_pbh_best", "f_pbh_worst"]].to_numpy().ravel()
    assert limits.min() < 1 < limits.max()
    drawn = np.array(heights(f_pbh_figure(table, runs).axes[0], "o"))
    assert sorted(drawn[drawn < 1]) == sorted(limits[limits < 1])
    assert len(drawn) == len(limits)
    assert not set(drawn[drawn >= 1]) & set(limits)


def test_fig7_marks_both_bands_and_stays_above_10_hz(tmp_path):
    f = np.geomspace(1, 300, 200)
    curve = NoiseCurve(f, 1e-23 * (f / 10) ** 2, HOSTILE)  # Best at the lowest frequency allowed.
    figure = band_figure(curve, design_table(PAPER_CONFIGURATIONS), 237)
    style.save(figure, tmp_path / "figure.png", dpi=40)
    best, used = (line.get_xydata()[0] for line in figure.axes[0].lines)
    assert best[0] == figure.axes[0].get_xlim()[0] == 10
    assert list(used) == [71, 169]


def test_fig5_reports_the_width_and_does_not_rescale(cases):
    case = cases["noise"][1]["binarygfh"]
    wide = 3 * case.arrays["critical_ratio"] + 1
    figure = maps.noise_histogram_figure(type(case)({"critical_ratio": wide}, case.metadata))
    density, edges, _ = figure.axes[0].patches[0].get_data()
    centres = (edges[1:] + edges[:-1]) / 2
    assert np.sqrt(np.cov(centres, aweights=density, ddof=0)) == pytest.approx(wide.std(), rel=0.01)
    assert f"mean {wide.mean():.3f}, s.d. {wide.std():.3f}" in legend(figure)[0]


@pytest.mark.parametrize(
    ("draw", "method", "name"),
    [
        (maps.uniform_signal_figure, "gfh-v2", "counts"),
        (maps.signal_figure, "binarygfh", "critical_ratio"),
    ],
)
def test_the_ring_is_on_the_injections_pixel(cases, draw, method, name):
    case = cases["signal"][1][method]
    axes = draw(case).axes[0]
    x, mass = axes.lines[0].get_xydata()[0]
    assert mass == pytest.approx(case.metadata["source"]["chirp_mass_msun"], rel=2e-3)
    under_ring = axes.images[0].get_cursor_data(type("Event", (), {"xdata": x, "ydata": mass}))
    row, column = map(round, case.injection_pixel)
    assert under_ring == case.arrays[name][row, column]


@pytest.mark.parametrize("rule", ["local", "whole-map", "per-pixel"])
def test_fig6_has_the_uniform_grids_critical_ratio_by_each_rule(cases, rule, tmp_path):
    peakmap, by_method = cases["signal"]
    metadata = peakmap.metadata | {"setup": peakmap.metadata["setup"] | {"gfh_v2_rule": rule}}
    write_product(tmp_path / "peakmap.h5", "peakmap", peakmap.arrays, metadata)
    stages.write_hough_map(tmp_path / "map.h5", tmp_path / "peakmap.h5", "gfh-v2")
    stages.write_critical_ratio(tmp_path / "cr.h5", tmp_path / "map.h5")
    of_whole_grid = read_product(tmp_path / "cr.h5").metadata["injection_critical_ratio"]
    by_rule = by_method["gfh-v2"].metadata["injection_critical_ratio_by_rule"]
    assert by_rule[rule] == of_whole_grid
    assert len(set(by_rule.values())) == 3
    figure = maps.signal_figure(by_method["binarygfh"], by_method["gfh-v2"])
    assert f"({by_rule['per-pixel']:.1f} on the uniform grid" in legend(figure)[0]


def test_fig2_counts_every_pixel_and_fig4_shares_its_scale(cases):
    noise = cases["noise"][1]
    density, edges, _ = maps.uniform_noise_figure(noise["gfh-v2"]).axes[1].patches[0].get_data()
    mean = np.sum(density * (edges[1:] + edges[:-1]) / 2)
    assert mean == pytest.approx(noise["gfh-v2"].arrays["counts"].mean())
    counts, expected = maps.noise_and_mean_figure(noise["binarygfh"]).axes[:2]
    assert counts.images[0].get_clim() == expected.images[0].get_clim()


@pytest.mark.parametrize(("name", "tracks"), [("noise", 0), ("signal", 1)])
def test_the_overview_has_a_track_only_for_an_injection(cases, name, tracks):
    figure = overview_figure(name, *cases[name])
    assert len(figure.subfigs[0].axes[0].lines) == len(figure.legends) == tracks
