"""Finds a table's columns by the names in its header, in whatever order and units they come."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from binarygfh.errors import InputError
from binarygfh.io.tables import units
from binarygfh.io.tables.rows import (
    clean_line,
    line_error,
    plain_number,
    raw_lines,
    require_one_decimal_mark,
    split_cells,
    starts_with_numbers,
    to_float,
    unit_in_row,
)

INDEX = "index"
REMARK = "remark"
DETECTOR = "detector"
OTHER = "other"

Vocabulary = Mapping[str, str]
"""For each role that a column can have, a pattern for its name as `plain_name` gives it.

The first two roles are those of the first two columns in a table without a header.
"""

_COMMON_ROLES = {
    INDEX: r"|index|idx|id|no|n|number|row|seg|segment|unnamed0",
    REMARK: r"comments?|descriptions?|desc|name|notes?|label|source|cause|origin|flag",
    DETECTOR: r"detectors?|det|ifos?|instrument",
    "unit": r"units?",
}
# In a header the comma cannot be a decimal mark, and names may hold spaces.
_HEADER_DELIMITERS = ("\t", ",", ";", "|", " ")
_HEADER_LINES = 500
_SENTENCE_WORDS = {"a", "and", "are", "at", "for", "in", "is", "of", "or", "the", "with"}


@dataclass(frozen=True)
class Header:
    """A `line` that may name the columns: its `cells`, as split at `delimiter`.

    Where a row of units follows it, each cell ends in its unit in square brackets.
    """

    line: int
    delimiter: str
    cells: list[str]


@dataclass(frozen=True)
class NamedRow:
    """The `numbers` [Hz or s] of one `line` by role, and its `detector` if a column names one."""

    line: int
    numbers: dict[str, float]
    detector: str | None


def plain_name(cell: str) -> str:
    """A column's name in lower case, without its unit, blanks or punctuation."""
    return re.sub(r"[^a-z0-9]", "", units.split_unit(cell)[0].lower()).removesuffix("hz")


def is_index(cell: str) -> bool:
    """Whether a header's cell stands over row numbers."""
    is_unit = "hz" in cell.lower()  # A unit alone has an empty name, as pandas' index has.
    return not is_unit and re.fullmatch(_COMMON_ROLES[INDEX], plain_name(cell)) is not None


def preamble(path: str | Path) -> list[tuple[int, str]]:
    """The numbered lines above the first row that starts with numbers, without comment signs."""
    above = []
    for line, raw in raw_lines(path):
        if starts_with_numbers(clean_line(raw)) or line > _HEADER_LINES:
            break
        above.append((line, re.sub(r"^\ufeff?[#%]+ *", "", raw).strip("\n ")))
    return [(line, text) for line, text in above if text]


def headers(path: str | Path) -> Iterator[Header]:
    """Each way to split each line above the first row, commented or not, the nearest line first."""
    above = preamble(path)
    for number, (line, text) in reversed(list(enumerate(above))):
        for delimiter in _HEADER_DELIMITERS:
            if delimiter == " " or delimiter in units.BRACKETS.sub("", text):
                cells = _header_cells(
                    units.bracketed(text) if delimiter == " " else text, delimiter
                )
                # A row of types or of dashes may stand between the names and the units.
                for _, below in above[number + 1 : number + 3]:
                    cells = _with_units(cells, below, delimiter)
                yield Header(line, delimiter, cells)


