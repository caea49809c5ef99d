"""The estimates of memory cover what jobs use, without asking for far more."""

import re

import numpy as np
import pytest
from workflow_runs import QUICK, Campaign

from binarygfh import PAPER_CONFIGURATIONS, Configuration, InputError, make_grid, make_peakmap
from binarygfh.cost import SUPERVISOR_MB
from binarygfh.paper.plan import costs
from binarygfh.paper.plan.plan import Plan
from binarygfh.paper.plan.sources import defaults, merged
from binarygfh.statistics.hough.sizes import Sizes


def plan_of(settings):
    return Plan(merged(defaults(), settings))


def used_mb(log):
    found = re.search(r"peak memory: (\d+) MB", log.read_text())
    return int(found[1]) if found else pytest.skip("this system does not tell a job's memory")


@pytest.mark.parametrize(
    "c", [*PAPER_CONFIGURATIONS, Configuration("wide", 1.0, 500.0, (0.02, 0.09), (30.0, 400.0))]
)
def test_sizes_are_those_of_the_real_grid(c):
    step = 1 / c.t_fft
    frequencies = np.arange(c.band[0] - step, c.band[1] + 1.5 * step, step)
    peakmap = make_peakmap(np.ones((2, len(frequencies))), np.arange(2.0), frequencies)
    grid, sizes = make_grid(peakmap, c.chirp_mass, uniform=True), Sizes.of(c)
    assert len(grid.k) <= sizes.rows <= len(grid.k) + 1
    assert sizes.uniform_columns == pytest.approx(len(grid.x0), abs=1.5)


def test_quick_jobs_stay_within_their_requests(quick):
    said = quick.dry_run("all", "--forceall")
    jobs = re.findall(
        r"^ +log: ([^,\n]*\.log), .*?^ +resources: (.*?)$", said, re.MULTILINE | re.DOTALL
    )
    assert len(jobs) == len(quick.job_logs()) - 1 > 20  # config.yaml is written locally.
    for log, line in jobs:
        asked = dict(item.split("=", 1) for item in line.split(", "))
        assert used_mb(quick.folder / log) <= int(asked["mem_mb"]) - SUPERVISOR_MB, log
        assert asked["htcondor_request_mem_mb"] == asked["mem_mb"]
        assert 0 < int(asked["htcondor_request_disk_mb"]) == int(asked["disk_mb"]) < 1000
        assert 0 < int(asked["runtime"]) < 10


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize(
    "settings",
    [
        {
            "table": {"tfft0.5": {"duration_s": 40000, "chirp_mass_msun": [0.004, 0.005]}},
            "noise": {"curve": "o4a"},
        },
        {"design": {"band_hz": [50, 700]}, "table": {"tfft0.5": {"chirp_mass_msun": [0.03, 0.1]}}},
    ],
    ids=["long", "wide"],
)
def test_estimate_follows_a_large_job(tmp_path, settings):
    small = {
        "table": {"tfft0.5": {"injected_chirp_mass_msun": None}},
        "injections": {"batch": 1, "amplitudes": {"count": 2}},
    }
    campaign = Campaign(tmp_path, merged(small, settings))
    campaign.make("results/batches/tfft0.5/hough-0-0.h5")
    plan = plan_of(campaign.config)
    estimate = costs.batch(plan, plan.example, 1).requested_memory_mb
    used = used_mb(*tmp_path.glob("results/logs/store/*/hough-0-0.log"))
    assert 400 < used <= estimate < 2 * used


@pytest.mark.parametrize(
    "settings",
    [
        {"injections": {"per_amplitude": 10**4}},
        {"injections": {"batch": 10**4}},
        {"injections": {"amplitudes": {"count": 1000}, "per_amplitude": 1000}},
        {"table": {"tfft4": {"duration_s": 1e300}}},
        {"table": {"tfft4": {"t_fft_s": 64}}},
        {"design": {"band_hz": [20, 1000]}},
    ],
    ids=lambda settings: str(settings)[:60],
)
def test_config_over_the_limit_is_refused_with_the_estimate(settings):
    with pytest.raises(InputError, match=r"needs about \d+ MB, more than the limit of 2000 MB"):
        plan_of(settings)


def test_limit_can_be_raised():
    plan = plan_of({"injections": {"per_amplitude": 10**4}, "memory_limit_mb": 8000})
    assert 2000 < costs.tables(plan).requested_memory_mb < 8000


def test_time_follows_the_batch_size():
    plan = plan_of(QUICK)
    small, large = (costs.batch(plan, plan.example, size) for size in (6, 600))
    assert large.requested_minutes > small.requested_minutes
