"""Simulated real strain of any length, a block at a time."""

from collections.abc import Iterable, Iterator

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from binarygfh.data.spectrogram import window_samples
from binarygfh.physics.binary import Binary
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.simulation.baseband import random_stream, white_noise
from binarygfh.simulation.signals.sampling import signal_strain

_FILTER = 16  # s. The colouring filter resolves the noise curve to about 0.1 Hz.
_BLOCK = 112  # s. With the filter, a power of two.
_LOWEST_NOISE = 10.0  # Hz. Measured noise curves are not valid below this.


def noise_blocks(
    curve: NoiseCurve, sample_rate: int, size: int, *key: int
) -> Iterator[NDArray[np.float64]]:
    """Consecutive blocks of Gaussian noise: white noise, coloured by overlap-save filtering.

    Args:
        curve: The noise's spectrum. There is none outside the curve, or below 10 Hz.
        sample_rate: In Hz.
        size: The number of samples in all the blocks together.
        key: Names the random stream.
    """
    rng = random_stream(*key)
    taps = _FILTER * sample_rate
    block = _BLOCK * sample_rate
    gain = scipy.fft.rfft(_colouring_filter(curve, sample_rate, taps), taps + block)
    white = np.empty(taps + block)
    white[-taps:] = white_noise(rng, taps // 2).view(np.float32)
    for first in range(0, size, block):
        white[:taps] = white[-taps:]
        white[taps:] = white_noise(rng, block // 2).view(np.float32)
        yield scipy.fft.irfft(scipy.fft.rfft(white) * gain)[taps : taps + size - first]


def _colouring_filter(curve: NoiseCurve, sample_rate: int, taps: int) -> NDArray[np.float64]:
    """The impulse response that gives `curve` to white noise of variance 1/2."""
    frequencies = np.fft.rfftfreq(taps, 1 / sample_rate)
    lowest = max(curve.frequencies[0], _LOWEST_NOISE)
    inside = (frequencies >= lowest) & (frequencies <= curve.frequencies[-1])
    gain = inside * np.sqrt(curve.psd_at(frequencies) * sample_rate)
    return np.fft.fftshift(scipy.fft.irfft(gain, taps)) * window_samples("hann", taps)


def with_signal(
    blocks: Iterable[NDArray], binary: Binary, detector: str, start: float, sample_rate: int
) -> Iterator[NDArray[np.float64]]:
    """Consecutive `blocks` of `detector` from GPS `start` on, with the whole signal added."""
    done = 0
    for block in blocks:
        time = start + done / sample_rate
        yield block + signal_strain(binary, detector, time, sample_rate, len(block))
        done += len(block)
