"""Runs the workflow in a temporary folder.

run = Campaign(tmp_path, {"seed": 3})   # TINY, with these settings laid over it
run.make()                              # or run.make("results/tables/rates.csv")
run.table("sensitivity")                # a DataFrame
run.planned(seed=4)                     # the files that another seed would remake
"""

import fcntl
import logging
import multiprocessing
import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from functools import cache
from pathlib import Path

import yaml

from binarygfh.io.tables.results import read_table
from binarygfh.jobs.progress import LOG
from binarygfh.paper.plan.sources import merged, read_config

ROOT = Path(__file__).parents[1]
QUICK = read_config(ROOT / "config" / "quick.yaml")
TINY = {
    "configurations": ["tfft0.5"],
    "injections": {
        "amplitudes": {"min": 1e-23, "max": 1e-22, "count": 4},
        "per_amplitude": 4,
        "batch": 2,
    },
    "example": {"noise_pixels": 1000},
}
# A name with something in it for each of Snakemake, glob, HTCondor and the shell to misread.
AWKWARD = "a {v2} [1] $(Process);b,c=é"
SENSITIVITY = "results/tables/sensitivity.csv"
BINARYGFH = [sys.executable, "-c", "from binarygfh.cli.main import main; main()"]
UNSHARE = ["unshare", "--map-root-user", "--mount"]


def execute(command, check=True, **options):
    """Run a command. Its `stdout` holds both streams."""
    done = subprocess.run(
        [str(word) for word in command],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1800,
        **options,
    )
    assert not (check and done.returncode), done.stdout[-6000:]
    return done


def forked_snakemake(words, folder, check=True):
    """What Snakemake prints, from a copy of this process: its start would cost 3 s each time.

    Without `check`, it must fail.
    """
    with warnings.catch_warnings(action="ignore"):
        import snakemake.cli

        snakemake.cli.get_argument_parser()  # This imports its plugins.
        import binarygfh.jobs.campaign.workflow  # noqa: F401

    def run():
        os.chdir(folder)
        for stream in (1, 2):
            os.dup2(printed.fileno(), stream)
        sys.stdout = sys.stderr = printed
        sys.argv = ["snakemake", *map(str, words)]
        logging.getLogger().handlers.clear()
        snakemake.cli.main()

    with tempfile.TemporaryFile("w+", buffering=1) as printed:
        process = multiprocessing.get_context("fork").Process(target=run)
        process.start()
        process.join()
        printed.seek(0)
        said = printed.read()
    assert bool(process.exitcode) != check, said[-6000:]
    return said


@cache
def can_mount():
    """Whether a test may have mounts of its own, which no other process sees."""
    trial = [*UNSHARE, "mount", "-t", "tmpfs", "none", ROOT]
    return bool(shutil.which("unshare")) and execute(trial, check=False).returncode == 0


def copy_checkout(folder):
    """A checkout that a test may edit. Every file in it has today's date."""
    skip = shutil.ignore_patterns("__pycache__")
    for name in ("src", "workflow", "config", "profiles", "envs"):
        shutil.copytree(ROOT / name, folder / name, ignore=skip, copy_function=shutil.copy)
    shutil.copy(ROOT / "Snakefile", folder)
    return folder


