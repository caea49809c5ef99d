"""Blind searches of dirty noise: how many true sources are kept, and how many impostors rejected.

Usage: python studies/impostors.py MOCKS FOLDER [KIND ...] [--statistic NAME] [--count N]

MOCKS is a folder with the modules mock_challenge and mock_run, which share no code with binarygfh.
Each kind gets one file for H1 and one for L1, and one `binarygfh search`. What is done is kept.

sources: uniform in volume, half of them of unequal masses and spinning.
pairs: the same, but L1 has each 60 to 600 ms too early or too late.
alone: the same in one detector only, with all of the SNR there.
"""

import argparse
import subprocess
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from scipy.stats import beta

from binarygfh import load_search
from binarygfh.events.ranking import DETECTION_FALSE_ALARM
from binarygfh.statistics.vetoes import FADES, INCONSISTENT

KINDS = ("sources", "pairs", "alone")
CHIRP_MASS = 0.09, 0.1
SPACING = 100  # s between mergers: more than a fit of the Hough's tracks can stray.
LENGTH = 1024  # s of each signal, which then starts below 50 Hz.
PERCENTILE = 90  # Of O3's stretches, by their number of glitches.
# The least network SNR of each kind: near the threshold, but for deep's impostors.
LEAST_SNR = {"hough": (42, 44, 32), "deep": (10, 15, 15)}


def write_mock(folder: Path, kind: str, count: int, least_snr: float) -> None:
    """The strain, and last of all signals.csv."""
    mock, dirty = import_module("mock_challenge"), import_module("mock_run")
    seed = KINDS.index(kind)
    rng = np.random.default_rng(seed)
    folder.mkdir(parents=True, exist_ok=True)
    paths, *_ = dirty.dirty_challenge(folder, [], LENGTH + SPACING * count, seed, PERCENTILE)
    rows = []
    for number in range(count):
        first = number * SPACING
        mass = rng.uniform(1.01 * CHIRP_MASS[0], 0.99 * CHIRP_MASS[1])
        unequal = {"primary": rng.uniform(0.3, 2.5), "spin": rng.uniform(-0.1, 0.1)}
        more = unequal | {"higher_order": True} if number % 2 else {}
        binary = mock.draw_in_volume(rng, mass, first + LENGTH - 1, least_snr, **more)
        delay = rng.choice([-1, 1]) * rng.uniform(0.06, 0.6) if kind == "pairs" else 0.0
        times = {"H1": LENGTH - 1, "L1": LENGTH - 1 + delay}
        if kind == "alone":
            del times[rng.choice(list(times))]
        seen = {
            name: mock.strain(replace(binary, coalescence=time), name, LENGTH, mock.START + first)
            for name, time in times.items()
        }
        scale = binary.snr / np.sqrt(sum(power for _, power in seen.values()))
        for name, (samples, _) in seen.items():
            with h5py.File(paths[name == "L1"], "r+") as file:
                (strain,) = file.values()
                strain[first * mock.RATE : (first + LENGTH) * mock.RATE] += scale * samples
        row = {"gps": mock.START + binary.coalescence, "chirp_mass": mass, "delay": delay}
        rows.append(row | {name: scale * np.sqrt(power) for name, (_, power) in seen.items()})
    pd.DataFrame(rows).to_csv(folder / "signals.csv", index=False)


def vetoes(program: str, folder: Path, out: str, options: list[str]) -> pd.Series:
    """For each signal, the vetoes of the significant events near it. "" is a detection's."""
    if not (folder / out / "record.json").exists():
        files = sorted(map(str, folder.glob("*.hdf5")))
        command = [program, "search", *files, "--out", str(folder / out), *options]
        subprocess.run(command, check=True, capture_output=True)
    events = load_search(folder / out).events
    events = events[events.false_alarm_probability <= DETECTION_FALSE_ALARM]
    return pd.read_csv(folder / "signals.csv").gps.map(
        lambda gps: set(events.veto[abs(events.gps_coalescence - gps) < SPACING / 2])
    )


def share(good: int, total: int) -> str:
    """A count, and the least fraction that it shows at 95% confidence (Clopper and Pearson)."""
    return f"{good} of {total} (over {beta.ppf(0.05, good, total - good + 1) if good else 0:.1%})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("mocks", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("kinds", nargs="*", default=KINDS)
    parser.add_argument("--statistic", default="hough", choices=LEAST_SNR)
    parser.add_argument("--count", type=int, default=72, help="signals of each kind")
    parser.add_argument("--least-snr", type=float, help="in place of LEAST_SNR")
    parser.add_argument("--band", nargs=2, help="passed to the search")
    parser.add_argument("--baseline", help="another binarygfh, whose detections are to be kept")
    args = parser.parse_args()
    sys.path.insert(0, str(args.mocks))
    options = ["--statistic", args.statistic, "--chirp-mass", *map(str, CHIRP_MASS)]
    options += ["--background", "4", "--follow-ups", "0"]
    options += ["--band", *args.band] if args.band else []

    for kind in args.kinds:
        snr = args.least_snr or LEAST_SNR[args.statistic][KINDS.index(kind)]
        folder = args.folder / f"{args.statistic}-{kind}-{args.count}-{snr:g}"
        if not (folder / "signals.csv").exists():
            write_mock(folder, kind, args.count, snr)
        ours = vetoes(str(Path(sys.executable).with_name("binarygfh")), folder, "out", options)
        is_detected = ours.map(lambda own: "" in own)
        # Without a baseline: those that would be detections but for the rule.
        is_found = ours.map(lambda own: bool(own & {"", FADES, INCONSISTENT}))
        if args.baseline and kind == "sources":
            is_found = vetoes(args.baseline, folder, "baseline", options).map(lambda own: "" in own)
        is_right = is_detected if kind == "sources" else ~is_detected
        verb = "kept" if kind == "sources" else "rejected"
        print(f"{kind}: {is_found.sum()} of {args.count} found;", verb, end=" ")
        print(share(int(is_right[is_found].sum()), int(is_found.sum())), end="; ")
        print({veto: sum(veto in own for own in ours) for veto in (FADES, INCONSISTENT)})
        signals = pd.read_csv(folder / "signals.csv").assign(vetoes=ours)
        if (is_wrong := is_found & ~is_right).any():
            print(signals[is_wrong].to_string(float_format="{:.3f}".format), flush=True)


if __name__ == "__main__":
    main()
