"""One detector's strain as a stream in time, whatever files it lies in."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np
from igwn_segments import segment, segmentlist
from numpy.typing import NDArray

from binarygfh.data.stretch import Stretch
from binarygfh.errors import InputError
from binarygfh.io.notes import listed
from binarygfh.io.strain.overlaps import conflict, same_spectrum
from binarygfh.io.strain.source import Series, Source
from binarygfh.io.strain.timeline import TIME_TOLERANCE, Timeline

FAILS_QUALITY = "fails the quality flags"
OUTSIDE_SEGMENTS = "outside the segments"
VETOED = "vetoed"

ALL_TIME = segment(-math.inf, math.inf)

_MAX_OPEN_FILES = 8
_SCAN_SECONDS = 16
# Where files overlap, this much is compared ahead of the work: so many places, of this length [s].
_PROBES = 8
_PROBE_SECONDS = 2


class Strain:
    """One detector's strain, read from its files on demand.

    Parameters
    ----------
    sources
        One channel of each file. Those that hold no wanted time are never read.
    cuts
        The GPS times to keep, each under the reason for losing the rest. One list stands for the
        user's segments.
    span
        The GPS times beyond which nothing is read or accounted for.

    Attributes
    ----------
    detector
        Such as "H1".
    files
        A `StrainFile` for each file that is read, in time order.
    spans
        The GPS time that their headers cover, after quality masks, segments and vetoes. NaN and
        zeros inside it are found only by `read`.
    extent
        From the start of the first source to the end of the last, within `span`.
    excluded
        The GPS time that the masks, segments and vetoes took away, by reason.
    hardware_injections
        The part of `spans` in which the files mark a transient hardware injection.
    """

    def __init__(
        self,
        detector: str,
        sources: Iterable[Source],
        cuts: Mapping[str, segmentlist] | segmentlist | None = None,
        span: segment = ALL_TIME,
    ) -> None:
        sources = sorted(sources, key=lambda each: (each.file.start, str(each.file.path)))
        if not isinstance(cuts, Mapping):
            cuts = {} if cuts is None else {OUTSIDE_SEGMENTS: cuts}
        edges = [time for each in sources for time in (each.file.start, each.file.end)]
        self.extent = segment(np.clip([min(edges), max(edges)], *span).tolist())
        wanted = segmentlist([self.extent.protract(1)]) & segmentlist([span])
        passing = passing_times(sources) & wanted
        lost = {FAILS_QUALITY: (_times(sources, _whole) & wanted) - passing}
        for reason, kept in cuts.items():
            lost[reason] = (passing & wanted) - kept
            wanted = common(wanted, kept)
        self.detector = detector
        self.excluded = {why: own for why, times in lost.items() if (own := _no_slivers(times))}

        sources = [each for each in sources if _holds_any(each, wanted)]
        self.files = tuple(source.file for source in sources)
        self.is_remote = any(source.is_remote for source in sources)
        self._open: list[Source] = []
        self._timelines = _timelines(sources)
        self.spans = segmentlist()
        # The times that two grids cover, as when the same strain is given at two rates.
        self._on_two_grids = segmentlist()
        for timeline in self._timelines:
            timeline.limit_to(timeline.covered() & wanted)
            self._on_two_grids |= common(self.spans, timeline.spans)
            self.spans |= timeline.spans
        self._grids_agree = not self._on_two_grids
        self.hardware_injections = common(_times(sources, lambda each: each.injected), self.spans)

    def read(self, start: float, end: float) -> list[Stretch]:
        """The good samples with start <= t < end, as maximal stretches in time order.

        Any order of calls is correct; ascending order is fastest.
        """
        if not self._grids_agree:
            self._compare_grids()
        for source in [source for source in self._open if source.file.end < start - 1]:
            self._release(source)
        stretches: list[Stretch] = []
        for timeline in self._timelines:
            for hole_start, hole_end in self._holes(stretches, start, end):
                stretches += timeline.read(hole_start, hole_end, self._fetch)
        return sorted(stretches, key=lambda stretch: stretch.start)

    def require_live(self) -> None:
        """Refuse, ahead of the work, strain that is all gaps, or whose files contradict each other.

        A single file with no live time is only a gap.
        """
        for timeline in self._timelines:
            for start, end in probes(timeline.overlaps(), _PROBES, _PROBE_SECONDS):
                self.read(start, end)
        is_live = any(stretch.samples.any() for stretch in self._scan())
        self.close()
        if not is_live:
            names = listed(file.path for file in self.files)
            where = " in the chosen times" if self.excluded else ""
            raise InputError(f"{names}: holds no usable strain{where}, only NaN or zeros")

    def close(self) -> None:
        """Close the few files that are open. A later `read` opens them again."""
        for source in list(self._open):
            self._release(source)

    def _scan(self) -> Iterator[Stretch]:
        for start, end in self.spans:
            for block in np.arange(start, end, _SCAN_SECONDS).tolist():
                yield from self.read(block, min(block + _SCAN_SECONDS, end))

    def _holes(self, stretches: Sequence[Stretch], start: float, end: float) -> list[segment]:
        """The parts of a range that the grids of higher precedence have left to the next one."""
        if not start < end:
            return []
        whole = segmentlist([segment(start, end)])
        if not self._on_two_grids:
            return whole
        return whole - segmentlist(segment(each.start, each.end) for each in stretches).coalesce()

    def _compare_grids(self) -> None:
        """Refuse files on different grids that do not hold the same strain."""
        for start, end in probes(self._on_two_grids, _PROBES, _PROBE_SECONDS):
            copies = [
                (timeline, max(stretches, key=lambda stretch: len(stretch.samples)))
                for timeline in self._timelines
                if (stretches := list(timeline.read(start, end, self._fetch)))
            ]
            for timeline, stretch in copies[1:]:
                leading_timeline, leading = copies[0]
                if not same_spectrum(leading, stretch):
                    first = leading_timeline.file_at(leading.start)
                    second = timeline.file_at(stretch.start)
                    shared_start = max(first.start, second.start)
                    raise conflict(first, second, shared_start, min(first.end, second.end))
        self._grids_agree = True

    def _fetch(self, source: Source, number: int, first: int, stop: int) -> NDArray[np.float64]:
        self._open = [*(other for other in self._open if other is not source), source]
        if len(self._open) > _MAX_OPEN_FILES:
            self._release(self._open[0])
        return source.fetch(number, first, stop)

    def _release(self, source: Source) -> None:
        source.release()
        self._open.remove(source)


def _timelines(sources: Sequence[Source]) -> list[Timeline]:
    """The series grouped by sampling grid, in order of precedence: fastest, then earliest."""
    timelines: list[Timeline] = []
    for source in sources:
        rate = source.file.sample_rate
        for number, series in enumerate(source.series):
            timeline = next((each for each in timelines if each.accepts(series.start, rate)), None)
            if timeline is None:
                timeline = Timeline(series.start, rate)
                timelines.append(timeline)
            timeline.add(source, number)
    return sorted(timelines, key=lambda timeline: (-timeline.sample_rate, timeline.origin))


def passing_times(sources: Iterable[Source]) -> segmentlist:
    """The GPS times of the samples that pass their quality masks."""
    return _times(sources, lambda series: _whole(series) if series.good is None else series.good)


def common(few: segmentlist, many: segmentlist) -> segmentlist:
    """`few & many`. That operator takes a time that goes as the square of the longer list."""
    return few - ~many


def _whole(series: Series) -> list[tuple[int, int]]:
    return [(0, series.size)]


def _times(
    sources: Iterable[Source], ranges: Callable[[Series], Iterable[tuple[int, int]]]
) -> segmentlist:
    """The GPS times of some index `ranges` of each series."""
    times = segmentlist(
        segment(*(series.start + index / source.file.sample_rate for index in edges))
        for source in sources
        for series in source.series
        for edges in ranges(series)
    )
    return healed(times.coalesce())


def healed(ordered: segmentlist) -> segmentlist:
    """The `ordered` segments, joined where only the rounding of GPS times parts them."""
    joined = segmentlist()
    for start, end in ordered:
        if joined and start - joined[-1][1] < 2 * TIME_TOLERANCE:
            start = joined.pop()[0]
        joined.append(segment(start, end))
    return joined


def _holds_any(source: Source, times: segmentlist) -> bool:
    return times.intersects_segment(segment(source.file.start, source.file.end))


def _no_slivers(times: segmentlist) -> segmentlist:
    return segmentlist(each for each in times if abs(each) > 2 * TIME_TOLERANCE)


def probes(times: segmentlist, most: int, seconds: float) -> Iterator[segment]:
    """Up to `most` ranges of up to `seconds`, spread evenly over `times`."""
    lengths = np.array([abs(each) for each in times], dtype=np.float64)
    reached = np.cumsum(lengths)
    count = min(most, int(np.ceil(lengths.sum() / seconds)))
    for number in range(count):
        target = reached[-1] * number / count
        position = int(np.searchsorted(reached, target, side="right"))
        start, end = times[position]
        start = max(start, end - max(reached[position] - target, seconds))
        yield segment(start, min(start + seconds, end))
