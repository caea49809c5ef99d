"""What an observing run holds between two times: the live segments, and the files with them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from igwn_segments import segment, segmentlist

from binarygfh.errors import InputError
from binarygfh.io.archive.api import (
    ArchiveFile,
    Run,
    find_files,
    find_run,
    find_segments,
    with_sums,
)
from binarygfh.io.archive.connection import ArchiveSession, checked_host
from binarygfh.io.notes import gps_span, listed, note
from binarygfh.io.strain.marks import plain_pairs
from binarygfh.io.strain.selection import DEFAULT_QUALITY, TRANSIENT_INJECTIONS, Selection, Words
from binarygfh.io.strain.stream import FAILS_QUALITY

ARCHIVE_SAMPLE_BYTES = 8
"""GWOSC's samples are float64. Compression takes little off noise, and nearly all off NaN."""

_LONGEST_INJECTION = 86400  # s. A timeline that is off for longer than this was never filled in.


@dataclass(frozen=True)
class Holding:
    """One detector's part of a listing.

    Attributes:
        live: The GPS times to search.
        excluded: The GPS times at which it was observing that are not to be searched, by reason.
        files: Those that hold live time, in order of time.
        injected: The live times that hold a transient hardware injection.
    """

    live: segmentlist
    excluded: Mapping[str, segmentlist]
    files: tuple[ArchiveFile, ...]
    injected: segmentlist = field(default_factory=segmentlist)

    def keeping(self, times: segmentlist, reason: str | None = None) -> "Holding":
        """The part within `times`. With a `reason`, the other live time counts as excluded."""
        live = self.live & times
        if reason is None:
            excluded = {why: own & times for why, own in self.excluded.items()}
        else:
            before = self.excluded.get(reason, segmentlist())
            excluded = {**self.excluded, reason: before | (self.live - times)}
        excluded = {why: own for why, own in excluded.items() if own}
        return Holding(live, excluded, _files_with(self.files, live), self.injected & live)


