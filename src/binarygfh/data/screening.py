"""Faults that show in the samples themselves: impossible, stuck, interpolated and repeated values.

They are cut out before any filter can spread them.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from binarygfh.data.gaps import (
    GLITCH,
    INTERPOLATED,
    NOT_STRAIN,
    REPEATED,
    STUCK,
    TOO_QUIET,
    Gap,
    joined,
    runs,
)
from binarygfh.data.heterodyne import SETTLING, Reader
from binarygfh.data.kernels.screening import hashes_low
from binarygfh.data.stretch import Stretch

LARGEST_STRAIN = 1e-10
"""No sample of strain is larger. The seismic noise in raw LIGO strain reaches about 1e-18."""

SHORTEST_STRAIGHT_RUN = 16
"""This many samples on a straight line, to their rounding error, are not noise."""

REPEAT_REACH = 512
"""A copy of samples that came up to this long before [s] is found."""

_LONGEST_GLITCH = 1.0  # s of impossible values that are called a glitch.
_UNDERFLOW = 1e-35  # Straight runs of less are a filter's dying response, in single precision.
_ROUNDINGS = 4  # A second difference gathers this many rounding errors.

# Copies are found by content-defined anchors, as in rsync: a sample is an anchor if its value
# hashes low, so a copy has the anchors of its original wherever it lies.
_HASH = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio (Fibonacci hashing).
_IGNORED_BITS = np.uint64(24)  # Of 52. So a copy is still found after a filter has rounded it.
_ANCHORS_PER_SECOND = 16
_FINGERPRINT_SAMPLES = 8  # An anchor is known by this many samples.
_FEWEST_ANCHORS = 3  # Known ones in a row that make a copy,
_COPY_MARGIN = 0.5  # which may reach this far [s] beyond them.


class Screen:
    """A `Reader` that leaves out faulty samples, and remembers where they were.

    Call `read` in ascending order of time. Its spans may overlap.
    """

    def __init__(self, read: Reader) -> None:
        self._read = read
        self._faults: list[Gap] = []
        self._anchor_times = [np.empty(0)]
        self._fingerprints = [np.empty(0, np.uint64)]
        self._last_anchor = -np.inf

    def read(self, start: float, end: float) -> list[Stretch]:
        """The stretches between two GPS times, without impossible, stuck or interpolated ones."""
        stretches = [part for whole in self._read(start, end) for part in self._sound_parts(whole)]
        for stretch in stretches:
            self._note_anchors(stretch)
        return stretches

    def faults(self) -> tuple[Gap, ...]:
        """What `read` has left out, with the time that the filter needs to settle around it."""
        gaps = []
        for start, end, reason in joined(self._faults):
            if reason == NOT_STRAIN and end - start <= _LONGEST_GLITCH:
                reason = GLITCH
            gaps.append(Gap(start - SETTLING, end + SETTLING, reason))
        return joined(gaps)

    def copies(self) -> list[Gap]:
        """Where `read` has given samples that it had given, for other times, shortly before."""
        times = np.concatenate(self._anchor_times)
        fingerprints = np.concatenate(self._fingerprints)
        order = np.argsort(fingerprints, kind="stable")
        same = np.diff(fingerprints[order]) == 0
        known = np.zeros(len(times), bool)
        known[order[1:]] = same & (np.diff(times[order]) <= REPEAT_REACH + 1 / _ANCHORS_PER_SECOND)
        return [
            Gap(times[first] - _COPY_MARGIN, times[stop - 1] + _COPY_MARGIN, REPEATED)
            for first, stop in runs(known)
            if stop - first >= _FEWEST_ANCHORS
        ]

    def _sound_parts(self, stretch: Stretch) -> Iterator[Stretch]:
        samples = stretch.samples
        rate = stretch.sample_rate
        sound_from = 0
        for first, stop, reason in sorted(_faulty_runs(samples, bridge=2 * SETTLING * rate)):
            start = stretch.start + first / rate
            self._faults.append(Gap(start, stretch.start + stop / rate, reason))
            if first > sound_from:
                yield Stretch(stretch.start + sound_from / rate, rate, samples[sound_from:first])
            sound_from = max(sound_from, stop)
        if sound_from < len(samples):
            yield Stretch(stretch.start + sound_from / rate, rate, samples[sound_from:])

    def _note_anchors(self, stretch: Stretch) -> None:
        bits = np.ascontiguousarray(stretch.samples, np.float64).view(np.uint64)
        low_hash = np.uint64(2.0**64 * min(_ANCHORS_PER_SECOND / stretch.sample_rate, 0.5))
        is_anchor = hashes_low(bits[:-_FINGERPRINT_SAMPLES], _IGNORED_BITS, _HASH, low_hash)
        anchors = np.flatnonzero(is_anchor)
        times = stretch.start + anchors / stretch.sample_rate
        new = times > self._last_anchor + 0.5 / stretch.sample_rate
        if not new.any():
            return
        fingerprints = np.zeros(np.count_nonzero(new), np.uint64)
        for offset in range(_FINGERPRINT_SAMPLES):
            fingerprints = (fingerprints ^ (bits[anchors[new] + offset] >> _IGNORED_BITS)) * _HASH
            fingerprints ^= fingerprints >> np.uint64(32)
        self._anchor_times.append(times[new])
        self._fingerprints.append(fingerprints)
        self._last_anchor = times[-1]


def _faulty_runs(samples: NDArray[np.float64], bridge: float) -> Iterator[tuple[int, int, str]]:
    """(first, stop, reason) of each fault. Those of a kind up to `bridge` samples apart are one."""
    if max(samples.max(), -samples.min()) > LARGEST_STRAIN:
        impossible = np.abs(samples) > LARGEST_STRAIN
        yield from ((first, stop, NOT_STRAIN) for first, stop in runs(impossible, bridge).tolist())
        samples = np.where(impossible, np.nan, samples)

    # Every long straight run includes one of these triples.
    stride = SHORTEST_STRAIGHT_RUN - 2
    if not _straight(samples[:-2:stride], samples[1:-1:stride], samples[2::stride]).any():
        return
    straight = runs(_straight(samples[:-2], samples[1:-1], samples[2:])) + np.array([0, 2])
    for first, stop in straight[straight[:, 1] - straight[:, 0] >= SHORTEST_STRAIGHT_RUN].tolist():
        if abs(samples[first]) + abs(samples[stop - 1]) < _UNDERFLOW:
            yield first, stop, TOO_QUIET
        else:
            yield first, stop, STUCK if samples[first] == samples[stop - 1] else INTERPOLATED


def _straight(before: NDArray, middle: NDArray, after: NDArray) -> NDArray[np.bool_]:
    """Whether each `middle` lies halfway between its neighbours, to within its rounding."""
    curvature = np.abs(before - 2 * middle + after)
    size = np.maximum(np.abs(before), np.abs(after))
    single = middle.astype(np.float32) == middle
    # In double precision, the errors near a line's zero crossing are those of its far ends.
    precision = np.where(single, np.finfo(np.float32).eps, 1e-11)
    return curvature <= _ROUNDINGS * precision * size
