"""What the strain readers have in common: how they describe a file and choose a channel."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError

# The bits of GWOSC's quality mask since O1, lowest first.
GWOSC_FLAGS = ("DATA", "CBC_CAT1", "CBC_CAT2", "CBC_CAT3", "BURST_CAT1", "BURST_CAT2", "BURST_CAT3")
DEFAULT_QUALITY = ("DATA", "CBC_CAT1")
UNKNOWN_DETECTOR = "unknown"

_DETECTOR = re.compile(r"(?<![A-Za-z0-9])(H1|H2|L1|V1|K1|G1|I1)(?![A-Za-z0-9])")
_CHANNEL_PREFIX = re.compile(r"([A-Z]\d)[:/]")


@dataclass(frozen=True)
class StrainFile:
    """What a file's header says about one detector: GPS `start` and `end`, `sample_rate` [Hz]."""

    path: Path
    format: str
    detector: str
    channel: str | None
    start: float
    end: float
    sample_rate: float


@dataclass(frozen=True)
class Series:
    """`size` evenly spaced samples from GPS `start`.

    `good` lists the index ranges that pass the quality mask; None stands for no mask.
    """

    start: float
    size: int
    good: Sequence[tuple[int, int]] | None = None


class Source:
    """One channel of one file. It holds no handle and no samples until `fetch` is called."""

    def __init__(
        self,
        path: Path,
        format: str,
        detector: str,
        channel: str | None,
        sample_rate: float,
        series: Sequence[Series],
    ) -> None:
        start = min(each.start for each in series)
        end = max(each.start + each.size / sample_rate for each in series)
        if not all(each.size > 0 for each in series):
            raise InputError(f"{path}: holds no samples")
        if not all(abs(each.start) < 1e10 for each in series):
            raise InputError(f"{path}: the start time in its header is not a GPS time")
        self.file = StrainFile(path, format, detector, channel, start, end, sample_rate)
        self.series = series

    def fetch(self, number: int, first: int, stop: int) -> NDArray[np.float64]:
        """Samples `first` to `stop` of `series[number]`, as an array that the caller may change."""
        raise NotImplementedError

    def release(self) -> None:
        """Give up handles and cached samples."""


@dataclass(frozen=True)
class Selection:
    """The user's choice of what to read."""

    detector: str | None = None
    channel: str | None = None
    quality: tuple[str, ...] = DEFAULT_QUALITY

    def detector_of(self, path: Path, stated: str | None) -> str | None:
        """Whose data a file holds, given what it states; None if that detector is not wanted."""
        detector = stated or detector_in(path.name) or self.detector or UNKNOWN_DETECTOR
        return detector if self.detector in (None, detector) else None

    def channels_of(self, path: Path, stated: Mapping[str, str | None]) -> dict[str, str]:
        """The channel to read for each wanted detector, from {channel: the detector it states}."""
        candidates = defaultdict(list)
        for name, named_detector in stated.items():
            if detector := self.detector_of(path, named_detector):
                candidates[detector].append(name)
        if self.channel is None:
            matches = dict(candidates)
        else:
            matches = {
                detector: chosen
                for detector, names in candidates.items()
                if (chosen := [n for n in names if self.channel in (n, n.partition(":")[2])])
            }
            if candidates and not matches:
                offered = _listed(name for names in candidates.values() for name in names)
                raise InputError(f"{path}: has no channel {self.channel!r}; it has {offered}")
        for names in matches.values():
            if len(names) > 1:
                raise InputError(f"{path}: choose one of its channels: {_listed(names)}")
        return {detector: names[0] for detector, names in matches.items()}

    def quality_bits(self, path: Path, flags: Sequence[str]) -> int:
        """The required bits of a mask whose bits are named `flags`.

        A default flag that a file lacks is not required: runs before O1 used other names.
        """
        missing = [flag for flag in self.quality if flag not in flags]
        if missing and self.quality != DEFAULT_QUALITY:
            raise InputError(f"{path}: has no quality flag {missing[0]!r}; it has {_listed(flags)}")
        return sum(1 << bit for bit, flag in enumerate(flags) if flag in self.quality)


def detector_in(text: str) -> str | None:
    """The detector that a file name or a title mentions, if it mentions exactly one."""
    mentioned = set(_DETECTOR.findall(text))
    return mentioned.pop() if len(mentioned) == 1 else None


def detector_of_channel(channel: str) -> str | None:
    """The detector in a name such as H1:GDS-CALIB_STRAIN."""
    prefix = _CHANNEL_PREFIX.match(channel)
    return prefix[1] if prefix else detector_in(channel)


def sample_rate_from(path: Path, spacing: float) -> float:
    """1 / `spacing`, made a whole number where only rounding keeps it from being one."""
    if not 1e-6 <= spacing <= 1:
        raise InputError(f"{path}: a sample spacing of {spacing:g} s is not plausible for strain")
    rate = 1 / spacing
    return float(round(rate)) if abs(rate - round(rate)) < 1e-7 * rate else rate


def true_runs(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The (first, stop) indices of each run of True, with shape [run, 2]."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def passing_ranges(
    passes: NDArray[np.bool_], offset: float, step: float, size: int
) -> list[tuple[int, int]]:
    """Index ranges that pass a mask which starts `offset` samples in and has `step` per entry."""
    edges = np.clip(np.ceil(offset + step * true_runs(passes) - 0.01), 0, size).astype(np.int64)
    return [(first, stop) for first, stop in edges.tolist() if first < stop]


def _listed(names: Iterable[str], limit: int = 20) -> str:
    ordered = sorted(names, key=lambda name: ("STRAIN" not in name.upper(), name))
    more = f" and {len(ordered) - limit} more" if len(ordered) > limit else ""
    return ", ".join(ordered[:limit]) + more