@dataclass(frozen=True)
class Listing:
    """A run's strain from GPS `start` to `end` that passes the `quality` flags, at `host`.

    `holdings` has a `Holding` for each detector with live time.
    """

    run: str
    host: str
    start: float
    end: float
    quality: tuple[str, ...]
    holdings: Mapping[str, Holding]

    @property
    def live(self) -> dict[str, segmentlist]:
        """The GPS times to search, by detector."""
        return {detector: holding.live for detector, holding in self.holdings.items()}

    @property
    def files(self) -> list[ArchiveFile]:
        """The files of all detectors, in order of time."""
        files = [file for holding in self.holdings.values() for file in holding.files]
        return sorted(files, key=lambda file: (file.start, file.detector))

    @property
    def download_bytes(self) -> int:
        """An estimate of the files' size, which the API does not state: that of their samples."""
        return ARCHIVE_SAMPLE_BYTES * sum(file.size for file in self.files)

    def within(self, start: float, end: float) -> "Listing":
        """The part between two GPS times. A detector with no live time there is left out."""
        start = min(max(start, self.start), self.end)
        end = max(min(end, self.end), start)
        times = _segments([(start, end)])
        holdings = {name: holding.keeping(times) for name, holding in self.holdings.items()}
        holdings = {name: holding for name, holding in holdings.items() if holding.live}
        return replace(self, start=start, end=end, holdings=holdings)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, from which `from_dict` makes the listing again with no query."""
        holdings = {
            name: {
                "live": plain_pairs(holding.live),
                "excluded": {why: plain_pairs(times) for why, times in holding.excluded.items()},
                "files": [file.url for file in holding.files],
                "md5": [file.md5 for file in holding.files],
                "injected": plain_pairs(holding.injected),
            }
            for name, holding in self.holdings.items()
        }
        return vars(self) | {"quality": list(self.quality), "holdings": holdings}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Listing":
        """Inverse of `to_dict`."""
        holdings = {
            name: Holding(
                _segments(own["live"]),
                {why: _segments(times) for why, times in own["excluded"].items()},
                tuple(map(ArchiveFile.at, own["files"], own["md5"])),
                _segments(own["injected"]),
            )
            for name, own in stored["holdings"].items()
        }
        return cls(**{**stored, "quality": tuple(stored["quality"]), "holdings": holdings})


def list_run(
    run: str,
    start: float | None = None,
    end: float | None = None,
    *,
    detectors: Words = (),
    quality: Words = DEFAULT_QUALITY,
    host: str | None = None,
) -> Listing:
    """Ask the archive what a run holds. No strain is downloaded.

    Args:
        run: Such as "O4a".
        start, end: GPS times; by default the run's own.
        detectors: By default, all of the run's that have live time.
        quality: The flags that a second must pass, such as CBC_CAT1 or NO_BURST_HW_INJ.
        host: The URL of a mirror; by default GWOSC itself.

    Raises:
        InputError: If there is nothing to search, or the archive cannot say what there is.
    """
    selection = Selection.from_arguments(detectors, None, quality)
    flags = _checked_flags(selection.quality)
    with ArchiveSession(checked_host(host)) as session:
        found = find_run(session, run)
        span = _span_within(found, start, end)
        for name in selection.detectors:
            if name not in found.detectors:
                raise InputError(
                    f"detector: {found.name} has no {name}; it has {listed(found.detectors, 9)}"
                )
        names = sorted(selection.detectors or found.detectors)
        holdings = {name: _holding(session, found.name, name, span, flags) for name in names}
        checked = with_sums(session, [file for own in holdings.values() for file in own.files])

    if idle := [name for name in names if not holdings[name].live]:
        lack = (
            f"{found.name}: {session.host} lists no time of {' or '.join(idle)} "
            f"in {gps_span(*span)} that passes {', '.join(flags)}"
        )
        if selection.detectors or idle == names:
            raise InputError(lack)
        note(lack)
    holdings = {
        name: replace(holding, files=tuple(checked[file] for file in holding.files))
        for name, holding in holdings.items()
        if holding.live
    }
    if not holdings:
        raise InputError(f"{found.name}: {session.host} lists no detector")
    return Listing(found.name, session.host, span[0], span[1], flags, holdings)


def _checked_flags(quality: Sequence[str]) -> tuple[str, ...]:
    """The names of the timelines to require, with DATA first."""
    for flag in quality:
        if flag == "NO_CW_HW_INJ":
            raise InputError(
                "quality: NO_CW_HW_INJ would leave almost no time, since simulated pulsars are "
                "nearly always injected; the search removes them as lines"
            )
        if not (flag.isascii() and flag.isidentifier()):
            raise InputError(f"quality: {flag!r} is not the name of a flag, such as CBC_CAT1")
    return tuple(dict.fromkeys(["DATA", *quality]))


def _span_within(run: Run, start: float | None, end: float | None) -> segment:
    """The part of the run between two GPS times."""
    if start is not None and end is not None and not start < end:
        raise InputError(f"end: {gps_span(start, end)} does not end after it starts")
    whole = f"{run.name}, which spans {gps_span(run.start, run.end)}"
    if start is not None and not start < run.end:
        raise InputError(f"start: GPS {start:.13g} is after {whole}")
    if end is not None and not end > run.start:
        raise InputError(f"end: GPS {end:.13g} is before {whole}")
    first = run.start if start is None else start
    last = run.end if end is None else end
    if first < run.start or last > run.end:
        note(f"{gps_span(first, last)} is searched only within {whole}")
    return segment(float(max(first, run.start)), float(min(last, run.end)))


def _holding(
    session: ArchiveSession, run: str, detector: str, span: segment, flags: Sequence[str]
) -> Holding:
    observing = find_segments(session, f"{detector}_DATA", span)
    if not observing:
        return Holding(observing, {}, ())
    holding = Holding(observing, {}, tuple(find_files(session, run, detector, span)))
    for flag in flags[1:]:
        holding = holding.keeping(find_segments(session, f"{detector}_{flag}", span), FAILS_QUALITY)
    if unlisted := holding.live - _segments((file.start, file.end) for file in holding.files):
        raise InputError(
            f"{run}: {session.host} lists no file for {abs(unlisted):.0f} s of {detector}'s live "
            f"time: {listed(gps_span(*each) for each in unlisted)}"
        )
    injected = segmentlist()
    for flag in TRANSIENT_INJECTIONS:
        around = span.protract(_LONGEST_INJECTION)
        if free := find_segments(session, f"{detector}_{flag}", around, required=False):
            injected |= holding.live - free
    return replace(holding, files=_files_with(holding.files, holding.live), injected=injected)


def _files_with(files: Iterable[ArchiveFile], times: segmentlist) -> tuple[ArchiveFile, ...]:
    return tuple(file for file in files if times.intersects_segment(segment(file.start, file.end)))


def _segments(pairs: Iterable[Sequence[float]]) -> segmentlist:
    return segmentlist(segment(float(start), float(end)) for start, end in pairs).coalesce()
