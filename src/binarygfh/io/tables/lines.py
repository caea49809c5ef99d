"""Lists of spectral lines: edges, centres and widths, or the LVK's lines and combs."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from binarygfh.errors import InputError
from binarygfh.io.detectors import as_detector
from binarygfh.io.notes import note
from binarygfh.io.tables.choice import Tables, entries_of
from binarygfh.io.tables.columns import NamedRow, headers, is_index, read_named_rows
from binarygfh.io.tables.documents import document_kind
from binarygfh.io.tables.rows import (
    Row,
    clean_line,
    line_error,
    plain_number,
    raw_lines,
    read_rows,
    to_float,
)

Edges = tuple[float, float]
"""The low and the high edge of a line [Hz]."""

MAX_TEETH = 100_000
"""The most teeth that one comb may have."""

_HIGHEST_LINE = 1e8  # Hz. Far above any comb's last tooth, and below any GPS time.
_FILLER = r"(?:line|frequency|freq|f|edge|side|bound|limit)*"
_VOCABULARY = {
    "low": rf"{_FILLER}(?:lo|low|lower|min|minimum|start|begin|left|from){_FILLER}",
    "high": rf"{_FILLER}(?:hi|high|higher|upper|max|maximum|end|stop|right|to){_FILLER}",
    "centre": rf"{_FILLER}(?:frequency|freq|f|f0|fc|centre|center|central|peak){_FILLER}",
    "width": rf"{_FILLER}(?:(?:full)?(?:band)?width|bw|df|deltaf|fwhm)",
    "half_width": r"halfwidth|hwhm",
    "left_width": r"left(?:width|wing)|widthleft",
    "right_width": r"right(?:width|wing)|widthright",
    "offset": rf"{_FILLER}offset",
}
# The LVK's types of row.
_SINGLE_LINE = 0
_FIXED_COMB = 1
_SCALING_COMB = 2
_TIMED_BAND = 3


class _Line(NamedTuple):
    edges: Edges
    detector: str | None = None


class _LvkRow(NamedTuple):
    """The first seven fields of a row in the LVK's format. All but type and harmonics are in Hz."""

    frequency: float  # Of a line, or a comb's spacing.
    type: float
    offset: float
    first_harmonic: float
    last_harmonic: float
    left_width: float
    right_width: float


_LVK_FIELDS = len(_LvkRow._fields)


def read_lines(path: str | Path) -> list[Edges]:
    """The (low, high) edges [Hz] of the spectral lines in a file, sorted.

    Rows hold the two edges, a frequency alone, what their header names, or the LVK's seven fields.
    A comb gives a pair for each tooth. A band with time limits (the LVK's type 3) counts for all
    time.
    """
    return sorted(line.edges for line in _read(path))


def read_line_lists(given: Tables) -> dict[str | None, list[Edges]]:
    """The lines of several `[H1=]FILE`, added up by detector. None stands for every detector.

    A row in a file with a column of detectors counts for the detector that it names.
    """
    lists = defaultdict(list)
    for entry in entries_of(given):
        lines = _read(entry.word)
        if entry.detector:
            lines = [line for line in lines if line.detector in (None, entry.detector)]
            if not lines:
                raise InputError(f"{entry.word}: has no lines of {entry.detector}")
        for line in lines:
            lists[entry.detector or line.detector].append(line.edges)
    return {detector: sorted(edges) for detector, edges in lists.items()}


def lines_by_detector(
    lists: Mapping[str | None, Iterable[Edges]], detectors: Collection[str]
) -> dict[str, list[Edges]]:
    """Each detector's own lines and the shared ones. Lines for no such detector are refused."""
    for name in lists:
        if name is not None and name not in detectors:
            raise InputError(f"lines: given for {name}, but no file holds its strain")
    return {name: sorted([*lists.get(None, ()), *lists.get(name, ())]) for name in detectors}


def _read(path: str | Path) -> list[_Line]:
    if (kind := document_kind(path)) != "text":
        raise InputError(f"{path}: lines are read from text or CSV, not from {kind}")
    if named := read_named_rows(path, _VOCABULARY, _locates_lines):
        return [_named_line(path, row) for row in named]
    if frequencies := _bare_frequencies(path):
        return frequencies
    rows = read_rows(path)
    if _has_index(path, rows):
        rows = [Row(row.path, row.line, row.numbers[1:], row.text) for row in rows]
    if not _is_lvk(rows[0]):
        for row in rows:
            if len(row.numbers) >= _LVK_FIELDS and _is_lvk(row):
                raise row.error("is in the LVK's format, unlike the first row; use two files")
        return [_Line(_checked(row.path, row.line, *row.numbers[:2])) for row in rows]
    lines = [_Line(edges) for row in rows for edges in _teeth(row)]
    if timed := sum(_LvkRow(*row.numbers[:_LVK_FIELDS]).type == _TIMED_BAND for row in rows):
        note(f"{path}: its bands with time limits ({timed}) are removed at all times")
    return lines


