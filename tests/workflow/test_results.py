"""What the workflow makes, and that the way it is run makes no difference."""

import re

import pytest
from workflow_runs import SENSITIVITY, Campaign

from binarygfh import read_product

TABLES = [
    "injections",
    "efficiency",
    "sensitivity",
    "rates",
    "constraints",
    "noise",
    "design",
    "spin_up",
    "false_alarms",
    "variants",
]


def test_quick_campaign_makes_every_table(quick):
    for name in [*TABLES, "summary"]:
        assert len(quick.table(name)) > 0, name
    sensitivity = quick.table("sensitivity")
    assert set(sensitivity.configuration) == {"tfft4", "tfft3", "tfft2", "tfft1", "tfft0.5"}
    assert {"binarygfh", "gfh-v2"} <= set(sensitivity.method)
    assert set(quick.table("efficiency").total) >= {quick.config["injections"]["per_amplitude"]}


@pytest.mark.parametrize(("suffix", "magic"), [("pdf", b"%PDF"), ("png", b"\x89PNG")])
def test_quick_campaign_draws_the_twelve_figures(quick, suffix, magic):
    figures = sorted(quick.folder.glob(f"results/figures/fig*.{suffix}"))
    assert [path.name[3:5] for path in figures] == [f"{n:02}" for n in range(1, 13)]
    assert all(path.read_bytes().startswith(magic) for path in figures)
    assert (quick.folder / f"results/figures/spin_up_scan.{suffix}").read_bytes().startswith(magic)


def test_report_holds_the_figures_and_tables(quick):
    report = (quick.folder / "report.html").read_text()
    assert len(set(re.findall(r"fig\d\d_\w+\.png", report))) == 12
    assert "sensitivity.csv" in report


def test_cores_and_batching_change_no_digit(tiny, tmp_path):
    other = Campaign(tmp_path, {"injections": {"batch": 3}})
    other.make(cores=2)
    assert [path.name for path in sorted(other.batch_dates())] == ["hough-0-2.h5", "hough-3-5.h5"]
    assert other.tables() == tiny.tables()


def test_file_route_gives_the_critical_ratio_of_the_table(tiny, tmp_path):
    rows = tiny.table("injections").query("amplitude_index == 3 and injection == 1")
    assert sorted(rows.method) == ["binarygfh", "gfh-v2"]
    paths = {m: f"results/maps/tfft0.5-a3-i1/critical_ratio-{m}.h5" for m in rows.method}
    Campaign(tmp_path).make(*paths.values())
    for row in rows.itertuples():
        metadata = read_product(tmp_path / paths[row.method]).metadata
        assert metadata["injection_critical_ratio"] == row.critical_ratio


@pytest.mark.slow
def test_another_detectors_campaign_gives_the_volume_of_the_theory(tmp_path):
    amplitudes = {"min": "auto", "max": "auto", "count": 20}
    injections = {"amplitudes": amplitudes, "per_amplitude": 30, "batch": 30}
    campaign = Campaign(
        tmp_path, {"noise": {"curve": "einstein-telescope"}, "injections": injections}
    )
    campaign.make(SENSITIVITY, "results/tables/constraints.csv")
    (rates,) = campaign.table("rates").itertuples()
    assert rates.amplitude_grid == "covers the threshold"
    # Orientations add a factor 1.34 to Laplace's volume.
    for volume in (rates.vt_full_kpc3_yr, rates.vt_counted_kpc3_yr):
        assert 0.7 < volume / (1.34 * rates.vt_laplace_kpc3_yr) < 1.5
    # Figs. 11 and 12 show the same detector, for the same time.
    projected = campaign.table("constraints").query("chirp_mass_msun == 0.085")
    assert set(projected.detector) == {"Einstein Telescope"}
    assert projected.vt_kpc3_yr.tolist() == pytest.approx([rates.vt_laplace_kpc3_yr] * 2)
