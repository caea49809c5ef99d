"""Windowed FFTs that overlap by half."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from binarygfh.compiled import kernel
from binarygfh.data.baseband import Baseband, frequency_bins

Window = Literal["tukey", "hann", "none"]

_TAPERED_SHARE = {"tukey": 0.5, "hann": 1.0, "none": 0.0}
_BLOCK = 2**15  # Samples transformed at once, few enough to stay in the processor's cache.


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """`power[time, frequency]` at FFT centres `times` [s] and `frequencies` [Hz].

    Before equalisation the power is a one-sided spectral density in STRAIN_UNIT^2 / Hz.
    """

    power: NDArray[np.float32]
    times: NDArray[np.float64]
    frequencies: NDArray[np.float64]


def window_samples(window: Window, size: int) -> NDArray[np.float64]:
    """A periodic window: flat, with cosine edges over the tapered share of its length."""
    edge = _TAPERED_SHARE[window] * size / 2
    if edge == 0:
        return np.ones(size)
    from_end = np.minimum(np.arange(size), size - np.arange(size))
    return np.sin(np.pi / 2 * np.minimum(from_end / edge, 1)) ** 2


def make_spectrogram(
    data: Baseband, t_fft: float, band: tuple[float, float], window: Window = "tukey"
) -> Spectrogram:
    """The power in `band` and one bin on either side. FFTs that touch a gap are left out."""
    size = round(t_fft * data.sample_rate)
    starts = np.arange(0, len(data.samples) - size + 1, size // 2)
    if data.live is not None and len(starts):
        halves = np.logical_and.reduce(data.live[: starts[-1] + size].reshape(-1, size // 2), 1)
        starts = starts[halves[:-1] & halves[1:]]
    bins = frequency_bins(band, t_fft, data.centre)
    taper = window_samples(window, size)
    taper /= np.sqrt(2 * data.sample_rate * np.sum(taper**2))
    # Shifting the first bin to index 0 leaves the band contiguous after the FFT.
    taper_shift = (taper * np.exp(-2j * np.pi * bins[0] * np.arange(size) / size)).astype("c8")
    power = np.empty((len(starts), len(bins)), np.float32)
    frames = np.empty((max(1, _BLOCK // size), size), np.complex64)
    for first in range(0, len(starts), len(frames)):
        block = starts[first : first + len(frames)]
        _frame(data.samples, block, taper_shift, frames)
        spectra = scipy.fft.fft(frames[: len(block)], overwrite_x=True)
        _square(spectra, power[first : first + len(block)])
    times = data.start + (starts + size / 2) / data.sample_rate
    return Spectrogram(power, times, data.centre + bins / t_fft)


@kernel
def _frame(samples: NDArray, starts: NDArray, taper: NDArray, frames: NDArray) -> None:
    for row in range(len(starts)):
        piece, frame = samples[starts[row] :], frames[row]
        for i in range(len(taper)):
            frame[i] = piece[i] * taper[i]


@kernel
def _square(spectra: NDArray, power: NDArray) -> None:
    for row in range(len(power)):
        spectrum, out = spectra[row], power[row]
        for i in range(len(out)):
            out[i] = spectrum[i].real * spectrum[i].real + spectrum[i].imag * spectrum[i].imag
