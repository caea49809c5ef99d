"""Searches of simulated noise: beside the last release, with ten times the data, on two cores.

`scale` shortens the data, for a quick run. Start-up and the page then count for more.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from commands import CHECKOUT, THIS, Usage, compare, run, run_python, versions
from matched import beside_matched_filter
from measure import show

from binarygfh import SearchSettings
from binarygfh.statistics.interface import statistic_for

DAY = 86400
START = 20_889 * 2**16  # Where a chunk of either statistic begins.
NETWORK = ("H1", "L1")
HOUGH = "--background", 2
NARROW_DEEP = "--statistic", "deep", "--chirp-mass", 0.095, 0.1
_WARMING_SECONDS = 400


@contextmanager
def noise(
    seconds: float, rate: int, detectors: Sequence[str] = ("L1",), start: float = START
) -> Iterator[list[Path]]:
    """A file for each detector, in a folder that may hold other things until the block ends."""
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"{name}.hdf5") for name in detectors]
        span = "--start", int(start), "--duration", int(seconds), "--sample-rate", rate
        for name, path in zip(detectors, paths, strict=True):
            run("simulate", path, "--detector", name, *span)
        yield paths


def search(paths: list[Path], *options: object, source: Path = CHECKOUT) -> Usage:
    """`binarygfh search`, into a new folder."""
    out = mkdtemp(dir=paths[0].parent)
    return run("search", *paths, "--out", out, *options, source=source)


def warm(paths: list[Path], *options: object, source: Path = CHECKOUT) -> None:
    """Compile the kernels, those of a follow-up too."""
    brief = "--end", START + _WARMING_SECONDS, "--max-false-alarm", 1, "--follow-ups", 1
    search(paths, *options, *brief, source=source)


def hough(scale: float) -> None:
    """The command on a day of one detector at 4096 Hz, with two realisations of the background"""
    rows = {}
    with noise(scale * DAY, 4096) as paths:
        for version, source in versions(paths[0].parent).items():
            warm(paths, *HOUGH, source=source)
            used = search(paths, *HOUGH, source=source)
            rows[version] = used._asdict() | {"times real time": scale * DAY / used.cpu}
    print(f"{scale * DAY:.0f} s of strain")
    compare(rows)


def deep(masses: tuple[float, float]) -> None:
    """One chunk of a long run in H1 and L1 at 1024 Hz, with the default bank and background"""
    statistic = statistic_for(SearchSettings(statistic="deep", chirp_mass=masses))
    (before, after), owned = statistic.reach, statistic.chunk_seconds
    script = Path(__file__).with_name("chunk.py")
    rows = {}
    with noise(before + owned + after, 1024, NETWORK, START - before) as paths:
        for version, source in versions(paths[0].parent).items():
            # Each of the release's realisations is the same search of other noise.
            mode = "whole" if version == THIS else "search"
            _, said = run_python(script, START, *masses, mode, *paths, source=source)
            rows[version] = json.loads(said)
    print("Chirp masses {:g}-{:g}. The release's background is counted, not run.".format(*masses))
    compare(rows)
    beside_matched_filter(masses, rows[THIS]["search [s]"] / owned)


def hours(scale: float) -> None:
    """The default deep search of two hours of H1 and L1 at 1024 Hz, through the command"""
    rows = {}
    with noise(scale * 7200, 1024, NETWORK) as paths:
        for version, source in versions(paths[0].parent).items():
            warm(paths, *NARROW_DEEP, "--background", 1, source=source)
            rows[version] = search(paths, "--statistic", "deep", source=source)._asdict()
    compare(rows)


def growth(scale: float) -> None:
    """The command on ten times the data: deep at chirp masses 0.095-0.1, in L1 at 512 Hz"""
    # Memory grows until a job has a whole chunk and its history, which the shorter data just hold.
    shorter = round(scale * 19_000)
    with noise(10 * shorter, 512, start=START - round(scale * 2600)) as paths:
        warm(paths, *NARROW_DEEP)
        ends = [START - round(scale * 2600) + times * shorter for times in (1, 10)]
        used = [search(paths, *NARROW_DEEP, "--follow-ups", 0, "--end", end) for end in ends]
    rows = [
        {"strain [s]": n * shorter, **own._asdict()} for n, own in zip((1, 10), used, strict=True)
    ]
    show([*rows, {name: rows[1][name] / rows[0][name] for name in rows[0]}])


def cores(scale: float) -> None:
    """By the clock, on one core and on two, in H1 and L1 at 1024 Hz. It needs an idle machine"""
    rows = []
    with noise(scale * DAY, 1024, NETWORK) as paths:
        for name, options in {"hough": HOUGH, "deep, 0.095-0.1": NARROW_DEEP}.items():
            warm(paths, *options)
            one, two = (search(paths, *options, "--cores", count) for count in (1, 2))
            rows.append(
                {
                    "search": name,
                    "one core [s]": one.wall,
                    "two [s]": two.wall,
                    "gain": one.wall / two.wall,
                    "CPU time, two over one": two.cpu / one.cpu,
                }
            )
    print(f"{scale * DAY:.0f} s of strain")
    show(rows)
