"""Blind searches through the command, of wide banks and at the threshold, each beside its plan.

    python studies/wide_banks.py MOCK.py FOLDER [CASE ...]

MOCK.py is an independent generator of strain with glitches, lines and gaps. It has the module
`clean`, with `START`, `draw` and `track`, and the function `dirty_challenge`, called as below.
Run it again to resume. The CPU time is then that of all the runs together.
"""

import argparse
import importlib
import json
import resource
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from deep_range import ONCE_A_YEAR

from binarygfh import load_search
from binarygfh.coherent.template import Template
from binarygfh.events.tables import is_detection


class Case(NamedTuple):
    """So many sources, evenly spread over `merging` [s] in `seconds` of data, and their search.

    Each range is that of a uniform draw. Equal masses have no `primary`.
    """

    seconds: int
    merging: tuple[float, float]
    count: int
    snr: float
    chirp_mass: tuple[float, float]
    primary: tuple[float, float] | None
    spins: tuple[float, ...]
    flags: str


CASES = {
    "heavy": Case(
        4096, (600, 4000), 12, 17, (0.2, 0.3), (1, 10), (-0.1, 0, 0.1),
        "--chirp-mass 0.2 0.3 --primary-mass 10 --background 4",
    ),
    "spinning": Case(
        8192, (3000, 8000), 10, 17, (0.083, 0.087), (0.5, 3), (0.5, -0.5),
        "--chirp-mass 0.08 0.09 --spin 0.5 --background 4",
    ),
    "light": Case(
        163_840, (135_000, 163_000), 6, 22, (0.00398, 0.00402), None, (0,),
        "--chirp-mass 0.00395 0.00405 --primary-mass 0.001",
    ),
    # At the SNRs with which half are found near their tracks, in one range of the default bank.
    "equal": Case(
        16_384, (5000, 16_300), 36, 10.9, (0.044, 0.046), None, (0,),
        "--chirp-mass 0.0373 0.0518 --background 1 --follow-ups 0",
    ),
    "unequal": Case(
        16_384, (5000, 16_300), 36, 12.2, (0.044, 0.046), (1.4, 2.5), (-0.1, -0.03, 0.03, 0.1),
        "--chirp-mass 0.0373 0.0518 --background 1 --follow-ups 0",
    ),
}  # fmt: skip
SAME_MASS, SAME_SECONDS = 0.01, 1.0  # An event is a source's within these, the time at 100 Hz.
DOPPLER = 2e-4  # The Earth's orbit adds up to this share of the time from there to the merger.


def make_strain(mock: Any, case: Case, folder: Path) -> None:
    """Write the strain, and then `sources.json`. A source merges only while a detector is on."""
    rng = np.random.default_rng(case.seconds)
    on = np.logical_or(*mock.locks(case.seconds, 1).values())[:: mock.RATE]
    times = [time for time in range(*map(int, case.merging)) if on[time - 100 : time].all()]
    binaries = []
    for number, own in enumerate(np.array_split(times, case.count)):
        more = {
            "primary": case.primary and rng.uniform(*case.primary),
            "spin": case.spins[number % len(case.spins)],
            "higher_order": True,
        }
        mass = rng.uniform(*case.chirp_mass)
        binaries.append(
            mock.clean.draw(rng, mass, rng.choice(own) + rng.random(), case.snr, **more)
        )
    mock.dirty_challenge(folder, binaries, case.seconds, seed=1, gaps=True)
    sources = []
    for own in binaries:
        frequencies, before, _ = mock.clean.track(own)
        at_100_hz = mock.clean.START + own.coalescence - np.interp(100, frequencies, before)
        kept = {name: getattr(own, name) for name in ("chirp_mass", "primary", "spin")}
        sources.append(kept | {"at_100_hz": at_100_hz})
    (folder / "sources.json").write_text(json.dumps(sources))


def segments(mock: Any, case: Case, folder: Path) -> list[str]:
    """Flags that tell the plan of the gaps, since it reads only the files' headers."""
    flags = []
    for name, on in mock.locks(case.seconds, 1).items():
        edges = np.flatnonzero(np.diff(on[:: mock.RATE], prepend=False, append=False))
        np.savetxt(folder / f"{name}.txt", mock.START + edges.reshape(-1, 2), fmt="%d")
        flags += ["--segments", f"{name}={folder / name}.txt"]
    return flags


def command(case: Case, folder: Path, *words: object) -> list[str]:
    """Of the case's search."""
    program = Path(sys.executable).with_name("binarygfh")
    files = sorted(folder.glob("*.hdf5"))
    every = program, "search", *files, "--statistic", "deep", *case.flags.split(), *words
    return list(map(str, every))


def search(case: Case, folder: Path) -> None:
    """Run it, and add its CPU time to `used.txt`."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    try:
        subprocess.run(command(case, folder, "--out", folder / "out"), check=True)
    finally:
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        with (folder / "used.txt").open("a") as used:
            print(sum(after[:2]) - sum(before[:2]), file=used)


def outcome(folder: Path) -> pd.DataFrame:
    """The sources, each with the loudest event on its track."""
    events = load_search(folder / "out").events
    columns = ["chirp_mass_msun", "mass_ratio", "gps_coalescence", "spin"]
    events["at_100_hz"] = [
        Template(*row).time(np.array([100.0]))[0] for row in events[columns].to_numpy()
    ]
    events["detected"] = is_detection(events)
    shown = ["detected", "event_sigma", "network_snr", "follow_up", "consistency", "configuration"]
    rows = []
    for source in json.loads((folder / "sources.json").read_text()):
        is_near = np.abs(events.chirp_mass_msun / source["chirp_mass"] - 1) < SAME_MASS
        seconds = SAME_SECONDS + DOPPLER * (events.gps_coalescence - events.at_100_hz)
        is_near &= np.abs(events.at_100_hz - source.pop("at_100_hz")) < seconds
        near = events[is_near].filter(shown).to_dict("records")
        rows.append(source | (near[0] if near else {"detected": False}))
    table = pd.DataFrame(rows)
    print(f"{table.detected.sum()} of {len(table)} sources, in {events.detected.sum()} detections")
    print(f"{np.sum(table.detected & (table.event_sigma >= ONCE_A_YEAR))} rarer than once a year")
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mock", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    args = parser.parse_args()
    sys.path.insert(0, str(args.mock.parent))
    mock = importlib.import_module(args.mock.stem)
    for name in args.cases:
        case, folder = CASES[name], args.folder / name
        folder.mkdir(parents=True, exist_ok=True)
        print(f"\n## {name}: {case.flags}", flush=True)
        if not (folder / "sources.json").exists():
            make_strain(mock, case, folder)
        subprocess.run(command(case, folder, "--plan", *segments(mock, case, folder)), check=True)
        if not (folder / "out" / "events.csv").exists():
            search(case, folder)
        print(f"It took {np.loadtxt(folder / 'used.txt').sum():.0f} CPU s.")
        print(outcome(folder).to_string())


if __name__ == "__main__":
    main()
