"""Windows and chunks. Both lie on lattices of GPS time, so files and jobs cannot shift them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from binarygfh.data.baseband import Baseband
from binarygfh.data.condition import CONTEXT
from binarygfh.data.heterodyne import SETTLING, downconvert, require_rate
from binarygfh.data.stretch import Stretch
from binarygfh.errors import InputError
from binarygfh.physics.design import Configuration
from binarygfh.pipeline.settings import SearchSettings

CHUNK = 2**16
"""Seconds of window starts that are searched at once: in memory, or as one job."""

Segments = Sequence[tuple[float, float]]


class StrainLike(Protocol):
    """What the search needs of one detector's strain."""

    detector: str
    spans: Any
    files: Any

    def read(self, start: float, end: float) -> list[Stretch]:
        """The good samples from `start` to `end`."""


def live_segments(data: Baseband) -> NDArray[np.float64]:
    """[start, end] in GPS of each live stretch."""
    assert data.live is not None
    changes = np.flatnonzero(np.diff(data.live, prepend=False, append=False))
    return data.start + changes.reshape(-1, 2) / data.sample_rate


def time_before(segments: Segments | NDArray, times: NDArray | float) -> NDArray[np.float64]:
    """How many seconds of the ordered `segments` lie before each of `times`."""
    edges = np.reshape(segments, -1)
    if len(edges) == 0:
        return np.zeros(np.shape(times))
    steps = np.diff(edges) * (np.arange(len(edges) - 1) % 2 == 0)
    return np.interp(times, edges, np.append(0, np.cumsum(steps)))


def stride_seconds(c: Configuration, settings: SearchSettings) -> float:
    """The step between windows, in whole FFT steps."""
    return max(round(settings.stride * c.duration / (c.t_fft / 2)), 1) * c.t_fft / 2


def window_starts(
    c: Configuration,
    settings: SearchSettings,
    segments: Segments | NDArray,
    low: float,
    high: float,
) -> NDArray[np.float64]:
    """The windows that start in [low, high) and are covered enough by `segments`.

    Of windows that hold the very same data, only the first is kept.
    """
    step = stride_seconds(c, settings)
    starts = step * np.arange(math.ceil(low / step) - 1, math.ceil(high / step), dtype=np.float64)
    before, after = time_before(segments, starts), time_before(segments, starts + c.duration)
    new = (np.diff(before) > 1e-4) | (np.diff(after) > 1e-4)
    covered = (after - before)[1:] >= settings.min_coverage * c.duration - 1e-4
    return starts[1:][new & covered]


def longest_window(settings: SearchSettings) -> float:
    """The longest duration among the configurations [s]."""
    return max(c.duration for c in settings.configurations)


def chunks(spans: Segments, settings: SearchSettings) -> list[int]:
    """The GPS starts of the chunks in which a window may start."""
    reach, starts = longest_window(settings), set()
    for start, end in spans:
        starts |= set(range(math.floor((start - reach) / CHUNK), math.ceil(end / CHUNK)))
    return [CHUNK * start for start in sorted(starts)]


def chunk_span(chunk: int, settings: SearchSettings) -> tuple[float, float]:
    """The data that the windows and injections of a chunk depend on."""
    reach = longest_window(settings)
    return chunk - 1.5 * reach - CONTEXT, chunk + CHUNK + 1.5 * reach + CONTEXT


def load(strain: StrainLike, start: float, end: float, band: tuple[float, float]) -> Baseband:
    """The raw baseband between two times, without the empty ends."""
    near = [(a, b) for a, b in strain.spans if b > start and a < end] or [(start, start + 1)]
    first, last = math.floor(max(near[0][0], start)), math.ceil(min(near[-1][1], end))
    return downconvert(strain.read, first, last, band)


def too_short(names: Iterable[str], seconds: float, settings: SearchSettings) -> InputError:
    """The complaint that `seconds` of usable data fill no window."""
    c = min(settings.configurations, key=lambda c: c.duration)
    needed = settings.min_coverage * c.duration
    return InputError(
        f"{', '.join(names)}: too little data ({seconds:.0f} s usable): {c.name} needs "
        f"{math.ceil(needed + 2 * SETTLING)} s within {c.duration:.0f} s, at a minimum coverage "
        f"of {settings.min_coverage:g}"
    )


def file_names(strain: StrainLike) -> list[str]:
    """The first few of a detector's files, for a message."""
    names = [str(file.path) for file in strain.files]
    return names if len(names) <= 3 else [*names[:2], f"and {len(names) - 2} more"]


def check_strain(strains: Mapping[str, StrainLike], settings: SearchSettings) -> None:
    """Refuse at once, from the headers, strain that cannot be searched."""
    for strain in strains.values():
        for file in strain.files:
            require_rate(str(file.path), file.sample_rate, settings.band)
        spans = list(strain.spans)
        if not any(
            len(window_starts(c, settings, spans, chunk, chunk + CHUNK))
            for chunk in chunks(spans, settings)
            for c in settings.configurations
        ):
            raise too_short(file_names(strain), sum(b - a for a, b in spans), settings)


def background_size(strains: Mapping[str, StrainLike], settings: SearchSettings) -> int:
    """How many noise-only copies of the search to run: as set, or as many as are cheap."""
    if settings.background is not None:
        return settings.background
    seconds = max(sum(b - a for a, b in strain.spans) for strain in strains.values())
    if settings.statistic == "deep":
        return int(np.clip(1.5e4 / seconds, 2, 100))
    return int(np.clip(2e5 / seconds, 2, 400))
