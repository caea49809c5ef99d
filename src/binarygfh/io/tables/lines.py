"""Lists of spectral lines: edges, centres and widths, or the LVK's lines and combs."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from binarygfh.data.lines import MOST_LINES, Line
from binarygfh.errors import InputError
from binarygfh.io.detectors import as_detector
from binarygfh.io.notes import gps_span, listed, note
from binarygfh.io.tables import combs
from binarygfh.io.tables.choice import Tables, entries_of, split_choice
from binarygfh.io.tables.columns import (
    OTHER,
    NamedRow,
    headers,
    is_index,
    plain_name,
    read_named_rows,
)
from binarygfh.io.tables.documents import document_kind
from binarygfh.io.tables.rows import (
    Row,
    clean_line,
    line_error,
    plain_number,
    raw_lines,
    read_rows,
    require_few_rows,
    to_float,
)
from binarygfh.io.text_encoding import require_path
from binarygfh.physics.gps_time import LATEST_GPS, parse_time
from binarygfh.settings import SearchSettings

_Span = tuple[float, float]

_ALWAYS = (0.0, float(LATEST_GPS))
_HIGHEST_LINE = 1e8  # Hz. Far above any comb's last tooth, and below any GPS time.
_FILLER = r"(?:line|frequency|freq|f|edge|side|bound|limit)*"
_FREQUENCIES = {
    "low": rf"{_FILLER}(?:lo|low|lower|min|minimum|start|begin|left|from){_FILLER}",
    "high": rf"{_FILLER}(?:hi|high|higher|upper|max|maximum|end|stop|right|to){_FILLER}",
    "centre": rf"{_FILLER}(?:frequency|freq|f|f0|fc|centre|center|central|peak){_FILLER}",
    "width": rf"{_FILLER}(?:(?:full)?(?:band)?width|bw|df|deltaf|fwhm)",
    "half_width": r"halfwidth|hwhm",
    "left_width": r"left(?:width|wing)|widthleft",
    "right_width": r"right(?:width|wing)|widthright",
    "offset": rf"{_FILLER}offset",
}
_TIMES = {
    "start": r"(?:gps|time|t)+(?:start|begin|from)(?:time)?|(?:start|begin|from)(?:gps|time)+",
    "end": r"(?:gps|time|t)+(?:end|stop|to)(?:time)?|(?:end|stop|to)(?:gps|time)+",
}


class _Listed(NamedTuple):
    """A line's edges [Hz], the GPS times between which it holds, and the detector of its row."""

    low: float
    high: float
    span: _Span = _ALWAYS
    detector: str | None = None

    @property
    def line(self) -> Line:
        return (self.low, self.high, *(() if self.span == _ALWAYS else self.span))


def read_lines(path: str | Path) -> list[Line]:
    """The spectral lines in a file, sorted. A comb gives one for each tooth.

    Rows hold the two edges, a frequency alone, what their header names, or the LVK's seven fields.

    Args:
        path: The file. As "FILE:START..END" its lines hold between two GPS times or UTC dates only,
            either of which may be left out. "FILE:O3" says which run an LVK list is from.

    Returns:
        (low, high) [Hz] for a line that always holds, or (low, high, start, end) with GPS times.
    """
    require_path(path)
    return sorted(each.line for each in _read(path))


def read_line_lists(given: Tables) -> dict[str | None, list[Line]]:
    """The lines of several `[H1=]FILE`, added up by detector. None stands for every detector.

    A row in a file with a column of detectors counts for the detector that it names.
    """
    lists = defaultdict(list)
    for entry in entries_of(given):
        own = _read(entry.word)
        if entry.detector:
            own = [each for each in own if each.detector in (None, entry.detector)]
            if not own:
                raise InputError(f"{entry.word}: has no lines of {entry.detector}")
        for each in own:
            lists[entry.detector or each.detector].append(each.line)
        if (count := sum(map(len, lists.values()))) > MOST_LINES:
            raise InputError(
                f"{entry.word}: brings the lines to {count:,}; the limit is {MOST_LINES:,}"
            )
    return {detector: sorted(lines) for detector, lines in lists.items()}


