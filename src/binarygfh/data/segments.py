"""Arithmetic on GPS segments: arrays [segment, 2] whose rows are (start, end), in order."""

from collections.abc import Iterable, Sequence

import numpy as np
from igwn_segments import segment, segmentlist
from numpy.typing import NDArray

Segments = NDArray[np.float64]


def as_segments(pairs: Iterable[Sequence[float]]) -> Segments:
    """An array of any (start, end) pairs."""
    return np.reshape([tuple(pair) for pair in pairs], (-1, 2)).astype(float)


def _as_list(segments: Segments) -> segmentlist:
    return segmentlist(segment(start, end) for start, end in segments.tolist()).coalesce()


def union(*lists: Segments) -> Segments:
    """The times in any of the lists, with segments that touch joined."""
    return as_segments(_as_list(np.concatenate([np.empty((0, 2)), *lists])))


def intersection(first: Segments, second: Segments) -> Segments:
    """The times in both lists."""
    return as_segments(_as_list(first) & _as_list(second))


def within(segments: Segments, start: float, end: float) -> Segments:
    """The parts of `segments` between two times."""
    clipped = np.clip(segments, start, end)
    return clipped[clipped[:, 1] > clipped[:, 0]]


def total_time(segments: Segments) -> float:
    """The sum of their durations [s]."""
    return float(np.diff(segments).sum())


def time_before(segments: Segments, times: NDArray | float) -> NDArray[np.float64]:
    """How many seconds of `segments` lie before each of `times`."""
    edges = np.reshape(segments, -1)
    if len(edges) == 0:
        return np.zeros(np.shape(times))
    is_segment = np.arange(len(edges) - 1) % 2 == 0
    elapsed = np.append(0, np.cumsum(np.diff(edges) * is_segment))
    return np.interp(times, edges, elapsed)
