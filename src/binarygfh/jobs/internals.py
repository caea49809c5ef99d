"""The three places in which we reach past Snakemake's public interfaces.

Each is changed only if it is still as we know it. tests/jobs/test_internals.py fails if it is not.

- Snakemake starts a new Python for each script, and has no hook for another way. Imports take
  longer than most of the campaign's jobs, so `warm.py` forks them instead. Without this patch the
  results are the same, and come later.
- The HTCondor plugin (0.3) returns no logs, sends scripts under names that lead out of the job's
  folder, and puts the user's text unescaped into the arguments and the remaps. It has no option for
  these, so `condor.py` describes each job itself. Without this patch HTCondor is refused.
- The limit on the rate of jobs, which no option turns off, adds a timer for each job that ends.
  Each wakes the scheduler every second for good, so a long run loads the login node ever more.
"""

import inspect
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple


class Method(NamedTuple):
    """A method of the class `owner` in another package's `module`."""

    module: str
    owner: str
    name: str
    parameters: tuple[str, ...]

    def found(self) -> Callable[..., Any] | None:
        """The method, if it is as we know it."""
        method = getattr(self._class(), self.name, None)
        is_known = method and tuple(inspect.signature(method).parameters) == self.parameters
        return method if is_known else None

    def replace(self, replacement: Callable[..., Any]) -> None:
        """For the rest of this process."""
        setattr(self._class(), self.name, replacement)

    def _class(self) -> Any:
        return getattr(import_module(self.module), self.owner, None)


START_SCRIPT = Method(
    "snakemake.script", "PythonScript", "execute_script", ("self", "fname", "edit")
)
"""Runs the script in the file `fname`, and raises `CalledProcessError` if that fails."""

SPECIAL_NEEDS = ("conda_env", "container_img", "env_modules", "bench_record", "shadow_dir")
"""Attributes of that `self`. A job with any runs in another environment, or is being watched."""

DESCRIBE_JOB = Method(
    "snakemake_executor_plugin_htcondor",
    "Executor",
    "_get_exec_args_and_transfer_files",
    ("self", "job", "needs_transfer"),
)
"""Gives a job's executable, its arguments, and the lists of its inputs, outputs and remaps."""


def drop_default_rate_limit(workflow: Any) -> None:
    """In `onstart`. That limit is 100 jobs a second, which no run of ours comes near."""
    limiter = getattr(getattr(workflow, "scheduler", None), "job_rate_limiter", None)
    if limiter is not None and (limiter.max_jobs, limiter.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None
