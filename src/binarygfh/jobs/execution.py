"""What surrounds the jobs of a run: the folder's lock, and the set-up for where they will run."""

import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from binarygfh.errors import InputError, one_line
from binarygfh.jobs import condor
from binarygfh.jobs.folder import claim_folder
from binarygfh.jobs.warm import warm_starts

if TYPE_CHECKING:
    from binarygfh.jobs.search.workflow import SearchJobs

# Snakemake's SLURM plugin puts paths between double quotes in a shell command, unescaped.
_ACTIVE_IN_SHELL = re.compile(r"""[$`"'\\]""")


@contextmanager
def one_line_errors() -> Iterator[None]:
    """End the process with one line for a user's mistake, where Snakemake would print a trace."""
    try:
        yield
    except (InputError, OSError) as error:
        sys.exit(f"binarygfh: {one_line(error)}")


def surround_jobs(workflow: Any, config: Mapping[str, Any], search_jobs: "SearchJobs") -> None:
    """Take the lock and prepare the executor, if and when Snakemake comes to run jobs.

    This wraps `workflow.execute`, because `--no-hooks` would skip an `onstart` handler. A dry run,
    a report or a summary takes no lock, and so works while another run goes on.
    """
    execute = workflow.execute

    def execute_with_lock(*, executor_plugin: Any, executor_settings: Any, **others: Any) -> Any:
        if not executor_plugin.common_settings.dryrun_exec:
            with one_line_errors():
                claim_folder()
                if executor_plugin.name == "slurm":
                    require_shell_safe(Path.cwd(), workflow.basedir, *workflow.configfiles)
                if executor_plugin.name == "htcondor" and _shares_no_files(workflow):
                    condor.make_jobs_self_contained(
                        executor_plugin.executor,
                        executor_settings.shared_fs_prefixes,
                        config,
                        search_jobs.files(),
                        search_jobs.state_files,
                    )
        with warm_starts():
            return execute(
                executor_plugin=executor_plugin, executor_settings=executor_settings, **others
            )

    workflow.execute = execute_with_lock


def require_shell_safe(*paths: str | Path) -> None:
    """Refuse a path that the shell would expand on its way to SLURM."""
    for path in paths:
        if found := _ACTIVE_IN_SHELL.search(str(path)):
            raise InputError(f"{path}: Snakemake cannot hand SLURM a path with {found[0]} in it")


def _shares_no_files(workflow: Any) -> bool:
    return not workflow.storage_settings.shared_fs_usage
