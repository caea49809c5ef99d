"""deep's default background against brute force, in any strain that fits in one chunk.

Brute force searches each realisation as the data are searched. Each default is the background of a
whole search with another seed. Both are added to FOLDER as they are made, so the study resumes.
"""

import argparse
import copy
import pickle
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from binarygfh import SearchSettings, open_strain
from binarygfh.events.background import Background, poisson_interval
from binarygfh.events.gather import gather
from binarygfh.pipeline import slides, stages
from binarygfh.pipeline.scan import scan_chunk
from binarygfh.pipeline.schedule import chunks
from binarygfh.statistics.interface import Statistic, Task, statistic_for, statistic_for_strain

LEVELS = (0.3, 0.1, 0.03, 0.01)
BATCH = 25  # Realisations of brute force in one file.


def stored(path: Path, make: Callable[[], object]) -> object:
    """What `make` returns, made only once."""
    if not path.exists():
        path.with_suffix(".part").write_bytes(pickle.dumps(make()))
        path.with_suffix(".part").rename(path)
    return pickle.loads(path.read_bytes())


def brute_force(data: dict, statistic: Statistic, task: Task, batch: int) -> np.ndarray:
    """The rankings of the unvetoed clusters in BATCH realisations."""
    data = copy.deepcopy(data)
    rankings = []
    for _ in slides.realisations(data, BATCH, 2**20 + batch):
        clusters = stages.sift(stages.search(data, statistic, task), statistic)
        rankings += clusters.local_sigma[clusters.veto == ""].tolist()
    return np.array(rankings)


def default(strains: dict, settings: SearchSettings, seconds: float) -> Background:
    """The background that a search makes by default."""
    statistic = statistic_for(settings)
    count = statistic.default_background(seconds)
    results = [scan_chunk(strains, own, statistic, count) for own in chunks(strains, statistic)]
    return gather(strains, results, statistic, count).event_background


def comparison(backgrounds: list[Background], brute: np.ndarray, searches: int) -> pd.DataFrame:
    """At the rankings where the defaults' mean count has each of the LEVELS."""
    rankings = np.arange(5, 12, 0.002)
    counts = np.array([own.expected(rankings) for own in backgrounds])
    rows = []
    for level in LEVELS:
        place = np.argmax(counts.mean(axis=0) <= -np.log1p(-level))
        z, own = rankings[place], counts[:, place]
        louder = np.sum(brute >= z)
        low, high = poisson_interval(louder, 1 / searches)
        ends = np.array([each.interval(z) for each in backgrounds]).T
        others = (own.sum() - own) / (len(own) - 1)
        rows.append(
            {
                "p": level,
                "z": z,
                "sampled": own.mean(),
                "error": own.std(ddof=1) / np.sqrt(len(own)),
                "brute": louder / searches,
                "brute low": low,
                "brute high": high,
                "measured": np.mean([not each.extrapolated(z) for each in backgrounds]),
                "overlaps brute": np.mean((ends[0] <= high) & (low <= ends[1])),
                "holds others' mean": np.mean((ends[0] <= others) & (others <= ends[1])),
            }
        )
    return pd.DataFrame(rows)


def main() -> None:
    """Print the counts of both, and how often a default's interval holds the other seeds' mean."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--chirp-mass", type=float, nargs=2, default=(0.09, 0.1))
    parser.add_argument("--band", type=float, nargs=2)
    parser.add_argument("--realisations", type=int, default=500)
    parser.add_argument("--seeds", type=int, default=20)
    args = parser.parse_args()
    args.folder.mkdir(exist_ok=True)

    strains = open_strain(args.files)
    settings = SearchSettings(statistic="deep", chirp_mass=args.chirp_mass, band=args.band)
    statistic = statistic_for_strain(settings, strains)
    (chunk,) = chunks(strains, statistic)
    raw = stages.load_raw(strains, *chunk.data_span(statistic), statistic.band)
    data = stages.condition_all(raw, statistic)
    seconds = max(np.diff(own.segments()).sum() for own in data.values())

    backgrounds = [
        stored(
            args.folder / f"default-{seed}.pickle",
            lambda seed=seed: default(strains, replace(statistic.settings, seed=seed), seconds),
        )
        for seed in range(args.seeds)
    ]
    backgrounds = list(map(replace, backgrounds))  # Without what was derived and stored with them.
    task = Task(chunk.start, chunk.end)
    brute = [
        stored(
            args.folder / f"brute-{batch}.pickle",
            lambda batch=batch: brute_force(data, statistic, task, batch),
        )
        for batch in range(args.realisations // BATCH)
    ]
    table = comparison(backgrounds, np.concatenate(brute), BATCH * len(brute))
    print(table.to_string(index=False, float_format="{:.3g}".format))
    ends = np.sort([own.measured_down_to for own in backgrounds])
    print("Measured down to:", *(f"{end:.2g}" for end in ends))


if __name__ == "__main__":
    main()
