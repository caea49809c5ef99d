"""Splits a text table into rows of numbers, however it was typed or exported."""

import csv
import io
import os
import re
import stat
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import IO, NamedTuple

from binarygfh.errors import InputError
from binarygfh.io.tables.units import is_scaled
from binarygfh.io.text_encoding import open_text, reading, require_path

MAX_LINE_LENGTH = 10_000

_COMMENT_LINES = 1000  # What a limit on rows allows for headers and comments.

# In the order in which they are tried. The comma comes last, since it may be a decimal mark.
DELIMITERS = (";", "\t", "|", " ", ",")
_LOOKALIKES = str.maketrans(
    {"−": "-", "–": "-", "“": '"', "”": '"', "’": "'", "\ufeff": "", "\u200b": "", "\x1a": ""}
)
# A spreadsheet writes a failed formula as #N/A or the like, which is no comment.
_COMMENT = re.compile(r"#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?)")
_TRAILING_COMMENT = re.compile(r"(?<=[\d\s])%|\s//")
_EXPONENT = r"(?:[ed][+-]?\d+)?"
_PLAIN = re.compile(rf"[+-]?(?:(?:\d+(?:\.\d*|,\d+)?|\.\d+){_EXPONENT}|nan|inf|infinity)", re.I)
# Thousands separators, in the forms where they cannot be a decimal mark.
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?:"
    r"(?P<blank>[ '])\d{3}(?:(?P=blank)\d{3})*(?:[.,]\d+)?"
    r"|(?P<mark>[.,])\d{3}(?:(?P=mark)\d{3})+"
    r"|(?P<group>[.,])\d{3}(?:(?P=group)\d{3})*(?!(?P=group))[.,]\d+)"
)


@dataclass(frozen=True)
class Row:
    """The leading numbers of a line, and the first cell after them that is not a number."""

    path: str
    line: int
    numbers: tuple[float, ...]
    text: str

    def error(self, cause: str) -> InputError:
        """An error that names this row's file and line."""
        return line_error(self.path, self.line, cause)

    def require_numbers(self, count: int, meaning: str) -> None:
        """Refuse a row that is not `count` numbers, and perhaps a remark in words."""
        is_remark = self.text[:2].isalpha()
        if len(self.numbers) != count or (self.text and not is_remark):
            extra = f" and {self.text[:40]!r}" if self.text else ""
            raise self.error(
                f"expected {count} numbers ({meaning}), found {len(self.numbers)}{extra}"
            )


class _Line(NamedTuple):
    number: int
    content: str


def line_error(path: str | Path, line: int, cause: str) -> InputError:
    """An error that names a file, a line and the cause."""
    return InputError(f"{path}, line {line}: {cause}")


def unit_in_row(path: str | Path, line: int, unit: str) -> InputError:
    """The error for a number that has its own unit beside it."""
    return line_error(path, line, f"gives a number in {unit}; rows hold Hz or GPS seconds alone")


def require_few_rows(path: str | Path, most: int, things: str) -> None:
    """Refuse a table of over `most` lines of text, before any is parsed."""
    if next(islice(raw_lines(path), most + _COMMENT_LINES, None), None):
        raise InputError(f"{path}: is too long; the limit is {most:,} {things}")


def clean_line(line: str) -> str:
    """Drop the comment and outer blanks, and replace typographic signs by plain ones."""
    if not line.isascii() or "\x1a" in line:
        line = unicodedata.normalize("NFKC", line).translate(_LOOKALIKES)
    line = _TRAILING_COMMENT.split(_COMMENT.split(line)[0])[0].strip()
    return "" if line.startswith(("%", "//", "```")) or not line.strip(',;|" \t') else line


def plain_number(cell: str) -> str | None:
    """`cell` without thousands separators but with its own decimal mark; None if no number."""
    if _PLAIN.fullmatch(cell):
        return cell
    if grouped := _GROUPED.fullmatch(cell):
        return cell.replace(grouped["blank"] or grouped["mark"] or grouped["group"], "")
    return None


def to_float(number: str) -> float:
    """The value of a `plain_number`, with a decimal comma or a Fortran exponent."""
    return float(number.lower().replace(",", ".").replace("d", "e"))


