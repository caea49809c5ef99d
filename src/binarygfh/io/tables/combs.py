"""The LVK's lists of lines and combs (LIGO-T2400204), read as LALPulsar's `lineFileParser` does."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.data.lines import MOST_LINES
from binarygfh.io.notes import note
from binarygfh.io.tables.columns import headers, plain_name, preamble, read_named_rows
from binarygfh.io.tables.rows import Row, clean_line, plain_number, raw_lines

RUN = re.compile(r"(?<![a-z0-9])O([1-9])[a-c]*(?![0-9])", re.I)
"""An observing run, as in "O4ab_lines"."""

_LINE, _FIXED_COMB, _GROWING_COMB, _BAND = range(4)  # The types of row.
_NEW_RULE_FROM = 4  # The observing run.


class _Fields(NamedTuple):
    """The first seven fields of a row. All but the type and the harmonics are in Hz."""

    frequency: float  # Of a line, or a comb's spacing.
    type: float
    offset: float
    first_harmonic: float
    last_harmonic: float
    left_width: float
    right_width: float


FIELDS = len(_Fields._fields)

_NAMES = {
    "frequency": r"f|freq|frequency|(?:frequencyor)?(?:frequency)?spacing",
    "type": r"type",
    "offset": r"(?:frequency)?offset",
    "first_harmonic": r"first(?:visible)?(?:harmonic)?",
    "last_harmonic": r"last(?:visible)?(?:harmonic)?",
    "left_width": r"left(?:width)?",
    "right_width": r"right(?:width)?",
}


def reordered_rows(path: str) -> list[Row]:
    """The rows of a list whose header has the seven fields in another order; else nothing."""
    for header in headers(path):
        names = map(plain_name, header.cells)
        order = [field for name in names for field in _NAMES if re.fullmatch(_NAMES[field], name)]
        if sorted(order) == sorted(_NAMES) and order != list(_NAMES):
            rows = read_named_rows(path, _NAMES, lambda roles: {*_NAMES} <= {*roles}, _NAMES) or []
            return [
                Row(path, row.line, tuple(map(row.numbers.__getitem__, _NAMES)), "") for row in rows
            ]
    return []


def is_lvk(row: Row) -> bool:
    """Whether a file's first row is in the LVK's format. Its second field tells: a small code."""
    if len(row.numbers) < FIELDS - 2:
        return False
    frequency, code = row.numbers[:2]
    return code.is_integer() and (code <= _BAND or code < frequency)


def teeth_by_row(path: str, rows: list[Row], run: int | None) -> list[NDArray[np.float64]]:
    """For each row, the [low, high] edges [Hz] of its line or its teeth, with shape [tooth, 2].

    Tooth n lies at f_n = offset + n x spacing. In a comb of type 2 its widths are the row's times

        n                 in the lists of O1 to O3,
        f_n / f_first     from O4 on, where f_first is the first visible tooth.

    `run` is the number of the list's observing run. If it is None, the file is asked.
    """
    fields = []
    count = 0.0
    for row in rows:
        fields.append(own := _checked(row))
        count += own.last_harmonic - own.first_harmonic + 1
        if count > MOST_LINES:
            raise row.error(f"brings the list to {count:,.0f} lines; the limit is {MOST_LINES:,}")

    # The two rules agree where the first visible tooth is at one spacing.
    growing = [own for own in fields if own.type == _GROWING_COMB]
    if run is None and any(own.offset or own.first_harmonic != 1 for own in growing):
        is_new, reason = _is_of_o4_or_later(path, fields)
        ours, other = ("O4", "O3") if is_new else ("O1 to O3", "O4")
        note(
            f"{path}: its combs of type 2 widen as in the lists of {ours}, since {reason}. "
            f"For the other rule, give it as {Path(path).name}:{other}"
        )
    else:
        is_new = run is not None and run >= _NEW_RULE_FROM
    return [_teeth(row, own, is_new) for row, own in zip(rows, fields, strict=True)]


def has_time_limits(row: Row) -> bool:
    """Whether the row's type says that it holds at some times only."""
    return row.numbers[1] == _BAND


def _checked(row: Row) -> _Fields:
    if len(row.numbers) < FIELDS:
        raise row.error(
            f"has {len(row.numbers)} numbers, but the LVK's format has {FIELDS}: frequency, "
            "type, offset, first and last harmonic, left and right width"
        )
    fields = _Fields(*row.numbers[:FIELDS])
    if not all(map(math.isfinite, fields)) or fields.frequency < 0:
        raise row.error("its frequency must be positive, and every field finite")
    if fields.left_width < 0 or fields.right_width < 0:
        raise row.error("its widths must not be negative")
    if fields.type in (_LINE, _BAND):
        return fields._replace(first_harmonic=1.0, last_harmonic=1.0)
    if fields.type not in (_FIXED_COMB, _GROWING_COMB):
        raise row.error(f"the type {fields.type:g} is not 0 (line), 1 or 2 (comb) or 3 (band)")
    first, last = fields.first_harmonic, fields.last_harmonic
    if not (first.is_integer() and last.is_integer() and first <= last):
        raise row.error(f"the harmonics {first:g} to {last:g} are not ascending whole numbers")
    return fields


def _is_of_o4_or_later(path: str, fields: list[_Fields]) -> tuple[bool, str]:
    """What the file shows of its age, and how. The surest sign comes first."""
    heading = " ".join(text for _, text in preamble(path))
    if any(own.type == _BAND for own in fields):
        return True, "it has rows of type 3"
    for text, place in ((Path(path).name, "name"), (heading, "heading")):
        if len(ages := {int(run) >= _NEW_RULE_FROM for run in RUN.findall(text)}) == 1:
            return ages.pop(), f"its {place} says so"
    if re.search(r"[,;\t]\W*segments", heading, re.I):
        return True, "it has a column of segments"
    if re.search(r"2: ?comb with scaling width\)", heading):
        return False, "its header knows no type 3"
    # O1's lists have comments, and then rows of numbers between blanks.
    first = next(content for _, raw in raw_lines(path) if (content := clean_line(raw)))
    is_as_o1 = all(map(plain_number, first.split()[: FIELDS - 1]))
    return not is_as_o1, "it is laid out as O1's" if is_as_o1 else "it names no run"


def _teeth(row: Row, fields: _Fields, is_new: bool) -> NDArray[np.float64]:
    harmonics = np.arange(fields.first_harmonic, fields.last_harmonic + 1)
    centres = fields.offset + harmonics * fields.frequency
    growth = np.ones(len(centres))
    if fields.type == _GROWING_COMB:
        if is_new and not centres[:1].sum() > 0:
            raise row.error("a comb whose width grows needs its first tooth above 0 Hz")
        growth = centres / centres[:1] if is_new else np.abs(harmonics)
    low = np.maximum(centres - growth * fields.left_width, 0)
    return np.column_stack([low, centres + growth * fields.right_width])
