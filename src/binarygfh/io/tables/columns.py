"""Finds a table's columns by the names in its header, in whatever order they come."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from binarygfh.io.tables.rows import (
    clean_line,
    line_error,
    plain_number,
    raw_lines,
    require_one_decimal_mark,
    split_cells,
    starts_with_numbers,
    to_float,
)

INDEX = "index"
REMARK = "remark"
DETECTOR = "detector"

Vocabulary = Mapping[str, str]
"""For each role that a column can have, a pattern for its name as `plain_name` gives it."""

_COMMON_ROLES = {
    INDEX: r"|index|idx|id|no|n|number|row|seg|segment|unnamed0",
    REMARK: r"comments?|descriptions?|desc|name|notes?|label|source|cause|origin|flag",
    DETECTOR: r"detectors?|det|ifos?|instrument",
}
_UNIT = re.compile(r"\s*(?:\[[^\]]*\]|\([^)]*\))")
_SCALED_UNIT = re.compile(r"(?<![a-z])(?:[kmµμu]hz|ms|mjd|days?|hours?)(?![a-z])", re.I)
# In a header the comma cannot be a decimal mark, and names may hold spaces.
_HEADER_DELIMITERS = ("\t", ",", ";", "|", " ")
_HEADER_LINES = 500


@dataclass(frozen=True)
class Header:
    """A `line` that may name the columns: its `cells`, as split at `delimiter`."""

    line: int
    delimiter: str
    cells: list[str]


@dataclass(frozen=True)
class NamedRow:
    """The `numbers` of one `line` by role, and its `detector` where the table has that column."""

    line: int
    numbers: dict[str, float]
    detector: str | None


def plain_name(cell: str) -> str:
    """A column's name in lower case, without its unit, blanks or punctuation."""
    return re.sub(r"[^a-z0-9]", "", _UNIT.sub("", cell).lower()).removesuffix("hz")


def is_index(cell: str) -> bool:
    """Whether a header's cell stands over row numbers."""
    is_unit = "hz" in cell.lower()  # A unit alone has an empty name, as pandas' index has.
    return not is_unit and re.fullmatch(_COMMON_ROLES[INDEX], plain_name(cell)) is not None


def headers(path: str | Path) -> Iterator[Header]:
    """Each way to split each line above the first row, commented or not, the nearest line first."""
    above = []
    for line, raw in raw_lines(path):
        if starts_with_numbers(clean_line(raw)) or line > _HEADER_LINES:
            break
        above.append((line, re.sub(r"^\ufeff?[#%]+ *", "", raw).strip("\n ")))
    for line, text in reversed(above):
        for delimiter in _HEADER_DELIMITERS:
            if delimiter == " ":
                yield Header(line, delimiter, split_cells(_glue_units(text), delimiter))
            elif delimiter in _UNIT.sub("", text):
                # A remark in brackets may hold the delimiter.
                glued = _glue_units(text, delimiter)
                yield Header(line, delimiter, split_cells(glued, delimiter))


def read_named_rows(
    path: str | Path, vocabulary: Vocabulary, suffices: Callable[[Collection[str]], bool]
) -> list[NamedRow] | None:
    """The rows of a table whose header names its columns; None if it has no such header.

    `suffices` says whether the roles that a header has are enough. A name that is not in the
    `vocabulary` has the role "other".
    """
    for header in headers(path):
        roles = [_role(cell, vocabulary) for cell in header.cells]
        wanted = [role for role in roles if role in vocabulary]
        # Between blanks, a name of two words would shift all the columns after it.
        is_prose = header.delimiter == " " and "other" in roles
        if not is_prose and len(set(wanted)) == len(wanted) and suffices(roles):
            for cell, role in zip(header.cells, roles, strict=True):
                if role in vocabulary:
                    require_plain_unit(path, header, cell)
            return _rows_under(path, header, roles, vocabulary)
    return None


def require_plain_unit(path: str | Path, header: Header, cell: str) -> None:
    """Refuse a column whose name says that it is not in Hz or seconds."""
    if unit := _SCALED_UNIT.search(cell):
        raise line_error(path, header.line, f"{cell!r} is in {unit[0]}; use Hz and GPS seconds")


def _glue_units(text: str, delimiter: str = " ") -> str:
    """Join each unit to the name before it, so that `delimiter` does not split them."""
    return _UNIT.sub(lambda unit: unit[0].replace(delimiter, ""), text)


def _role(cell: str, vocabulary: Vocabulary) -> str:
    name = plain_name(cell)
    patterns = {**vocabulary, **_COMMON_ROLES}
    return next((role for role, each in patterns.items() if re.fullmatch(each, name)), "other")


def _rows_under(
    path: str | Path, header: Header, roles: list[str], vocabulary: Vocabulary
) -> list[NamedRow] | None:
    """The rows below a header; None if they are laid out otherwise than it says."""
    rows: list[NamedRow] = []
    decimal_marks: dict[str, str] = {}
    for line, raw in raw_lines(path):
        content = clean_line(raw)
        if line <= header.line or not content:
            continue
        if content.startswith(";") and header.delimiter != ";":
            continue
        cells = _cells(raw, content, header.delimiter)
        if [plain_name(cell) for cell in cells] == [plain_name(cell) for cell in header.cells]:
            continue  # The header again, as where files were joined.
        by_role = dict(zip(roles, cells, strict=False))
        numbers = {
            role: plain_number(by_role.get(role, "")) or "" for role in roles if role in vocabulary
        }
        surplus = cells[len(roles) :]
        has_more_numbers = surplus and roles[-1] != REMARK and plain_number(surplus[0])
        if not rows and (has_more_numbers or not all(numbers.values())):
            return None
        for role, number in numbers.items():
            if not number:
                name = header.cells[roles.index(role)]
                found = by_role.get(role, "")[:60]
                raise line_error(path, line, f"expected a number under {name!r}, found {found!r}")
        require_one_decimal_mark(path, line, list(numbers.values()), decimal_marks)
        values = {role: to_float(number) for role, number in numbers.items()}
        rows.append(NamedRow(line, values, by_role.get(DETECTOR) or None))
    return rows or None


def _cells(raw: str, content: str, delimiter: str) -> list[str]:
    if delimiter == "\t":
        # Cleaning took away the tabs of empty cells in front.
        content = "\t" * (len(raw) - len(raw.lstrip("\t"))) + content
    return split_cells(content, delimiter)
