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
from binarygfh.io.strain.overlaps import conflict, same_samples
from binarygfh.io.strain.source import Source, StrainFile, true_runs

MIN_ZERO_RUN = 16
"""Fewer zeros in a row than this are taken for data."""

TIME_TOLERANCE = 5e-7
"""Times this close are the same time [s]: float64 holds a GPS time only to 0.24 microseconds."""

# Farther from any data than this [s], a time may as well be infinite.
_FAR = 1e11

Fetch = Callable[[Source, int, int, int], NDArray[np.float64]]
"""`Source.fetch`, with the source as its first argument."""


@dataclass(frozen=True)
class _Piece:
    """Samples `first` to `stop` of a timeline, from a series whose sample 0 is at `offset`."""

    first: int
    stop: int
    offset: int
    source: Source
    number: int

    def load(self, first: int, stop: int, fetch: Fetch) -> NDArray[np.float64]:
        return fetch(self.source, self.number, first - self.offset, stop - self.offset)


class Timeline:
    """The series whose samples fall at `origin + index / sample_rate` for a whole index.

    `add` them, call `limit_to` once, and then `read`.
    """

    def __init__(self, origin: float, sample_rate: float) -> None:
        self.origin = origin
        self.sample_rate = sample_rate
        self.spans = segmentlist()
        self._pieces: list[_Piece] = []
        # The last index that each piece, or one before it, reaches.
        self._reach: list[int] = []
        self._allowed: list[segment] = []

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
        self.spans = spans
        self._pieces.sort(key=lambda piece: piece.first)
        self._reach = list(accumulate((piece.stop for piece in self._pieces), max))
        ranges = segmentlist(segment(self._index(start), self._index(end)) for start, end in spans)
        self._allowed = list(ranges.coalesce())

    def overlaps(self) -> segmentlist:
        """The GPS times, among those to be read, that two series cover."""
        shared = segmentlist(
            segment(self._time(piece.first), self._time(min(piece.stop, reach)))
            for piece, reach in zip(self._pieces[1:], self._reach, strict=False)
            if piece.first < reach
        )
        return shared.coalesce() - ~self.spans

    def file_at(self, time: float) -> StrainFile:
        """The file that serves a GPS time inside `spans`."""
        position = min(bisect_right(self._reach, self._index(time)), len(self._pieces) - 1)
        return self._pieces[position].source.file

    def read(self, start: float, end: float, fetch: Fetch) -> Iterator[Stretch]:
        """The good samples with start <= t < end."""
        low = self._index(start)
        high = self._index(end)
        begin = bisect_right(self._allowed, low, key=max)
        finish = bisect_left(self._allowed, high, key=min)
        for allowed_first, allowed_stop in self._allowed[begin:finish]:
            first = max(allowed_first, low)
            stop = min(allowed_stop, high)
            if first < stop:
                yield from self._stretches(first, stop, fetch)

    def _stretches(self, first: int, stop: int, fetch: Fetch) -> Iterator[Stretch]:
        # The margin shows whether zeros at either end belong to a long run.
        offset, samples = self._assemble(first - MIN_ZERO_RUN, stop + MIN_ZERO_RUN, fetch)
        for run_first, run_stop in good_runs(samples):
            good_first = max(offset + run_first, first)
            good_stop = min(offset + run_stop, stop)
            if good_first < good_stop:
                good = samples[good_first - offset : good_stop - offset]
                yield Stretch(self._time(good_first), self.sample_rate, good)

    def _assemble(self, first: int, stop: int, fetch: Fetch) -> tuple[int, NDArray[np.float64]]:
        """The first index and the samples of the covered part of a range, with NaN in its gaps.

        Where series overlap they must agree, and later ones fill in what the earliest lacks.
        """
        begin = bisect_right(self._reach, first)
        finish = bisect_left(self._pieces, stop, key=lambda piece: piece.first)
        pieces = [piece for piece in self._pieces[begin:finish] if piece.stop > first]
        first = max(first, pieces[0].first)
        stop = min(stop, self._reach[finish - 1])
        if len(pieces) == 1:
            return first, pieces[0].load(first, stop, fetch)

        samples = np.full(stop - first, np.nan)
        filled = first
        for position, piece in enumerate(pieces):
            own_first = max(piece.first, first)
            own_stop = min(piece.stop, stop)
            new = piece.load(own_first, own_stop, fetch)
            target = samples[own_first - first : own_stop - first]
            shared = min(max(filled - own_first, 0), len(new))
            if shared:
                self._require_same(
                    pieces[:position], piece, own_first, target[:shared], new[:shared]
                )
                lacking = ~np.isfinite(target[:shared]) | (target[:shared] == 0)
                np.copyto(target[:shared], new[:shared], where=lacking & np.isfinite(new[:shared]))
            target[shared:] = new[shared:]
            filled = max(filled, own_stop)
        return first, samples

    def _require_same(
        self, earlier: list[_Piece], piece: _Piece, first: int, old: NDArray, new: NDArray
    ) -> None:
        """Refuse the `new` samples of `piece`, from index `first`, if the `old` ones differ."""
        rivals = [other for other in earlier if other.stop > first]
        rounding = max(each.source.rounding for each in (*rivals, piece))
        if not same_samples(old, new, rounding):
            rival = rivals[0]
            end = self._time(min(piece.stop, rival.stop))
            raise conflict(rival.source.file, piece.source.file, self._time(piece.first), end)

    def _time(self, index: int) -> float:
        return self.origin + index / self.sample_rate

    def _index(self, time: float) -> int:
        """The first sample at or after a time, which may be infinite."""
        elapsed = min(max(time - self.origin, -_FAR), _FAR)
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
