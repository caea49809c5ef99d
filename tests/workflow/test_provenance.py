"""Results know what made them, and only whole results of the present settings are trusted."""

import os
import shutil

import pytest
import yaml
from workflow_runs import ROOT, SENSITIVITY, Campaign, forked_snakemake

BATCHES = ["tfft0.5/hough-0-1.h5", "tfft0.5/hough-2-3.h5"]
OTHER = {"seed": 7, "noise": {"flat_asd": 1e-24}}


@pytest.fixture
def copied(tiny, tmp_path):
    """Only results/, as from a cluster. Its dates now put each product before its input."""
    shutil.copytree(tiny.folder / "results", tmp_path / "results")
    for path in tmp_path.rglob("*"):
        age = tiny.folder.joinpath(path.relative_to(tmp_path)).stat().st_mtime - 1e9
        os.utime(path, (2e9 - age, 2e9 - age))
    return Campaign(tmp_path)


def stated(campaign):
    return (campaign.folder / "results" / "config.yaml").read_text()


def test_copied_results_hold_for_their_own_settings_only(copied):
    assert copied.planned(SENSITIVITY) == set()
    assert copied.planned_injections(SENSITIVITY, **OTHER) == BATCHES
    assert "tables/sensitivity.csv" in copied.planned(SENSITIVITY, detection={"critical_ratio": 6})


def test_a_forced_job_hides_no_stale_one_below_it(copied):
    """Snakemake examines no job below one that it runs, and an ancient input passes nothing on."""
    forced = SENSITIVITY, "--forcerun", "injection_batch"
    assert "tables/sensitivity.csv" in copied.planned(*forced, detection={"critical_ratio": 6})


def test_emptied_metadata_hide_no_change(tiny, tmp_path):
    campaign = tiny.copy(tmp_path)
    records = [path for path in tmp_path.glob(".snakemake/metadata/**/*") if path.is_file()]
    assert records
    for path in records:
        path.write_text("")
    assert campaign.planned(SENSITIVITY) == set()
    assert campaign.planned_injections(SENSITIVITY, **OTHER) == BATCHES


def test_config_yaml_has_every_setting_and_reruns_nothing(copied):
    values = yaml.safe_load(stated(copied))
    assert (values["injections"]["per_amplitude"], values["noise"]["flat_asd"]) == (4, 7.94e-24)
    assert Campaign(copied.folder, base=values).planned(SENSITIVITY) == set()
    (copied.folder / "results" / "config.yaml").unlink()
    assert copied.planned(SENSITIVITY, "results/config.yaml") == {"config.yaml"}


def test_other_settings_redo_a_copy_and_going_back_repeats_no_injection(tiny, copied):
    first = copied.batch_dates()
    injections = "results/tables/injections.csv"
    said = copied.make(injections, **OTHER).stdout
    assert not copied.table("injections").equals(tiny.table("injections"))
    assert yaml.safe_load(stated(copied))["seed"] == 7
    # The run has left the tables of the first settings, and says so.
    assert "#   tables/rates.csv\n" in stated(copied) and "left from other settings" in said
    assert "tables/injections.csv" not in stated(copied)

    both = copied.batch_dates()
    assert first.items() < both.items() and len(both) == 4
    copied.make()
    assert copied.batch_dates() == both
    assert copied.tables() == tiny.tables()
    assert "left from" not in stated(copied)
    batch = "results/batches/tfft0.5/hough-0-1.h5"
    assert (copied.folder / batch).read_bytes() == (tiny.folder / batch).read_bytes()


def cut(path):
    os.truncate(path, path.stat().st_size // 2)


def cut_at_a_line(path):
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:9]))


def flip_a_bit(path):
    """Its size and date stay as they were."""
    date, content = path.stat().st_mtime_ns, bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(date, date))


@pytest.mark.parametrize(
    ("pattern", "damage", "injections"),
    [
        ("tables/injections.csv", cut_at_a_line, []),
        ("tables/sensitivity.csv", flip_a_bit, []),
        ("tables/noise.csv", os.remove, []),
        ("batches/*/hough-2-3.h5", cut, []),
        ("store/*/hough-2-3.h5", flip_a_bit, BATCHES[1:]),
    ],
)
def test_a_damaged_product_is_to_be_remade(copied, pattern, damage, injections):
    (path,) = (copied.folder / "results").glob(pattern)
    damage(path)
    planned = copied.planned(SENSITIVITY)
    assert {str(path.relative_to(copied.folder / "results")), "tables/sensitivity.csv"} <= planned
    assert len([name for name in planned if name.startswith("store/")]) == len(injections)


def test_damaged_products_are_remade_as_they_were(tiny, copied):
    results = copied.folder / "results"
    cut_at_a_line(results / "tables" / "injections.csv")
    for path in (*results.glob("batches/*/hough-0-1.h5"), *results.glob("store/*/hough-2-3.h5")):
        cut(path)
    cut(results / "provenance" / "sensitivity.json")
    copied.make("results/tables/rates.csv")
    assert copied.tables() == tiny.tables()
    assert copied.planned(SENSITIVITY) == set()
    assert not (results / "earlier").exists()


@pytest.mark.slow
def test_results_of_an_earlier_release_are_kept_and_not_trusted(tmp_path):
    released = ROOT / "tests" / "promises" / "84f65b2"
    shutil.copytree(released / "batches", tmp_path / "results" / "batches")
    settings = yaml.safe_load((released / "configs" / "small.yaml").read_text())
    campaign = Campaign(tmp_path, base=settings | {"seed": 5})
    name = "batches/short/hough-0-2.h5"
    assert campaign.planned_injections(f"results/{name}") == ["short/hough-0-2.h5"]
    assert not (tmp_path / "results" / "earlier").exists()
    assert "kept in results/earlier" in campaign.make(f"results/{name}").stdout
    old = (released / name).read_bytes()
    assert (tmp_path / "results" / "earlier" / name).read_bytes() == old
    assert (tmp_path / "results" / name).read_bytes() != old


def test_report_states_the_settings_of_the_results_or_is_refused(copied):
    report = ["-s", ROOT / "Snakefile", SENSITIVITY, "--report", "report.html"]
    other = ["--configfile", "results/config.yaml", "--config", "seed=7"]
    said = forked_snakemake([*report, *other], copied.folder, check=False)
    assert "binarygfh: --report: " in said and "not made with these settings" in said
    assert not (copied.folder / "report.html").exists()

    forked_snakemake(report, copied.folder)
    page = (copied.folder / "report.html").read_text()
    assert "injections.per_amplitude = 4" in page and "sensitivity.csv" in page
