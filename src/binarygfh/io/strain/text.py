"""Strain in GWOSC's text format: a header of comments, then one sample a line."""

import re
from collections import deque
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.strain.source import Selection, Series, Source, detector_in, sample_rate_from
from binarygfh.io.tables.rows import MAX_LINE_LENGTH, clean_line, line_error, plain_number, to_float
from binarygfh.io.text_encoding import GZIP_MAGIC, open_text, reading

_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_RATE = re.compile(rf"{_NUMBER}\s+samples\s+per\s+second", re.I)
_SPAN = re.compile(rf"starting\s+GPS\s+{_NUMBER}\s+duration\s+{_NUMBER}", re.I)
_HEADER_CHARACTERS = 1 << 14
_CHUNK_CHARACTERS = 1 << 19
_MAX_GZIP_RATIO = 1032
# Text cannot be read backwards, so this much is kept for reads that overlap.
_HISTORY_SECONDS = 64


class _TextSource(Source):
    def __init__(self, path: Path, detector: str, rate: float, series: Series, skip: int) -> None:
        super().__init__(path, "GWOSC text", detector, None, rate, [series])
        self._header_lines = skip
        self._parser: Generator[NDArray[np.float64], None, None] | None = None
        self._chunks: deque[tuple[int, NDArray[np.float64]]] = deque()
        self._position = 0

    def fetch(self, number: int, first: int, stop: int) -> NDArray[np.float64]:
        if self._parser is None or (self._chunks and first < self._chunks[0][0]):
            self.release()
            self._parser = _parse(self.file.path, self._header_lines, self.series[0].size)
        keep_from = min(first, stop - _HISTORY_SECONDS * self.file.sample_rate)
        try:
            while self._position < stop:
                chunk = next(self._parser)
                self._chunks.append((self._position, chunk))
                self._position += len(chunk)
                while len(self._chunks) > 1 and self._chunks[1][0] <= keep_from:
                    self._chunks.popleft()
        except BaseException:
            self.release()
            raise
        return np.concatenate(
            [chunk[max(first - at, 0) : stop - at] for at, chunk in self._chunks if at < stop]
        )

    def release(self) -> None:
        if self._parser is not None:
            self._parser.close()
        self._parser, self._position = None, 0
        self._chunks.clear()


def open_gwosc_text(path: Path, selection: Selection) -> list[Source]:
    """The time series of a text file. This is the last format to be tried."""
    with reading(path):
        with open_text(path) as stream:
            head = stream.read(_HEADER_CHARACTERS)
        with path.open("rb") as raw:
            capacity = path.stat().st_size * (_MAX_GZIP_RATIO if raw.read(2) == GZIP_MAGIC else 1)
    header_lines = []
    for line in head.split("\n"):
        if _sample(line) is not None:
            break
        header_lines.append(line)
    header = " ".join(header_lines)
    rate_match, span_match = _RATE.search(header), _SPAN.search(header)
    if not (rate_match and span_match):
        raise InputError(
            f"{path}: is not strain in a known format (HDF5, GWF, SFDB09, or text with the header "
            "'# This file has RATE samples per second', '# starting GPS START duration SECONDS')"
        )
    rate = sample_rate_from(path, 1 / max(to_float(rate_match[1]), 1e-300))
    start, duration = map(to_float, span_match.groups())
    if 2 * duration * rate > capacity:
        raise InputError(f"{path}: is too short for the {duration * rate:.12g} samples it claims")
    detector = selection.detector_of(path, detector_in(header))
    if detector is None:
        return []
    series = Series(start, round(duration * rate))
    return [_TextSource(path, detector, rate, series, len(header_lines))]


def _parse(path: Path, skip: int, size: int) -> Generator[NDArray[np.float64], None, None]:
    """Yield `size` samples in chunks; the last one only once the file is known to end there."""
    count, line = 0, skip + 1
    last = np.empty(0)
    with reading(path), open_text(path) as stream:
        for _ in range(skip):
            stream.readline(_HEADER_CHARACTERS)
        for text in _whole_lines(stream):
            lines = text.removesuffix("\n").split("\n")
            chunk = _samples(path, line, lines)
            line += len(lines)
            count += len(chunk)
            if count > size:
                raise InputError(f"{path}: holds more than the {size} samples its header claims")
            # A cut inside the last number takes its exponent, which leaves a huge value.
            if not text.endswith("\n") and count == size and len(chunk):
                before = np.abs(np.concatenate([last, chunk[:-1]]))
                if abs(chunk[-1]) / 1e6 > before.max(where=before > 0, initial=1e-20):
                    raise line_error(path, line - 1, "is truncated inside the last number")
            if len(chunk):
                last = chunk
                if count < size:
                    yield chunk
    if count < size:
        raise InputError(f"{path}: is truncated after {count} of the {size} samples it claims")
    yield last


def _whole_lines(stream: IO[str]) -> Iterator[str]:
    while text := stream.read(_CHUNK_CHARACTERS):
        yield text + stream.readline(MAX_LINE_LENGTH)


def _samples(path: Path, first_line: int, lines: list[str]) -> NDArray[np.float64]:
    try:
        return np.array(lines, dtype=np.float64)
    except ValueError:
        pass
    samples = []
    for number, line in enumerate(lines, start=first_line):
        if (sample := _sample(line)) is not None:
            samples.append(sample)
        elif content := clean_line(line):
            raise line_error(path, number, f"expected one strain sample, found {content[:60]!r}")
    return np.array(samples, dtype=np.float64)


def _sample(line: str) -> float | None:
    number = plain_number(clean_line(line).rstrip(",;").strip("\"' "))
    return None if number is None else to_float(number)