def split_cells(content: str, delimiter: str) -> list[str]:
    """The cells of a line, without their blanks and quotes. A space stands for any white space."""
    if delimiter == " ":
        cells = content.split()
    elif '"' in content:
        cells = next(csv.reader([content], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = content.split(delimiter)
    return [cell.strip().strip("\"'") for cell in cells]


def raw_lines(path: str | Path) -> Iterator[tuple[int, str]]:
    """The numbered lines of a text table, comments and all."""
    require_path(path)
    with reading(path), _open_table(path) as stream:
        for line, raw in enumerate(iter(lambda: stream.readline(MAX_LINE_LENGTH), ""), start=1):
            if "\0" in raw or len(raw) == MAX_LINE_LENGTH:
                raise line_error(path, line, "is not a text table; save it as text or CSV")
            yield line, raw


def starts_with_numbers(content: str) -> bool:
    """Whether a clean line is a row, whatever its delimiter."""
    return any(len(_leading_numbers(content, each)[0]) >= 2 for each in DELIMITERS)


def read_rows(path: str | Path) -> list[Row]:
    """Every row of a table whose rows start with at least two numbers.

    Titles and headers above the first row are skipped. That row fixes the delimiter.
    """
    rows: list[Row] = []
    headers: set[str] = set()
    delimiters: tuple[str, ...] = DELIMITERS
    decimal_marks: dict[str, str] = {}
    # The last line that was skipped. It may turn out to be a row that lacks its first number.
    above = _Line(0, "")
    for line, content in _lines(path):
        if content.startswith(";"):
            if delimiters == (";",) and _lacks_first_number(content, ";"):
                raise _not_a_row(path, line, content)
            above = _Line(line, content) if _lacks_first_number(content, ";") else above
            continue
        if content in headers:
            continue
        for delimiter in delimiters:
            numbers, text = _leading_numbers(content, delimiter)
            if len(numbers) >= 2:
                break
        else:
            if not rows and _is_header(content):
                headers.add(content)
                above = _Line(line, content)
                continue
            raise _not_a_row(path, line, content)
        if not rows and _lacks_first_number(above.content, delimiter):
            raise _not_a_row(path, *above)
        if text and len(numbers) == 2 and is_scaled(text):
            raise unit_in_row(path, line, text)
        delimiters = ("\t", " ") if delimiter.isspace() else (delimiter,)
        require_one_decimal_mark(path, line, numbers[:2], decimal_marks)
        rows.append(Row(str(path), line, tuple(map(to_float, numbers)), text))
    if not rows:
        raise InputError(f"{path}: holds no rows that start with two numbers")
    return rows


def require_one_decimal_mark(
    path: str | Path, line: int, numbers: list[str], seen: dict[str, str]
) -> None:
    """Refuse a file that mixes 1.5 and 1,5. `seen` keeps an example of each mark between calls."""
    for number in numbers:
        seen.update({mark: number for mark in ".," if mark in number})
    if len(seen) == 2:
        raise line_error(
            path,
            line,
            f"{seen['.']!r} and {seen[',']!r} use different decimal marks; "
            "use one mark and no thousands separators",
        )


def _open_table(path: str | Path) -> IO[str]:
    """Open a table. A pipe gives its text only once, so that is kept for the next pass."""
    status = os.stat(path)
    if stat.S_ISFIFO(status.st_mode):
        return io.StringIO(_text_of_pipe(str(path), status.st_ino))
    return open_text(path)


@lru_cache(maxsize=1)
def _text_of_pipe(path: str, inode: int) -> str:
    with open_text(path) as stream:
        return stream.read()


def _lines(path: str | Path) -> Iterator[tuple[int, str]]:
    for line, raw in raw_lines(path):
        if content := clean_line(raw):
            yield line, content


def _leading_numbers(content: str, delimiter: str) -> tuple[list[str], str]:
    if delimiter != ";":
        content = content.partition(";")[0]
    cells = split_cells(content, delimiter)
    numbers: list[str] = []
    for position, cell in enumerate(cells):
        number = plain_number(cell)
        if number is None:
            rest = next((later for later in cells[position:] if later), "")
            # Tabs that align columns may be doubled or mixed with spaces.
            if delimiter == "\t" and rest and plain_number(rest.split()[0]):
                return _leading_numbers(content, " ")
            return numbers, rest
        numbers.append(number)
    return numbers, ""


def _lacks_first_number(content: str, delimiter: str) -> bool:
    """Whether a line would be a row if its first cell were a number."""
    if content.startswith(";") and delimiter != ";":
        return False
    cells = content.split(None if delimiter.isspace() else delimiter)
    return len(cells) > 1 and plain_number(cells[1].strip("\"' ")) is not None


def _not_a_row(path: str | Path, line: int, content: str) -> InputError:
    return line_error(
        path, line, f"expected two numbers or more, found {content[:60]!r}; comments start with #"
    )


def _is_header(content: str) -> bool:
    """Whether a line is made of words, and so cannot be a mistyped first row."""
    first, *others = re.split(r"[\s,;|]+", content.replace('"', "").strip())
    if not plain_number(first.strip("'")):
        return not re.match(r"\W?\d{4,}[^-/\d]|\W?\d+\.\d+(?![.\d])", first)
    return len(others) >= 2 and all(word[:1].isalpha() for word in others[:2])
