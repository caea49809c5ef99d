"""Joins series that share a sampling grid, and cuts the gaps out of them."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from igwn_segments import segment, segmentlist
from numpy.typing import NDArray

from binarygfh.data.stretch import Stretch
from binarygfh.io.strain.source import Source, true_runs

# Fewer zeros in a row than this are taken for data.
MIN_ZERO_RUN = 16
# Times this close are the same time: float64 holds a GPS time only to 0.24 microseconds.
TIME_TOLERANCE = 5e-7

Fetch = Callable[[Source, int, int, int], NDArray[np.float64]]


@dataclass(frozen=True)
class _Piece:
    """Samples `first` to `stop` of a timeline, from a series whose sample 0 is at `offset`."""

    first: int
    stop: int
    offset: int
    source: Source
    number: int


class Timeline:
    """The series whose samples fall at `origin + index / sample_rate` for a whole index."""

    def __init__(self, origin: float, sample_rate: float) -> None:
        self.origin = origin
        self.sample_rate = sample_rate
        self._pieces: list[_Piece] = []
        self._reach: list[int] = []
        self._allowed: list[tuple[int, int]] = []

    def accepts(self, start: float, sample_rate: float) -> bool:
        """Whether a series with this start and rate lies on the grid."""
        samples = (start - self.origin) * sample_rate
        on_grid = abs(samples - round(samples)) <= TIME_TOLERANCE * sample_rate
        return sample_rate == self.sample_rate and on_grid

    def add(self, source: Source, number: int) -> None:
        """Take in the parts of a series that pass its quality mask."""
        series = source.series[number]
        offset = round((series.start - self.origin) * self.sample_rate)
        for first, stop in [(0, series.size)] if series.good is None else series.good:
            self._pieces.append(_Piece(offset + first, offset + stop, offset, source, number))

    def covered(self) -> segmentlist:
        """The GPS times of the series taken in."""
        ranges = segmentlist(segment(piece.first, piece.stop) for piece in self._pieces).coalesce()
        return segmentlist(segment(self._time(first), self._time(stop)) for first, stop in ranges)

    def limit_to(self, spans: segmentlist) -> None:
        """Make ready to read `spans`, a coalesced part of `covered()`."""
        self._pieces.sort(key=lambda piece: piece.first)
        self._reach = list(accumulate((piece.stop for piece in self._pieces), max))
        ranges = segmentlist(segment(self._index(start), self._index(end)) for start, end in spans)
        self._allowed = [(first, stop) for first, stop in ranges.coalesce()]

    def read(self, start: float, end: float, fetch: Fetch) -> Iterator[Stretch]:
        """The good samples with start <= t < end."""
        low, high = self._index(start), self._index(end)
        begin = bisect_right(self._allowed, low, key=lambda pair: pair[1])
        finish = bisect_left(self._allowed, high, key=lambda pair: pair[0])
        for first, stop in self._allowed[begin:finish]:
            first, stop = max(first, low), min(stop, high)
            if first >= stop:
                continue
            # The margin shows whether zeros at either end belong to a long run.
            at, samples = self._assemble(first - MIN_ZERO_RUN, stop + MIN_ZERO_RUN, fetch)
            for good_first, good_stop in good_runs(samples):
                a, b = max(at + good_first, first), min(at + good_stop, stop)
                if a < b:
                    yield Stretch(self._time(a), self.sample_rate, samples[a - at : b - at])

    def _assemble(self, first: int, stop: int, fetch: Fetch) -> tuple[int, NDArray[np.float64]]:
        """The first index and the samples of the covered part of a range, with NaN in its gaps.

        Where series overlap the earliest wins, and later ones fill in what it lacks.
        """
        begin = bisect_right(self._reach, first)
        finish = bisect_left(self._pieces, stop, key=lambda piece: piece.first)
        pieces = [piece for piece in self._pieces[begin:finish] if piece.stop > first]
        first, stop = max(first, pieces[0].first), min(stop, self._reach[finish - 1])

        def load(piece: _Piece, a: int, b: int) -> NDArray[np.float64]:
            return fetch(piece.source, piece.number, a - piece.offset, b - piece.offset)

        if len(pieces) == 1:
            return first, load(pieces[0], first, stop)
        samples = np.full(stop - first, np.nan)
        filled = first
        for piece in pieces:
            a, b = max(piece.first, first), min(piece.stop, stop)
            new, target = load(piece, a, b), samples[a - first : b - first]
            shared = min(max(filled - a, 0), b - a)
            lacking = ~np.isfinite(target[:shared]) | (target[:shared] == 0)
            np.copyto(target[:shared], new[:shared], where=lacking & np.isfinite(new[:shared]))
            target[shared:] = new[shared:]
            filled = max(filled, b)
        return first, samples

    def _time(self, index: int) -> float:
        return self.origin + index / self.sample_rate

    def _index(self, time: float) -> int:
        """The first sample at or after a time, which may be infinite."""
        elapsed = min(max(time - self.origin, -1e11), 1e11)
        return math.ceil((elapsed - TIME_TOLERANCE) * self.sample_rate)


def good_runs(samples: NDArray[np.float64]) -> list[list[int]]:
    """The [first, stop] indices of the runs that are finite and free of long runs of zeros."""
    good = np.isfinite(samples)
    # Every long run of zeros includes one of these samples.
    if good.all() and samples[::MIN_ZERO_RUN].all():
        return [[0, len(samples)]]
    zeros = true_runs(samples == 0)
    for first, stop in zeros[zeros[:, 1] - zeros[:, 0] >= MIN_ZERO_RUN]:
        good[first:stop] = False
    return true_runs(good).tolist()
