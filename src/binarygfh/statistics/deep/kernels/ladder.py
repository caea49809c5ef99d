"""The inner loops of stages 3 and 4: the data along tracks, and the likelihood of trial phases."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import summing_kernel
from binarygfh.kernels.lanes import (
    NARROW,
    inner_kernel,
    load_narrow,
    narrow_floats,
    rounded,
    store,
)
from binarygfh.kernels.phasors import cos_sin
from binarygfh.statistics.deep.kernels.channels import chirp_cycles, chirp_cycles_reference


@summing_kernel
def sums_along(
    values: NDArray, first: NDArray, size: NDArray, block: int, steps: NDArray, tracks: NDArray
) -> NDArray:
    """Matched-filter sums [track, detector, step] of the bins in each step of frequency.

    By stationary phase, a bin is taken from the block in which the track passes it.

    Args:
        values, first, size: Those of `Spectra`.
        block: Its blocks' length [s].
        steps: [step, 3]: the first bin, the number of bins, and the middle bin's frequency [Hz].
        tracks: [step, track, 3]: there, the phase [cycles], the time [s] and the dwell [s/Hz].
    """
    sums = np.zeros((tracks.shape[1], len(first), len(steps)), np.complex64)
    pairs = values.view(np.float32)
    room = np.empty((4, int(steps[:, 1].max())), np.float32)
    # All the tracks take one step before the next, since they meet the same data.
    for step in range(len(steps)):
        low, count, centre = int(steps[step, 0]), int(steps[step, 1]), steps[step, 2]
        offsets, curve, cos, sin = room[0], room[1], room[2], room[3]
        delays = np.empty(count)  # For a unit of dwell.
        for i in range(count):
            offset = (i - count // 2) / block
            offsets[i], curve[i] = offset, chirp_cycles(offset, centre)
            delays[i] = offset * (1 - 11 / 6 * offset / centre)
        for track in range(tracks.shape[1]):
            phase, time, dwell = tracks[step, track]
            earliest = max(int((time + dwell * delays[0]) // block), 0)
            latest = min(int((time + dwell * delays[-1]) // block), first.shape[1] - 1)
            if earliest > latest:
                continue
            # The offsets are multiples of 1 / block, so whole blocks of time add whole cycles.
            _phasors(phase % 1, time % block, dwell, offsets, curve, count, cos, sin)
            for own in range(earliest, latest + 1):
                start = np.searchsorted(delays, (own * block - time) / dwell)
                end = np.searchsorted(delays, ((own + 1) * block - time) / dwell)
                for detector in range(len(first)):
                    stop = min(end, size[detector, own] - low)
                    if stop > start:
                        data = pairs[2 * (first[detector, own] + low + start) :]
                        sums[track, detector, step] += _dot(data, cos[start:stop], sin[start:stop])
    return sums


@inner_kernel
def _phasors(
    phase: float,
    time: float,
    dwell: float,
    offsets: NDArray,
    curve: NDArray,
    count: int,
    cos: NDArray,
    sin: NDArray,
) -> None:
    for i in range(count):
        cycles = np.float32(phase) + np.float32(time) * offsets[i] + np.float32(dwell) * curve[i]
        cos[i], sin[i] = cos_sin(cycles - np.rint(cycles))


@inner_kernel
def _dot(pairs: NDArray, cos: NDArray, sin: NDArray) -> complex:
    real = imag = np.float32(0)
    for i in range(len(cos)):
        real += pairs[2 * i] * cos[i] - pairs[2 * i + 1] * sin[i]
        imag += pairs[2 * i] * sin[i] + pairs[2 * i + 1] * cos[i]
    return complex(real, imag)


def sums_along_reference(
    values: NDArray, first: NDArray, size: NDArray, block: int, steps: NDArray, tracks: NDArray
) -> NDArray:
    """`sums_along` in plain Python."""
    sums = np.zeros((tracks.shape[1], len(first), len(steps)), complex)
    for track, detector, step in np.ndindex(sums.shape):
        low, count, centre = int(steps[step, 0]), int(steps[step, 1]), steps[step, 2]
        phase, time, dwell = tracks[step, track]
        for i in range(count):
            offset = (i - count // 2) / block
            passes = time + 3 / 8 * dwell * centre * (1 - (1 + offset / centre) ** (-8 / 3))
            own = int(passes // block)
            if 0 <= own < first.shape[1] and low + i < size[detector, own]:
                cycles = phase + time * offset + dwell * chirp_cycles_reference(offset, centre)
                value = values[first[detector, own] + low + i]
                sums[track, detector, step] += value * np.exp(2j * np.pi * cycles)
    return sums


@summing_kernel
def trial_likelihoods(values: NDArray, directions: NDArray, trials: NDArray, size: int) -> NDArray:
    """The sum over sub-bands of sqrt(1 + |S|^2) - 1, as [track, trial].

    S adds `size` consecutive `values` [track, bin], each turned by the trial's phase [cycles]: the
    product of `directions` [track, bin, axis] and `trials` [axis, trial]. The number of trials is a
    multiple of NARROW.
    """
    axes, count = trials.shape
    flat = trials.ravel()
    totals = np.zeros((len(values), count), np.float32)
    powers = np.empty(count, np.float32)
    for track in range(len(values)):
        for start in range(0, values.shape[1], size):
            for lane in range(0, count, NARROW):
                real, imag = narrow_floats(0), narrow_floats(0)
                for index in range(start, start + size):
                    value = values[track, index]
                    if value == 0:
                        continue
                    cycles = narrow_floats(0)
                    for axis in range(axes):
                        along = load_narrow(flat, axis * count + lane)
                        cycles = cycles + along * directions[track, index, axis]
                    cos, sin = cos_sin(cycles - rounded(cycles))
                    real = real + cos * value.real - sin * value.imag
                    imag = imag + sin * value.real + cos * value.imag
                store(powers, lane, real * real + imag * imag)
            for trial in range(count):
                totals[track, trial] += np.sqrt(np.float32(1) + powers[trial]) - np.float32(1)
    return totals


def trial_likelihoods_reference(
    values: NDArray, directions: NDArray, trials: NDArray, size: int
) -> NDArray:
    """`trial_likelihoods` in plain NumPy."""
    turned = values[..., None] * np.exp(2j * np.pi * directions @ trials)
    sums = turned.reshape(len(values), -1, size, trials.shape[1]).sum(axis=2)
    return np.sum(np.sqrt(1 + np.abs(sums) ** 2) - 1, axis=1)
