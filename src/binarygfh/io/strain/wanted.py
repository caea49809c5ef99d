"""The GPS times that a user wants: a span, the segments to search, and the vetoes to leave out."""

import math
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from igwn_segments import segment, segmentlist

from binarygfh.errors import InputError
from binarygfh.io.detectors import UNKNOWN_DETECTOR, channel_prefix, detector_label
from binarygfh.io.notes import gps_span, listed, note
from binarygfh.io.strain.selection import Selection
from binarygfh.io.strain.stream import ALL_TIME, OUTSIDE_SEGMENTS, VETOED, common
from binarygfh.io.tables.segments import (
    EARLIEST_GPS,
    Segments,
    read_segment_lists,
    read_veto_lists,
)
from binarygfh.physics.gps_time import utc_of_gps

Lists = list[tuple[str | None, Segments]]
"""Lists of times, each with its detector. None stands for every detector."""

# Segments or vetoes that keep less of the strain than this may have been taken for each other.
_LITTLE = 0.5


@dataclass(frozen=True)
class WantedTime:
    """A detector's wanted time is (`span` ∩ its `segments`) − its `vetoes`."""

    span: segment
    segments: Mapping[str | None, Segments]
    vetoes: Lists

    @classmethod
    def of(
        cls, segments: Any, vetoes: Any = None, start: float | None = None, end: float | None = None
    ) -> "WantedTime":
        """From GPS times, and from `segments` and `vetoes` as `open_strain` takes them."""
        span = segment(-math.inf if start is None else start, math.inf if end is None else end)
        return cls(span, _segments_by_detector(segments), _lists("vetoes", vetoes))

    def cuts(self, detector: str) -> dict[str, segmentlist]:
        """The times that the segments and the vetoes keep, under the reason for losing the rest."""
        vetoed = segmentlist()
        for times in self._vetoes_of(detector):
            vetoed |= times
        segments = self._segments_of(detector)
        everything = segmentlist([ALL_TIME])
        return {
            OUTSIDE_SEGMENTS: everything if segments is None else segmentlist(segments),
            VETOED: everything - vetoed,
        }

    def touches(self, times: segment, detector: str | None) -> bool:
        """Whether any of `times` is wanted of a detector, or for None, could be of any."""
        left = segmentlist([times]) & segmentlist([self.span])
        if detector is None:
            names = {name or UNKNOWN_DETECTOR for name in self.segments} or {UNKNOWN_DETECTOR}
            return any(self.touches(times, name) for name in names)
        segments = self._segments_of(detector)
        if left and segments is not None:
            left = common(left, segments)
        for vetoes in self._vetoes_of(detector):
            left -= vetoes
        return abs(left) > 0

    def require_strain(self, detectors: Collection[str], selection: Selection) -> None:
        """Refuse a list for a detector that has no strain, unless the selection left it out."""
        for lists in (list(self.segments.items()), self.vetoes):
            # One file may hold the flags of more detectors than are searched.
            served = {times.origin for name, times in lists if name in detectors}
            for name, times in lists:
                is_used = name is None or name in detectors or selection.left_out(name)
                if not is_used and times.origin not in served - {"segments", "vetoes"}:
                    raise InputError(
                        f"{times.origin}: given for {name}, but no file holds its strain"
                    )

    def check(self, detector: str, strain: segmentlist) -> None:
        """Refuse what leaves none of a detector's `strain`, and note what may not be meant."""
        strain = self._within_span(detector, strain)
        whose = f"the strain of {detector}, which spans {gps_span(*strain.extent())}"
        cuts = self.cuts(detector)
        segments = self._segments_of(detector)
        vetoes = self._vetoes_of(detector)
        searched = common(strain, cuts[OUTSIDE_SEGMENTS])
        if segments is not None:
            if not segments:
                raise InputError(f"{segments.origin}: holds no time")
            if not searched:
                span = gps_span(*segments.extent())
                raise InputError(
                    f"{segments.origin}: the segments span {span}, and miss {whose}; "
                    "times to leave out go to --vetoes"
                )
            if abs(searched) < _LITTLE * abs(strain):
                note(
                    f"{segments.origin}: {_share(searched, strain, detector)}; "
                    "if these are the times to leave out, give them to --vetoes"
                )
        kept = common(searched, cuts[VETOED])
        if abs(kept) < _LITTLE * abs(searched):
            names = listed(dict.fromkeys(times.origin for times in vetoes))
            advice = "if these are the times to search, give them to --segments"
            if not kept:
                raise InputError(f"{names}: vetoes all of {whose}; {advice}")
            note(f"{names}: {_share(kept, searched, detector)}; {advice}")
        for times in vetoes:
            if times and not times.extent().intersects(strain.extent()):
                note(f"{times.origin}: the vetoes span {gps_span(*times.extent())}, not {whose}")
        for times in filter(None, [segments, *vetoes]):
            name = os.path.basename(times.origin)
            stated = times.detectors or set(re.findall(r"[HLVK]1(?!\d)", name))
            if stated and detector not in {*stated, UNKNOWN_DETECTOR}:
                note(
                    f"{times.origin}: holds segments of {listed(sorted(stated))}, "
                    f"and they are applied to {detector}"
                )

    def _within_span(self, detector: str, strain: segmentlist) -> segmentlist:
        start, end = self.span
        first, last = strain.extent()
        if start >= last:
            raise InputError(
                f"start: {_dated(start)} is after the end of {detector}'s strain, {_dated(last)}"
            )
        if end <= first:
            raise InputError(
                f"end: {_dated(end)} is before the start of {detector}'s strain, {_dated(first)}"
            )
        if 0 < start < EARLIEST_GPS < first:
            note(f"start: {_dated(start)} is long before {detector}'s strain, and cuts none of it")
        if not (within := strain & segmentlist([self.span])):
            raise InputError(f"start and end: {detector} has no strain in {gps_span(start, end)}")
        return within

    def _segments_of(self, detector: str) -> Segments | None:
        return self.segments.get(detector, self.segments.get(None))

    def _vetoes_of(self, detector: str) -> list[Segments]:
        return [times for name, times in self.vetoes if name in (detector, None)]


