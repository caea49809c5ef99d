"""The ranking that dirty noise reaches once a year, from a week of deep's heaviest masses.

Usage: python studies/yearly_threshold.py MOCK FOLDER [FLAG ...]

MOCK is as in studies/deep_efficiency.py. The FLAGs go to `binarygfh search`. It resumes.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import h5py
import numpy as np
import pandas as pd
from deep_efficiency import load_mock

from binarygfh import load_search
from binarygfh.jobs.search.jobs import TRIGGERS

PIECES, SECONDS = 37, 16_384
CHIRP_MASS = 0.072, 0.1  # The heaviest of the default bank's ranges of chirp time.
RANGES = 7
YEAR = 365.25 * 86400


def write_strain(mock: Any, folder: Path) -> None:
    """Pieces of noise with different seeds, end to end, in single precision."""
    folder.mkdir(parents=True, exist_ok=True)
    for piece in range(PIECES):
        if (folder / f"L1-{piece}.hdf5").exists():
            continue
        with TemporaryDirectory(dir=folder.parent) as scratch:
            for path in mock.dirty_challenge(scratch, [], SECONDS, seed=100 + piece)[0]:
                with h5py.File(path) as old, h5py.File(draft := Path(scratch, "draft"), "w") as new:
                    ((name, samples),) = old.items()
                    new[name] = samples[()].astype(np.float32)
                    new[name].attrs.update(samples.attrs, x0=float(mock.START + piece * SECONDS))
                draft.rename(folder / f"{name[:2]}-{piece}.hdf5")


def threshold(background: pd.DataFrame, column: str, count: float) -> tuple[float, float]:
    """Where the weights above add up to `count`, and the relative error of that sum."""
    louder = background.sort_values(column, ascending=False)
    louder = louder.iloc[: np.searchsorted(louder.weight.cumsum(), count) + 1]
    families = louder.groupby("ancestor").weight.sum()
    return louder[column].iloc[-1], np.linalg.norm(families) / families.sum()


def main(mock: str, folder: str, *flags: str) -> None:
    """Print the threshold of the search's ranking, and of that with a free antenna response."""
    strain, out = Path(folder, "strain"), Path(folder, "out")
    write_strain(load_mock(Path(mock)), strain)
    words = [strain, "--statistic", "deep", "--chirp-mass", *CHIRP_MASS, "--out", out, *flags]
    program = Path(sys.executable).with_name("binarygfh")
    subprocess.run([program, "search", *map(str, words)], check=True)
    network = load_search(out).record["network"]
    print({key: value for key, value in network.items() if "year" in key})
    chunks = [TRIGGERS.read(path) for path in (out / "chunks").glob("triggers-*.h5")]
    background = pd.concat(own.background for own in chunks)
    for z in (8.0, 8.25, 8.5):
        seen = np.sum(np.array(network["event_sigmas"]) > z)
        expected = background.weight[background.local_sigma > z].sum()
        print(f"Above {z}: {seen} events, and {expected:.1f} expected")
    once_a_year = PIECES * SECONDS / YEAR
    for column in ("local_sigma", "critical_ratio"):
        for name, ranges in (("This bank", 1), (f"{RANGES} such banks", RANGES)):
            z, error = threshold(background, column, once_a_year / ranges)
            print(f"{name}: {column} {z:.2f}, where the rate's error is {error:.0%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
