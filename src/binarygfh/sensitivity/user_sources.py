"""A user's own table of sources to inject."""

import csv
import math
import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from binarygfh.errors import InputError
from binarygfh.io.tables.rows import (
    DELIMITERS,
    clean_line,
    line_error,
    plain_number,
    raw_lines,
    require_few_rows,
    require_one_decimal_mark,
    to_float,
)
from binarygfh.physics.gps_time import LATEST_GPS
from binarygfh.sensitivity.sources import SOURCE_COLUMNS

RESULT_COLUMNS = ("found", "optimal_snr", "event_sigma")
"""What the injections add to the table."""

_MOST_ROWS = 100_000
_TURN = 6.284  # 2 pi, rounded up as a user may have. Likewise the other angles' bounds.
_BOUNDS = {
    "m1_msun": (1e-6, 100.0),
    "m2_msun": (1e-6, 100.0),
    "spin": (-0.5, 0.5),  # As far as the waveform is known.
    "gps_coalescence": (0.0, LATEST_GPS),
    "distance_mpc": (1e-6, 1e6),
    "ra": (-_TURN, _TURN),
    "dec": (-_TURN / 4, _TURN / 4),
    "polarization": (-_TURN, _TURN),
    "inclination": (0.0, _TURN / 2),
}
_ANGLES = SOURCE_COLUMNS[-4:]


class UserSources(NamedTuple):
    """The `numbers` of the `SOURCE_COLUMNS`, and the whole `table`, with the others as text."""

    numbers: pd.DataFrame
    table: pd.DataFrame

    def with_results(self, results: pd.DataFrame) -> pd.DataFrame:
        """The table with the `RESULT_COLUMNS`. One that it has already is kept as `given_NAME`."""
        names = list(self.table.columns)
        for place, name in enumerate(names):
            while _plain(name) in map(_plain, RESULT_COLUMNS) or (
                name != names[place] and name in names
            ):
                name = f"given_{name}"
            names[place] = name
        return pd.concat(
            [self.table.set_axis(names, axis=1), results[list(RESULT_COLUMNS)]], axis=1
        )


def read_sources(path: str | Path) -> UserSources:
    """A text table whose header names the `SOURCE_COLUMNS`, in any order, and any others."""
    require_few_rows(path, _MOST_ROWS, "sources")
    lines = list(raw_lines(path))
    above, delimiter, header = _header(path, lines)
    wanted = {_plain(name): name for name in SOURCE_COLUMNS}
    names = [wanted.get(_plain(cell), cell) for cell in header]
    if twice := [name for name in SOURCE_COLUMNS if names.count(name) > 1]:
        raise line_error(path, above, f"names the column {twice[0]} twice")
    marks: dict[str, str] = {}
    rows, numbers = [], []
    texts = iter(lines[above:])
    for line, text in texts:
        cells = _cells(text, delimiter)
        # A label such as "#2" may begin a row. Before a number, a comment sign is one.
        is_labelled = names[0] not in SOURCE_COLUMNS and len(cells) == len(names) and any(cells)
        if not (clean_line(text) or is_labelled):
            continue
        # Only a quoted cell that goes on in the next line can end in a line break.
        while cells[-1].endswith("\n") and (more := next(texts, None)):
            cells = _cells(text := text + more[1], delimiter)
        if cells[-1].endswith("\n"):
            raise line_error(path, line, "opens a quote that is never closed")
        if list(map(_plain, cells)) == list(map(_plain, header)):
            continue  # Of a second file that was appended.
        if any(cells[len(names) :]):
            raise line_error(path, line, f"has {len(cells)} cells under {len(names)} names")
        cells = (cells + [""] * len(names))[: len(names)]
        own = {
            name: _number(path, line, name, cells[names.index(name)], marks)
            for name in SOURCE_COLUMNS
        }
        numbers.append(own)
        rows.append([own.get(name, cell) for name, cell in zip(names, cells, strict=True)])
    if not rows:
        raise InputError(f"{path}: holds no sources under its header")
    table = pd.DataFrame(rows, columns=names)
    is_kept = [bool(name) or any(table.iloc[:, place]) for place, name in enumerate(names)]
    return UserSources(pd.DataFrame(numbers), table.loc[:, is_kept])


def _header(path: str | Path, lines: list[tuple[int, str]]) -> tuple[int, str, list[str]]:
    """The number, the delimiter and the cells of the first line that names every column."""
    fewest = list(SOURCE_COLUMNS)
    for line, text in lines[:1000]:
        for delimiter in sorted(
            DELIMITERS, key=" ".__eq__
        ):  # Other columns' names may hold blanks.
            cells = _cells(text.lstrip("#%"), delimiter)
            missing = [name for name in SOURCE_COLUMNS if _plain(name) not in map(_plain, cells)]
            if not missing:
                _require_no_rows(path, lines[: line - 1], delimiter)
                return line, delimiter, cells
            fewest = min(fewest, missing, key=len)
    raise InputError(f"{path}: has no column named {', '.join(fewest)}")


def _require_no_rows(path: str | Path, titles: list[tuple[int, str]], delimiter: str) -> None:
    for line, text in titles:
        cells = _cells(clean_line(text), delimiter)
        if sum(plain_number(cell) is not None for cell in cells) >= len(SOURCE_COLUMNS) - 1:
            raise line_error(path, line, "is a row of numbers above the header")


def _cells(text: str, delimiter: str) -> list[str]:
    """Without their quotes and blanks. If a quote is still open, the last ends in a line break."""
    text = text.strip() if delimiter == " " else text.rstrip("\n")
    if delimiter == " ":
        text = text.replace("\t", " ")
    try:
        *cells, last = next(
            csv.reader([text + "\n"], delimiter=delimiter, skipinitialspace=True)
        ) or [""]
    except csv.Error:
        return [text]
    return [*map(str.strip, cells), last if last.endswith("\n") else last.strip()]


def _plain(name: str) -> str:
    """A column's name in lower case and without punctuation: "M1 [Msun]" is m1_msun."""
    return re.sub(r"[^a-z0-9]", "", name.lower()).replace("isation", "ization").removesuffix("rad")


def _number(path: str | Path, line: int, name: str, cell: str, marks: dict[str, str]) -> float:
    number = plain_number(clean_line(cell))
    if number is None or math.isnan(value := to_float(number)):
        raise line_error(path, line, f"{name} must be a number, not {cell[:40]!r}")
    require_one_decimal_mark(path, line, [number], marks)
    low, high = _BOUNDS[name]
    if not low <= value <= high:
        unit = " rad" * (name in _ANGLES)
        raise line_error(
            path, line, f"{name} must be between {low:g} and {high:g}{unit}, not {cell}"
        )
    return value
