"""Opens strain files of any known format as one stream for each detector."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from igwn_segments import segment, segmentlist

from binarygfh.errors import InputError
from binarygfh.io.detectors import UNKNOWN_DETECTOR, detector_label
from binarygfh.io.notes import gps_span, listed, note
from binarygfh.io.strain.paths import Paths, expand_paths
from binarygfh.io.strain.recognise import format_of
from binarygfh.io.strain.selection import DEFAULT_QUALITY, Selection, Words
from binarygfh.io.strain.source import Source, StrainFile
from binarygfh.io.strain.stream import OUTSIDE_SEGMENTS, Strain
from binarygfh.io.tables.segments import EARLIEST_GPS, Segments, read_segment_lists

__all__ = ["DEFAULT_QUALITY", "Strain", "StrainFile", "open_strain", "reopen_strain"]

Times = Iterable[Sequence[float]] | str | Path
"""Pairs of GPS times, or a file of them."""


def open_strain(
    paths: Paths,
    *,
    detector: Words = None,
    channel: Words = None,
    segments: Times | Mapping[Any, Times] | None = None,
    quality: Words = DEFAULT_QUALITY,
) -> dict[str, Strain]:
    """Check the headers of strain files, and group the files by detector. No samples are read.

    Parameters
    ----------
    paths
        Files, folders, patterns or frame caches: one, or a list.
    detector
        The detectors to keep: one, or a list. A single one also labels the files that name none,
        which are otherwise "unknown".
    channel
        The channel to read where a file has several: one, or a list with one for each detector.
    segments
        The GPS times to read, as (start, end) pairs or a file; or these by detector.
    quality
        The GWOSC flags that a second must pass, where a file has a mask.

    Returns
    -------
    A `Strain` for each detector. A choice that has no effect raises `InputError`.
    """
    selection = Selection.from_arguments(detector, channel, quality)
    wanted = segments_by_detector(segments)
    files = expand_paths(paths)
    sources = _open_files(files, selection)
    used = {name: [source.file.path for source in own] for name, own in sources.items()}
    selection.require_used(files, used)
    if not sources:
        raise InputError(f"{listed(files)}: holds no strain channel")
    require_strain_for(wanted, sources.keys(), selection)
    strains = _strains(sources, wanted)
    for name, strain in strains.items():
        own_segments = wanted.get(name, wanted.get(None))
        _require_time(strain, own_segments, selection)
        _note_doubts(strain, own_segments)
    return strains


def reopen_strain(
    files: Iterable[str | Path],
    *,
    detector: Words = None,
    channel: Words = None,
    segments: Times | Mapping[Any, Times] | None = None,
    quality: Words = DEFAULT_QUALITY,
) -> dict[str, Strain]:
    """Open some of the files that `open_strain` has accepted, as one job of a search does.

    The arguments are the same, but one that these few files have no use for is no mistake.
    """
    selection = Selection.from_arguments(detector, channel, quality)
    sources = _open_files(list(dict.fromkeys(map(Path, files))), selection)
    return _strains(sources, segments_by_detector(segments))


def _open_files(files: Sequence[Path], selection: Selection) -> dict[str, list[Source]]:
    sources = defaultdict(list)
    for path in files:
        for source in format_of(path).open(path, selection):
            sources[source.file.detector].append(source)
    return dict(sources)


def _strains(
    sources: Mapping[str, list[Source]], wanted: Mapping[str | None, Segments]
) -> dict[str, Strain]:
    return {
        name: Strain(name, sources[name], wanted.get(name, wanted.get(None)))
        for name in sorted(sources)
    }


def segments_by_detector(given: Any) -> dict[str | None, Segments]:
    """The `segments` argument by detector; None stands for every detector."""
    if given is None:
        return {}
    if isinstance(given, str | os.PathLike):
        return read_segment_lists(os.fspath(given))
    if not isinstance(given, Mapping):
        return {None: _as_segments(given)}
    wanted: dict[str | None, Segments] = {}
    for key, times in given.items():
        name = None if key is None else detector_label(key, "segments")
        if name in wanted:
            raise InputError(f"segments: given twice for {name}")
        if isinstance(times, str | os.PathLike):
            wanted |= read_segment_lists({name: times})
        else:
            wanted[name] = _as_segments(times)
    return wanted


def _as_segments(times: Any) -> Segments:
    # A gwpy DataQualityFlag has these two attributes.
    if not getattr(times, "isgood", True):
        raise InputError("segments: is a veto flag, whose segments are the bad times")
    pairs = getattr(times, "active", times)
    try:
        edges = [(float(start), float(end)) for start, end in pairs]
    except (TypeError, ValueError) as error:
        raise InputError("segments: must be pairs of GPS start and end, or a file") from error
    for start, end in edges:
        if not start <= end:
            raise InputError(f"segments: {gps_span(start, end)} does not end after it starts")
    known = times if isinstance(times, Segments) else Segments()
    return Segments.of((segment(*pair) for pair in edges), known.origin, known.detectors)


def require_strain_for(
    wanted: Mapping[str | None, Segments], detectors: Collection[str], selection: Selection
) -> None:
    """Refuse segments for a detector that has no strain, unless the selection left it out."""
    served = {times.origin for name, times in wanted.items() if name in detectors}
    for name, times in wanted.items():
        if name is None or name in detectors or selection.left_out(name):
            continue
        # One file may hold the flags of more detectors than are searched.
        if times.origin == "segments" or times.origin not in served:
            raise InputError(f"{times.origin}: given for {name}, but no file holds its strain")


def _require_time(strain: Strain, segments: Segments | None, selection: Selection) -> None:
    """Refuse the segments, or the quality flags, that leave nothing of a detector's strain."""
    if strain.spans:
        return
    names = listed(file.path for file in strain.files)
    outside: segmentlist | None = strain.excluded.get(OUTSIDE_SEGMENTS)
    if segments is None or not outside:
        raise InputError(
            f"{names}: no second passes the quality flags {', '.join(selection.quality)}"
        )
    if not segments:
        raise InputError(f"{segments.origin}: holds no time")
    raise InputError(
        f"{segments.origin}: the segments span {gps_span(*segments.extent())}, and miss the strain "
        f"of {strain.detector}, which spans {gps_span(*outside.extent())}"
    )


def _note_doubts(strain: Strain, segments: Segments | None) -> None:
    """Note what is used as it was given, but may not be what the user meant."""
    stated = segments.detectors if segments else frozenset()
    if segments and stated and strain.detector not in {*stated, UNKNOWN_DETECTOR}:
        note(
            f"{segments.origin}: holds segments of {listed(sorted(stated))}, "
            f"and they are applied to {strain.detector}"
        )
    first = strain.files[0]
    if first.start < EARLIEST_GPS:
        note(
            f"{first.path}: starts at {first.start:.13g} s, which is taken as a GPS time, "
            "though no detector ran then"
        )
