"""The coherent step: each sub-band's power against coalescence time, from its channels."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.kernels.lanes import (
    NARROW,
    WIDE,
    inner_kernel,
    load_narrow,
    narrow_floats,
    store,
    swapped_pairs,
)
from binarygfh.kernels.phasors import phasor
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.kernels.channels import TIME_PHASES

KNEE = DESIGN.knee

_COMPLEX_LANES = WIDE // 2
_ONE_BITS = 127 * 2**23  # The bits of float32 1.0; beyond them, 2^23 is a factor of two.
_TINY = np.float32(1e-20)


@inner_kernel
def dot(first: NDArray, second: NDArray) -> float:
    """The scalar product of two short vectors."""
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@inner_kernel
def trial_start(channels: Any, channel: int, dwell: float) -> int:
    """Where in `channels.samples` the trial that is nearest to `dwell` begins."""
    trial = int((dwell - channels.least_dwell[channel]) / channels.dwell_step[channel])
    trial = min(max(trial, 0), channels.trials[channel] - 1)
    length = channels.detectors * TIME_PHASES * channels.size[channel]
    return channels.first[channel] + trial * length


class _Scratch(NamedTuple):
    """For one row: where each term's samples lie and its gain, by time phase; then the sums."""

    source: NDArray[np.int64]
    gain: NDArray[np.complex64]
    detector_step: NDArray[np.int64]
    variance: NDArray[np.float32]
    mean: NDArray[np.float32]
    squares: NDArray[np.float32]
    signs: NDArray[np.float32]


