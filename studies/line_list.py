"""What a list of lines costs a signal, and whether noise stays calibrated under it.

    python studies/line_list.py LINES signal FILE...   # each file holds one signal
    python studies/line_list.py LINES noise FILE...    # each file holds only noise

Each listed line near the band is added to the strain as a sinusoid, at a random frequency within
its width. Their amplitudes scatter by a factor e about a median.
"""

import sys
from functools import cache

import numpy as np
import pandas as pd

from binarygfh import SearchSettings, open_strain, read_lines, search_strain, strain_from_array

NEAR_BAND = (60.0, 180.0)  # Hz
# The lines' median amplitude, and whether the search is given the list.
SIGNAL_CASES = [(0, False), (0, True), (3e-24, True), (1e-22, True)]
NOISE_CASES = [(0, False), (3e-24, True)]


@cache
def sinusoids(lines_file: str, size: int, sample_rate: float) -> np.ndarray:
    """The sum of the lines, for a median amplitude of 1."""
    rng = np.random.default_rng(0)
    angle = 2 * np.pi * np.arange(size) / sample_rate
    total = np.zeros(size)
    for low, high in read_lines(lines_file):
        if NEAR_BAND[0] < low < NEAR_BAND[1]:
            phase = rng.uniform(low, high) * angle + rng.uniform(0, 2 * np.pi)
            total += rng.lognormal() * np.cos(phase)
    return total


def loudest(path: str, lines_file: str, amplitude: float, listed: bool, background: int) -> dict:
    """The loudest unvetoed candidate of one search."""
    ((detector, strain),) = open_strain(path).items()
    (stretch,) = strain.read(-np.inf, np.inf)
    lines = sinusoids(lines_file, len(stretch.samples), stretch.sample_rate)
    samples = stretch.samples + amplitude * lines
    settings = SearchSettings(
        lines=read_lines(lines_file) if listed else (),
        background=background,
        follow_ups=0,
        max_false_alarm=1,
    )
    result = search_strain(
        strain_from_array(samples, stretch.start, stretch.sample_rate, detector), settings
    )
    unvetoed = result.candidates.query("veto == ''")
    return {
        "file": path,
        "amplitude": amplitude,
        "listed": listed,
        "critical_ratio": unvetoed.critical_ratio.max(),
        "local_sigma": unvetoed.local_sigma.max(),
        "probability": min(unvetoed.false_alarm_probability, default=1.0),
    }


def main() -> None:
    lines_file, kind, *paths = sys.argv[1:]
    cases, background = {"signal": (SIGNAL_CASES, 2), "noise": (NOISE_CASES, 30)}[kind]
    rows = []
    for path in paths:
        for amplitude, listed in cases:
            rows.append(loudest(path, lines_file, amplitude, listed, background))
            print(*rows[-1].values(), file=sys.stderr, flush=True)
    table = pd.DataFrame(rows)
    by_case = ["amplitude", "listed"]
    if kind == "signal":
        plain = table.groupby("file").critical_ratio.transform("first")
        table["kept"] = table.critical_ratio / plain
        print(table.groupby(by_case).kept.agg(["mean", "min", "max"]))
    else:
        for level in (0.01, 0.1, 0.5):
            table[f"below {level}"] = table.probability < level
        print(table.drop(columns="file").groupby(by_case).mean().to_string())
        print(table.groupby(by_case).local_sigma.sem())


if __name__ == "__main__":
    main()