def read_named_rows(
    path: str | Path,
    vocabulary: Vocabulary,
    suffices: Callable[[Collection[str]], bool],
    in_hertz: Collection[str] = (),
    optional: Collection[str] = (),
) -> list[NamedRow] | None:
    """The rows of a table whose header names its columns; None if they must go by position.

    Args:
        suffices: Whether the roles that a header has are enough. A name that is not in the
            `vocabulary` has the role `OTHER`.
        in_hertz: The roles that are frequencies. The others are times.
        optional: The roles whose cells may be empty.

    Raises:
        InputError: If reading by position would go against the header, or against a stated unit.
    """
    wanted: dict[str, units.Unit] = {role: "Hz" if role in in_hertz else "s" for role in vocabulary}
    table_unit: units.Unit = "Hz" if in_hertz else "s"
    for header in headers(path):
        roles = [_role(cell, vocabulary) for cell in header.cells]
        is_sentence = header.delimiter == " " and _SENTENCE_WORDS & set(
            map(str.lower, header.cells)
        )
        if is_sentence or not suffices(roles):
            continue
        factors = {}
        for column, (cell, role) in enumerate(zip(header.cells, roles, strict=True)):
            if role in wanted:
                try:
                    factors[column] = unit_factor(path, header, cell, wanted[role])
                except InputError:
                    roles[column] = OTHER  # Such as a duration in hours, beside a start and an end.
                    if not suffices(roles):
                        raise
        rows = _rows_under(path, header, roles, factors, optional)
        if rows is not None:
            refuse_other_units(path, header, table_unit, above=rows[0].line)
            return rows
        named = [roles[column] for column in factors]
        if len(named) > 1 and not _is_usual_order(header, roles, list(vocabulary)[:2]):
            first = [
                f"line {line} is {text[:60]!r}" for line, text in _lines_under(path, header)[:1]
            ]
            raise line_error(
                path,
                header.line,
                f"the rows do not match this header ({''.join(first) or 'there are none'}); "
                "each name needs one column of plain numbers, best between commas",
            )
        break
    refuse_other_units(path, None, table_unit)
    return None


def unit_factor(path: str | Path, header: Header, cell: str, wanted: units.Unit) -> float:
    """What turns the numbers under a header's `cell` into the `wanted` unit."""
    stated = units.split_unit(cell)[1]
    factor = units.factor(stated, wanted)
    if factor is None:
        advice = "Hz, kHz or mHz" if wanted == "Hz" else "GPS seconds"
        raise line_error(path, header.line, f"{cell[:60]!r} is in {stated[:20]}; use {advice}")
    return factor


def refuse_other_units(
    path: str | Path, header: Header | None, wanted: units.Unit, above: int = _HEADER_LINES
) -> None:
    """Refuse a unit that is stated `above` that line, but for no column of the `header` in use."""
    honoured = " ".join(header.cells).lower() if header else ""
    for line, text in preamble(path):
        for unit in units.mentioned(text, wanted) if line < above else ():
            if unit.lower() not in honoured:
                advice = "GPS seconds"
                if wanted == "Hz":
                    advice = "Hz, or a header with each column's unit, as in 'frequency [kHz]'"
                raise line_error(path, line, f"states {unit}, which is not applied; use {advice}")


def _header_cells(text: str, delimiter: str) -> list[str]:
    """Brackets stay with the name before them, whatever they hold."""
    glued = units.BRACKETS.sub(lambda group: group[0].replace(delimiter, ""), text)
    return split_cells(glued, delimiter)


def _with_units(cells: list[str], below: str, delimiter: str) -> list[str]:
    """`cells` with the units that the line `below` gives them, if that is a row of units."""
    if delimiter == " ":
        stated = re.findall(r"\[[^\]]*\]|\([^)]*\)|\S+", below)
    else:
        stated = _header_cells(below, delimiter)
    stated = [re.sub(r"^[\[(](.*)[\])]$|^-+$", r"\1", each) for each in stated]
    # Between blanks, a column without a unit would shift those after it.
    is_aligned = len(stated) == len(cells) or (delimiter != " " and len(stated) < len(cells))
    has_unit = any(units.is_unit(each) or re.fullmatch(r"\w+/\w+", each) for each in stated)
    if not (is_aligned and has_unit) or any(map(plain_number, stated)):
        return cells
    return [f"{cell} [{unit}]" if unit else cell for cell, unit in zip_longest(cells, stated)]


def _role(cell: str, vocabulary: Vocabulary) -> str:
    names = [plain_name(cell)]
    if (unit := units.split_unit(cell)[1]) and units.factor(unit, "s"):
        names.insert(0, names[0] + "time")  # "start [s]" is no frequency's lower edge.
    patterns = {**vocabulary, **_COMMON_ROLES}
    roles = (role for name in names for role, each in patterns.items() if re.fullmatch(each, name))
    return next(roles, OTHER)