def _segments_by_detector(given: Any) -> dict[str | None, Segments]:
    """The `segments` argument by detector; None stands for every detector."""
    wanted: dict[str | None, Segments] = {}
    for name, times in _lists("segments", given):
        if name in wanted:
            raise InputError(f"segments: given twice for {name}")
        if times.is_veto:
            raise InputError(
                f"{times.origin}: is a veto flag, which lists the times to leave out; "
                "give it to --vetoes"
            )
        wanted[name] = times
    return wanted


def _lists(argument: str, given: Any, detector: str | None = None) -> Lists:
    """What the `argument` "segments" or "vetoes" holds: files, pairs, or either by detector."""
    if given is None:
        return []
    if isinstance(given, Mapping):
        return [
            each
            for key, value in given.items()
            for each in _lists(argument, value, _detector_of_key(argument, key))
        ]
    words = given if isinstance(given, list | tuple) and given else [given]
    if all(isinstance(word, str | os.PathLike) for word in words):
        files = words if detector is None else {detector: words}
        is_veto = argument == "vetoes"
        return read_veto_lists(files) if is_veto else list(read_segment_lists(files).items())
    if argument == "vetoes":
        detector = detector or getattr(given, "ifo", None)
    return [(detector, _as_segments(argument, given))]


def _detector_of_key(argument: str, key: Any) -> str | None:
    """A key is a detector, or a flag's name as in gwpy's `DataQualityDict`."""
    return None if key is None else channel_prefix(str(key)) or detector_label(key, argument)


def _as_segments(argument: str, times: Any) -> Segments:
    # A gwpy DataQualityFlag has `active` and `isgood`.
    try:
        edges = [(float(start), float(end)) for start, end in getattr(times, "active", times)]
    except (TypeError, ValueError) as error:
        raise InputError(f"{argument}: must be pairs of GPS start and end, or a file") from error
    for start, end in edges:
        if not start <= end:
            raise InputError(f"{argument}: {gps_span(start, end)} does not end after it starts")
    if isinstance(times, Segments):
        return Segments.of(map(segment, edges), times.origin, times.detectors, times.is_veto)
    return Segments.of(map(segment, edges), argument, is_veto=not getattr(times, "isgood", True))


def _share(kept: segmentlist, whole: segmentlist, detector: str) -> str:
    return f"keeps only {abs(kept):.8g} s of the {abs(whole):.8g} s of {detector}"


def _dated(gps: float) -> str:
    return f"GPS {gps:.13g} ({utc_of_gps(gps):%Y-%m-%d %H:%M:%S} UTC)"
