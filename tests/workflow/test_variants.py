"""Variants share what they can with the base campaign, and give what each would give alone."""

import os
import re
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from signals import coloured_noise
from strain_files import write_gwosc
from workflow_runs import AWKWARD, ROOT, SENSITIVITY, Campaign, execute

from binarygfh.io.tables.results import read_table

TABLE = "results/tables/variants.csv"
THRESHOLDS = {f"CR {n}": {"detection": {"critical_ratio": n}} for n in (4, 5, 6)}


@pytest.mark.slow
def test_three_thresholds_make_the_injections_once(tmp_path):
    planned = Campaign(tmp_path, {"variants": THRESHOLDS}).planned()
    assert len([path for path in planned if path.startswith("store/")]) == 4  # With noise, spin-up.
    for name in ("config.yaml", "tables/rates.csv", "tables/constraints.csv"):
        assert {f"variants/CR_{n}/{name}" for n in (4, 5, 6)} < planned


@pytest.mark.parametrize(
    ("changes", "injections"),
    [
        ({"injections": {"batch": 1}, "projections": {"observing_days": 9}}, []),
        ({"injections": {"per_amplitude": 6}}, ["tfft0.5/hough-4-5.h5"]),
        ({"configurations": ["tfft0.5", "tfft1"]}, ["tfft1/hough-0-1.h5", "tfft1/hough-2-3.h5"]),
    ],
    ids=["days", "more", "configuration"],
)
def test_a_variant_computes_only_what_the_base_lacks(tiny, changes, injections):
    assert tiny.planned_injections(TABLE, variants={"a": changes, "b": changes}) == injections


@pytest.mark.long
def test_each_variants_rows_are_those_of_a_campaign_run_alone(tiny, tmp_path):
    hann = {"peakmap": {"window": "hann"}, "detection": {"critical_ratio": 5}}
    variants = {"CR 4": THRESHOLDS["CR 4"], f"={AWKWARD}": hann}
    together = tiny.copy(tmp_path / "together")
    together.make(TABLE, variants=variants)
    assert len(together.batch_dates()) == 2 * len(tiny.batch_dates())
    table = together.table("variants")
    assert list(table.variant.unique()) == ["base", *variants]

    for number, (name, changes) in enumerate({"base": {}, **variants}.items()):
        alone = Campaign(tmp_path / str(number), changes) if changes else tiny
        if changes:
            alone.make(SENSITIVITY)
        rows = table[table.variant == name].reset_index(drop=True)
        ours = rows[rows.method == "binarygfh"].reset_index(drop=True)
        for own, expected in ((rows, alone.table("sensitivity")), (ours, alone.table("rates"))):
            pd.testing.assert_frame_equal(
                own[expected.columns], expected, check_dtype=False, check_exact=True
            )
    stated = yaml.safe_load((together.folder / "results/variants/CR_4/config.yaml").read_text())
    assert (stated["detection"]["critical_ratio"], stated["variants"]) == (4, {})


@pytest.mark.slow
def test_strain_is_surveyed_once_and_counts_by_its_content(tmp_path):
    def write(seed):
        write_gwosc(tmp_path / "data" / "a.hdf5", coloured_noise(340, seed), detector="L1")

    def batches():
        said = campaign.dry_run(TABLE)
        assert "tfft1 needs" in said and "it is left out" in said
        return set(re.findall(r"output: results/store/(\S+hough-0-1\.h5)", said))

    settings = {"noise": {"strain": "data"}, "configurations": ["tfft1", "tfft0.5"]}
    campaign = Campaign(tmp_path, settings | {"variants": THRESHOLDS})
    write(1)
    first = batches()
    assert len(first) == 2  # In the strain, and in Gaussian noise of its spectrum.
    surveys = tmp_path / ".snakemake" / "binarygfh" / "surveys.json"
    date = surveys.stat().st_mtime_ns
    assert batches() == first and surveys.stat().st_mtime_ns == date
    (tmp_path / "data" / "a.hdf5").rename(tmp_path / "data" / "b.hdf5")
    assert batches() == first
    (tmp_path / "data" / "b.hdf5").unlink()
    write(2)
    assert batches().isdisjoint(first)


def test_the_manuals_page_leads_to_a_plot_of_two_variants(quick, tmp_path):
    page = (ROOT / "docs" / "variants.md").read_text()
    shutil.copytree(quick.folder / "results", tmp_path / "paper" / "results")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    said = ""
    for language, text in re.findall("```(sh|python)\n(.*?)```", page, re.DOTALL):
        command = ["sh", "-ec"] if language == "sh" else [sys.executable, "-c"]
        said += execute([*command, text], cwd=tmp_path, env={**os.environ, "PATH": path}).stdout
    assert said.startswith("Everything is up to date.")  # The page begins with the quick campaign.

    results = tmp_path / "paper" / "results"
    assert len(list(results.glob("store/*/hough-*.h5"))) == 2 * len(quick.batch_dates())
    rows = read_table(results / "tables" / "variants.csv").query("method == 'binarygfh'")
    volume = rows.pivot(index="configuration", columns="variant", values="vt_full_kpc3_yr")
    # Laplace's volume goes as CR^(-3/2) (Eq. 26), and A+ has about 1/3.7 of the paper's ASD.
    assert (volume["CR 5"] / volume["base"]).median() == pytest.approx((7 / 5) ** 1.5, rel=0.3)
    assert (volume["A+"] / volume["base"]).median() == pytest.approx(3.7**3, rel=0.3)
    figure = Path("figures/fig10_volume_and_rate.png")
    assert (results / figure).read_bytes() != (quick.folder / "results" / figure).read_bytes()
    assert (tmp_path / "gain.png").read_bytes().startswith(b"\x89PNG")
