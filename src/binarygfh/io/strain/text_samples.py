"""Parses long text files of samples, a chunk at a time."""

import warnings
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from binarygfh.io.tables.rows import (
    DELIMITERS,
    MAX_LINE_LENGTH,
    clean_line,
    line_error,
    plain_number,
    split_cells,
    to_float,
)
from binarygfh.io.text_encoding import open_text, reading

_HEAD_CHARACTERS = 1 << 14
_CHUNK_CHARACTERS = 1 << 19
# A cut inside the last number takes its exponent, which leaves a value this much too large.
_CUT_NUMBER = 1e6
_LARGEST_STRAIN = 1e-20
# What pandas writes above two columns that have no names.
_NUMBERED_HEADERS = ("0,1", "0;1", "0\t1")


@dataclass(frozen=True)
class Layout:
    """How a text file starts: `header` lines, `delimiter`, and first `rows` [row, column]."""

    header: list[str]
    delimiter: str
    rows: NDArray[np.float64]

    @property
    def n_columns(self) -> int:
        """The numbers in a row."""
        return self.rows.shape[1]


def read_layout(path: Path) -> Layout | None:
    """The layout of a file, from its start; None if that shows no rows of numbers."""
    with reading(path), open_text(path) as stream:
        head = stream.read(_HEAD_CHARACTERS)
    if "\0" in head:
        return None
    lines = head.split("\n")
    if len(head) == _HEAD_CHARACTERS:
        lines.pop()
    for position, line in enumerate(lines):
        if line.strip() in _NUMBERED_HEADERS:
            continue
        # With a decimal comma, "1,5e-21" is one number. So commas are tried last.
        for delimiter in DELIMITERS:
            if first := _row(line, delimiter):
                if len(first) == 1 and delimiter != " ":
                    continue
                later = (_row(each, delimiter) for each in lines[position:])
                rows = [row for row in later if row and len(row) == len(first)]
                if len(first) == 1 and _splits_at_commas(lines[position:], len(rows)):
                    continue
                return Layout(lines[:position], delimiter, np.array(rows))
    return None


def read_chunks(path: Path, layout: Layout) -> Generator[NDArray[np.float64], None, None]:
    """All the rows of a file, as arrays [row, column] that are not empty."""
    line = len(layout.header) + 1
    previous = np.empty((0, layout.n_columns))
    with reading(path), open_text(path) as stream:
        for _ in layout.header:
            stream.readline(_HEAD_CHARACTERS)
        for text in _whole_lines(stream):
            lines = text.removesuffix("\n").split("\n")
            chunk = _parse(path, line, lines, layout)
            line += len(lines)
            if not len(chunk):
                continue
            if not text.endswith("\n") and _ends_cut(np.concatenate([previous, chunk])[:, -1]):
                raise line_error(path, line - 1, "is truncated inside the last number")
            previous = chunk
            yield chunk


def _splits_at_commas(lines: list[str], n_single: int) -> bool:
    """Whether more lines are several numbers between commas than are one with a decimal comma."""
    return sum(len(_row(line, ",") or ()) > 1 for line in lines) > n_single


def _whole_lines(stream: IO[str]) -> Iterator[str]:
    while text := stream.read(_CHUNK_CHARACTERS):
        yield text + stream.readline(MAX_LINE_LENGTH)


def _ends_cut(samples: NDArray[np.float64]) -> bool:
    before = np.abs(samples[:-1])
    return bool(
        abs(samples[-1]) / _CUT_NUMBER > before.max(where=before > 0, initial=_LARGEST_STRAIN)
    )


def _parse(path: Path, first_line: int, lines: list[str], layout: Layout) -> NDArray[np.float64]:
    """The rows in `lines`: by NumPy where they are plain, else one by one."""
    delimiter = None if layout.delimiter.isspace() else layout.delimiter
    try:
        with warnings.catch_warnings(action="ignore"):  # NumPy warns of a chunk without rows.
            plain = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
        if plain.shape[1] == layout.n_columns:
            return plain
    except ValueError:
        pass
    rows = []
    for number, line in enumerate(lines, start=first_line):
        row = _row(line, layout.delimiter)
        if row and len(row) == layout.n_columns:
            rows.append(row)
        elif content := clean_line(line):
            if row and len(row) == layout.n_columns - 1 and content.endswith((",", ";", '""')):
                rows.append([*row, np.nan])  # pandas writes NaN as an empty cell.
                continue
            expected = (
                "one strain sample" if layout.n_columns == 1 else "a time and a strain sample"
            )
            raise line_error(path, number, f"expected {expected}, found {content[:60]!r}")
    return np.array(rows, dtype=np.float64).reshape(-1, layout.n_columns)


def _row(line: str, delimiter: str) -> list[float] | None:
    """The numbers of a line that holds nothing else."""
    content = clean_line(line).removesuffix('""').rstrip(",; ")
    numbers = [plain_number(cell) for cell in split_cells(content, delimiter)]
    if not numbers or None in numbers:
        return None
    return [to_float(number) for number in numbers if number]
