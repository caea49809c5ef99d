"""A change redoes what depends on it, and nothing else."""

import os

import pytest
from workflow_runs import SENSITIVITY, Campaign, copy_checkout

pytestmark = pytest.mark.slow

BATCHES = ["tfft0.5/hough-0-1.h5", "tfft0.5/hough-2-3.h5"]


def test_threshold_redoes_tables_but_no_injection(tiny):
    planned = tiny.planned(SENSITIVITY, detection={"critical_ratio": 6})
    assert {"tables/efficiency.csv", "config.yaml"} <= planned
    assert not any(path.startswith(("store/", "batches/", "tables/injections")) for path in planned)


@pytest.mark.parametrize("change", [{"seed": 3}, {"peakmap": {"window": "hann"}}], ids=str)
def test_seed_and_window_redo_every_injection(tiny, change):
    assert tiny.planned_injections(SENSITIVITY, **change) == BATCHES


@pytest.mark.parametrize(
    "change",
    [{"injections": {"batch": 1}}, {"injections": {"batch": 3}}, {"memory_limit_mb": 3000}],
    ids=str,
)
def test_a_setting_that_changes_no_result_redoes_nothing(tiny, change):
    assert tiny.planned(SENSITIVITY, **change) == set()


def test_more_injections_in_other_batches_compute_only_the_new_ones(tiny, tmp_path):
    more = tiny.copy(tmp_path)
    before = more.batch_dates()
    more.make(injections={"per_amplitude": 5, "batch": 3})
    after = more.batch_dates()
    assert before.items() < after.items()
    assert [path.name for path in after.keys() - before.keys()] == ["hough-4-6.h5"]
    rows = more.table("injections")
    assert rows.injection.max() == 4
    assert rows[rows.injection < 4].reset_index(drop=True).equals(tiny.table("injections"))


def test_another_configuration_computes_only_its_own_batches(tiny):
    planned = tiny.planned_injections(SENSITIVITY, configurations=["tfft1", "tfft0.5"])
    assert planned == ["tfft1/hough-0-1.h5", "tfft1/hough-2-3.h5"]


def test_noise_file_counts_by_content_not_by_date_or_name(tmp_path, write_curve):
    curve, batch = write_curve(tmp_path / "asd.txt"), "results/batches/tfft0.5/hough-0-1.h5"
    campaign = Campaign(tmp_path, {"noise": {"curve": "asd.txt"}})
    campaign.make(batch)
    curve.touch()
    assert campaign.planned(batch) == set()
    moved = write_curve(tmp_path / "elsewhere" / "copy.txt")
    assert campaign.planned(batch, noise={"curve": str(moved)}) == set()
    os.utime(write_curve(curve, 9e-24), (0, 0))
    assert campaign.planned_injections(batch) == BATCHES[:1]


def edited(campaign, folder, module, addition):
    """The same campaign, run from a fresh checkout with `addition` to a module."""
    path = copy_checkout(folder) / "src" / "binarygfh" / module
    path.write_text(path.read_text() + addition)
    return Campaign(campaign.folder, base=campaign.config, checkout=folder)


def test_fresh_checkout_with_a_new_comment_redoes_nothing(tiny, tmp_path):
    campaign = edited(tiny, tmp_path, "statistics/hough/transform.py", "# A comment.\n")
    assert campaign.planned(SENSITIVITY) == set()


def test_changed_transform_redoes_every_injection(tiny, tmp_path):
    campaign = edited(tiny, tmp_path, "statistics/hough/transform.py", "CHANGED = 1\n")
    assert campaign.planned_injections(SENSITIVITY) == BATCHES


def test_changed_plot_redoes_only_figures(quick, tmp_path):
    planned = edited(quick, tmp_path, "plots/style.py", "CHANGED = 1\n").planned()
    assert len([path for path in planned if path.startswith("figures/fig")]) == 24
    assert all(path.startswith("figures/") for path in planned - {"config.yaml"})


def test_threshold_redraws_only_the_figures_that_it_changes(quick):
    planned = quick.planned(detection={"critical_ratio": 6})
    numbers = {int(path[11:13]) for path in planned if path.startswith("figures/fig")}
    assert numbers == {8, 9, 10, 11, 12}
