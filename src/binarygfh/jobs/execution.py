"""What a Snakefile does before its jobs start: take the lock, and prepare for where they run."""

import atexit
import getpass
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from binarygfh.errors import InputError, one_line
from binarygfh.jobs import condor
from binarygfh.jobs.folder import STATE, holding, shell_safe_python
from binarygfh.jobs.internals import drop_default_rate_limit
from binarygfh.jobs.warm import start_scripts_warm
from binarygfh.paper.plan.sources import workflow_root

# Snakemake's SLURM plugin puts paths between double quotes in a shell command, unescaped.
_ACTIVE_IN_SHELL = re.compile(r"""[$`"'\\]""")


@contextmanager
def one_line_errors() -> Iterator[None]:
    """End the process with one line for a user's mistake, where Snakemake would print a trace."""
    try:
        yield
    except (InputError, OSError) as error:
        sys.exit(f"binarygfh: {one_line(error)}")


def at_start(workflow: Any, start: Callable[[], None]) -> None:
    """Call this as the Snakefile is read, with the function that its `onstart` calls.

    `--no-hooks` skips that handler, so `start` is then called at once.
    """
    with one_line_errors():
        sys.executable = shell_safe_python()
    # The workflow is told that setting only after the Snakefile is read.
    is_hookless = "--no-hooks" in sys.argv and not workflow.output_settings.dryrun
    if workflow.is_main_process and is_hookless:
        start()


def claim_folder() -> None:
    """Hold the workflow's results until this process ends."""
    with one_line_errors(), ExitStack() as stack:
        stack.enter_context(holding(Path("results"), leftovers=["**"]))
        atexit.register(stack.pop_all().close)


def prepare_executor(workflow: Any, config: Mapping[str, Any]) -> None:
    """Have local jobs start warm, and a cluster's jobs get all that they need."""
    start_scripts_warm()
    drop_default_rate_limit(workflow)
    # Under `--no-hooks` the executor is not chosen yet, and each check only guards its own.
    executor = workflow.executor_plugin and workflow.executor_plugin.name
    with one_line_errors():
        if executor == "slurm":
            require_shell_safe(Path.cwd(), workflow.basedir, *workflow.configfiles)
        is_pool = executor == "htcondor" or (not executor and find_spec(condor.PLUGIN))
        if is_pool and not workflow.storage_settings.shared_fs_usage:
            condor.make_jobs_self_contained(config, workflow.main_snakefile)


def require_shell_safe(*paths: str | Path) -> None:
    """Refuse a path that the shell would expand on its way to SLURM."""
    for path in paths:
        if found := _ACTIVE_IN_SHELL.search(str(path)):
            raise InputError(f"{path}: Snakemake cannot hand SLURM a path with {found[0]} in it")


def profile_path(name: str) -> str:
    """The bundled profile that "slurm" or "htcondor" stands for, unless the user has their own."""
    if name not in ("slurm", "htcondor") or any(Path(name).glob("*.yaml")):
        return name
    if not find_spec(f"snakemake_executor_plugin_{name}"):
        raise InputError(f"--profile {name}: first pip install snakemake-executor-plugin-{name}")
    return str(workflow_root() / "workflow" / "profiles" / name)


def stand_in_for_home(folder: Path = Path()) -> None:
    """Snakemake and Matplotlib want a cache, which may go in `folder`, and a user name."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    nearest = next(each for each in (cache, *cache.parents) if os.path.exists(each))
    if not (os.environ.get("HOME") and os.path.isdir(nearest) and os.access(nearest, os.W_OK)):
        os.environ["XDG_CACHE_HOME"] = str(folder.absolute() / STATE / "cache")
        os.environ.setdefault("MPLCONFIGDIR", str(folder.absolute() / STATE / "matplotlib"))
    try:
        getpass.getuser()
    except (KeyError, OSError):
        os.environ["USER"] = str(os.getuid())
