"""Whole commands, as a user runs them, with start-up, reading and writing."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from maps import pyhough_seconds
from measure import show

from binarygfh import PAPER_CONFIGURATIONS

DAY, START = 86400, 1368973312


class Usage(NamedTuple):
    """Of a command and all that it started; the memory is that of the largest process."""

    wall: float
    cpu: float
    megabytes: float


def run(*words: object) -> Usage:
    """Run `binarygfh`."""
    # A new process inherits its parent's peak memory, so a small one stands in between.
    between = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "u = resource.getrusage(resource.RUSAGE_CHILDREN); print(u[0] + u[1], u.ru_maxrss)"
    )
    command = [sys.executable, "-c", between, Path(sys.executable).with_name("binarygfh"), *words]
    before = time.perf_counter()
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    cpu, peak = map(float, done.stdout.split()[-2:])
    unit = 1 if sys.platform == "darwin" else 1024
    return Usage(time.perf_counter() - before, cpu, peak * unit / 1e6)


def campaign() -> None:
    """The whole paper, beside pyhough's time for the 8,750 maps alone"""
    peer, rows = 1750 * sum(map(pyhough_seconds, PAPER_CONFIGURATIONS)), []
    for cores in (2, 1):
        # Each run compiles its own kernels.
        with TemporaryDirectory() as folder:
            os.environ["NUMBA_CACHE_DIR"] = f"{folder}/kernels"
            used = run("campaign", folder, "--cores", cores)
            del os.environ["NUMBA_CACHE_DIR"]
            size = sum(path.stat().st_size for path in Path(folder, "results").rglob("*")) / 1e6
        row = {"cores": cores, **used._asdict(), "results [MB]": size}
        rows.append(row | {"pyhough [s]": peer, "ratio": peer / used.cpu})
    show(rows)
    print(f"Two cores are {rows[1]['wall'] / rows[0]['wall']:.2f} times as fast as one.")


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
    """`binarygfh search` of 4096 Hz strain on one core, with the background that a day gets"""
    with TemporaryDirectory() as name:
        strain, segments, out = (Path(name, part) for part in ("day.hdf5", "segments", "out"))
        run("simulate", strain, "--start", START, "--duration", DAY)

        def row(label: str, seconds: float, *words: object) -> dict[str, object]:
            segments.write_text(f"{START} {START + seconds}\n")
            used = run("search", strain, "--segments", segments, "--out", out, *words)
            head = {"search": label, "strain [s]": seconds}
            return head | used._asdict() | {"x real time": seconds / used.wall}

        deep = "--statistic", "deep", "--background", 2
        row("to compile", 100, *deep, "--max-false-alarm", 1)
        row("to compile", 100, "--max-false-alarm", 1)
        rows = [row("hough, all five", DAY)]
        for c in PAPER_CONFIGURATIONS:
            seconds = max(4 * c.duration, 8000)
            rows.append(row(f"deep, {c.name}", seconds, *deep, "--configuration", c.name))
        show(rows)
