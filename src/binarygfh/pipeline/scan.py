"""The search of one chunk: its triggers, its background, and what data it held."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from binarygfh.data.baseband import Baseband
from binarygfh.data.condition import noise_curve
from binarygfh.data.segments import Segments, total_time, within
from binarygfh.pipeline import stages
from binarygfh.pipeline.background import background_kept
from binarygfh.pipeline.schedule import Chunk, Strains
from binarygfh.simulation.baseband import random_stream, white_noise
from binarygfh.statistics.interface import Progress, Statistic, Task, ignore_progress


@dataclass(frozen=True, eq=False)
class LiveData:
    """What one detector held in a chunk's own time.

    Attributes:
        segments: The live time after gating.
        gated_seconds: The time that conditioning removed.
        asd: The median noise level in the band [Hz^-1/2]; NaN if there is too little data to tell.
    """

    segments: Segments
    gated_seconds: float
    asd: float


@dataclass(frozen=True, eq=False)
class ChunkResult:
    """What the search of one chunk gave.

    Attributes:
        triggers: A table with the columns of `Trigger`.
        background: `local_sigma` of the loudest clusters of all its noise realisations, descending.
        windows: The number of separate searches made, by configuration.
        live: What each detector held.
    """

    chunk: Chunk
    triggers: pd.DataFrame
    background: NDArray[np.float64]
    windows: dict[str, int]
    live: dict[str, LiveData]


def scan_chunk(
    strains: Strains,
    chunk: Chunk,
    statistic: Statistic,
    realisations: int,
    progress: Progress = ignore_progress,
) -> ChunkResult:
    """Search the time that `chunk` owns, then do the same in so many `realisations` of noise."""
    raw = stages.load_raw(chunk.own(strains), *chunk.data_span(statistic), statistic.band)
    data = stages.condition_all(raw, statistic)
    live = {name: _live_data(raw[name], data[name], chunk, statistic.band) for name in raw}
    del raw
    segments = {name: own.segments() for name, own in data.items()}
    windows = statistic.windows(segments, chunk.start, chunk.end) if data else {}

    one_search = 1 / (1 + realisations)
    task = Task(chunk.start, chunk.end, progress=lambda done: progress(done * one_search))
    triggers = stages.search(data, statistic, task)

    background = np.empty(0)
    if not any(windows.values()):
        progress(1)
        return ChunkResult(chunk, triggers, background, windows, live)
    for index in range(realisations):
        noise = _gaussian_noise(data, chunk, statistic.settings.seed, index)
        clusters = stages.find_clusters(noise, statistic, replace(task, vetoes=False))
        background = np.append(background, clusters.local_sigma.to_numpy(float))
        background = -np.sort(-background)[: background_kept(realisations)]
    return ChunkResult(chunk, triggers, background, windows, live)


def _live_data(raw: Baseband, data: Baseband, chunk: Chunk, band: tuple[float, float]) -> LiveData:
    before = within(raw.segments(), chunk.start, chunk.end)
    after = within(data.segments(), chunk.start, chunk.end)
    curve = noise_curve(raw)
    asd = np.sqrt(np.median(curve.psd_at(np.linspace(*band, 200)))) if curve else np.nan
    return LiveData(after, total_time(before) - total_time(after), float(asd))


def _gaussian_noise(
    like: Mapping[str, Baseband], chunk: Chunk, seed: int, index: int
) -> dict[str, Baseband]:
    """Realisation `index` of white noise with the gaps of the data."""
    noise = {}
    for name, data in like.items():
        assert data.live is not None
        rng = random_stream(seed, zlib.crc32(name.encode()), chunk.start % 2**32, index)
        noise[name] = replace(data, samples=white_noise(rng, len(data.samples)) * data.live)
    return noise
