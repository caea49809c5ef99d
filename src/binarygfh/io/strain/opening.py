"""Opens strain files of any known format as one stream for each detector."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from binarygfh.errors import InputError
from binarygfh.io.detectors import channel_prefix, detector_of_path
from binarygfh.io.notes import listed, note
from binarygfh.io.strain.paths import Found, Paths, find_files
from binarygfh.io.strain.recognise import format_of
from binarygfh.io.strain.selection import DEFAULT_QUALITY, Selection, Words
from binarygfh.io.strain.source import Source, StrainFile
from binarygfh.io.strain.stream import Strain, passing_times
from binarygfh.io.strain.wanted import WantedTime
from binarygfh.io.tables.segments import EARLIEST_GPS

__all__ = ["DEFAULT_QUALITY", "Strain", "StrainFile", "open_strain", "reopen_strain"]

Times = Iterable[Sequence[float]] | str | Path | Sequence[str | Path]
"""Pairs of GPS times, or files of them."""

_NOTED_FILES = 5  # Of those that are left out, so many get a note of their own.


def open_strain(
    paths: Paths,
    *,
    detector: Words = None,
    channel: Words = None,
    segments: Times | Mapping[Any, Times] | None = None,
    quality: Words = DEFAULT_QUALITY,
    vetoes: Times | Mapping[Any, Times] | None = None,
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
        The flags that the data must pass, where a file has a mask or a state vector.
    vetoes
        The GPS times to leave out, in any form that `segments` takes.

    Returns
    -------
    A `Strain` for each detector. A choice that has no effect raises `InputError`.
    """
    selection = Selection.from_arguments(detector, channel, quality)
    return open_wanted(paths, selection, WantedTime.of(segments, vetoes))


def open_wanted(paths: Paths, selection: Selection, wanted: WantedTime) -> dict[str, Strain]:
    """`open_strain`, with its arguments read."""
    files = find_files(paths)
    sources = _open_files(files, selection, wanted)
    strains = _strains(sources, wanted)
    used = {name: [file.path for file in own.files] for name, own in strains.items()}
    selection.require_used([file.path for file in files], used)
    if not strains:
        raise InputError(f"{listed(file.path for file in files)}: holds no strain channel")
    wanted.require_strain(strains.keys(), selection)
    for name, strain in strains.items():
        passing = passing_times(sources[name])
        if not passing or (strain.files and not strain.spans):
            raise InputError(
                f"{listed(used[name] or [each.file.path for each in sources[name]])}: no second "
                f"passes the quality flags {', '.join(selection.applied)}"
            )
        wanted.check(name, passing)
        _require_one_channel(strain, selection)
        if (first := strain.files[0]).start < EARLIEST_GPS:
            note(
                f"{first.path}: starts at {first.start:.13g} s, which is taken as a GPS time, "
                "though no detector ran then"
            )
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
    wanted = WantedTime.of(segments)
    found = [Found(path) for path in dict.fromkeys(map(Path, files))]
    return _strains(_open_files(found, selection, wanted), wanted)


def _open_files(
    files: Sequence[Found], selection: Selection, wanted: WantedTime
) -> dict[str, list[Source]]:
    """The sources by detector. A file that cannot be opened is refused, unless it is not needed."""
    sources = defaultdict(list)
    left_out = []
    for file in files:
        try:
            if file.problem:
                raise file.problem
            for source in format_of(file.path).open(file.path, selection):
                sources[source.file.detector].append(source)
        except InputError as error:
            if _may_be_needed(file, selection, wanted):
                raise
            left_out.append(error)
    if left_out and not sources:
        raise left_out[0]
    for fault in left_out[:_NOTED_FILES]:
        note(f"left out, as it lies outside the request: {fault}")
    if (more := len(left_out) - _NOTED_FILES) > 0:
        note(f"left out {more} more unreadable files that lie outside the request")
    return dict(sources)


def _may_be_needed(file: Found, selection: Selection, wanted: WantedTime) -> bool:
    """Whether, by its name and its line in a cache, a file could hold wanted strain."""
    detector = detector_of_path(file.path)
    if detector and selection.left_out(detector):
        return False
    return file.span is None or wanted.touches(file.span, detector)


def _strains(sources: Mapping[str, list[Source]], wanted: WantedTime) -> dict[str, Strain]:
    return {
        name: Strain(name, sources[name], wanted.cuts(name), wanted.span)
        for name in sorted(sources)
    }


def _require_one_channel(strain: Strain, selection: Selection) -> None:
    """Refuse to join files of different channels, unless the user chose each of them."""
    examples = {
        file.channel: file.path
        for file in reversed(strain.files)
        if file.channel and ":" in file.channel and channel_prefix(file.channel)
    }
    if len(examples) > 1 and len(selection.matching(list(examples))) < len(examples):
        channels = listed((f"{name} in {path}" for name, path in sorted(examples.items())), 6)
        raise InputError(
            f"{strain.detector}: its files hold different channels, {channels}; "
            "choose one with --channel, or give --channel for each to join them"
        )
