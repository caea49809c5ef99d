"""Whole commands, as a user runs them, with start-up, reading and writing."""

import os
import shutil
import subprocess
import sys
import time
import tomllib
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from maps import pyhough_seconds
from measure import show

from binarygfh import PAPER_CONFIGURATIONS

RELEASE = "84f65b2"
"""The commit that the speeds are compared with."""

THIS = "this one"
CHECKOUT = Path(__file__).parents[1]
MAPS_PER_CONFIGURATION = 35 * 50

# A new process inherits its parent's peak memory, so a small one stands in between.
_METER = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "u = resource.getrusage(resource.RUSAGE_CHILDREN); print(u.ru_utime + u.ru_stime, u.ru_maxrss)"
)


class Usage(NamedTuple):
    """Of a command and all that it started; the memory is that of the largest process."""

    wall: float
    cpu: float
    megabytes: float


def run(*words: object, source: Path = CHECKOUT, **environment: str) -> Usage:
    """Run the `binarygfh` command of the project in the folder `source`."""
    project = tomllib.loads((source / "pyproject.toml").read_text())["project"]
    module, function = project["scripts"]["binarygfh"].split(":")
    entry = f"import sys; from {module} import {function}; sys.exit({function}())"
    return run_python("-c", entry, *words, source=source, **environment)[0]


def run_python(*words: object, source: Path = CHECKOUT, **environment: str) -> tuple[Usage, str]:
    """Run Python with the library in the folder `source`. Also gives the last line printed."""
    command = [sys.executable, "-c", _METER, sys.executable, "-P", *map(str, words)]
    environment = {**os.environ, "PYTHONPATH": str(source / "src"), **environment}
    before = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    if done.returncode:
        sys.exit(done.stderr)
    *_, said, used = ["", *done.stdout.splitlines()]
    cpu, peak = map(float, used.split())
    unit = 1 if sys.platform == "darwin" else 1024
    return Usage(time.perf_counter() - before, cpu, peak * unit / 1e6), said


def versions(folder: Path) -> dict[str, Path]:
    """This project's folder, and `folder` with the files of RELEASE if the history holds it."""
    archive = folder / "release.tar"
    command = ["git", "-C", str(CHECKOUT), "archive", "--output", str(archive), RELEASE]
    if not shutil.which("git") or subprocess.run(command, capture_output=True).returncode:
        print(f"Commit {RELEASE} is not in this copy's history, so it is not measured.")
        return {THIS: CHECKOUT}
    shutil.unpack_archive(archive, folder)
    return {THIS: CHECKOUT, RELEASE: folder}


def compare(rows: Mapping[str, Mapping[str, float]]) -> None:
    """Print a row for each of `versions`, and their ratio."""
    rows = dict(rows)
    if RELEASE in rows:
        rows["ratio"] = {name: own / rows[RELEASE][name] for name, own in rows[THIS].items()}
    show({"version": version, **row} for version, row in rows.items())


def whole_campaign(source: Path, folder: Path) -> dict[str, float]:
    """The default campaign on two cores, which compiles its own kernels."""
    used = run("campaign", folder, "--cores", 2, source=source, NUMBA_CACHE_DIR=f"{folder}/kernels")
    size = sum(path.stat().st_size for path in (folder / "results").rglob("*"))
    return used._asdict() | {"results [MB]": size / 1e6}


def campaign() -> None:
    """The whole paper on two cores, beside the last release and pyhough's time for the maps"""
    with TemporaryDirectory() as name:
        sources = versions(Path(name)).items()
        rows = {own: whole_campaign(source, Path(name, "out", own[:4])) for own, source in sources}
    compare(rows)
    cpu = rows[THIS]["cpu"]
    peer = MAPS_PER_CONFIGURATION * sum(map(pyhough_seconds, PAPER_CONFIGURATIONS))
    print(f"pyhough would take {peer:.0f} s for the maps alone, {peer / cpu:.0f} times as long.")


def more_injections() -> None:
    """Growth at ten times the injections, for tfft2 as far as sensitivity.csv, as factors"""
    used = []
    for count in (10, 10, 100):  # The first run compiles.
        with TemporaryDirectory() as folder:
            config = "configurations=[tfft2]", f"injections={{per_amplitude: {count}}}"
            target = "results/tables/sensitivity.csv"
            used.append(run("campaign", folder, "--cores", 1, "--", target, "--config", *config))
    show([{"time": used[2].cpu / used[1].cpu, "memory": used[2].megabytes / used[1].megabytes}])
