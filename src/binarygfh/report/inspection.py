"""What a pass through a detector's strain finds: live time, gaps and why, and the noise level."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from igwn_segments import segment, segmentlist

from binarygfh.data.gaps import TOO_SHORT, Gap, joined
from binarygfh.data.heterodyne import SETTLING
from binarygfh.data.levels import PROBE_SECONDS, probe_levels
from binarygfh.data.loading import check_strain_level, load
from binarygfh.errors import InputError
from binarygfh.io.strain.stream import Strain, healed
from binarygfh.io.strain.timeline import TIME_TOLERANCE

_READ_SECONDS = 256
_JUDGED_SECONDS = 4096
# The level of each FFT is tallied in steps of this much in its logarithm, to bound the memory.
_LEVEL_STEP = 1e-3
_LISTED = 10


@dataclass(frozen=True)
class StrainSummary:
    """One detector's strain, as a search would take it before gating its glitches.

    Attributes:
        live: The GPS times that hold the detector's noise.
        gaps: The rest of the files' span. The reason is empty where there are no samples.
        band: The frequencies [Hz] in which the noise is measured and judged.
        asd: The live time's median level [Hz^-1/2]; None if no stretch is long enough for an FFT.
        refusal: Why a search would refuse the strain for its level; empty if it would not.
    """

    live: segmentlist
    gaps: tuple[Gap, ...]
    band: tuple[float, float]
    asd: float | None
    refusal: str


def summarise(strain: Strain, band: tuple[float, float]) -> StrainSummary:
    """Go through all of `strain`, a part at a time, and judge it in `band` [Hz]."""
    _require_band(strain, band)
    sampled = segmentlist()
    judged: list[Gap] = []
    tally: Counter[int] = Counter()
    for start, end in _parts(strain.spans, _JUDGED_SECONDS):
        faults = [gap for gap in load(strain, start, end, band).gaps if gap.reason != TOO_SHORT]
        judged += faults
        bad = _times_of(faults)
        for first, last in _parts([(start, end)], _READ_SECONDS):
            for stretch in strain.read(first, last):
                sampled.append(segment(stretch.start, stretch.end))
                for number, level in enumerate(probe_levels(stretch, band)):
                    time = stretch.start + number * PROBE_SECONDS
                    if level > 0 and not bad.intersects_segment(
                        segment(time, time + PROBE_SECONDS)
                    ):
                        tally[round(math.log(level) / _LEVEL_STEP)] += 1

    by_reason = defaultdict(segmentlist, strain.excluded)
    sampled = healed(sampled)
    judged += _settling_times(sampled - _times_of(judged), judged)
    for gap in joined(judged):
        by_reason[gap.reason] |= _times_of([gap]) & sampled
    live = sampled - _times_of(judged)
    unexplained = segmentlist([strain.extent]) - live
    gaps = []
    for reason, times in by_reason.items():
        gaps += [Gap(start, end, reason) for start, end in times & unexplained]
        unexplained -= times
    gaps += [Gap(start, end, "") for start, end in unexplained]
    return StrainSummary(
        live=live,
        gaps=tuple(sorted(gap for gap in gaps if gap.end - gap.start > 2 * TIME_TOLERANCE)),
        band=band,
        asd=math.exp(_LEVEL_STEP * _median(tally)) if tally else None,
        refusal="" if tally else _refusal(strain, band),
    )


def describe(strain: Strain, summary: StrainSummary) -> str:
    """A report for the terminal."""
    files = strain.files
    start, end = strain.extent
    live = abs(summary.live)
    low, high = summary.band
    noise = f"not measured: no live stretch of {PROBE_SECONDS:g} s"
    if summary.asd is not None:
        noise = f"{summary.asd:.3g} Hz^-1/2 (median ASD, {low:g}-{high:g} Hz)"
    gaps = [_span(gap.start, gap.end) + (gap.reason and f": {gap.reason}") for gap in summary.gaps]
    fields = {
        "detector": [strain.detector],
        "files": _shortened([str(file.path) for file in files]),
        "format": [", ".join(sorted({file.format for file in files}))],
        "channel": sorted({file.channel for file in files if file.channel}),
        "GPS span": [_span(start, end)],
        "sample rate": [", ".join(f"{r:g} Hz" for r in sorted({f.sample_rate for f in files}))],
        "live time": [f"{_seconds(live)} s ({100 * live / (end - start):.1f}%)"],
        "gaps": [str(len(gaps)) if gaps else "none", *_shortened(gaps)],
        "gap time": _time_by_reason(summary.gaps) if len(gaps) > _LISTED else [],
        "injections": _shortened(
            [f"{_span(*each)}: hardware" for each in strain.hardware_injections]
        ),
        "noise": [noise],
        "refused": [summary.refusal] if summary.refusal else [],
    }
    return "\n".join(
        f"{'' if position else name:<13}{value}"
        for name, values in fields.items()
        for position, value in enumerate(values)
    )


def _require_band(strain: Strain, band: tuple[float, float]) -> None:
    low, high = band
    if not 0 < low <= high - 1:
        raise InputError(f"the band {low:g}-{high:g} Hz must start above 0 and be 1 Hz or wider")
    for file in strain.files:
        if high > file.sample_rate / 2:
            raise InputError(
                f"{file.path}: the band {low:g}-{high:g} Hz is above its Nyquist frequency, "
                f"{file.sample_rate / 2:g} Hz"
            )


def _refusal(strain: Strain, band: tuple[float, float]) -> str:
    try:
        check_strain_level(strain, band)
    except InputError as error:
        return str(error)
    return ""


def _parts(spans: segmentlist, seconds: float) -> Iterator[tuple[float, float]]:
    """`spans`, cut into parts of at most `seconds`."""
    for start, end in spans:
        for part in range(math.ceil((end - start) / seconds)):
            yield start + part * seconds, min(start + (part + 1) * seconds, end)


def _settling_times(live: segmentlist, judged: list[Gap]) -> list[Gap]:
    """The ends of stretches, which the filter cannot judge, where they adjoin a `judged` gap."""
    reason_at = {time: gap.reason for gap in judged for time in (gap.start, gap.end)}
    return [
        Gap(start, end, reason)
        for start, end in live
        if end - start < 1.1 * SETTLING and (reason := reason_at.get(start) or reason_at.get(end))
    ]


def _times_of(gaps: list[Gap]) -> segmentlist:
    return segmentlist(segment(gap.start, gap.end) for gap in gaps).coalesce()


def _median(tally: Counter[int]) -> int:
    values = sorted(tally)
    counts = np.cumsum([tally[value] for value in values])
    return values[int(np.searchsorted(counts, counts[-1] / 2))]


def _time_by_reason(gaps: tuple[Gap, ...]) -> list[str]:
    totals: dict[str, float] = defaultdict(float)
    for gap in gaps:
        totals[gap.reason or "no samples"] += gap.end - gap.start
    return [f"{_seconds(total)} s: {reason}" for reason, total in totals.items()]


def _seconds(value: float) -> str:
    return f"{value:.4f}".rstrip("0").rstrip(".")


def _span(start: float, end: float) -> str:
    return f"{_seconds(start)} to {_seconds(end)} ({_seconds(end - start)} s)"


def _shortened(items: list[str]) -> list[str]:
    more = len(items) - _LISTED
    return [*items[:_LISTED], f"and {more} more"] if more > 0 else items
