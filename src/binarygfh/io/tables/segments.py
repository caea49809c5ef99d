"""Segment lists: rows of text, JSON, LIGO_LW XML and gwpy's HDF5."""

import math
import os
from collections.abc import Collection, Iterable
from pathlib import Path

from igwn_segments import segment, segmentlist

from binarygfh.errors import InputError
from binarygfh.io.notes import listed, note
from binarygfh.io.tables.choice import Entry, Tables, entries_of, split_choice
from binarygfh.io.tables.columns import read_named_rows
from binarygfh.io.tables.documents import document_kind
from binarygfh.io.tables.flags import (
    MAX_SEGMENTS,
    Flag,
    read_hdf5_flags,
    read_json_flags,
    read_xml_flags,
    too_many_segments,
)
from binarygfh.io.tables.rows import Row, clean_line, line_error, raw_lines, read_rows
from binarygfh.io.text_encoding import open_text, reading, require_path
from binarygfh.physics.gps_time import LATEST_GPS

EARLIEST_GPS = 6e8
"""1999, before any interferometer took data."""

_COLUMNS = {2: "start, end", 3: "start, end, duration", 4: "index, start, end, duration"}
# A stated duration may have been rounded by up to this [s].
_DURATION_TOLERANCE = 1.0
_FILLER = r"(?:gps|time|segment|seg|t|s)*"
_VOCABULARY = {
    "start": rf"{_FILLER}(?:start|begin|from){_FILLER}",
    "end": rf"{_FILLER}(?:end|stop|to){_FILLER}",
    "duration": rf"{_FILLER}(?:duration|dur|length|dt){_FILLER}",
}


class Segments(segmentlist):
    """A `segmentlist` that remembers its file, and what that states: detectors, and a veto."""

    origin = "segments"
    detectors: frozenset[str] = frozenset()
    is_veto = False

    @classmethod
    def of(
        cls,
        times: Iterable[segment],
        origin: str,
        detectors: Iterable[str] = (),
        is_veto: bool = False,
    ) -> "Segments":
        """`times`, sorted and merged."""
        segments = cls(segmentlist(times).coalesce())
        segments.origin = origin
        segments.detectors = frozenset(detectors)
        segments.is_veto = is_veto
        return segments


def read_segments(path: str | Path) -> Segments:
    """The GPS segments in a file, sorted and merged.

    Text has rows of (start, end), (start, end, duration) or (index, start, end, duration), or a
    header that names its columns. Of a file with several flags, choose one as
    "FILE:NAME", where the name is a detector, a flag, or both as in "H1:DATA".
    """
    require_path(path)
    return _merged([_only_flag(str(path), _flags(path))], str(path))


def read_segment_lists(given: Tables) -> dict[str | None, Segments]:
    """The segments of several `[H1=]FILE` by detector. None stands for every detector.

    Files for the same detectors add up. A bare FILE serves every detector, unless the bare files
    state flags of several detectors: then each flag serves its own.
    """
    entries = entries_of(given)
    bare = [entry for entry in entries if entry.detector is None]
    if bare and len(bare) < len(entries):
        raise InputError("segments: give FILE for all detectors or H1=FILE for each, not both")
    flags = {entry: _flags(entry.word) for entry in entries}
    stated = {flag.detector for entry in bare for flag in flags[entry]}
    by_own_detector = len(stated - {None}) > 1
    if by_own_detector and None in stated:
        raise InputError("segments: some files name their detector and some do not; use H1=FILE")

    chosen: dict[str | None, dict[str, Flag]] = {}
    for entry in entries:
        for detector, own in _by_detector(entry, flags[entry], by_own_detector).items():
            chosen.setdefault(detector, {})[entry.word] = _only_flag(entry.word, own)
    return {
        detector: _merged(by_file.values(), listed(by_file)) for detector, by_file in chosen.items()
    }


def read_veto_lists(given: Tables) -> list[tuple[str | None, Segments]]:
    """The vetoes of several `[H1=]FILE`, each with its detector. None stands for every detector.

    All the flags of a file add up. In a bare FILE, one that states a detector serves only that one.
    """
    lists: list[tuple[str | None, Segments]] = []
    for entry in entries_of(given):
        flags = _flags(entry.word)
        if not any(flag.times for flag in flags):
            note(f"{entry.word}: holds no segments, and so vetoes nothing")
        for detector, own in _by_detector(entry, flags, entry.detector is None).items():
            if any(flag.times for flag in own):
                lists.append((detector, _merged(own, entry.word)))
    return lists


def _by_detector(
    entry: Entry, flags: list[Flag], by_own_detector: bool
) -> dict[str | None, list[Flag]]:
    """The flags of one entry that could serve each detector."""
    detectors = {flag.detector for flag in flags}
    if by_own_detector:
        return {name: [flag for flag in flags if flag.detector == name] for name in detectors}
    if entry.detector is None or len(detectors) == 1:
        return {entry.detector: flags}
    if entry.detector not in detectors:
        raise InputError(f"{entry.word}: has no flag of {entry.detector}; it has {_names(flags)}")
    return {entry.detector: [flag for flag in flags if flag.detector == entry.detector]}


