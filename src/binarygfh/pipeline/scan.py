"""The search of one chunk of one detector: its triggers, and those of noise with the same gaps."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from binarygfh.data.baseband import Baseband
from binarygfh.data.condition import CONTEXT, condition, noise_curve
from binarygfh.physics.design import Configuration
from binarygfh.pipeline.background import background_kept
from binarygfh.pipeline.clustering import cluster
from binarygfh.pipeline.schedule import (
    CHUNK,
    StrainLike,
    live_segments,
    load,
    longest_window,
    window_starts,
)
from binarygfh.pipeline.settings import SearchSettings
from binarygfh.simulation.baseband import random_stream, white_noise
from binarygfh.statistics.hough.triggers import hough_triggers
from binarygfh.statistics.trigger import Span, Trigger

Progress = Callable[[float], object]
"""Called with each further share of a piece of work that is done."""

Windows = dict[str, NDArray[np.float64]]


@dataclass(frozen=True, eq=False)
class ChunkResult:
    """`segments` are the live times after gating; `asd` is the band's typical noise, or NaN."""

    detector: str
    chunk: int
    triggers: pd.DataFrame
    background: NDArray[np.float64]
    segments: NDArray[np.float64]
    windows: dict[str, int]
    gated_seconds: float
    asd: float


def trigger_table(triggers: Iterable[Trigger]) -> pd.DataFrame:
    """Triggers as a table, with its columns even if there are none."""
    return pd.DataFrame(list(triggers), columns=list(Trigger._fields))


def span_of(data: Baseband, c: Configuration, settings: SearchSettings) -> Span:
    """Conditioned `data` as the configuration `c` sees it."""
    return Span(data, c, settings.window, settings.peak_threshold, tuple(settings.lines))


def search_windows(
    data: Baseband, windows: Windows, settings: SearchSettings, vetoes: bool = True
) -> Iterator[list[Trigger]]:
    """The triggers of each window of conditioned data in turn."""
    search: Callable[[Span, float, bool], list[Trigger]] = hough_triggers
    if settings.statistic == "deep":
        from binarygfh.statistics.deep.triggers import deep_triggers

        search = deep_triggers
    for name, starts in windows.items():
        span = span_of(data, settings.named(name), settings)
        for start in starts.tolist():
            yield search(span, start, vetoes)


def noise_clusters(
    like: Baseband, windows: Windows, settings: SearchSettings, rng: np.random.Generator
) -> NDArray[np.float64]:
    """`local_sigma` of the clusters in Gaussian noise that has the gaps of `like`."""
    assert like.live is not None
    samples = white_noise(rng, len(like.samples))
    samples *= like.live
    data = condition(replace(like, samples=samples), settings.band)
    found = search_windows(data, windows, settings, vetoes=False)
    triggers = trigger_table(trigger for window in found for trigger in window)
    return cluster(triggers, settings.band).local_sigma.to_numpy(float)


def scan_chunk(
    strain: StrainLike,
    chunk: int,
    settings: SearchSettings,
    copies: int,
    progress: Progress = lambda share: None,
) -> ChunkResult:
    """Search the windows that start in a chunk, then do the same in `copies` of pure noise."""
    band, reach = settings.band, longest_window(settings)
    raw = load(
        strain, chunk - reach * settings.stride - CONTEXT, chunk + CHUNK + reach + CONTEXT, band
    )
    noise, before = noise_curve(raw), np.clip(live_segments(raw), chunk, chunk + CHUNK)
    data = condition(raw, band)
    del raw
    segments = live_segments(data)
    windows = {
        c.name: window_starts(c, settings, segments, chunk, chunk + CHUNK)
        for c in settings.configurations
    }
    count, triggers = sum(map(len, windows.values())), []
    for found in search_windows(data, windows, settings):
        triggers += found
        progress(1 / count / (1 + copies))

    background = np.empty(0)
    for copy in range(copies if count else 0):
        rng = random_stream(
            settings.seed, zlib.crc32(strain.detector.encode()), chunk % 2**32, copy
        )
        background = np.append(background, noise_clusters(data, windows, settings, rng))
        background = -np.sort(-background)[: background_kept(copies)]
        progress(1 / (1 + copies))
    if not count:
        progress(1)

    own = np.clip(segments, chunk, chunk + CHUNK)
    level = np.median(noise.psd_at(np.linspace(*band, 200))) ** 0.5 if noise else np.nan
    return ChunkResult(
        detector=strain.detector,
        chunk=chunk,
        triggers=trigger_table(triggers),
        background=background,
        segments=own[own[:, 1] > own[:, 0]],
        windows={name: len(starts) for name, starts in windows.items()},
        gated_seconds=float(np.diff(before).sum() - np.diff(own).sum()),
        asd=float(level),
    )
