"""One detector's strain as a stream in time, whatever files it lies in."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from igwn_segments import segment, segmentlist
from numpy.typing import NDArray

from binarygfh.data.stretch import Stretch
from binarygfh.errors import InputError
from binarygfh.io.notes import listed
from binarygfh.io.strain.overlaps import conflict, same_spectrum
from binarygfh.io.strain.source import Source
from binarygfh.io.strain.timeline import TIME_TOLERANCE, Timeline

FAILS_QUALITY = "fails the quality flags"
OUTSIDE_SEGMENTS = "outside the segments"
VETOED = "vetoed"

_MAX_OPEN_FILES = 8
_SCAN_SECONDS = 16
# Where files overlap, this much is compared ahead of the work: so many places, of this length [s].
_PROBES = 8
_PROBE_SECONDS = 2


class Strain:
    """One detector's strain, read from its files on demand.

    Attributes
    ----------
    detector
        Such as "H1".
    files
        A `StrainFile` for each file, in time order.
    spans
        The GPS time that their headers cover, after quality masks and segments. NaN and zeros
        inside it are found only by `read`.
    excluded
        The GPS time that the masks and segments took away, by reason.
    injected
        The part of `spans` in which the files mark a transient hardware injection.
    """

    def __init__(
        self, detector: str, sources: Iterable[Source], segments: segmentlist | None = None
    ) -> None:
        self._sources = sorted(sources, key=lambda each: (each.file.start, str(each.file.path)))
        self._open: list[Source] = []
        self._timelines = _timelines(self._sources)
        self.detector = detector
        self.files = tuple(source.file for source in self._sources)
        self.spans = segmentlist()
        passing = segmentlist()
        # The times that two grids cover, as when the same strain is given at two rates.
        self._on_two_grids = segmentlist()
        for timeline in self._timelines:
            covered = timeline.covered()
            passing |= covered
            timeline.limit_to(covered if segments is None else covered & segments)
            self._on_two_grids |= self.spans & timeline.spans
            self.spans |= timeline.spans
        self._grids_agree = not self._on_two_grids
        self.injected = segmentlist()
        reasons = {
            FAILS_QUALITY: _masked_series(self._sources) - passing,
            OUTSIDE_SEGMENTS: passing - self.spans,
        }
        self.excluded = {
            why: kept for why, times in reasons.items() if (kept := _no_slivers(times))
        }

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
            for start, end in _probes(timeline.overlaps()):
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
        for start, end in _probes(self._on_two_grids):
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


def _masked_series(sources: Sequence[Source]) -> segmentlist:
    """The GPS times of the series that have a quality mask, whether they pass it or not."""
    return segmentlist(
        segment(series.start, series.start + series.size / source.file.sample_rate)
        for source in sources
        for series in source.series
        if series.good is not None
    ).coalesce()


def _no_slivers(times: segmentlist) -> segmentlist:
    return segmentlist(each for each in times if abs(each) > 2 * TIME_TOLERANCE)


def _probes(times: segmentlist) -> Iterator[segment]:
    """Up to `_PROBES` short ranges, spread evenly over `times`."""
    lengths = np.array([abs(each) for each in times], dtype=np.float64)
    reached = np.cumsum(lengths)
    count = min(_PROBES, int(np.ceil(lengths.sum() / _PROBE_SECONDS)))
    for number in range(count):
        target = reached[-1] * number / count
        position = int(np.searchsorted(reached, target, side="right"))
        start, end = times[position]
        start = max(start, end - max(reached[position] - target, _PROBE_SECONDS))
        yield segment(start, min(start + _PROBE_SECONDS, end))