def _is_usual_order(header: Header, roles: list[str], usual: list[str]) -> bool:
    """Whether a header agrees with reading by position. Between blanks, names may be two words."""
    if header.delimiter == " ":
        return [role for role in roles if role in usual][:2] == usual
    return [role for role in roles if role != INDEX][:2] == usual


def _rows_under(
    path: str | Path,
    header: Header,
    roles: list[str],
    factors: dict[int, float],
    optional: Collection[str],
) -> list[NamedRow] | None:
    """The rows below a header; None if they are laid out otherwise than it says.

    `factors` has the `unit_factor` of each column that is read.
    """
    lines = _lines_under(path, header)
    if not lines or len({roles[column] for column in factors}) < len(factors):
        return None
    needed = [column for column in factors if roles[column] not in optional]
    # A header in a comment may have another delimiter than the rows.
    for delimiter in (header.delimiter, *(";, " if len(roles) > 1 else "")):
        table = [split_cells(content, delimiter) for _, content in lines]
        if _has_unnamed_index(table, len(roles)):
            table = [cells[1:] for cells in table]
        if _fits(table[0], header, roles, needed):
            break
    else:
        return None

    rows = []
    decimal_marks: dict[str, str] = {}
    detector = roles.index(DETECTOR) if DETECTOR in roles else None
    beside = [at for at, role in enumerate([*roles, ""]) if role == "unit" or at - 1 in factors]
    for (line, _), cells in zip(lines, table, strict=True):
        cells += [""] * (len(roles) + 1 - len(cells))
        numbers = {}
        for column in factors:
            if number := plain_number(cells[column]):
                numbers[column] = number
            elif cells[column] or column in needed:
                name, found = header.cells[column], cells[column][:60]
                raise line_error(path, line, f"expected a number under {name!r}, found {found!r}")
        for column in beside:
            if column not in factors and units.is_scaled(cells[column]):
                raise unit_in_row(path, line, cells[column])
        require_one_decimal_mark(path, line, list(numbers.values()), decimal_marks)
        values = {roles[at]: to_float(number) * factors[at] for at, number in numbers.items()}
        rows.append(NamedRow(line, values, None if detector is None else cells[detector] or None))
    return rows


def _lines_under(path: str | Path, header: Header) -> list[tuple[int, str]]:
    """The numbered lines from the first that holds a number, without comments."""
    lines: list[tuple[int, str]] = []
    heading = set()  # It stands again where files were joined.
    for line, raw in raw_lines(path):
        content = clean_line(raw)
        if not content or (content.startswith(";") and header.delimiter != ";"):
            continue
        words = () if lines else re.split(r"[\s,;|\"']+", content)
        if line <= header.line or not (lines or any(map(plain_number, words))):
            heading.add(content.lower())
        elif content.lower() not in heading:
            # Cleaning took away the tabs of empty cells in front.
            lines.append((line, "\t" * (len(raw) - len(raw.lstrip("\t"))) + content))
    return lines


def _has_unnamed_index(table: list[list[str]], names: int) -> bool:
    """Whether rows are numbered in a column that the header leaves out, as R and pandas print."""
    firsts = [cells[0] for cells in table]
    counts = ([str(first + row) for row in range(len(table))] for first in (0, 1))
    return len(table) > 1 and len(table[0]) == names + 1 and firsts in counts


def _fits(cells: list[str], header: Header, roles: list[str], read: Collection[int]) -> bool:
    """Whether a row has a number in each column that is `read`, and none that lacks a name."""
    is_number = [plain_number(cell) is not None for cell in cells]
    if header.delimiter == " " and OTHER in roles:
        # A name of two words would shift all the columns after it.
        return len(cells) == len(roles) and all(is_number) and not _repeats_a_word(header)
    has_more = roles[-1] != REMARK and any(is_number[len(roles) :][:1])
    return not has_more and all(column < len(cells) and is_number[column] for column in read)


def _repeats_a_word(header: Header) -> bool:
    """As "start time end time" does, whose four words are not four columns."""
    return len(set(map(plain_name, header.cells))) < len(header.cells)