def subband_powers(
    channels: Any, tiling: Any, bands: Any, count: int, unit: float, out: Any
) -> None:
    """Fill the rows `out` with the detectors' summed excess power, in counts of `unit`.

    Row r is the matched filter of `bands.coefficients[r]` over the channels from `bands.low[r]` to
    `bands.high[r]`, for `count` coalescence times and the row's margins.
    """
    terms = np.max(bands.high - bands.low)
    lanes = np.max(out.stride)
    scratch = _Scratch(
        source=np.empty((out.phases, terms), np.int64),
        gain=np.empty((out.phases, terms), np.complex64),
        detector_step=np.empty(terms, np.int64),
        variance=np.empty((channels.detectors, lanes), np.float32),
        mean=np.empty(lanes, np.float32),
        squares=np.empty(2 * _COMPLEX_LANES, np.float32),
        signs=np.tile(np.array([-1, 1], np.float32), NARROW // 2),
    )
    floats = channels.samples.view(np.float32)
    _subband_powers(channels, floats, tiling, bands, count, unit, scratch, out)


@inner_kernel
def _subband_powers(
    channels: Any,
    floats: NDArray,
    tiling: Any,
    bands: Any,
    count: int,
    unit: float,
    scratch: Any,
    out: Any,
) -> None:
    phases = out.phases
    source, gain, detector_step, variance, mean, squares, signs = scratch
    for row in range(len(bands.low)):
        length = count + out.extra[row]
        template = bands.coefficients[row]
        for detector in range(channels.detectors):
            clear(variance[detector], out.stride[row])
        terms = 0
        for channel in range(bands.low[row], bands.high[row]):
            size = channels.size[channel]
            delay = dot(template, tiling.delay[:, channel]) * tiling.width
            position = out.first[row] + channels.lead[channel] - delay
            if position < 0 or position + length + 2 > size:
                continue
            _add_variance(channels, channel, int(position + 1.0), length, variance)
            start = trial_start(channels, channel, dot(template, tiling.dwell[:, channel]))
            cycles = dot(template, tiling.phase[:, channel])
            for phase in range(phases):
                nearest = int(TIME_PHASES * (position + phase / phases) + 0.5)
                source[phase, terms] = start + nearest % TIME_PHASES * size + nearest // TIME_PHASES
                gain[phase, terms] = phasor(cycles + channel * phase / phases)
            detector_step[terms] = TIME_PHASES * size
            terms += 1
        out.live[row] = terms > 0 and _store_cumulants(variance, unit, row, mean, out)
        if not out.live[row]:
            continue
        for lane in range(0, length, _COMPLEX_LANES):
            for phase in range(phases):
                for part in range(0, 2 * _COMPLEX_LANES, NARROW):
                    total = narrow_floats(0)
                    for detector in range(channels.detectors):
                        by_real = narrow_floats(0)
                        by_imag = narrow_floats(0)
                        for term in range(terms):
                            at = source[phase, term] + detector * detector_step[term] + lane
                            samples = load_narrow(floats, 2 * at + part)
                            by_real = by_real + samples * gain[phase, term].real
                            by_imag = by_imag + samples * gain[phase, term].imag
                        # Real and imaginary parts alternate, and i (x + i y) = -y + i x.
                        filtered = by_real + swapped_pairs(by_imag) * load_narrow(signs, 0)
                        total = total + filtered * filtered
                    store(squares, part, total)
                into = out.counts[phases * out.start[row] + phase * out.stride[row] + lane :]
                _store_counts(squares, mean[lane:], np.float32(KNEE / unit), into)


@inner_kernel
def clear(values: NDArray, count: int) -> None:
    """Set the first `count` values to zero."""
    for i in range(count):
        values[i] = 0


@inner_kernel
def _add_variance(channels: Any, channel: int, sample: int, length: int, total: NDArray) -> None:
    for detector in range(channels.detectors):
        start = channels.first_variance[channel] + detector * channels.size[channel] + sample
        own = channels.variance[start:]
        into = total[detector]
        for i in range(length):
            into[i] += own[i]


@inner_kernel
def _store_cumulants(variance: NDArray, unit: float, row: int, mean: NDArray, out: Any) -> bool:
    """Each detector's power is exponential, with its variance as the mean. False if all are 0."""
    length = out.stride[row]
    second = out.second[out.start[row] :]
    third = out.third[out.start[row] :]
    clear(mean, length)
    clear(second, length)
    clear(third, length)
    per_unit = np.float32(1 / unit)
    total = np.float32(0)
    for detector in range(len(variance)):
        own = variance[detector]
        for i in range(length):
            counts = own[i] * per_unit
            mean[i] += own[i]
            second[i] += counts * counts
            third[i] += counts * counts * counts
            total += counts
    return bool(total > 0)


@inner_kernel
def _store_counts(squares: NDArray, mean: NDArray, gain: np.float32, out: NDArray) -> None:
    for i in range(_COMPLEX_LANES):
        power = squares[2 * i] + squares[2 * i + 1]
        ratio = (power - mean[i]) / (np.float32(KNEE) * mean[i] + _TINY)
        # A float's bits are nearly its logarithm to base 2, and equal the float between 1 and 2.
        bits = np.float32(max(ratio, np.float32(1))).view(np.int32)
        logarithm = np.float32(np.int32(bits - _ONE_BITS)) * np.float32(2.0**-23) + np.float32(1)
        counts = min(ratio, logarithm) * mean[i] * gain
        out[i] = np.int16(np.int32(np.rint(min(counts, np.float32(32767)))))


def subband_powers_reference(
    channels: Any, tiling: Any, bands: Any, row: int, times: NDArray
) -> tuple[NDArray, NDArray]:
    """One row's compressed excess power, and each detector's variance, at `times` [samples]."""
    template = bands.coefficients[row]
    total = np.zeros((channels.detectors, len(times)), complex)
    variance = np.zeros(total.shape)
    for channel in range(bands.low[row], bands.high[row]):
        if size := channels.size[channel]:
            lead = channels.lead[channel] - template @ tiling.delay[:, channel] * tiling.width
            sample, phase = np.divmod(
                np.rint(TIME_PHASES * (times + lead)).astype(int), TIME_PHASES
            )
            start = trial_start(channels, channel, template @ tiling.dwell[:, channel])
            samples = channels.samples[start:][: channels.detectors * TIME_PHASES * size]
            cycles = (
                template @ tiling.phase[:, channel] + tiling.centres[channel] * times / tiling.width
            )
            samples = samples.reshape(-1, TIME_PHASES, size)[:, phase, sample]
            total += samples * np.exp(2j * np.pi * cycles)
            own = channels.variance[channels.first_variance[channel] :][: channels.detectors * size]
            variance += own.reshape(-1, size)[:, (np.floor(times) + lead + 1).astype(int)]
    knee = KNEE * variance.sum(axis=0)
    ratio = np.sum(np.abs(total) ** 2 - variance, axis=0) / np.maximum(knee, 1e-20)
    return knee * np.where(
        ratio > 2, np.interp(ratio, 2.0 ** np.arange(64), range(1, 65)), ratio
    ), variance
