"""The times of samples in files that have no header: from a column, or from the file's name."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.strain.source import Series, sample_rate_from

# The end of a name in the convention of LIGO-T050017: -<GPS start>-<duration>.<suffix>
_SPAN_IN_NAME = re.compile(r"-(?P<start>\d{9,10})-(?P<duration>\d+)(?: ?\(\d+\))?(?:\.\D\w*)*$")
# GWOSC's names give the rate in units of 1024 Hz: GWOSC_4KHZ, or LOSC_16 in the early releases.
_RATE_IN_NAME = re.compile(r"(?<![\d.])(\d+)KHZ|LOSC_(?:[A-Z]\w\w_)?(4|16)_", re.I)
_HERTZ_IN_NAME = re.compile(r"(?<![\d.])(\d+)HZ", re.I)
# A step this many times the usual one leaves out at least one sample.
_GAP_STEPS = 1.6
# Times that were rounded for printing may lie this far from the grid, in samples.
_OFF_GRID = 0.25
_EARLIEST_GPS = 1e8
_SLOWEST_STRAIN = 16.0  # Hz


@dataclass(frozen=True)
class Timing:
    """The `sample_rate` [Hz] of a file's rows, and the series that they form one after another."""

    sample_rate: float
    series: list[Series]

    def first_row(self, number: int) -> int:
        """The row at which `series[number]` starts."""
        return sum(each.size for each in self.series[:number])


def looks_like_strain(times: NDArray, values: NDArray) -> bool:
    """Whether the first rows of two columns are time and strain, and not a curve or a list."""
    if len(times) < 2 or not times[0] <= times[1] <= times[0] + 1 / _SLOWEST_STRAIN:
        return False
    return bool(times[0] > _EARLIEST_GPS or np.any(values < 0))


def timing_of_column(path: Path, times: NDArray) -> Timing:
    """The timing of rows at `times` [GPS s], which must be evenly spaced but for gaps."""
    if len(times) < 2:
        raise InputError(f"{path}: needs two rows or more to show its sample rate")
    steps = np.diff(times)
    if not np.all(steps > 0):
        row = int(np.argmin(steps > 0)) + 1
        raise InputError(
            f"{path}: the time of sample {row + 1}, {times[row]:.15g}, does not follow "
            f"{times[row - 1]:.15g}; times must ascend, and be saved with all their digits"
        )
    gaps = np.flatnonzero(steps > _GAP_STEPS * np.median(steps)) + 1
    del steps
    runs = [times[first:stop] for first, stop in pairwise([0, *gaps.tolist(), len(times)])]
    longest = max(runs, key=len)
    measured = sample_rate_from(path, (longest[-1] - longest[0]) / (len(longest) - 1))
    for rate in (float(round(measured)), measured):
        if all(_is_on_grid(run, rate) for run in runs):
            shift = _start_in_name(path) if times[0] == 0 else 0.0
            return Timing(rate, [Series(shift + float(run[0]), len(run)) for run in runs])
    raise InputError(f"{path}: its times are not evenly spaced, at about {measured:.6g} Hz")


def has_span_in_name(path: Path) -> bool:
    """Whether a file's name ends in its GPS start and duration."""
    return _SPAN_IN_NAME.search(path.name) is not None


def rate_in_name(path: Path) -> float | None:
    """The sample rate [Hz] in a name such as GWOSC's."""
    if match := _RATE_IN_NAME.search(path.name):
        return 1024.0 * int(match[1] or match[2]) or None
    match = _HERTZ_IN_NAME.search(path.name)
    return float(match[1]) or None if match else None


def timing_of_name(path: Path, n_samples: int | None) -> Timing:
    """The timing of bare samples, from a name such as L-L1_GWOSC_4KHZ_R1-1368973312-32.txt.

    `n_samples` may be None where the name gives the rate.
    """
    span = _SPAN_IN_NAME.search(path.name)
    if span is None or not int(span["duration"]):
        raise InputError(
            f"{path}: holds samples but no times; add a column of GPS times, or end its name in "
            "-START-DURATION, as in L-L1_STRAIN-1368973312-32.txt"
        )
    duration = int(span["duration"])
    rate = rate_in_name(path)
    if rate is None:
        assert n_samples is not None
        rate = n_samples / duration
        # Any count of samples gives some rate, so only a usual one shows that the file is whole.
        if rate < 1 or not (np.log2(rate).is_integer() or rate % 1000 == 0):
            raise InputError(
                f"{path}: {n_samples} samples in {duration} s make {rate:.9g} Hz; if it is not "
                "truncated, put the rate in its name, as in _4096HZ"
            )
    size = round(duration * rate)
    if n_samples not in (None, size):
        raise InputError(f"{path}: holds {n_samples} samples, but its name says {size}")
    return Timing(rate, [Series(float(span["start"]), size)])


def _start_in_name(path: Path) -> float:
    span = _SPAN_IN_NAME.search(path.name)
    return float(span["start"]) if span else 0.0


def _is_on_grid(times: NDArray, rate: float) -> bool:
    residual = times - times[0]
    residual *= rate
    residual -= np.arange(len(times))
    return bool(max(residual.max(), -residual.min()) <= _OFF_GRID)
