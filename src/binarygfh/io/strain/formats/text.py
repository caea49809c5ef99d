"""Strain as text, plain or gzipped: GWOSC's one sample a line, or rows of time and strain."""

import re
from collections import deque
from collections.abc import Generator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.detectors import detector_in
from binarygfh.io.strain.registry import StrainFormat, register_format
from binarygfh.io.strain.sample_times import (
    Timing,
    has_span_in_name,
    looks_like_strain,
    rate_in_name,
    timing_of_column,
    timing_of_name,
)
from binarygfh.io.strain.selection import Selection
from binarygfh.io.strain.source import Series, Source, sample_rate_from
from binarygfh.io.strain.text_samples import Layout, read_chunks, read_layout
from binarygfh.io.tables.rows import to_float
from binarygfh.io.text_encoding import GZIP_MAGIC, reading

_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_RATE = re.compile(rf"{_NUMBER}\s+samples\s+per\s+second", re.I)
_SPAN = re.compile(rf"starting\s+GPS\s+{_NUMBER}\s+duration\s+{_NUMBER}", re.I)
# The most that deflate can compress, and the fewest characters that a sample takes.
_MAX_GZIP_RATIO = 1032
_SHORTEST_ROW = 2
# Text cannot be read backwards, so this much is kept for reads that overlap.
_HISTORY_SECONDS = 64


class _Chunk(NamedTuple):
    first_row: int
    samples: NDArray[np.float64]


class _TextSource(Source):
    def __init__(self, path: Path, detector: str, layout: Layout, timing: Timing) -> None:
        name = "GWOSC text" if layout.n_columns == 1 else "two-column text"
        super().__init__(path, name, detector, None, timing.sample_rate, timing.series)
        self._layout = layout
        self._timing = timing
        self._parser: Generator[NDArray[np.float64], None, None] | None = None
        self._chunks: deque[_Chunk] = deque()
        self._next_row = 0

    def fetch(self, number: int, first: int, stop: int) -> NDArray[np.float64]:
        first += self._timing.first_row(number)
        stop += self._timing.first_row(number)
        if self._parser is None or (self._chunks and first < self._chunks[0].first_row):
            self.release()
            size = sum(series.size for series in self.series)
            self._parser = _samples(self.file.path, self._layout, size)
        keep_from = min(first, stop - _HISTORY_SECONDS * self.file.sample_rate)
        try:
            while self._next_row < stop:
                samples = next(self._parser)
                self._chunks.append(_Chunk(self._next_row, samples))
                self._next_row += len(samples)
                while len(self._chunks) > 1 and self._chunks[1].first_row <= keep_from:
                    self._chunks.popleft()
        except BaseException:
            self.release()
            raise
        return np.concatenate(
            [
                samples[max(first - row, 0) : stop - row]
                for row, samples in self._chunks
                if row < stop
            ]
        )

    def release(self) -> None:
        if self._parser is not None:
            self._parser.close()
        self._parser = None
        self._next_row = 0
        self._chunks.clear()


def recognises(path: Path, head: bytes) -> bool:
    """Text that starts with one column of numbers, or with times and strain."""
    layout = read_layout(path)
    if layout is None:
        return False
    if layout.n_columns == 1:
        return not head.lstrip().startswith((b"{", b"[", b"<"))
    times = layout.rows[:, _time_column(layout)]
    return looks_like_strain(times, layout.rows[:, -1])


def holds_strain(path: Path) -> bool:
    """Whether a recognised file says when its samples were taken."""
    layout = read_layout(path)
    assert layout is not None
    return (
        layout.n_columns > 1
        or has_span_in_name(path)
        or bool(_SPAN.search(" ".join(layout.header)))
    )


def open_text_strain(path: Path, selection: Selection) -> list[Source]:
    """The strain of a text file. A column of times is read whole, to find the rate and the gaps."""
    layout = read_layout(path)
    assert layout is not None
    header = " ".join(layout.header)
    detector = selection.detector_of(path, detector_in(header))
    if detector is None:
        return []
    if layout.n_columns == 1:
        timing = _timing_of_header(path, header) or _timing_of_name(path, layout)
        _require_room(path, timing)
    else:
        column = _time_column(layout)
        if layout.n_columns != column + 2:
            raise InputError(
                f"{path}: has {layout.n_columns} columns, but strain needs two: time and strain"
            )
        times = np.concatenate([chunk[:, column].copy() for chunk in read_chunks(path, layout)])
        timing = timing_of_column(path, times)
    return [_TextSource(path, detector, layout, timing)]


def _time_column(layout: Layout) -> int:
    """The first column, or the second where the first counts the rows, as pandas writes it."""
    counts_rows = np.all(np.diff(layout.rows[:, 0]) == 1)
    return 1 if layout.n_columns > 2 and counts_rows else 0


def _timing_of_header(path: Path, header: str) -> Timing | None:
    """From GWOSC's "4096 samples per second" and "starting GPS 1126259446 duration 32"."""
    rate_match = _RATE.search(header)
    span_match = _SPAN.search(header)
    if not (rate_match and span_match):
        return None
    stated_rate = to_float(rate_match[1])
    rate = sample_rate_from(path, 1 / stated_rate if stated_rate else np.inf)
    start = to_float(span_match[1])
    size = min(to_float(span_match[2]) * rate, np.iinfo(np.int64).max)
    return Timing(rate, [Series(start, round(size))])


def _timing_of_name(path: Path, layout: Layout) -> Timing:
    if has_span_in_name(path) and rate_in_name(path) is None:
        return timing_of_name(path, sum(len(chunk) for chunk in read_chunks(path, layout)))
    return timing_of_name(path, None)


def _require_room(path: Path, timing: Timing) -> None:
    """Refuse a file that is too small for the samples that it claims."""
    with reading(path), path.open("rb") as raw:
        is_gzipped = raw.read(len(GZIP_MAGIC)) == GZIP_MAGIC
        characters = path.stat().st_size * (_MAX_GZIP_RATIO if is_gzipped else 1)
    size = timing.series[0].size
    if _SHORTEST_ROW * size > characters:
        raise InputError(f"{path}: is too short for the {size} samples it claims")


def _samples(path: Path, layout: Layout, size: int) -> Generator[NDArray[np.float64], None, None]:
    """Yield `size` samples in chunks; the last one only once the file is known to end there."""
    count = 0
    samples = np.empty(0)
    for chunk in read_chunks(path, layout):
        samples = chunk[:, -1].copy()
        count += len(samples)
        if count > size:
            raise InputError(f"{path}: holds more than the {size} samples it claims")
        if count < size:
            yield samples
    if count < size:
        raise InputError(f"{path}: is truncated after {count} of the {size} samples it claims")
    yield samples


register_format(
    StrainFormat(
        "GWOSC or two-column text",
        recognises,
        open_text_strain,
        holds_strain,
        generic=True,
    )
)
