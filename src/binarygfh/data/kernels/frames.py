"""The loops on either side of a spectrogram's FFTs."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel


@kernel
def cut_frames(samples: NDArray, starts: NDArray, window: NDArray, frames: NDArray) -> None:
    """Fill `frames[row]` with the windowed samples from `starts[row]` on."""
    for row in range(len(starts)):
        piece = samples[starts[row] :]
        frame = frames[row]
        for i in range(len(window)):
            frame[i] = piece[i] * window[i]


def cut_frames_reference(samples: NDArray, starts: NDArray, window: NDArray) -> NDArray:
    """The frames [start, sample] of `cut_frames`."""
    return np.array([samples[start : start + len(window)] * window for start in starts])


@kernel
def squared_modulus(spectra: NDArray, power: NDArray) -> None:
    """Fill `power[time, frequency]` from as many leading rows and columns of `spectra`."""
    for row in range(len(power)):
        spectrum = spectra[row]
        out = power[row]
        for i in range(len(out)):
            out[i] = spectrum[i].real * spectrum[i].real + spectrum[i].imag * spectrum[i].imag


def squared_modulus_reference(spectra: NDArray, shape: tuple[int, int]) -> NDArray:
    """The power of `squared_modulus`."""
    return np.abs(spectra[: shape[0], : shape[1]]) ** 2
