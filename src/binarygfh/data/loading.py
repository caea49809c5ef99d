"""From one detector's strain to its raw baseband, without the times that hold no detector noise."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from binarygfh.data.baseband import Baseband, cut_out
from binarygfh.data.gaps import gaps_within, joined
from binarygfh.data.heterodyne import heterodyne
from binarygfh.data.levels import (
    NEIGHBOURS,
    OBSERVED,
    PROBE_SECONDS,
    judge_levels,
    probe_levels,
    reachable,
    typical_level,
)
from binarygfh.data.screening import REPEAT_REACH, Screen
from binarygfh.data.stretch import Stretch
from binarygfh.data.whitening import BLOCK
from binarygfh.errors import InputError

REACH = 8192
"""What `load` makes of a time depends on the strain no farther away than this [s].

It looks beyond 13 minutes only where the noise has a level that LIGO has never had.
"""

_SLACK = 16  # s. A verdict spreads no farther than this from the seconds that it was passed on.
_PROBE_STEP = BLOCK // 4  # s between the probes of distant data,
_DISTANT_PROBES = 120  # of which there are this many to either side.
_PROBE_ROUNDS = (8, 512)  # Places that `check_strain_level` tries: a few, and then many.


class StrainLike(Protocol):
    """What a search needs of one detector's strain.

    `spans` are the ordered [start, end] GPS times that its `files` cover.
    """

    detector: str
    spans: Any
    files: Any

    def read(self, start: float, end: float) -> list[Stretch]:
        """The good samples from `start` to `end`."""


def load(strain: StrainLike, start: float, end: float, band: tuple[float, float]) -> Baseband:
    """The raw baseband of `band` [Hz] between two GPS times, without the empty ends.

    Times that are judged not to hold the detector's noise are not live, and `gaps` says why.
    Neither the samples nor the verdicts depend on `start` and `end`.
    """
    first, last = _covered(strain, start, end)
    before = min(((first - _SLACK) // BLOCK - NEIGHBOURS) * BLOCK, first - REPEAT_REACH) - _SLACK
    after = ((last + _SLACK) // BLOCK + 1 + NEIGHBOURS) * BLOCK + _SLACK
    before, after = _covered(strain, before, after)

    @cache
    def probe(time: int) -> NDArray[np.float64]:
        return _levels_at(strain, time, band)

    def distant_level(time: int) -> float:
        steps = range(-_DISTANT_PROBES, _DISTANT_PROBES + 1)
        return typical_level(
            np.concatenate([probe(time + step * _PROBE_STEP) for step in steps]), band
        )

    screen = Screen(strain.read)
    raw = heterodyne(screen.read, min(before, first), max(after, last), band)
    gaps = list(screen.faults())
    for gap in [*judge_levels(raw, band, distant_level), *screen.copies()]:
        gaps += cut_out(raw, gap)

    assert raw.live is not None
    wanted = slice(*(round((time - raw.start) * raw.sample_rate) for time in (first, last)))
    return replace(
        raw,
        samples=raw.samples[wanted],
        start=float(first),
        live=raw.live[wanted],
        gaps=gaps_within(joined(gaps), first, last),
    )


def check_strain_level(strain: StrainLike, band: tuple[float, float]) -> str:
    """Refuse at once strain that nowhere has an interferometer's noise in `band` [Hz].

    It reads a few seconds, unless those are bad.

    Returns:
        A caution for the user if the level is one that only a future detector can have; else "".

    Raises:
        InputError: If the strain is scaled or whitened, or holds no noise.
    """
    lowest, highest = reachable(band)
    impossible: list[float] = []
    futuristic: list[float] = []
    for time in _probe_times(strain):
        for level in _levels_at(strain, time, band):
            if OBSERVED[0] <= level <= highest:
                return ""
            (futuristic if lowest <= level <= highest else impossible).append(level)
        if len(futuristic) >= _PROBE_ROUNDS[0]:
            break
    name = str(strain.files[0].path)
    if len(strain.files) > 1:
        name += f" and {len(strain.files) - 1} more"
    if futuristic:
        return (
            f"{name}: its level, {np.median(futuristic):.2g} Hz^-1/2, is below any detector's so "
            "far. If it is scaled, and no simulation of a future one, its limits are too strong"
        )
    if not impossible:
        return ""
    level = float(np.median(impossible))
    measured = (
        f"its level in {band[0]:g}-{band[1]:g} Hz is {level:.2g} Hz^-1/2, and an interferometer's "
        f"is {lowest:.2g} to {highest:.2g}"
    )
    if level < lowest:
        raise InputError(f"{name}: holds no noise: {measured}")
    raise InputError(
        f"{name}: is not physical strain: {measured}. If it is scaled, as by PyCBC's dynamic range "
        "factor 5.9e20, divide that out; if it is whitened, give the strain from before"
    )


def _covered(strain: StrainLike, start: float, end: float) -> tuple[int, int]:
    """The whole GPS seconds around what `strain` covers from `start` to `end`; one if nothing."""
    spans = [(a, b) for a, b in strain.spans if b > start and a < end] or [(start, start + 1)]
    return math.floor(max(spans[0][0], start)), math.ceil(min(spans[-1][1], end))


def _levels_at(strain: StrainLike, time: float, band: tuple[float, float]) -> NDArray[np.float64]:
    """The level of the `PROBE_SECONDS` from GPS `time` on, if they are unbroken; else nothing."""
    stretches = strain.read(time, time + 1.25 * PROBE_SECONDS)
    return np.concatenate([np.empty(0), *(probe_levels(each, band) for each in stretches)])


def _probe_times(strain: StrainLike) -> Iterator[float]:
    """GPS times that are spread evenly over the time that `strain` covers."""
    spans = np.array(list(strain.spans), float).reshape(-1, 2)
    lengths = spans[:, 1] - spans[:, 0]
    before = np.cumsum(lengths) - lengths
    for count in _PROBE_ROUNDS:
        for elapsed in np.arange(0, lengths.sum(), max(lengths.sum() / count, PROBE_SECONDS)):
            span = np.searchsorted(before, elapsed, side="right") - 1
            yield float(spans[span, 0] + elapsed - before[span])