def _flags(word: str | Path) -> list[Flag]:
    """The flags of `FILE[:NAME]`."""
    path, part = split_choice(word)
    kind = document_kind(path)
    if kind == "npy":
        raise InputError(f"{path}: segments are read from text, JSON, LIGO_LW or HDF5, not {kind}")
    if kind != "hdf5":
        _require_few_rows(path, "]}" if kind == "json" else "\n")
    readers = {"json": read_json_flags, "xml": read_xml_flags, "hdf5": read_hdf5_flags}
    flags = readers.get(kind, _text_flags)(path)
    if part is None:
        return flags
    matches = [flag for flag in flags if flag.is_called(part)]
    if not matches:
        raise InputError(f"{path}: has no flag {part!r}; it has {_names(flags)}")
    return matches


def _require_few_rows(path: str, row_ends: str) -> None:
    """Refuse too long a file before parsing it, by counting the characters that end a row."""
    if not os.path.isfile(path):  # A pipe can be read only once.
        return
    rows = 0
    with reading(path), open_text(path) as stream:
        while block := stream.read(1 << 20):
            rows += sum(map(block.count, row_ends))
            # A header or the other tables of a document may take some rows too.
            if rows > 1.01 * MAX_SEGMENTS:
                raise too_many_segments(path)


def _only_flag(word: str, flags: list[Flag]) -> Flag:
    if len(flags) > 1:
        raise InputError(f"{word}: choose one of its flags as FILE:NAME: {_names(flags)}")
    return flags[0]


def _names(flags: list[Flag]) -> str:
    return listed(sorted(flag.label or "one without a name" for flag in flags), 20)


def _merged(flags: Collection[Flag], origin: str) -> Segments:
    times = [each for flag in flags for each in flag.times]
    if not times:
        raise InputError(f"{origin}: holds no segments")
    detectors = (flag.detector for flag in flags if flag.detector)
    segments = Segments.of(times, origin, detectors, any(flag.is_veto for flag in flags))
    if not abs(segments):
        raise InputError(f"{origin}: every segment ends where it starts; were the times rounded?")
    return segments


def _text_flags(path: str) -> list[Flag]:
    """One flag, or one for each detector where a column names them."""
    if not any(char.isdigit() for _, raw in raw_lines(path) for char in clean_line(raw)):
        return [Flag(None, "", [])]
    named = read_named_rows(path, _VOCABULARY, _locates_segments)
    if named is None:
        return [Flag.named(None, "", _by_position(read_rows(path)))]
    times: dict[str | None, list[segment]] = {}
    for row in named:
        start = row.numbers["start"]
        duration = row.numbers.get("duration")
        end = row.numbers.get("end", start + (duration or 0))
        checked = _checked(path, row.line, start, end, duration, "see the header")
        times.setdefault(row.detector, []).append(checked)
    return [Flag.named(detector, "", own) for detector, own in times.items()]


def _locates_segments(roles: Collection[str]) -> bool:
    return "start" in roles and ("end" in roles or "duration" in roles)


def _by_position(rows: list[Row]) -> list[segment]:
    width = len(rows[0].numbers)
    if width not in _COLUMNS:
        raise rows[0].error(f"has {width} columns, but a segment list has 2, 3 or 4")
    has_index = width == 4 or (width == 3 and all(_is_numbered(row) for row in rows))
    segments = []
    for row in rows:
        row.require_numbers(width, _COLUMNS[width])
        start, end, *rest = row.numbers[1:] if has_index else row.numbers
        duration = rest[0] if rest else None
        advice = f"{width} columns must be {_COLUMNS[width]}"
        segments.append(_checked(row.path, row.line, start, end, duration, advice))
    return segments


def _is_numbered(row: Row) -> bool:
    """Whether three numbers can only be an index, a start and an end."""
    index, start, end = (*row.numbers, 0.0, 0.0)[:3]
    return index.is_integer() and index < EARLIEST_GPS < start <= end


def _checked(
    path: str, line: int, start: float, end: float, duration: float | None, advice: str
) -> segment:
    cause = None
    if not (math.isfinite(start) and math.isfinite(end)):
        cause = "the start and end must be finite GPS times"
    elif start > LATEST_GPS:
        cause = f"the start {start:.15g} is no GPS time; is this a row of totals?"
    elif end < start:
        cause = f"the end {end:.15g} is before the start {start:.15g}"
    elif duration is not None and duration > EARLIEST_GPS and start > 0:
        cause = f"the duration {duration:.15g} looks like a GPS time; {advice}"
    elif duration is not None and not abs(end - start - duration) < _DURATION_TOLERANCE:
        cause = f"the duration {duration:.15g} is not end - start = {end - start:.15g}; {advice}"
    if cause:
        raise line_error(path, line, cause)
    return segment(start, end)