def check_lines(settings: SearchSettings, spans: Mapping[str, Iterable[Sequence[float]]]) -> None:
    """Refuse lines for a detector without strain, and note those for a time without any.

    `spans` are the GPS (start, end) that each detector's strain covers.
    """
    for detector, lines in [(None, settings.lines), *settings.detector_lines.items()]:
        if detector is not None and detector not in spans:
            raise InputError(f"lines: given for {detector}, but no file holds its strain")
        covered = [span for name in spans if detector in (None, name) for span in spans[name]]
        unused = [
            gps_span(start, end)
            for start, end in sorted({line[2:] for line in lines if line[2:]})
            if not any(first < end and last > start for first, last in covered)
        ]
        if unused:
            owner = detector or "the search"
            note(f"lines: those for {listed(unused)} are not used, as {owner} has no strain then")


def _read(word: str | Path) -> list[_Listed]:
    path, part = split_choice(word)
    run, (start, end) = _run_and_span(word, part)
    if (kind := document_kind(path)) != "text":
        raise InputError(f"{path}: lines are read from text or CSV, not from {kind}")
    require_few_rows(path, MOST_LINES, "lines")
    if named := read_named_rows(path, _FREQUENCIES | _TIMES, _locates_lines, _FREQUENCIES, _TIMES):
        lines = [_named_line(path, row) for row in named]
    else:
        lines = _bare_frequencies(path) or _by_position(path, run)
    if (start, end) != _ALWAYS:
        cut = [
            each._replace(span=(max(each.span[0], start), min(each.span[1], end))) for each in lines
        ]
        lines = [each for each in cut if each.span[0] < each.span[1]]
        if not lines:
            raise InputError(
                f"{word}: the times of all its rows lie outside {gps_span(start, end)}"
            )
    return lines


def _run_and_span(word: str | Path, part: str | None) -> tuple[int | None, _Span]:
    """What follows a file's name: "O3", "START..END" or "O3:START..END"."""
    if part is None:
        return None, _ALWAYS
    first, _, rest = part.partition(":")
    run = combs.RUN.fullmatch(first)
    edges = ((rest or "..") if run else part).split("..")
    if len(edges) != 2:
        raise InputError(f"{word}: after the file, give a run such as O4, or times as START..END")
    try:
        start, end = (
            parse_time(edge) if edge else open_ for edge, open_ in zip(edges, _ALWAYS, strict=True)
        )
    except ValueError as error:
        raise InputError(f"{word}: each of START and END {error}") from None
    if not start < end:
        raise InputError(f"{word}: its end must be later than its start")
    return int(run[1]) if run else None, (float(start), float(end))


def _bare_frequencies(path: str) -> list[_Listed]:
    """Lines without a width, if every row is just one number; else nothing."""
    lines = []
    for line, raw in raw_lines(path):
        if content := clean_line(raw):
            if "," in content or plain_number(content) != content:
                return []
            frequency = to_float(content)
            lines.append(_checked(path, line, frequency, frequency))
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
    has_width = (
        "width" in roles or "half_width" in roles or {"left_width", "right_width"} <= {*roles}
    )
    return has_width or not {OTHER, "low", "high"} & set(roles)


def _named_line(path: str, row: NamedRow) -> _Listed:
    numbers = row.numbers
    if "low" in numbers and "high" in numbers:
        low, high = numbers["low"], numbers["high"]
    else:
        half_width = numbers.get("half_width", numbers.get("width", 0.0) / 2)
        low = max(numbers["centre"] - numbers.get("left_width", half_width), 0.0)
        high = numbers["centre"] + numbers.get("right_width", half_width)
    span = numbers.get("start", _ALWAYS[0]), numbers.get("end", _ALWAYS[1])
    detector = as_detector(row.detector) if row.detector else None
    return _checked(path, row.line, low, high, span)._replace(detector=detector)


