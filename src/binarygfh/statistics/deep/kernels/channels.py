"""Loops that cut channels and tracks out of the block spectra, and remove chirps from them."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel, summing_kernel
from binarygfh.kernels.phasors import cos_sin
from binarygfh.statistics.deep.design import DESIGN

TIME_PHASES = DESIGN.time_phases  # numba reads plain constants, and no attributes.


@summing_kernel
def chirp_cycles(offset: float, frequency: float) -> float:
    """The phase of a chirp that dwells 1 s/Hz at `frequency`, `offset` Hz away, less its tangent.

    The dwell goes as f^(-11/3) (Eq. 1); this is the start of its double integral's series.
    """
    x = offset / frequency
    return offset * offset / 2 * (1 - x * (11 / 9 - x * (77 / 54 - x * 1309 / 810)))


def chirp_cycles_reference(offset: NDArray, frequency: float) -> NDArray:
    """The closed form of `chirp_cycles`."""
    x = offset / frequency
    return 9 / 40 * frequency**2 * ((1 + x) ** (-5 / 3) - 1 + 5 / 3 * x)


@kernel
def gather_blocks(
    values: NDArray, first: NDArray, size: NDArray, bins: NDArray, blocks: NDArray, out: NDArray
) -> None:
    """Copy each channel's bins from consecutive blocks, with its centre at zero frequency.

    Channel c starts at `bins[c]` and at `blocks[c]`; `out` is [detector, channel, block, bin].
    """
    half = out.shape[3] // 2
    for detector in range(out.shape[0]):
        for channel in range(out.shape[1]):
            for step in range(out.shape[2]):
                block = blocks[channel] + step
                into = out[detector, channel, step]
                if (
                    0 <= block < first.shape[1]
                    and bins[channel] + 2 * half <= size[detector, block]
                ):
                    source = values[first[detector, block] + bins[channel] :]
                    for i in range(half):
                        into[i] = source[half + i]
                        into[half + i] = source[i]
                else:
                    into[:] = 0


def gather_blocks_reference(
    values: NDArray, first: NDArray, size: NDArray, bins: NDArray, blocks: NDArray, out: NDArray
) -> None:
    """`gather_blocks` in NumPy."""
    for detector, channel, step in np.ndindex(out.shape[:3]):
        block = blocks[channel] + step
        wanted = np.zeros(0)
        if 0 <= block < first.shape[1]:
            own = values[first[detector, block] :][: size[detector, block]]
            wanted = own[bins[channel] :][: out.shape[3]]
        out[detector, channel, step] = (
            np.fft.ifftshift(wanted) if len(wanted) == out.shape[3] else 0
        )


@summing_kernel
def remove_chirps(
    spectra: NDArray, channel: NDArray, centre: NDArray, dwell: NDArray, width: float, out: NDArray
) -> None:
    """Multiply a channel's spectrum by each trial chirp's filter, and by each fractional delay.

    `spectra` is [detector, channel, bin]. Row r has `channel[r]`, whose `centre[r]` is in Hz, and
    the trial `dwell[r]` [s/Hz]. `out` is [row, detector, time phase, bin].
    """
    size = spectra.shape[2]
    place = (((np.arange(size) + size // 2) % size) - size // 2) / size
    delay = np.exp(2j * np.pi * place / TIME_PHASES).astype(np.complex64)
    gain = np.empty(2 * size, np.float32)
    gains = gain.view(np.complex64)
    for row in range(len(channel)):
        for i in range(size):
            cycles = dwell[row] * chirp_cycles(place[i] * width, centre[row])
            gain[2 * i], gain[2 * i + 1] = cos_sin(np.float32(cycles - np.rint(cycles)))
        for detector in range(len(spectra)):
            _multiply(spectra[detector, channel[row]], gains, out[row, detector, 0])
            for phase in range(1, TIME_PHASES):
                _multiply(out[row, detector, phase - 1], delay, out[row, detector, phase])


@summing_kernel
def _multiply(first: NDArray, second: NDArray, out: NDArray) -> None:
    for i in range(len(out)):
        out[i] = first[i] * second[i]


def remove_chirps_reference(
    spectra: NDArray, channel: NDArray, centre: NDArray, dwell: NDArray, width: float, out: NDArray
) -> None:
    """`remove_chirps` in NumPy."""
    place = np.fft.fftfreq(spectra.shape[2])
    delays = np.outer(np.arange(TIME_PHASES) / TIME_PHASES, place)
    for row in range(len(channel)):
        cycles = dwell[row] * chirp_cycles_reference(place * width, centre[row]) + delays
        out[row] = spectra[:, channel[row], None] * np.exp(2j * np.pi * cycles)


@kernel
def window_means(
    running: NDArray, start: NDArray, span: NDArray, step: float, out: NDArray
) -> None:
    """Means of a series over windows, from its `running` sum [detector, second].

    Channel c's windows last `span[c]` s, and are centred `step` s apart from `start[c]` on.
    `out` is [channel, detector, window].
    """
    last = running.shape[1] - 1
    for channel in range(out.shape[0]):
        for detector in range(out.shape[1]):
            own = running[detector]
            for i in range(out.shape[2]):
                total = 0.0
                for side in (-0.5, 0.5):
                    time = min(max(start[channel] + i * step + side * span[channel], 0.0), last)
                    second = min(int(time), last - 1)
                    total += side * (
                        own[second] + (time - second) * (own[second + 1] - own[second])
                    )
                out[channel, detector, i] = max(2 * total / span[channel], 0.0)


def window_means_reference(
    running: NDArray, start: NDArray, span: NDArray, step: float, out: NDArray
) -> None:
    """`window_means` in NumPy."""
    centres = start[:, None] + step * np.arange(out.shape[2])
    seconds = np.arange(running.shape[1])
    for detector, own in enumerate(running):
        after = np.interp(centres + span[:, None] / 2, seconds, own)
        before = np.interp(centres - span[:, None] / 2, seconds, own)
        out[:, detector] = (after - before) / span[:, None]


@summing_kernel
def sum_along_track(
    values: NDArray,
    first: NDArray,
    size: NDArray,
    block_length: float,
    bins: NDArray,
    track: NDArray,
    count: int,
) -> NDArray:
    """Matched-filter sums [detector, step] of `count` bins each, from `bins[step]` on.

    `track` has a row for each step: its central frequency, and there the template's phase [cycles],
    time and dwell. By stationary phase, a bin is taken from the block in which the track passes it.
    """
    sums = np.zeros((len(first), len(bins)), np.complex64)
    offsets = (np.arange(count) - count / 2) / block_length
    cos = np.empty(count, np.float32)
    sin = np.empty(count, np.float32)
    blocks = np.empty(count, np.int64)
    for step in range(len(bins)):
        centre, phase, time, dwell = track[step]
        for i in range(count):
            cycles = phase + time * offsets[i] + dwell * chirp_cycles(offsets[i], centre)
            cos[i], sin[i] = cos_sin(np.float32(cycles - np.rint(cycles)))
            passes = time + dwell * offsets[i] * (1 - 11 / 6 * offsets[i] / centre)
            blocks[i] = np.int64(np.floor(passes / block_length))
        for detector in range(len(first)):
            total = np.complex64(0)
            for i in range(count):
                block = blocks[i]
                if 0 <= block < first.shape[1] and bins[step] + i < size[detector, block]:
                    value = values[first[detector, block] + bins[step] + i]
                    total += value * np.complex64(complex(cos[i], sin[i]))
            sums[detector, step] = total
    return sums


def sum_along_track_reference(
    values: NDArray,
    first: NDArray,
    size: NDArray,
    block_length: float,
    bins: NDArray,
    track: NDArray,
    count: int,
) -> NDArray:
    """`sum_along_track` in plain Python."""
    sums = np.zeros((len(first), len(bins)), complex)
    for detector, step, i in np.ndindex(len(first), len(bins), count):
        centre, phase, time, dwell = track[step]
        offset = (i - count / 2) / block_length
        passes = time + 3 / 8 * dwell * centre * (1 - (1 + offset / centre) ** (-8 / 3))
        block = int(passes // block_length)
        if 0 <= block < first.shape[1] and bins[step] + i < size[detector, block]:
            cycles = phase + time * offset + dwell * chirp_cycles_reference(offset, centre)
            value = values[first[detector, block] + bins[step] + i]
            sums[detector, step] += value * np.exp(2j * np.pi * cycles)
    return sums
