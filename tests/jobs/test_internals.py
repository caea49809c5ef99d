"""Snakemake still has the two methods that we replace, and still calls them as it did."""

import inspect

import pytest

from binarygfh.jobs.internals import DESCRIBE_JOB, SPECIAL_NEEDS, START_SCRIPT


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


@pytest.mark.parametrize(
    "change", [{"name": "gone"}, {"owner": "Gone"}, {"parameters": ("self", "fname")}]
)
def test_a_method_that_has_moved_is_not_found(change):
    assert START_SCRIPT._replace(**change).found() is None
