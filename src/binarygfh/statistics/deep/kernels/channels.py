"""Loops that cut channels and tracks out of the block spectra, and remove chirps from them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel, summing_kernel
from binarygfh.kernels.phasors import cos_sin
from binarygfh.statistics.deep.design import DESIGN

TIME_PHASES = DESIGN.time_phases  # numba reads plain constants, and no attributes.
_BLOCK = DESIGN.block_seconds


@summing_kernel
def chirp_cycles(offset: float, frequency: float) -> float:
    """The phase of a chirp that dwells 1 s/Hz at `frequency`, `offset` Hz away, less its tangent.

    The dwell goes as f^(-11/3) (Eq. 1); this is the start of its double integral's series.
    """
    x = offset / frequency
    return offset * offset / 2 * (1 - x * (11 / 9 - x * (77 / 54 - x * 1309 / 810)))


def chirp_cycles_reference(offset: Any, frequency: float) -> Any:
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
def mean_weights(
    level: NDArray, shape: NDArray, steps: NDArray, windows: NDArray, interval: float, out: NDArray
) -> None:
    """The mean of `Weights.level` over windows of time, times that of `shape` over channels.

    Channel c lies between the two `steps[c]` of the shape. Its windows are centred `interval` s
    apart from `windows[c, 0]` on, and last `windows[c, 1]` s. `out` is [channel, window, detector].
    """
    last = level.shape[1] - 1
    for channel in range(len(out)):
        low, high = steps[channel]
        start, span = windows[channel]
        scale = 2 / (span * (high - low))
        for detector in range(len(level)):
            own = level[detector]
            for i in range(out.shape[1]):
                centre = start + i * interval
                total = 0.0
                for side in (-0.5, 0.5):
                    time = min(max(centre + side * span, 0.0), last)
                    second = min(int(time), last - 1)
                    total += side * (
                        own[second] + (time - second) * (own[second + 1] - own[second])
                    )
                block = min(max(int(centre / _BLOCK), 0), shape.shape[1] - 1)
                total *= shape[detector, block, high] - shape[detector, block, low]
                out[channel, i, detector] = max(scale * total, 0.0)


def mean_weights_reference(
    level: NDArray, shape: NDArray, steps: NDArray, windows: NDArray, interval: float, out: NDArray
) -> None:
    """`mean_weights` in NumPy."""
    start, span = windows.T[..., None]
    low, high = steps.T[..., None]
    centres = start + interval * np.arange(out.shape[1])
    blocks = np.clip(centres // _BLOCK, 0, shape.shape[1] - 1).astype(int)
    seconds = np.arange(level.shape[1])
    for detector, own in enumerate(level):
        after, before = np.interp([centres + span / 2, centres - span / 2], seconds, own)
        gathered = shape[detector, blocks, high] - shape[detector, blocks, low]
        out[..., detector] = (after - before) / span * gathered / (high - low)
