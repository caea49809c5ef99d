"""Snakemake still has what jobs/internals.py changes, and still uses it as it did."""

import inspect
from types import SimpleNamespace

import pytest

from binarygfh.jobs.internals import (
    DESCRIBE_JOB,
    SPECIAL_NEEDS,
    START_SCRIPT,
    drop_default_rate_limit,
)


def test_scripts_are_started_by_the_method_that_we_replace():
    from snakemake.script import PythonScript

    assert START_SCRIPT.found()
    assert f"self.{START_SCRIPT.name}(fd.name" in inspect.getsource(PythonScript.evaluate)
    source = inspect.getsource(PythonScript.__init__)
    assert [name for name in SPECIAL_NEEDS if f"self.{name} =" not in source] == []


@pytest.mark.filterwarnings("ignore:The environment variable CONDOR_CONFIG")
def test_htcondor_jobs_are_described_by_the_method_that_we_replace():
    plugin = pytest.importorskip(DESCRIBE_JOB.module)
    assert DESCRIBE_JOB.found()
    assert f"self.{DESCRIBE_JOB.name}(job" in inspect.getsource(plugin.Executor.run_job)


def test_the_scheduler_still_sets_timers_for_its_default_rate_limit():
    from snakemake.cli import get_argument_parser
    from snakemake.scheduling.job_scheduler import JobRateLimiter, JobScheduler

    assert "self.job_rate_limiter.timespan" in inspect.getsource(JobScheduler.schedule)
    default = get_argument_parser().parse_args([]).max_jobs_per_timespan
    scheduler = SimpleNamespace(job_rate_limiter=JobRateLimiter(default))
    drop_default_rate_limit(SimpleNamespace(scheduler=scheduler))
    assert scheduler.job_rate_limiter is None


@pytest.mark.parametrize(
    "change", [{"name": "gone"}, {"owner": "Gone"}, {"parameters": ("self", "fname")}]
)
def test_a_method_that_has_moved_is_not_found(change):
    assert START_SCRIPT._replace(**change).found() is None
