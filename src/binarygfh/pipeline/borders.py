"""Loud signals that lie in the data of one chunk, and merge in the time of another.

A statistic may find each signal in one chunk only. Its neighbours hold the signal too, and every
track of theirs that crosses it is lifted. So they are searched again with it taken out. That costs
nothing unless there is a loud signal.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from binarygfh.pipeline.following import fit_of
from binarygfh.pipeline.scan import ChunkResult
from binarygfh.pipeline.schedule import Chunk
from binarygfh.statistics.interface import Statistic

Entry = dict[str, Any]
"""A loud signal, as `signal_entry` describes it."""


class _Signal(NamedTuple):
    """A signal that merges in the chunk `owner`, and the GPS times of its ends in the band."""

    owner: Chunk
    entry: Entry
    start: float
    end: float

    def reaches(self, chunk: Chunk, start: float, end: float) -> bool:
        """Whether another `chunk` of its network meets it between two GPS times."""
        is_other = chunk != self.owner and chunk.network == self.owner.network
        return is_other and self.start < end and self.end > start


def foreign_signals(
    results: Iterable[ChunkResult], statistic: Statistic
) -> dict[Chunk, list[Entry]]:
    """For each chunk to be searched again, the others' signals in its data, loudest first."""
    chunks = []
    signals: list[_Signal] = []
    for result in results:
        chunks.append(result.chunk)
        signals += _owned(result, statistic)
    whole = [signal for signal in signals if not _may_be_a_piece(signal, signals)]
    whole.sort(key=lambda signal: -signal.entry["snr"])
    found = {}
    for chunk in chunks:
        start, end = chunk.data_span(statistic)
        # A fit says little about its track long before the data that it was fitted to.
        latest = end + statistic.chunk_seconds + statistic.reach.before
        near = [own for own in whole if own.owner.start <= latest]
        if entries := [own.entry for own in near if own.reaches(chunk, start, end)]:
            found[chunk] = entries
    return found


def _owned(result: ChunkResult, statistic: Statistic) -> Iterator[_Signal]:
    chunk = result.chunk
    for entry in result.removed:
        fit = fit_of(entry)
        assert fit.template is not None
        if statistic.finds_alone(fit.gps_coalescence, chunk.start, chunk.end):
            # The circular binary, since a free form may run wild beyond the band of its fit.
            start, end = fit.template._replace(deviation=()).time(np.array(statistic.band))
            yield _Signal(chunk, entry, start, end)


def _may_be_a_piece(signal: _Signal, signals: list[_Signal]) -> bool:
    """Whether a fit is partial, and a louder signal that its chunk did not know may explain it."""
    louder = (other for other in signals if other.entry["snr"] > signal.entry["snr"])
    return signal.entry["snr_is_lower_bound"] and any(
        other.reaches(signal.owner, signal.start, signal.end) for other in louder
    )
