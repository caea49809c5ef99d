"""The coherent step: each sub-band's power against time, from its channels."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.kernels.lanes import (
    NARROW,
    WIDE,
    inner_kernel,
    larger,
    load_narrow,
    load_row,
    narrow_floats,
    nearest_counts,
    pair_sums,
    prefetch,
    rough_log2,
    smaller,
    store_row,
    swapped_pairs,
)
from binarygfh.kernels.phasors import phasor
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.kernels.channels import TIME_PHASES

KNEE = DESIGN.knee
FULL = 32767
"""The largest count."""

_LANES = NARROW // 2  # Complex samples in a vector.
_LINE = 16  # Floats in a cache line.


@inner_kernel
def dot(first: NDArray, second: NDArray) -> float:
    """The scalar product of two short vectors."""
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@inner_kernel
def clear(values: NDArray, count: int) -> None:
    """Set the first `count` values to zero."""
    for i in range(count):
        values[i] = 0


class _Scratch(NamedTuple):
    """Room for the work on one row. A lane is one sample of a channel, and holds `phases` times."""

    source: NDArray[np.int64]  # [phase, term]: where the term's samples lie, in floats.
    gain: NDArray[np.complex64]  # [phase, term]
    detector_step: NDArray[np.int64]  # [term]
    variance: NDArray[np.float32]  # [lane, detector], flat.
    mean: NDArray[np.float32]  # [lane]: of the power.
    inverse: NDArray[np.float32]  # [lane]: 1 / (KNEE mean).
    counts: NDArray[np.int16]  # [phase, lane of a vector], flat.
    signs: NDArray[np.float32]


def subband_powers(channels: Any, tiling: Any, bands: Any, unit: float, out: Any) -> None:
    """Fill the rows `out` with the detectors' summed excess power, in counts of `unit`.

    Row r is the matched filter of `bands.points[r]` over the channels from `bands.low[r]` to
    `bands.high[r]`, from the channels' sample `bands.first[r]` on, for `bands.lanes[r]` samples.
    Each sample gives `bands.phases` times.
    """
    terms = np.max(bands.high - bands.low)
    lanes = np.max(bands.lanes) + _LANES
    scratch = _Scratch(
        source=np.empty((bands.phases, terms), np.int64),
        gain=np.empty((bands.phases, terms), np.complex64),
        detector_step=np.empty(terms, np.int64),
        variance=np.empty(lanes * channels.detectors, np.float32),
        mean=np.zeros(lanes, np.float32),
        inverse=np.zeros(lanes, np.float32),
        counts=np.empty(bands.phases * _LANES, np.int16),
        signs=np.tile(np.array([-1, 1], np.float32), _LANES),
    )
    _subband_powers(channels, channels.samples.view(np.float32), tiling, bands, unit, scratch, out)


@inner_kernel
def _subband_powers(
    channels: Any, floats: NDArray, tiling: Any, bands: Any, unit: float, scratch: Any, out: Any
) -> None:
    phases = bands.phases
    detectors = channels.detectors
    source, gain, detector_step, variance, mean, inverse, counts, signs = scratch
    for row in range(len(bands.low)):
        length = bands.lanes[row]
        point = bands.points[row]
        clear(variance, length * detectors)
        terms = 0
        for channel in range(bands.low[row], bands.high[row]):
            size = channels.size[channel]
            delay = dot(point, tiling.delay[:, channel]) * tiling.width
            position = bands.first[row] + channels.lead[channel] - delay
            if position < 0 or position + length + 2 > size:
                continue
            own = channels.variance[
                channels.first_variance[channel] + int(position + 1) * detectors :
            ]
            for i in range(length * detectors):
                variance[i] += own[i]
            dwell = dot(point, tiling.dwell[:, channel]) - channels.least_dwell[channel]
            trial = int(dwell / tiling.dwell_step[channel])
            trial = min(max(trial, 0), channels.trials[channel] - 1)
            start = channels.first[channel] + trial * detectors * TIME_PHASES * size
            cycles = dot(point, tiling.phase[:, channel])
            for phase in range(phases):
                nearest = int(TIME_PHASES * (position + phase / phases) + 0.5)
                at = start + nearest % TIME_PHASES * size + nearest // TIME_PHASES
                source[phase, terms] = 2 * at
                gain[phase, terms] = phasor(cycles + channel * phase / phases)
            detector_step[terms] = 2 * TIME_PHASES * size
            terms += 1
        out.live[row] = terms > 0
        if terms == 0:
            continue
        start, end = out.bounds[row], out.bounds[row + 1]
        _store_means(variance, detectors, length, mean, inverse)
        second = out.second[start // WIDE : end // WIDE]
        third = out.third[start // WIDE : end // WIDE]
        _store_cumulants(variance, detectors, length, phases, unit, second, third)

        for lane in range(0, length, _LANES):
            used = min(length - lane, _LANES)
            into = out.counts[start + lane * phases :]
            if dot(mean[lane : lane + used], inverse[lane:]) == 0:
                clear(into, used * phases)
                continue
            for phase in range(phases):
                squares = narrow_floats(0)
                ahead = 2 * NARROW + phase * _LINE % NARROW
                for detector in range(detectors):
                    by_real = narrow_floats(0)
                    by_imag = narrow_floats(0)
                    for term in range(terms):
                        at = source[phase, term] + detector * detector_step[term] + 2 * lane
                        prefetch(floats, at + ahead)
                        samples = load_narrow(floats, at)
                        by_real = by_real + samples * gain[phase, term].real
                        by_imag = by_imag + samples * gain[phase, term].imag
                    # Real and imaginary parts alternate, and i (x + i y) = -y + i x.
                    filtered = by_real + swapped_pairs(by_imag) * load_narrow(signs, 0)
                    squares = squares + filtered * filtered
                power = pair_sums(squares)
                expected = load_row(mean, lane // _LANES, power)
                ratio = (power - expected) * load_row(inverse, lane // _LANES, power)
                ratio = smaller(ratio, rough_log2(larger(ratio, 1)) + 1)
                excess = smaller(ratio * expected * (KNEE / unit), FULL)
                store_row(counts, phase, nearest_counts(larger(excess, -FULL)))
            _interleave(counts, phases, used, into)


@inner_kernel
def _interleave(counts: NDArray, phases: int, lanes: int, out: NDArray) -> None:
    """From [phase, lane of a vector] to the order of time."""
    for phase in range(phases):
        for lane in range(lanes):
            out[np.uint64(lane * phases + phase)] = counts[np.uint64(phase * _LANES + lane)]


@inner_kernel
def _store_means(
    variance: NDArray, detectors: int, length: int, mean: NDArray, inverse: NDArray
) -> None:
    clear(mean, length)
    for detector in range(detectors):
        for lane in range(length):
            mean[lane] += variance[np.uint64(lane * detectors + detector)]
    for lane in range(length):
        inverse[lane] = np.float32(1) / (np.float32(KNEE) * mean[lane] + np.float32(1e-20))


@inner_kernel
def _store_cumulants(
    variance: NDArray,
    detectors: int,
    length: int,
    phases: int,
    unit: float,
    second: NDArray,
    third: NDArray,
) -> None:
    """Each detector's power is exponential, with its variance as the mean."""
    for vector in range(len(second)):
        lane = min(int((vector + 0.5) * (WIDE / phases)), length - 1)
        second[vector] = third[vector] = 0
        for detector in range(detectors):
            counts = variance[lane * detectors + detector] * (1 / unit)
            second[vector] += counts * counts
            third[vector] += counts * counts * counts


