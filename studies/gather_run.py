"""The time and memory of the step that gathers a search, for a run as long as O4a.

    python studies/gather_run.py FOLDER [--statistic deep] [--segments H1=FILE --segments L1=FILE]

It searches a short stretch of simulated noise, and fills every chunk of the run with triggers drawn
from those at the same rate, each at a random time. So they form more clusters than real ones do.
In a short stretch `deep` gives too few: `--triggers-per-hour 100` is its rate in a long run.
A second process then gathers the stored chunks, follows up the leading events and writes the page.
"""

import argparse
import resource
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from binarygfh import SearchSettings, strain_from_array, write_search
from binarygfh.cores import Process
from binarygfh.data.gaps import GLITCH, Gap
from binarygfh.data.segments import Segments, as_segments, total_time, union, within
from binarygfh.events.result import Fits, Signal, combine, fit_in_turn
from binarygfh.events.tables import Row
from binarygfh.io.strain.source import Series, Source
from binarygfh.io.strain.stream import Strain
from binarygfh.io.tables.segments import read_segment_lists
from binarygfh.jobs.search.products import read_chunk, write_chunk
from binarygfh.pipeline.following import follow_in_whole_band
from binarygfh.pipeline.live_data import LiveData
from binarygfh.pipeline.scan import ChunkResult, background_kept, pruned, scan_chunk
from binarygfh.pipeline.schedule import Chunk, chunks, network_name
from binarygfh.statistics.interface import Statistic, statistic_for_strain

O4A = 1368975618, 1389456018
RATE = 1024
ASD = 4e-24
FILE_SECONDS = 4096
REALISATIONS = 2
SECONDS_PER_GLITCH = 200
GATE_SECONDS = 0.5
TIME_COLUMNS = ["window_start", "data_start", "data_end", "gps_reference", "gps_coalescence"]


def noise(size: int, *key: int) -> NDArray[np.float64]:
    return ASD * np.sqrt(RATE / 2) * np.random.default_rng(key).standard_normal(size)


class NoiseFile(Source):
    """A file of white noise that exists only while it is read."""

    def __init__(self, detector: str, start: int) -> None:
        series = [Series(start, FILE_SECONDS * RATE)]
        super().__init__(Path(f"{detector}-{start}.hdf5"), "HDF5", detector, None, RATE, series)
        self._key = ord(detector[0]), start
        self._samples: NDArray[np.float64] | None = None

    def fetch(self, number: int, first: int, stop: int) -> NDArray[np.float64]:
        if self._samples is None:
            self._samples = noise(FILE_SECONDS * RATE, *self._key)
        return self._samples[first:stop].copy()

    def release(self) -> None:
        self._samples = None


def run_strains(segment_files: list[str]) -> dict[str, Strain]:
    """O4a, in the given segments; without any, each detector is on all the time."""
    lists = read_segment_lists(segment_files)
    starts = range(*O4A, FILE_SECONDS)
    return {
        name: Strain(name, [NoiseFile(name, start) for start in starts], lists.get(name))
        for name in ("H1", "L1")
    }


def searched_sample(statistic: Statistic, network: tuple[str, ...], seconds: int) -> ChunkResult:
    """The search of so many `seconds` of noise, as one chunk."""
    strains = {}
    for name in network:
        strains |= strain_from_array(noise(seconds * RATE, ord(name[0])), O4A[0], RATE, name)
    return scan_chunk(strains, Chunk(network, O4A[0], O4A[0] + seconds), statistic, 1)


def drawn(
    pool: pd.DataFrame, factor: float, live: Segments, rng: np.random.Generator
) -> pd.DataFrame:
    """`factor` times as many rows as the `pool` has, each moved to a random `live` time."""
    table = pool.sample(rng.poisson(factor * len(pool)), replace=True, random_state=rng)
    lengths = np.diff(live).ravel()
    chosen = rng.choice(len(live), len(table), p=lengths / lengths.sum())
    shifts = live[chosen, 0] + rng.random(len(table)) * lengths[chosen] - table.gps_reference
    moved = {column: table[column] + shifts.to_numpy() for column in TIME_COLUMNS}
    # The pool's loudness, reshuffled above its floor with a Gaussian tail.
    sigmas = np.sqrt(pool.local_sigma.quantile(0.3) ** 2 + rng.exponential(2, len(table)))
    return table.assign(local_sigma=sigmas, **moved).reset_index(drop=True)


