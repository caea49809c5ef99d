"""Whole commands, as a user runs them, with start-up, reading and writing."""

import os
import shutil
import subprocess
import sys
import time
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from maps import pyhough_seconds
from measure import show

from binarygfh import PAPER_CONFIGURATIONS

DAY = 86400
START = 1368973312
RELEASE = "84f65b2"
"""The commit that the campaign is compared with."""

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
    command = [sys.executable, "-c", _METER, sys.executable, "-P", "-c", entry, *map(str, words)]
    environment = {**os.environ, "PYTHONPATH": str(source / "src"), **environment}
    before = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    if done.returncode:
        sys.exit(done.stderr)
    cpu, peak = map(float, done.stdout.split()[-2:])
    unit = 1 if sys.platform == "darwin" else 1024
    return Usage(time.perf_counter() - before, cpu, peak * unit / 1e6)


def export_release(folder: Path) -> bool:
    """Put the files of RELEASE in `folder`. False if this copy has no history that holds it."""
    archive = folder / "release.tar"
    command = ["git", "-C", str(CHECKOUT), "archive", "--output", str(archive), RELEASE]
    if not shutil.which("git") or subprocess.run(command, capture_output=True).returncode:
        return False
    shutil.unpack_archive(archive, folder)
    return True


def whole_campaign(source: Path, folder: Path) -> dict[str, float]:
    """The default campaign on two cores, which compiles its own kernels."""
    used = run("campaign", folder, "--cores", 2, source=source, NUMBA_CACHE_DIR=f"{folder}/kernels")
    size = sum(path.stat().st_size for path in (folder / "results").rglob("*"))
    return used._asdict() | {"results [MB]": size / 1e6}


def campaign() -> None:
    """The whole paper on two cores, beside the last release and pyhough's time for the maps"""
    with TemporaryDirectory() as name:
        folder = Path(name)
        rows = {"this one": whole_campaign(CHECKOUT, folder / "new")}
        if export_release(folder):
            rows[RELEASE] = whole_campaign(folder, folder / "old")
    show({"version": version, **row} for version, row in rows.items())
    cpu = rows["this one"]["cpu"]
    if RELEASE in rows:
        print(f"The campaign takes {cpu / rows[RELEASE]['cpu']:.2f} of the release's CPU time.")
    else:
        print(f"Commit {RELEASE} is not in this copy's history, so it was not measured.")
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


def search() -> None:
    """`binarygfh search` of a day of 4096 Hz strain, with two realisations of the background"""
    with TemporaryDirectory() as name:
        strain = Path(name, "strain.hdf5")
        run("simulate", strain, "--start", START, "--duration", DAY)
        command = "search", strain, "--background", 2
        run(*command, "--out", Path(name, "first"), "--end", START + 400)  # Only to compile.
        used = run(*command, "--out", Path(name, "timed"))
    show([{"strain [s]": DAY, **used._asdict(), "strain over CPU time": DAY / used.cpu}])
