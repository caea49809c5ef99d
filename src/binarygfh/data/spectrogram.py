"""Windowed FFTs that overlap by half."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from binarygfh.data.baseband import Baseband, frequency_bins
from binarygfh.data.kernels.frames import frame_power

Window = Literal["tukey", "hann", "none"]

_TAPERED_FRACTION = {"tukey": 0.5, "hann": 1.0, "none": 0.0}


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """`power[time, frequency]` at FFT centres `times` [s] and `frequencies` [Hz].

    Before equalisation the power is a one-sided spectral density in STRAIN_UNIT^2 / Hz.
    """

    power: NDArray[np.float32]
    times: NDArray[np.float64]
    frequencies: NDArray[np.float64]


def window_samples(window: Window, size: int) -> NDArray[np.float64]:
    """A periodic window: flat, with cosine edges over the tapered fraction of its length."""
    edge = _TAPERED_FRACTION[window] * size / 2
    if edge == 0:
        return np.ones(size)
    from_end = np.minimum(np.arange(size), size - np.arange(size))
    return np.sin(np.pi / 2 * np.minimum(from_end / edge, 1)) ** 2


def make_spectrogram(
    data: Baseband, t_fft: float, band: tuple[float, float], window: Window = "tukey"
) -> Spectrogram:
    """The power of FFTs of `t_fft` [s] that overlap by half.

    It covers `band` [Hz] and one bin on either side. FFTs that touch a gap are excluded.
    """
    size = round(t_fft * data.sample_rate)
    starts = _whole_fft_starts(data, size)
    bins = frequency_bins(band, t_fft, data.centre)

    taper = window_samples(window, size)
    taper /= np.sqrt(2 * data.sample_rate * np.sum(taper**2))  # To a one-sided PSD.
    # Shifting the first bin to index 0 leaves the band contiguous after the FFT.
    shift = np.exp(-2j * np.pi * bins[0] * np.arange(size) / size)
    shifting_taper = (taper * shift).astype(np.complex64)

    power = frame_power(data.samples, starts, shifting_taper, len(bins))
    times = data.start + (starts + size / 2) / data.sample_rate
    return Spectrogram(power, times, data.centre + bins / t_fft)


def _whole_fft_starts(data: Baseband, size: int) -> NDArray[np.int64]:
    """The first sample of each FFT of `size` samples whose two halves are both live."""
    starts = np.arange(0, len(data.samples) - size + 1, size // 2)
    if data.live is None or not len(starts):
        return starts
    halves = data.live[: starts[-1] + size].reshape(-1, size // 2)
    live_halves = np.logical_and.reduce(halves, axis=1)
    return starts[live_halves[:-1] & live_halves[1:]]
