"""Where the time of a search went: what was live, and why the rest was not."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

from igwn_segments import segment, segmentlist

from binarygfh.data.gaps import Gap
from binarygfh.data.heterodyne import SETTLING
from binarygfh.data.loading import StrainLike
from binarygfh.io.strain.timeline import TIME_TOLERANCE
from binarygfh.pipeline.schedule import Strains

NO_STRAIN = "no strain given"
NO_SAMPLES = "NaN or zeros"
FILTER_EDGE = "filter's edge"

# The live time is sampled more coarsely than the strain, so an edge may be this much longer [s].
_EDGE_ROUNDING = 0.1


class Loss(NamedTuple):
    """The gaps that have one `reason`: their number, and the `seconds` in all."""

    reason: str
    gaps: int
    seconds: float


@dataclass(frozen=True, eq=False)
class DetectorTime:
    """One detector's part of the span. `live`, `judged` and `absent` tile it.

    Attributes:
        live: The GPS times that were searched.
        judged: The gaps whose samples were judged not to be the detector's noise, or were gated.
        absent: The other gaps.
    """

    live: segmentlist
    judged: list[Gap]
    absent: list[Gap]

    @property
    def losses(self) -> list[Loss]:
        """The gaps by reason, the most costly first."""
        durations = defaultdict(list)
        for gap in (*self.judged, *self.absent):
            durations[gap.reason].append(gap.end - gap.start)
        losses = [Loss(reason, len(own), sum(own)) for reason, own in durations.items()]
        return sorted(losses, key=lambda loss: -loss.seconds)


@dataclass(frozen=True, eq=False)
class TimeBudget:
    """The GPS times from `start` to `end`, for each of the `detectors`."""

    start: float
    end: float
    detectors: dict[str, DetectorTime]

    @property
    def seconds(self) -> float:
        """The length of the span."""
        return self.end - self.start

    @property
    def coincident(self) -> segmentlist:
        """The times in which two or more detectors are live."""
        times = segmentlist()
        for first, second in combinations(self.detectors.values(), 2):
            times |= first.live & second.live
        return times

    def longest_gaps(self, count: int, judged: bool) -> list[tuple[str, Gap]]:
        """Of the `judged` gaps or of the absent, the longest with their detectors, by time."""
        gaps = [
            (name, gap)
            for name, own in self.detectors.items()
            for gap in (own.judged if judged else own.absent)
            if gap.reason != FILTER_EDGE
        ]
        gaps.sort(key=lambda entry: entry[1].start - entry[1].end)
        return sorted(gaps[:count], key=lambda entry: entry[1].start)


def time_budget(strains: Strains, record: Mapping[str, Any]) -> TimeBudget:
    """From a search's `record` and the headers of its `strains`. It reads no samples."""
    extents = [time for strain in strains.values() for span in strain.spans for time in span]
    start, end = record.get("requested_gps", (None, None))
    start = min(extents) if start is None else start
    end = max(extents) if end is None else end
    span = _times([(start, end)])
    detectors = {
        name: _detector_time(strains[name], entry, span)
        for name, entry in record["detectors"].items()
    }
    return TimeBudget(float(start), float(end), detectors)


def _detector_time(strain: StrainLike, entry: Mapping[str, Any], span: segmentlist) -> DetectorTime:
    live = _times(entry["segments"])
    unexplained = span - live

    def explain(times: segmentlist, reason: str) -> list[Gap]:
        nonlocal unexplained
        found = times & unexplained
        unexplained = unexplained - times
        return [Gap(start, end, reason) for start, end in found if end - start > 2 * TIME_TOLERANCE]

    by_reason = defaultdict(list)
    for start, end, reason in entry["gaps"]:
        by_reason[reason].append((start, end))
    judged = [gap for reason, own in by_reason.items() for gap in explain(_times(own), reason)]

    absent = []
    for reason, times in getattr(strain, "excluded", {}).items():
        absent += explain(_times(times), reason)
    absent += explain(span - _times(strain.spans), NO_STRAIN)

    # The rest lies in the files, and was not judged. Next to data, the heterodyne filter took it.
    sampled = live | _times(gap[:2] for gap in judged)
    holes = unexplained - _widened(sampled, SETTLING + _EDGE_ROUNDING)
    absent += explain(_widened(holes, _EDGE_ROUNDING), NO_SAMPLES)
    absent += explain(span, FILTER_EDGE)
    return DetectorTime(live, sorted(judged), sorted(absent))


def _times(pairs: Iterable[Sequence[Any]]) -> segmentlist:
    return segmentlist(segment(float(start), float(end)) for start, end in pairs).coalesce()


def _widened(times: segmentlist, seconds: float) -> segmentlist:
    return _times((start - seconds, end + seconds) for start, end in times)
