"""A change redoes what depends on it, and nothing else."""

import os

import pytest
from workflow_runs import SENSITIVITY, Campaign, copy_checkout

pytestmark = pytest.mark.slow


def batches(paths):
    return {path for path in paths if path.startswith("batches/") and "/hough-" in path}


def every_batch(campaign):
    assert campaign.batch_dates()
    return {str(path.relative_to("results")) for path in campaign.batch_dates()}


def test_threshold_redoes_tables_and_figures_but_no_injection(quick):
    planned = quick.planned(detection={"critical_ratio": 6})
    assert {"tables/efficiency.csv", "figures/fig08_efficiency.png"} <= planned
    assert not any(path.startswith(("batches/", "maps/", "tables/injections")) for path in planned)


@pytest.mark.parametrize("change", [{"seed": 3}, {"peakmap": {"window": "hann"}}], ids=str)
def test_seed_and_window_redo_every_injection(quick, change):
    planned = quick.planned(**change)
    assert batches(planned) == every_batch(quick)
    assert {"maps/signal/peakmap.h5", "tables/sensitivity.csv"} <= planned


def test_more_injections_compute_only_the_new_ones(tiny, tmp_path):
    more = tiny.copy(tmp_path)
    before = more.batch_dates()
    more.make(injections={"per_amplitude": 5})
    after = more.batch_dates()
    assert before.items() < after.items()
    assert len(after) == len(before) + 1
    rows = more.table("injections")
    assert rows.injection.max() == 4
    assert rows[rows.injection < 4].reset_index(drop=True).equals(tiny.table("injections"))


def test_another_configuration_computes_only_its_own_batches(tiny):
    planned = tiny.planned(SENSITIVITY, configurations=["tfft1", "tfft0.5"])
    assert batches(planned) == {"batches/tfft1/hough-0-1.h5", "batches/tfft1/hough-2-3.h5"}
    assert "tables/sensitivity.csv" in planned


def test_noise_file_counts_by_content_not_by_date(tmp_path, write_curve):
    curve, batch = write_curve(tmp_path / "asd.txt"), "batches/tfft0.5/hough-0-1.h5"
    campaign = Campaign(tmp_path, {"noise": {"curve": "asd.txt"}})
    campaign.make(f"results/{batch}")
    curve.touch()
    assert campaign.planned(f"results/{batch}") == set()
    os.utime(write_curve(curve, 9e-24), (0, 0))
    assert campaign.planned(f"results/{batch}") == {batch}


def edited(quick, folder, module, addition):
    """What the quick campaign would redo from a fresh checkout with `addition` to a module."""
    path = copy_checkout(folder) / "src" / "binarygfh" / module
    path.write_text(path.read_text() + addition)
    return Campaign(quick.folder, base=quick.config, checkout=folder).planned()


def test_fresh_checkout_with_a_new_comment_redoes_nothing(quick, tmp_path):
    assert (
        edited(quick, tmp_path, "statistics/hough/kernels/crossings.py", "# A comment.\n") == set()
    )


def test_changed_plot_redoes_only_figures(quick, tmp_path):
    planned = edited(quick, tmp_path, "plots/style.py", "CHANGED = 1\n")
    assert len([path for path in planned if path.startswith("figures/fig")]) == 24
    assert all(path.startswith("figures/") for path in planned)


def test_changed_kernel_redoes_every_injection(quick, tmp_path):
    planned = edited(quick, tmp_path, "statistics/hough/kernels/crossings.py", "CHANGED = 1\n")
    assert batches(planned) == every_batch(quick)
    assert {"maps/signal/hough-binarygfh.h5", "tables/sensitivity.csv"} <= planned
    assert "tables/constraints.csv" not in planned
