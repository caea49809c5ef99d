"""Where each (time, frequency) pair falls in a grid: all that the maps of a batch share."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from binarygfh.errors import InputError
from binarygfh.kernels.lanes import aligned_zeros
from binarygfh.statistics.hough.grid import Grid
from binarygfh.statistics.hough.kernels.crossings import (
    GROUP,
    ROWS_AT_ONCE,
    add_peaks,
    add_weights,
    padded_edges,
    running_sums,
)
from binarygfh.statistics.hough.kernels.packing import split_lanes
from binarygfh.statistics.hough.peakmap import Peakmap

_LONGEST_FILLED_GAP = 256  # FFTs. A longer gap starts a new run instead.
_STEP_TOLERANCE = 1e-5  # Of a step: how far a time may lie from its slot.
_TIME_TOLERANCE = 5e-7  # The same in s: twice the resolution of a GPS time.
_TABLE_BYTES = 2**19  # Running sums that fit the processor's second cache. Changes no result.


class _Run(NamedTuple):
    """The `ffts` whose times are those of the first plus `slots * step` [s]."""

    ffts: slice
    slots: NDArray[np.int64]
    step: float


class Geometry:
    """The times, frequencies and usable bins of `peakmaps`, which must agree, on one `grid`.

    Attributes:
        widest: a bound on the frequencies that one FFT can have in one pixel.
    """

    def __init__(self, peakmaps: Sequence[Peakmap], grid: Grid) -> None:
        model = peakmaps[0]
        for number, other in enumerate(peakmaps[1:], start=1):
            if not other.has_axes_of(model):
                raise InputError(
                    f"peakmaps: number {number} differs from the first in its times, frequencies "
                    "or vetoed bins; a batch must share them"
                )
        power = grid.braking_index - 1
        # A spin-down is a spin-up with time reversed.
        self._direction = 1 if grid.k[0] > 0 else -1
        self._times = self._direction * (model.times - grid.reference_time)[:: self._direction]
        self._speeds = power * np.abs(grid.k)
        self._columns = np.flatnonzero(model.usable)
        self._x = (model.frequencies**-power)[self._columns]
        self._edges = padded_edges(grid.x0_edges)
        self._shape = len(grid.k), len(grid.x0_edges) + 1
        self._runs = list(_even_runs(self._times))

        ascending = self._x[::-1]
        reach = np.searchsorted(ascending, ascending + np.diff(grid.x0_edges).max())
        self.widest = int(np.max(reach - np.arange(len(reach)))) + 1

    def count_peaks(self, peakmaps: Sequence[Peakmap], lanes: int, dtype: DTypeLike) -> NDArray:
        """[map, k, x0]: the number counts, which must fit the integer type `dtype`.

        `lanes` is a power of two, and at least the number of maps.
        """
        return _by_lane(self._sum_peaks(peakmaps, None, lanes, dtype), len(peakmaps))

    def sum_peaks_and_weights(self, peakmap: Peakmap, weights: NDArray) -> NDArray:
        """[lane, k, x0]: `sum_weights`, with the number counts added to the first lane."""
        lanes = weights.shape[1]
        return _by_lane(self._sum_peaks([peakmap], weights, lanes, weights.dtype), lanes)

    def sum_weights(self, weights: NDArray) -> NDArray:
        """[lane, k, x0]: the sums of `weights[time, lane]` over each pixel's pairs.

        The lanes are a power of two in number. Each sum must fit the integer type of `weights`.
        """
        lanes = weights.shape[1]
        weights = weights[:: self._direction]
        sums = aligned_zeros((*self._shape, lanes), weights.dtype)
        for run in self._runs:
            table = _running_sums(_in_slots(weights, run))
            add_weights(table, *self._lines(run), sums, (0,) * lanes)
        return _by_lane(sums, lanes)

    def _sum_peaks(
        self, peakmaps: Sequence[Peakmap], weights: NDArray | None, lanes: int, dtype: DTypeLike
    ) -> NDArray:
        words = np.array([peakmap.packed.words for peakmap in peakmaps])[..., :: self._direction]
        sums = aligned_zeros((*self._shape, lanes), dtype)
        rows = min(_TABLE_BYTES // (GROUP * lanes * sums.itemsize), len(self._times) + 1)
        table = aligned_zeros((GROUP, rows, lanes), dtype)
        for run in self._runs:
            add_peaks(
                _in_slots(words, run, axis=2),
                None if weights is None else _in_slots(weights[:: self._direction], run),
                self._columns,
                *self._lines(run),
                table,
                sums,
                (0,) * lanes,
            )
        return sums

    def _lines(self, run: _Run) -> tuple[float, NDArray, NDArray, NDArray]:
        """The kernels' `first`, `x`, `slots_per_x` and `edges`."""
        first = self._times[run.ffts.start] / run.step
        return first, self._x, 1 / (self._speeds * run.step), self._edges


def _running_sums(weights: NDArray) -> NDArray:
    """[slot + 1, lane], from 0. In 16 bits if they fit, since reading them is most of the work."""
    shape = len(weights) + 1, weights.shape[1]
    narrow = aligned_zeros(shape, np.int16)
    if ROWS_AT_ONCE * running_sums(weights, narrow) < 2**15:
        return narrow
    wide = aligned_zeros(shape, weights.dtype)
    running_sums(weights, wide)
    return wide


def _by_lane(sums: NDArray, lanes: int) -> NDArray:
    """[lane, k, x0]: the first `lanes` of the kernels' `sums`, without what is off the grid."""
    rows, bins, _ = sums.shape
    maps = np.empty((lanes, rows, bins - 2), sums.dtype)
    split_lanes(sums, maps)
    return maps


def _in_slots(values: NDArray, run: _Run, axis: int = 0) -> NDArray:
    """The run's part of `values`, whose `axis` is time, with zeros in the slots without an FFT."""
    other_axes = (slice(None),) * axis
    own = values[*other_axes, run.ffts]
    n_slots = run.slots[-1] + 1
    if n_slots == len(run.slots):
        return np.ascontiguousarray(own)
    filled = np.zeros((*own.shape[:axis], n_slots, *own.shape[axis + 1 :]), own.dtype)
    np.moveaxis(filled, axis, 0)[run.slots] = np.moveaxis(own, axis, 0)
    return filled


def _even_runs(times: NDArray[np.float64]) -> Iterator[_Run]:
    """Cut ascending `times` into runs that are evenly spaced, but for short gaps and rounding."""
    gaps = np.diff(times)
    step = float(np.partition(gaps, len(gaps) // 2)[len(gaps) // 2]) if len(gaps) else 1.0
    steps = np.rint(gaps / step)
    uneven = np.abs(gaps / step - steps) > _STEP_TOLERANCE
    breaks = np.flatnonzero(uneven | (steps < 1) | (steps > _LONGEST_FILLED_GAP)) + 1
    pending = [slice(*pair) for pair in pairwise([0, *breaks, len(times)])]
    while pending:
        ffts = pending.pop()
        elapsed = times[ffts] - times[ffts.start]
        slots = np.append(0, np.cumsum(steps[ffts.start : ffts.stop - 1])).astype(np.int64)
        own_step = float(elapsed[-1] / slots[-1]) if slots[-1] else step
        error = np.max(np.abs(elapsed - slots * own_step))
        if error <= min(_TIME_TOLERANCE, _STEP_TOLERANCE * step):
            yield _Run(ffts, slots, own_step)
        else:
            middle = (ffts.start + ffts.stop) // 2
            pending += [slice(ffts.start, middle), slice(middle, ffts.stop)]