def _by_position(path: str, run: int | None) -> list[_Listed]:
    rows = combs.reordered_rows(path) or read_rows(path)
    if _has_index(path, rows):
        rows = [replace(row, numbers=row.numbers[1:]) for row in rows]
    elif not combs.is_lvk(rows[0]):
        _require_two_edges(path)
    if not combs.is_lvk(rows[0]):
        for row in rows:
            if len(row.numbers) >= combs.FIELDS and combs.is_lvk(row):
                raise row.error("is in the LVK's format, unlike the first row; use two files")
        return [
            _checked(path, row.line, row.numbers[0], row.numbers[1], _span_in(row, 2))
            for row in rows
        ]
    lines = [
        _checked(path, row.line, low, high, _span_in(row, combs.FIELDS))
        for row, teeth in zip(rows, combs.teeth_by_row(path, rows, run), strict=True)
        for low, high in teeth.tolist()
    ]
    untimed = [row for row in rows if _span_in(row, combs.FIELDS) == _ALWAYS]
    if count := sum(map(combs.has_time_limits, untimed)):
        note(
            f"{path}: its bands with time limits ({count}) are removed whenever the list holds, "
            "as no GPS start and end follow their seven fields"
        )
    return lines


def _require_two_edges(path: str) -> None:
    """Refuse a header such as "frequency,snr", whose second column would pass for a high edge."""
    for header in headers(path):
        first, second, *_ = *map(plain_name, header.cells), "", ""
        # Between blanks, two words may be a title: "Frequency ranges".
        is_name = header.delimiter != " " or re.fullmatch(
            r"snr|q|amp\w*|height|power|[ap]sd", second
        )
        if re.fullmatch(_FREQUENCIES["centre"], first) and second and is_name:
            raise line_error(
                path,
                header.line,
                f"{header.cells[1][:60]!r} is neither a width nor an edge; name the columns "
                "'frequency,width' or 'low,high', or keep the frequencies alone",
            )


def _span_in(row: Row, fields: int) -> _Span:
    """From the first to the last of the GPS times that follow a row's own `fields`, if any do."""
    times = row.numbers[fields:]
    if len(times) < 2 or min(times) < _HIGHEST_LINE:
        return _ALWAYS
    return times[0], times[-1]


def _checked(path: str, line: int, low: float, high: float, span: _Span = _ALWAYS) -> _Listed:
    if not 0 <= low <= high < math.inf:
        raise line_error(
            path,
            line,
            f"expected a low edge, then a high edge in Hz, found {low:g}, {high:g}; "
            "for a centre and a width, add the header 'frequency,width'",
        )
    if low > _HIGHEST_LINE:
        raise line_error(
            path,
            line,
            f"{low:.15g} is no line's frequency in Hz; if it is a GPS time, "
            "name the columns 'gps_start' and 'gps_end'",
        )
    if not span[0] < span[1]:
        raise line_error(path, line, f"{gps_span(*span)} does not end after it starts")
    return _Listed(low, high, (max(span[0], _ALWAYS[0]), min(span[1], _ALWAYS[1])))


def _has_index(path: str, rows: list[Row]) -> bool:
    """Whether the first column only numbers the rows. Where that cannot be told, refuse."""
    firsts = [row.numbers[0] for row in rows]
    if not all(map(float.is_integer, firsts)):
        return False
    counts = firsts[0] in (0, 1) and firsts == [firsts[0] + step for step in range(len(rows))]
    if short := [row for row in rows if len(row.numbers) < 3]:
        if counts and len(rows) > 1:
            raise short[0].error("the first column counts the rows, so the high edge is missing")
        return False
    if len(rows[0].numbers) >= combs.FIELDS:
        named = (header for header in headers(path) if len(header.cells) > combs.FIELDS)
        counts_from_zero = counts and firsts[0] == 0 and len(rows) > 1
        return counts_from_zero or any(is_index(header.cells[0]) for header in named)
    if not all(0 <= row.numbers[1] <= row.numbers[2] < _HIGHEST_LINE for row in rows):
        return False
    if any(row.text.lower().startswith("hz") for row in rows):  # As in "59 61 120 Hz harmonic".
        return False
    if counts or any(row.numbers[0] > row.numbers[1] for row in rows):
        return True
    raise rows[0].error(
        "its edges could be the first two numbers or the next two; "
        "name the columns in a header, as in 'index,low,high'"
    )
