"""Where the time of a search went: what was live, and why the rest was not."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

from igwn_segments import segment, segmentlist

from binarygfh.data import gaps as reasons
from binarygfh.data.gaps import Gap
from binarygfh.data.heterodyne import SETTLING
from binarygfh.data.loading import StrainLike
from binarygfh.io.strain.stream import FAILS_QUALITY, OUTSIDE_SEGMENTS, VETOED
from binarygfh.io.strain.timeline import TIME_TOLERANCE

NO_STRAIN = "no strain given"
NOT_OBSERVING = "not observing"
NO_SAMPLES = "NaN or zeros"
FILTER_EDGE = "filter's edge"

MEANINGS = {
    NO_STRAIN: "No file covers it.",
    NOT_OBSERVING: "The archive lists no data.",
    NO_SAMPLES: "The files cover it, but hold no strain there.",
    FILTER_EDGE: f"Filtering takes {SETTLING:g} s from each end of the data.",
    FAILS_QUALITY: "The observatory's flags or state vector exclude it.",
    OUTSIDE_SEGMENTS: "The given segments exclude it.",
    VETOED: "The given vetoes exclude it.",
    reasons.STUCK: "One value is held.",
    reasons.INTERPOLATED: "The samples lie on a straight line.",
    reasons.REPEATED: "The samples copy earlier ones.",
    reasons.NOT_STRAIN: "No working interferometer gives such values.",
    reasons.TOO_QUIET: "Far below the rest, or below any detector's noise.",
    reasons.TOO_LOUD: "Far above the rest.",
    reasons.TOO_SHORT: "Too little data nearby to measure the noise.",
    reasons.GLITCH: "A loud transient was cut out.",
}
"""What the page says of each reason for a gap. docs/data-quality.md has the rules."""

# The live time is sampled more coarsely than the strain, so an edge may be this much longer [s].
_EDGE_ROUNDING = 0.1


class Loss(NamedTuple):
    """The `gaps` that have one `reason`, in order of time."""

    reason: str
    gaps: list[Gap]

    @property
    def seconds(self) -> float:
        """Their length in all."""
        return sum(gap.end - gap.start for gap in self.gaps)

    def longest(self, count: int) -> list[Gap]:
        """Up to `count` of them, in order of time."""
        return sorted(heapq.nlargest(count, self.gaps, key=lambda gap: gap.end - gap.start))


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
        by_reason = defaultdict(list)
        for gap in (*self.judged, *self.absent):
            by_reason[gap.reason].append(gap)
        losses = [Loss(reason, own) for reason, own in by_reason.items()]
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

    def longest_gaps(self, count: int) -> list[tuple[str, Gap]]:
        """Up to `count` for each detector and reason, with their detectors, in order of time."""
        gaps = [
            (name, gap)
            for name, own in self.detectors.items()
            for loss in own.losses
            if loss.reason != FILTER_EDGE
            for gap in loss.longest(count)
        ]
        return sorted(gaps, key=lambda entry: entry[1].start)


class Header(NamedTuple):
    """The GPS times that a detector's strain covers, and by reason those that were left out."""

    spans: Sequence[Sequence[float]]
    excluded: Mapping[str, Sequence[Sequence[float]]]


def recorded_headers(record: Mapping[str, Any]) -> dict[str, Header]:
    """What `time_budget` needs of the strain. Before format 3, only the files' times were kept."""
    return {
        name: Header(
            entry.get("spans") or [(file["start"], file["end"]) for file in entry["files"]],
            entry.get("excluded", {}),
        )
        for name, entry in record["detectors"].items()
    }


def time_budget(
    strains: Mapping[str, StrainLike | Header], record: Mapping[str, Any]
) -> TimeBudget:
    """From a search's `record` and the headers of its `strains`. It reads no samples."""
    extents = [
        time
        for strain in strains.values()
        for span in (*strain.spans, *getattr(strain, "excluded", {}).get(VETOED, ()))
        for time in span
    ]
    start, end = record.get("requested_gps", (None, None))
    start = min(extents) if start is None else start
    end = max(extents) if end is None else end
    span = _times([(start, end)])
    uncovered = NOT_OBSERVING if "archive" in record else NO_STRAIN
    detectors = {
        name: _detector_time(strains[name], entry, span, uncovered)
        for name, entry in record["detectors"].items()
    }
    return TimeBudget(float(start), float(end), detectors)


def _detector_time(
    strain: StrainLike | Header, entry: Mapping[str, Any], span: segmentlist, uncovered: str
) -> DetectorTime:
    """`uncovered` is the reason for the times that the `strain` knows nothing of."""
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
    absent += explain(span - _times(strain.spans), uncovered)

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