def shared_folder(tmp_path_factory, name, fill):
    """A folder that `fill(folder)` has filled once for all of pytest's workers."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    folder = base / f"shared-{name}"
    done = base / f"shared-{name}.done"
    with open(base / f"shared-{name}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not done.exists():
            assert not folder.exists(), f"the shared {name} run failed in an earlier test"
            folder.mkdir()
            fill(folder)
            done.touch()
    return folder


class Campaign:
    """A working directory and its config, run by plain `snakemake` or, with `cli`, by us."""

    def __init__(self, folder, settings=None, *, base=TINY, checkout=ROOT, cli=False):
        self.folder = Path(folder)
        self.checkout = checkout
        self.cli = cli
        self.config = merged(base, settings or {})
        self.env = {
            **os.environ,
            "PYTHONPATH": str(checkout / "src"),
            "PYTHONWARNINGS": "ignore:The environment variable CONDOR_CONFIG",
        }
        self.folder.mkdir(parents=True, exist_ok=True)

    def command(self, *words, cores=1, **changes):
        """The command line, to be run in the folder, with `changes` laid over the config."""
        name = self.folder / f"config-{os.getpid()}.yaml"
        name.write_text(yaml.safe_dump(merged(self.config, changes), sort_keys=False))
        words = [*(words or [SENSITIVITY]), "--configfile", name.name]
        words += ["--cores", str(cores)] if cores else []
        if self.cli:
            return [*BINARYGFH, "campaign", ".", "--", *words]
        snakefile = [] if self.checkout == self.folder else ["-s", self.checkout / "Snakefile"]
        return [sys.executable, "-m", "snakemake", *words, *snakefile]

    def make(self, *words, check=True, **changes):
        """Run Snakemake with these targets and options; by default, up to sensitivity.csv."""
        return execute(self.command(*words, **changes), check, cwd=self.folder, env=self.env)

    def dry_run(self, *words, check=True, **changes):
        """What a plain `snakemake --dry-run` prints."""
        words = [*(words or ["all"]), "--dry-run"]
        if self.cli or self.checkout != ROOT:
            return self.make(*words, check=check, **changes).stdout
        return forked_snakemake(self.command(*words, **changes)[3:], self.folder, check)

    def planned(self, *targets, **changes):
        """The files, named from results/, that a run would make."""
        said = self.dry_run(*targets, **changes)
        lines = re.findall(r"^ +output: (.*)$", said, re.MULTILINE)
        return {path.removeprefix("results/") for line in lines for path in line.split(", ")}

    def planned_injections(self, *targets, **changes):
        """The batches that a run would compute, such as "tfft0.5/hough-0-1.h5"."""
        stored = (
            re.fullmatch(r"store/(.+)-\w+(/hough-.+)", path)
            for path in self.planned(*targets, **changes)
        )
        return sorted(found[1] + found[2] for found in stored if found)

    def copy(self, folder, **options):
        """The same campaign, as far as it has got, in another folder."""
        shutil.copytree(self.folder, folder, dirs_exist_ok=True)
        return Campaign(folder, base=self.config, **options)

    def table(self, name):
        return read_table(self.folder / "results" / "tables" / f"{name}.csv")

    def tables(self):
        """The text of every table."""
        found = {path.name: path.read_text() for path in self.folder.glob("results/tables/*.csv")}
        assert "sensitivity.csv" in found
        return found

    def job_logs(self):
        """The text of each job's own log, by its name from the folder."""
        paths = set(self.folder.glob("results/logs/**/*.log")) - {self.folder / LOG}
        assert paths
        return {str(path.relative_to(self.folder)): path.read_text() for path in paths}

    def batch_dates(self):
        """When each finished batch was written to the store."""
        batches = self.folder.glob("results/store/*/hough-*.h5")
        return {path.relative_to(self.folder): path.stat().st_mtime_ns for path in batches}


def tiny_campaign(tmp_path_factory):
    """TINY, run as far as sensitivity.csv. It is shared: copy it before running anything."""
    return Campaign(shared_folder(tmp_path_factory, "tiny", lambda path: Campaign(path).make()))


def quick_campaign(tmp_path_factory):
    """The whole quick campaign, its report, and what the command printed, in printed.txt.

    It is shared: copy it before running anything.
    """

    def fill(folder):
        command = [*BINARYGFH, "campaign", folder.name, "--quick", "--", "--report"]
        (folder / "printed.txt").write_text(execute(command, cwd=folder.parent).stdout)

    return Campaign(shared_folder(tmp_path_factory, "quick", fill), base=QUICK)
