"""The simulation's compiled loops, each beside a plain reference."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel


@kernel
def from_polar(log: NDArray, cos: NDArray, sin: NDArray, rms: np.float32, out: NDArray) -> None:
    """The last step of the Box-Muller method. `out` holds real and imaginary parts in turn."""
    for i in range(len(log)):
        radius = rms * np.sqrt(-log[i])
        out[2 * i] = radius * cos[i]
        out[2 * i + 1] = radius * sin[i]


def from_polar_reference(log: NDArray, cos: NDArray, sin: NDArray, rms: float) -> NDArray:
    """The complex samples of `from_polar`."""
    return rms * np.sqrt(-log) * (cos + 1j * sin)


@kernel
def add_modulated(samples: NDArray, waveform: NDArray, response: NDArray, offset: int) -> None:
    """Add `waveform` times the antenna response to `samples`, from index `offset` on.

    `response` is sampled evenly from the waveform's start to its end, and interpolated linearly.
    The waveform may hang over either end of the samples.
    """
    spacing = len(waveform) / (len(response) - 1)
    for piece in range(len(response) - 1):
        origin = round(piece * spacing)
        first = max(origin, -offset)
        stop = min(round((piece + 1) * spacing), len(samples) - offset)
        if first < stop:
            into = samples[first + offset : stop + offset]
            wave = waveform[first:stop]
            slope = np.complex64((response[piece + 1] - response[piece]) / spacing)
            base = response[piece] + slope * np.float32(first - origin)
            for i in range(len(wave)):
                into[i] += (base + slope * np.float32(i)) * wave[i]


def add_modulated_reference(
    samples: NDArray, waveform: NDArray, response: NDArray, offset: int
) -> NDArray:
    """The samples after `add_modulated`, which moves the response by up to half a sample."""
    index = np.arange(len(waveform))
    signal = waveform * np.interp(index, np.linspace(0, len(waveform), len(response)), response)
    inside = (index + offset >= 0) & (index + offset < len(samples))
    total = samples.copy()
    total[index[inside] + offset] += signal[inside]
    return total
