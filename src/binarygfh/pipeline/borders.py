"""Loud signals that lie in the data of one chunk, and merge in the time of another.

A statistic whose chunks own coalescences finds each signal in one chunk only. Its neighbours hold
the signal too, and every track of theirs that crosses it is lifted. So they are searched again with
it taken out. That costs nothing unless there is a loud signal.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from binarygfh.followup.result import FollowUp
from binarygfh.pipeline.following import fit_of
from binarygfh.pipeline.scan import ChunkResult, scan_chunk
from binarygfh.pipeline.schedule import Chunk, Strains
from binarygfh.statistics.interface import Statistic


class _Signal(NamedTuple):
    """A `fit` that merges in the chunk `owner`, and the GPS times of its ends in the band."""

    owner: Chunk
    fit: FollowUp
    start: float
    end: float

    def reaches(self, chunk: Chunk, start: float, end: float) -> bool:
        """Whether another `chunk` of its network meets it between two GPS times."""
        is_other = chunk != self.owner and chunk.network == self.owner.network
        return is_other and self.start < end and self.end > start


def without_foreign_signals(
    strains: Strains, results: Iterable[ChunkResult], statistic: Statistic, realisations: int
) -> Iterator[ChunkResult]:
    """The `results`, which come in order of time, redone where they hold a neighbour's signal."""
    if not statistic.owns_coalescences:
        yield from results
        return

    signals: list[_Signal] = []

    def redone(result: ChunkResult) -> ChunkResult:
        known = _foreign(signals, result.chunk, statistic)
        if not known:
            return result
        return scan_chunk(strains, result.chunk, statistic, realisations, known=known)

    waiting: deque[ChunkResult] = deque()
    for result in results:
        signals += _owned(result, statistic)
        waiting.append(result)
        earliest = result.chunk.data_span(statistic)[0]  # No later signal begins before it.
        while waiting[0].chunk.data_span(statistic)[1] < earliest:
            yield redone(waiting.popleft())
    yield from map(redone, waiting)


def _owned(result: ChunkResult, statistic: Statistic) -> Iterator[_Signal]:
    chunk = result.chunk
    for fit in map(fit_of, result.removed):
        assert fit.template is not None
        if chunk.start <= fit.gps_coalescence < chunk.end:
            # The circular binary, since a free form may run wild beyond the band of its fit.
            start, end = fit.template._replace(deviation=()).time(np.array(statistic.band))
            yield _Signal(chunk, fit, start, end)


def _foreign(signals: list[_Signal], chunk: Chunk, statistic: Statistic) -> list[FollowUp]:
    """The fits of the other chunks' signals in this one's data, loudest first."""
    span = chunk.data_span(statistic)
    near = [own for own in signals if own.reaches(chunk, *span)]
    fits = [own.fit for own in near if not _may_be_a_piece(own, signals)]
    return sorted(fits, key=lambda fit: -fit.snr)


def _may_be_a_piece(signal: _Signal, signals: list[_Signal]) -> bool:
    """Whether a fit is partial, and a louder signal that its chunk did not know may explain it."""
    return signal.fit.snr_is_lower_bound and any(
        other.fit.snr > signal.fit.snr and other.reaches(signal.owner, signal.start, signal.end)
        for other in signals
    )