def live_data(segments: Segments, spectrum: NDArray, rng: np.random.Generator) -> LiveData:
    """Of a detector that is on in these `segments`, and has glitches."""
    gaps = []
    edges = []
    for start, end in segments:
        slots = np.arange(start + 1, end - 1)
        glitches = slots[rng.random(len(slots)) < 1 / SECONDS_PER_GLITCH]
        gaps += [Gap(at, at + GATE_SECONDS, GLITCH) for at in glitches.tolist()]
        edges += [start, *np.add.outer(glitches, [0, GATE_SECONDS]).ravel(), end]
    times = np.concatenate([np.arange(start, end, 512) for start, end in segments])
    history = np.column_stack([times, ASD * rng.lognormal(0, 0.05, len(times))])
    gated = GATE_SECONDS * len(gaps)
    return LiveData(np.reshape(edges, (-1, 2)), gated, tuple(gaps), spectrum, history)


def write_chunks(
    folder: Path, strains: dict[str, Strain], statistic: Statistic, args: argparse.Namespace
) -> int:
    """Store every chunk of the run, and count their triggers."""
    rng = np.random.default_rng(0)
    seconds = args.sample_seconds  # That the sample's triggers stand for.
    sample = searched_sample(statistic, statistic.networks(strains)[0], seconds)
    if args.triggers_per_hour:
        seconds = 3600 * len(sample.triggers) / args.triggers_per_hour
    spectrum = next(iter(sample.live.values())).spectrum
    spans = {name: as_segments(strain.spans) for name, strain in strains.items()}
    count = 0
    for chunk in chunks(strains, statistic):
        own = {name: within(spans[name], chunk.start, chunk.end) for name in chunk.network}
        live = union(*own.values())
        if len(live) == 0:
            continue
        factor = total_time(live) / seconds
        background = [
            drawn(sample.background, factor, live, rng).assign(realisation=index)
            for index in range(REALISATIONS)
        ]
        result = replace(
            sample,
            chunk=chunk,
            triggers=drawn(sample.triggers, factor, live, rng),
            background=pruned(pd.concat(background), background_kept(REALISATIONS)),
            windows={name: round(factor * each) + 1 for name, each in sample.windows.items()},
            live={name: live_data(each, spectrum, rng) for name, each in own.items() if len(each)},
        )
        write_chunk(folder / f"{network_name(chunk.network)}-{chunk.start}.h5", result, {})
        count += len(result.triggers)
    return count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--statistic", default="hough")
    parser.add_argument("--segments", action="append", default=[])
    parser.add_argument("--sample-seconds", type=int, default=16384)
    parser.add_argument("--triggers-per-hour", type=float)
    args = parser.parse_args()

    strains = run_strains(args.segments)
    statistic = statistic_for_strain(SearchSettings(statistic=args.statistic), strains)
    stored = args.folder / "chunks"
    if not stored.exists():
        # In a process of its own, so that its memory does not count.
        writing = Process(lambda: write_chunks(stored, strains, statistic, args), "")
        print(f"{writing.result()} triggers")
    paths = sorted(stored.glob("*.h5"))
    print(f"{len(paths)} chunks, {sum(path.stat().st_size for path in paths) / 1e6:.0f} MB")

    def follow(leaders: list[Row], signals: list[Signal]) -> Fits:
        return fit_in_turn(
            leaders,
            signals,
            statistic,
            lambda leader, loud: follow_in_whole_band(strains, leader, statistic, loud),
        )

    before = time.process_time()
    result = combine(strains, map(read_chunk, paths), statistic, REALISATIONS, follow)
    write_search(args.folder, strains, result)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"gathered in {time.process_time() - before:.0f} CPU s, with a peak of {peak_mb:.0f} MB")
    print(f"{result.record['network']['live_time_s'] / 86400:.0f} days live")
    for name in ("record.json", "candidates.html"):
        print(f"{name}: {(args.folder / name).stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
