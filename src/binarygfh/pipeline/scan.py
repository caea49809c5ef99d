"""The search of one chunk: its triggers, its background, and what data it held."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from binarygfh.cores import spread
from binarygfh.data.condition import condition
from binarygfh.data.segments import total_time, union
from binarygfh.followup.result import FollowUp
from binarygfh.pipeline import slides, stages
from binarygfh.pipeline.clustering import can_coincide
from binarygfh.pipeline.following import signal_entry, without_signals
from binarygfh.pipeline.live_data import LiveData, describe_data
from binarygfh.pipeline.loud import LoudSignals
from binarygfh.pipeline.schedule import Chunk, Strains
from binarygfh.statistics.interface import Progress, Statistic, Task, ignore_progress
from binarygfh.statistics.trigger import join_tables, trigger_table


@dataclass(frozen=True, eq=False)
class ChunkResult:
    """What the search of one chunk gave.

    Attributes:
        triggers: A table with the columns of `Trigger`.
        background: The unvetoed clusters of its realisations of noise that can matter, with the
            same columns and `realisation`.
        windows: The number of separate searches made, by configuration.
        live: What each detector held.
        removed: The `signal_entry` of each loud signal that was taken out of the data.
    """

    chunk: Chunk
    triggers: pd.DataFrame
    background: pd.DataFrame
    windows: dict[str, int]
    live: dict[str, LiveData]
    removed: list[dict[str, Any]]


def scan_chunk(
    strains: Strains,
    chunk: Chunk,
    statistic: Statistic,
    realisations: int,
    progress: Progress = ignore_progress,
    known: Sequence[FollowUp] = (),
) -> ChunkResult:
    """Search the time that `chunk` owns, then do the same in so many `realisations` of noise.

    The `known` signals, which other chunks own, are taken out of the data first.
    """
    loud = LoudSignals(chunk.own(strains), statistic, chunk.data_span(statistic), known)
    data, live = _conditioned(chunk, loud)
    segments = {name: own.segments() for name, own in data.items()}
    windows = statistic.windows(segments, chunk.start, chunk.end) if data else {}
    is_searched = any(windows.values())

    size = total_time(union(*segments.values())), len(chunk.network)
    each = statistic.background_cost(*size) / max(statistic.cost(*size).cpu_seconds, 1e-9)
    one_search = 1 / (1 + realisations * each)
    task = Task(chunk.start, chunk.end, progress=lambda done: progress(done * one_search))
    in_noise = replace(task, progress=lambda done: task.progress(done * each))
    triggers = stages.search(data if is_searched else {}, statistic, task)
    while loud.confirm_more(triggers):
        data.clear()  # Before its successor is made.
        data, live = _conditioned(chunk, loud)
        triggers = stages.search(data, statistic, Task(chunk.start, chunk.end))
    triggers = join_tables([trigger_table(loud.triggers), triggers])

    key = statistic.settings.seed, chunk.start % 2**32

    def unvetoed_clusters(realisation: int) -> pd.DataFrame:
        clusters = stages.search(data, statistic, replace(in_noise, sample=(*key, realisation)))
        if clusters.ancestor.isna().all():
            clusters = stages.sift(clusters, statistic)
        return clusters[clusters.veto == ""].assign(realisation=realisation)

    background = trigger_table([]).assign(realisation=np.empty(0, int))
    noise = slides.realisations(data, realisations if is_searched else 0, *key)
    for clusters in spread(unvetoed_clusters, noise):
        background = pruned(join_tables([background, clusters]), background_kept(realisations))
    if not is_searched:
        progress(1)
    removed = [signal_entry(fit, chunk.network) for fit in loud.fits]
    return ChunkResult(chunk, triggers, background, windows, live, removed)


def _conditioned(chunk: Chunk, loud: LoudSignals) -> tuple[stages.ByDetector, dict[str, LiveData]]:
    """The chunk's data without its loud signals. One detector's raw data are held at a time."""
    statistic = loud.statistic
    data: stages.ByDetector = {}
    live = {}
    for name, strain in loud.strains.items():
        for start, end, band in statistic.parts(chunk.start, chunk.end):
            raw = stages.load_raw({name: strain}, start, end, band)
            if raw := without_signals(raw, loud.removed, statistic.settings):
                white = condition(raw[name], band, statistic.settings.lines_of(name))
                data[name] = white.after(data.get(name), start)
                if band == statistic.band:
                    live[name] = describe_data(raw[name], white, chunk.start, chunk.end, band)
                raw.clear()
    return data, live


def background_kept(realisations: int) -> int:
    """How many of the background's loudest clusters its false-alarm probabilities need."""
    return max(1000, 8 * realisations)


def pruned(triggers: pd.DataFrame, most: int) -> pd.DataFrame:
    """The loudest `triggers`, of a total weight `most`, and any others that can coincide."""
    if triggers.weight.sum() <= most:
        return triggers
    sigmas = triggers.local_sigma.to_numpy(float)
    order = np.argsort(-sigmas)
    last = int(np.searchsorted(np.cumsum(triggers.weight.to_numpy(float)[order]), most))
    return triggers[(sigmas >= sigmas[order[min(last, len(order) - 1)]]) | can_coincide(triggers)]