def plain_channel(
    channels: Any, tiling: Any, channel: int, point: NDArray, times: NDArray
) -> tuple[NDArray, NDArray]:
    """A channel's matched filter [detector, time] at `times` [samples], and all its variances."""
    size, trials = channels.size[channel], channels.trials[channel]
    shape = trials, channels.detectors, TIME_PHASES, size
    samples = channels.samples[channels.first[channel] :][: np.prod(shape)].reshape(shape)
    dwell = point @ tiling.dwell[:, channel] - channels.least_dwell[channel]
    trial = np.clip(int(dwell / tiling.dwell_step[channel]), 0, trials - 1)
    lead = channels.lead[channel] - point @ tiling.delay[:, channel] * tiling.width
    sample, phase = np.divmod(np.rint(TIME_PHASES * (times + lead)).astype(int), TIME_PHASES)
    cycles = point @ tiling.phase[:, channel] + tiling.centres[channel] * times / tiling.width
    variance = channels.variance[channels.first_variance[channel] :][: size * channels.detectors]
    values = samples[trial][:, phase, sample] * np.exp(2j * np.pi * cycles)
    return values, variance.reshape(size, -1)


def subband_powers_reference(
    channels: Any, tiling: Any, bands: Any, row: int
) -> tuple[NDArray, NDArray]:
    """One row's compressed excess power [time], and its variance [detector, time]."""
    point = bands.points[row]
    times = bands.first[row] + np.arange(bands.lanes[row] * bands.phases) / bands.phases
    total = np.zeros((channels.detectors, len(times)), complex)
    variance = np.zeros(total.shape)
    for channel in range(bands.low[row], bands.high[row]):
        if channels.size[channel]:
            values, variances = plain_channel(channels, tiling, channel, point, times)
            total += values
            lead = channels.lead[channel] - point @ tiling.delay[:, channel] * tiling.width
            variance += variances[(np.floor(times) + lead + 1).astype(int)].T
    knee = KNEE * variance.sum(axis=0)
    ratio = np.sum(np.abs(total) ** 2 - variance, axis=0) / np.maximum(knee, 1e-20)
    return knee * np.where(
        ratio > 2, np.interp(ratio, 2.0 ** np.arange(64), range(1, 65)), ratio
    ), variance
