"""What a format hands over for one channel of one file, and helpers to make it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.detectors import UNKNOWN_DETECTOR as UNKNOWN_DETECTOR

LATEST_GPS = 1e10
"""A time beyond this, the year 2296, is no GPS time [s]."""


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
    `injected` lists those that hold a transient hardware injection.
    """

    start: float
    size: int
    good: Sequence[tuple[int, int]] | None = None
    injected: Sequence[tuple[int, int]] = ()


class Source:
    """One channel of one file. It holds no handle and no samples until `fetch` is called.

    A format's subclass defines `fetch`, and `release` if it keeps anything between calls.

    Parameters
    ----------
    path, format, detector, channel
        Where the samples are and whose they are, as `inspect` shows it.
    sample_rate
        In Hz.
    series
        The runs of samples, which need not join.
    """

    rounding = 0.0
    """The error of a sample as a fraction of the rms, in a format that does not keep each one."""

    is_remote = False
    """Whether `fetch` downloads from an archive, whose files need no spot checks."""

    def __init__(
        self,
        path: Path,
        format: str,
        detector: str,
        channel: str | None,
        sample_rate: float,
        series: Sequence[Series],
    ) -> None:
        if not series or not all(each.size > 0 for each in series):
            raise InputError(f"{path}: holds no samples")
        if not all(abs(each.start) < LATEST_GPS for each in series):
            raise InputError(f"{path}: its start time is not a GPS time")
        start = min(each.start for each in series)
        end = max(each.start + each.size / sample_rate for each in series)
        self.file = StrainFile(path, format, detector, channel, start, end, sample_rate)
        self.series = series

    def fetch(self, number: int, first: int, stop: int) -> NDArray[np.float64]:
        """Samples `first` to `stop` of `series[number]`, as an array that the caller may change."""
        raise NotImplementedError

    def release(self) -> None:
        """Give up handles and cached samples."""


def sample_rate_from(path: str | Path, spacing: float) -> float:
    """1 / `spacing` [Hz], made a whole number where only rounding keeps it from being one."""
    if not 1e-6 <= spacing <= 1:
        raise InputError(f"{path}: a sample spacing of {spacing:g} s is not plausible for strain")
    rate = 1 / spacing
    return float(round(rate)) if abs(rate - round(rate)) < 1e-7 * rate else rate


def true_runs(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The (first, stop) indices of each run of True, with shape [run, 2]."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
