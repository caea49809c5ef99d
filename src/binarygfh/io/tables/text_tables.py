"""Noise curves, segment lists and line lists from text files."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Literal

import numpy as np
from igwn_segments import segment, segmentlist

from binarygfh.errors import InputError
from binarygfh.io.tables.rows import Row, read_rows
from binarygfh.physics.noise_curve import NoiseCurve

# The median of any detector's curve lies well inside these ranges, which do not overlap.
_PLAUSIBLE = {"asd": (1e-28, 1e-15), "psd": (1e-56, 1e-30)}
_EARLIEST_GPS = 6e8  # 1999, before any interferometer took data
_SEGMENT_COLUMNS = {2: "start, end", 3: "start, end, duration", 4: "index, start, end, duration"}


def read_noise_curve(path: str | Path, kind: Literal["asd", "psd"]) -> NoiseCurve:
    """Read frequency [Hz] against ASD [Hz^-1/2] or PSD [1/Hz].

    A row at 0 Hz is dropped, and so are the rows of zero, infinity or NaN with which other tools
    pad either end of a curve.
    """
    rows = read_rows(path)
    for row in rows:
        _require_columns(row, 2, f"frequency, {kind.upper()}")
        if not 0 <= row.numbers[0] < math.inf:
            raise row.error(f"{row.numbers[0]:g} is not a frequency in Hz")
        if row.numbers[1] < 0:
            raise row.error(f"the {kind.upper()} {row.numbers[1]:g} is negative")
    rows = sorted((row for row in rows if row.numbers[0] > 0), key=lambda row: row.numbers[0])
    usable = [index for index, row in enumerate(rows) if 0 < row.numbers[1] < math.inf]
    if len({rows[index].numbers[0] for index in usable}) < 2:
        raise InputError(f"{path}: a noise curve needs positive values at two or more frequencies")
    rows = rows[usable[0] : usable[-1] + 1]
    for previous, row in pairwise(rows):
        frequency, value = row.numbers
        if not 0 < value < math.inf:
            raise row.error(f"the {kind.upper()} at {frequency:g} Hz is {value:g}")
        if frequency == previous.numbers[0] and value != previous.numbers[1]:
            raise row.error(f"{frequency:g} Hz has another value on line {previous.line}")
    frequencies, values = np.unique([row.numbers for row in rows], axis=0).T.copy()
    _require_plausible(path, float(np.quantile(values, 0.5, method="lower")), kind)
    return NoiseCurve(frequencies, values if kind == "asd" else np.sqrt(values), str(path))


def read_segments(path: str | Path) -> segmentlist:
    """Read rows of GPS (start, end), (start, end, duration) or (index, start, end, duration)."""
    rows = read_rows(path)
    width = len(rows[0].numbers)
    if width not in _SEGMENT_COLUMNS:
        raise rows[0].error(f"has {width} columns, but a segment list has 2, 3 or 4")
    order = f"{width} columns must be {_SEGMENT_COLUMNS[width]}"
    segments = segmentlist()
    for row in rows:
        _require_columns(row, width, _SEGMENT_COLUMNS[width])
        start, end, *duration = row.numbers[1:] if width == 4 else row.numbers
        if not (math.isfinite(start) and math.isfinite(end)):
            raise row.error("the start and end must be finite GPS times")
        if end < start:
            raise row.error(f"the end {end:.15g} is before the start {start:.15g}")
        if duration and duration[0] > _EARLIEST_GPS and start > 0:
            raise row.error(f"the duration {duration[0]:.15g} looks like a GPS time; {order}")
        if duration and not abs(end - start - duration[0]) < 1:
            raise row.error(
                f"the duration {duration[0]:.15g} is not end - start = {end - start:.15g}; {order}"
            )
        segments.append(segment(start, end))
    if not abs(segments):
        raise InputError(f"{path}: every segment ends where it starts; were the times rounded?")
    return segments.coalesce()


def read_lines(path: str | Path) -> list[tuple[float, float]]:
    """Read the (low, high) edges [Hz] of spectral lines, sorted; descriptions are ignored."""
    lines = []
    for row in read_rows(path):
        low, high = row.numbers[:2]
        if not 0 <= low <= high < math.inf:
            raise row.error(f"expected a low edge, then a high edge in Hz, found {low:g}, {high:g}")
        lines.append((low, high))
    return sorted(lines)


def _require_columns(row: Row, width: int, names: str) -> None:
    is_remark = row.text[:2].isalpha()
    if len(row.numbers) != width or (row.text and not is_remark):
        extra = f" and {row.text[:40]!r}" if row.text else ""
        raise row.error(f"expected {width} numbers ({names}), found {len(row.numbers)}{extra}")


def _require_plausible(path: str | Path, median: float, kind: str) -> None:
    low, high = _PLAUSIBLE[kind]
    if low <= median <= high:
        return
    other = "psd" if kind == "asd" else "asd"
    problem = f"{path}: a median of {median:.2g} is implausible as strain {kind.upper()}"
    if _PLAUSIBLE[other][0] <= median <= _PLAUSIBLE[other][1]:
        raise InputError(f"{problem} but fits the {other.upper()}; give it as {other}, not {kind}")
    raise InputError(
        f"{problem} ({low:g} to {high:g}), and as {other} too; "
        f"the columns must be frequency in Hz, then {kind.upper()}"
    )