def _bare_frequencies(path: str | Path) -> list[_Line]:
    """Lines without a width, if every row is just one number; else nothing."""
    lines = []
    for line, raw in raw_lines(path):
        if content := clean_line(raw):
            if "," in content or plain_number(content) != content:
                return []
            frequency = to_float(content)
            lines.append(_Line(_checked(path, line, frequency, frequency)))
    return lines


def _locates_lines(roles: Collection[str]) -> bool:
    """Whether columns with these roles say where lines are."""
    if "offset" in roles:  # The LVK's format, whose fields go by position.
        return False
    if "low" in roles and "high" in roles:
        return True
    if "centre" not in roles:
        return False
    # A column that we do not know might be the width.
    return "width" in roles or "half_width" in roles or not {"other", "low", "high"} & set(roles)


def _named_line(path: str | Path, row: NamedRow) -> _Line:
    numbers = row.numbers
    detector = as_detector(row.detector) if row.detector else None
    if "low" in numbers and "high" in numbers:
        return _Line(_checked(path, row.line, numbers["low"], numbers["high"]), detector)
    half_width = numbers.get("half_width", numbers.get("width", 0.0) / 2)
    low = numbers["centre"] - numbers.get("left_width", half_width)
    high = numbers["centre"] + numbers.get("right_width", half_width)
    return _Line(_checked(path, row.line, max(low, 0.0), high), detector)


def _checked(path: str | Path, line: int, low: float, high: float) -> Edges:
    if not 0 <= low <= high < math.inf:
        raise line_error(
            path,
            line,
            f"expected a low edge, then a high edge in Hz, found {low:g}, {high:g}; "
            "for a centre and a width, add the header 'frequency,width'",
        )
    if low > _HIGHEST_LINE:
        raise line_error(path, line, f"{low:.15g} is no line's frequency in Hz; is it a GPS time?")
    return low, high


def _has_index(path: str | Path, rows: list[Row]) -> bool:
    """Whether the first column only numbers the rows. Where that cannot be told, refuse."""
    firsts = [row.numbers[0] for row in rows]
    if not all(map(float.is_integer, firsts)):
        return False
    counts = firsts[0] in (0, 1) and firsts == [firsts[0] + step for step in range(len(rows))]
    if short := [row for row in rows if len(row.numbers) < 3]:
        if counts and len(rows) > 1:
            raise short[0].error("the first column counts the rows, so the high edge is missing")
        return False
    if len(rows[0].numbers) >= _LVK_FIELDS:
        named = (header for header in headers(path) if len(header.cells) > _LVK_FIELDS)
        counts_from_zero = counts and firsts[0] == 0 and len(rows) > 1
        return counts_from_zero or any(is_index(header.cells[0]) for header in named)
    if not all(0 <= row.numbers[1] <= row.numbers[2] for row in rows):
        return False
    if any(row.text.lower().startswith("hz") for row in rows):  # As in "59 61 120 Hz harmonic".
        return False
    if counts or any(row.numbers[0] > row.numbers[1] for row in rows):
        return True
    raise rows[0].error(
        "its edges could be the first two numbers or the next two; "
        "name the columns in a header, as in 'index,low,high'"
    )


def _is_lvk(row: Row) -> bool:
    """Whether a file's first row is in the LVK's format. Its second field tells: a small code."""
    if len(row.numbers) < _LVK_FIELDS - 2:
        return False
    frequency, code = row.numbers[:2]
    return code.is_integer() and (code <= _TIMED_BAND or code < frequency)


def _teeth(row: Row) -> list[Edges]:
    """The lines of one row in the LVK's format. Tooth n lies at offset + n x spacing."""
    if len(row.numbers) < _LVK_FIELDS:
        raise row.error(
            f"has {len(row.numbers)} numbers, but the LVK's format has {_LVK_FIELDS}: frequency, "
            "type, offset, first and last harmonic, left and right width"
        )
    fields = _LvkRow(*row.numbers[:_LVK_FIELDS])
    if not all(map(math.isfinite, fields)) or fields.frequency < 0:
        raise row.error("its frequency must be positive, and every field finite")
    if fields.left_width < 0 or fields.right_width < 0:
        raise row.error("its widths must not be negative")
    teeth = []
    for harmonic in _harmonics(row, fields):
        centre = fields.offset + harmonic * fields.frequency
        scale = abs(harmonic) if fields.type == _SCALING_COMB else 1
        low = max(centre - scale * fields.left_width, 0.0)
        teeth.append(_checked(row.path, row.line, low, centre + scale * fields.right_width))
    return teeth


def _harmonics(row: Row, fields: _LvkRow) -> range:
    if fields.type in (_SINGLE_LINE, _TIMED_BAND):
        return range(1, 2)
    if fields.type not in (_FIXED_COMB, _SCALING_COMB):
        raise row.error(f"the type {fields.type:g} is not 0 (line), 1 or 2 (comb) or 3 (band)")
    first = fields.first_harmonic
    last = fields.last_harmonic
    if not (first.is_integer() and last.is_integer() and first <= last):
        raise row.error(f"the harmonics {first:g} to {last:g} are not ascending whole numbers")
    if last - first >= MAX_TEETH:
        raise row.error(f"the comb has {last - first + 1:g} teeth; the limit is {MAX_TEETH}")
    return range(int(first), int(last) + 1)
