"""Running a search's jobs through Snakemake.

Each job gets an order file, from which the one rule of workflow/rules/search_job.smk takes its
inputs and resources. The store, and not Snakemake, decides which jobs are needed.
"""

import json
import os
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from binarygfh.cost import Cost
from binarygfh.errors import InputError
from binarygfh.io.archive.connection import download_seconds
from binarygfh.io.archive.strain import disk_needed
from binarygfh.io.atomic import write_text
from binarygfh.jobs.condor import is_on_node
from binarygfh.jobs.execution import profile_path, stand_in_for_home
from binarygfh.jobs.folder import ORDERS, PYTHON
from binarygfh.jobs.progress import cause_of_failure
from binarygfh.jobs.search.contents import stamp
from binarygfh.jobs.search.jobs import Batch, as_json
from binarygfh.jobs.search.store import CHUNKS, Entry, digest, fulfil
from binarygfh.jobs.search.work import Work
from binarygfh.paper.plan.sources import workflow_root
from binarygfh.progress import step
from binarygfh.statistics.interface import ignore_progress

LOGS = "logs"
"""The folder in `out` for Snakemake's log, and each job's."""

_COMPILING_SECONDS = 120  # A node may have to compile the kernels first.
_WATCH_SECONDS = 1


def find_profile(name: str) -> str:
    """What Snakemake, which runs in another folder, is told for `--profile NAME`."""
    found = Path(profile_path(name))
    if found.is_file() or any(found.glob("*.yaml")):
        return str(found.absolute())
    if os.sep in name:
        raise InputError(f"--profile {name}: is no folder with a config.yaml")
    return name  # Snakemake looks among the user's and the site's own.


def run_on_cluster(work: Work, profile: str, batch: Batch, entries: list[Entry]) -> None:
    """Run the jobs with the Snakemake profile in the folder `profile`, and wait for them."""
    root = workflow_root()
    command = [
        PYTHON,
        "-P",
        "-m",
        "snakemake",
        "--snakefile",
        str(root / "workflow" / "search.smk"),
    ]
    command += ["--workflow-profile", str(root / "profiles" / "default"), "--profile", profile]
    log = work.out / LOGS / "snakemake.log"
    log.parent.mkdir(exist_ok=True)
    stand_in_for_home(work.out)
    title = f"{batch.title} through Snakemake"
    with step(title, len(entries)) as advance:
        for wave in waves(work, entries):
            write_orders(work, batch, wave, work.out)
            job_logs = [log.with_name(f"{entry.path.stem}.log") for entry in wave]
            for path in [*job_logs, *(entry.path for entry in wave)]:
                path.unlink(missing_ok=True)
            targets = [f"{CHUNKS}/{entry.path.name}" for entry in wave]
            with log.open("ab") as file:
                start = file.tell()
                snakemake = subprocess.Popen(
                    [*command, "--", *targets], cwd=work.out, stdout=file, stderr=file
                )
            done = 0
            try:
                while snakemake.poll() is None:
                    with suppress(subprocess.TimeoutExpired):
                        snakemake.wait(_WATCH_SECONDS)
                    advance((now := sum(entry.path.exists() for entry in wave)) - done)
                    done = now
            except KeyboardInterrupt:
                snakemake.wait()  # It got the signal too, and cancels its jobs.
                raise
            if snakemake.returncode:
                cause = cause_of_failure(title, job_logs, log, start)
                raise InputError(f"{cause} (log: {log})")


def waves(work: Work, entries: list[Entry]) -> Iterator[list[Entry]]:
    """The jobs in groups whose downloads fit on disk together, so that none evicts another's."""
    listing = work.opened.listing
    wave: list[Entry] = []
    for entry in entries:
        if listing is not None and wave:
            span = wave[0].job.spans[0][0], entry.job.spans[0][1]
            if disk_needed(listing.within(*span)) > work.opened.request.disk_bytes:
                yield wave
                wave = []
        wave.append(entry)
    yield wave


def write_orders(work: Work, batch: Batch, entries: list[Entry], folder: Path) -> list[Cost]:
    """Write the jobs' order files, for a Snakemake that runs in `folder`. Gives their costs."""
    common = ORDERS / f"common-{digest(batch.common)}.json"
    _write_if_new(folder / common, batch.common)
    costs = []
    for entry in entries:
        cost = work.cost_of(batch.kind, entry.job)
        cost += Cost(seconds=_COMPILING_SECONDS)
        if downloads := work.opened.listing is not None:
            size = 1e6 * work.load_of(entry.job).disk_mb
            # A job asks for four times its seconds, and this is the slowest link already.
            cost += Cost(seconds=download_seconds(size, len(entries)) / 4)
        costs.append(cost)
        order = entry.order | {
            "files": list(map(os.path.abspath, entry.order["files"])),
            "common": str(common),
            "cost": asdict(cost),
            "downloads": downloads,
            # Snakemake remakes a product that is there only if one of its inputs has changed.
            "replaces": entry.path.exists() and stamp(entry.path),
        }
        _write_if_new(folder / ORDERS / f"{entry.path.stem}.json", order)
    return costs


def fulfil_order(path: str, files: list[str], product: str) -> None:
    """In a job of Snakemake's, where the strain `files` may have other names than the order's."""
    order = json.loads(Path(path).read_text()) | {"files": files}
    common = json.loads(Path(order["common"]).read_text())
    fulfil(order, common, Path(product), ignore_progress, shares_disk=not is_on_node())


def _write_if_new(path: Path, values: Any) -> None:
    """A dry run also writes orders, and must not touch those of jobs that are running."""
    text = as_json(values)
    if not (path.exists() and path.read_text() == text):
        write_text(path, text)
