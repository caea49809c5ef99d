"""Simulated real strain of any length, a block at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from binarygfh.data.spectrogram import window_samples
from binarygfh.physics.binary import Binary
from binarygfh.physics.chirp import strain_amplitude
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.physics.post_newtonian import Phasing, PostNewtonian
from binarygfh.physics.response import Orientation, response
from binarygfh.simulation.baseband import random_stream, white_noise
from binarygfh.simulation.signals.sampling import signal_strain

_FILTER = 16  # s. The colouring filter resolves the noise curve to about 0.1 Hz.
_BLOCK = 112  # s. With the filter, a power of two.
_LOWEST_NOISE = 10.0  # Hz. Measured noise curves are not valid below this.
_LOWEST, _HIGHEST = 30.0, 500.0  # Hz. The signal fades in above the one and out below the other.


@dataclass(frozen=True)
class Source:
    """A 3.5PN inspiral. Doppler shifts and the light's travel time across Earth are left out."""

    chirp_mass: float
    distance_kpc: float
    gps_coalescence: float
    orientation: Orientation
    mass_ratio: float = 1.0

    def strain(self, detector: str, start: float, sample_rate: float, size: int) -> NDArray:
        """`size` samples from GPS `start` on."""
        signal = PostNewtonian(_LOWEST, Phasing(self.chirp_mass, self.mass_ratio))
        elapsed, duration = np.arange(size) / sample_rate, size / sample_rate
        time = elapsed + (start - self.gps_coalescence + signal.coalescence)
        f, top = signal.frequency(time), min(_HIGHEST, 0.45 * sample_rate)
        fade = np.sin(np.pi / 2 * np.clip(np.minimum(f - _LOWEST, (top - f) / 20), 0, 1)) ** 2
        strain, heard = np.zeros(size), fade > 0
        knots = response(detector, self.orientation, start, duration)
        seen = np.interp(elapsed[heard], np.linspace(0, duration, len(knots)), knots)
        h0 = fade[heard] * strain_amplitude(self.chirp_mass, f[heard], self.distance_kpc)
        strain[heard] = h0 * (seen * np.exp(1j * signal.phase(time[heard]))).real
        return strain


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


def with_source(
    blocks: Iterator[NDArray], source: Source, detector: str, start: float, sample_rate: int
) -> Iterator[NDArray[np.float64]]:
    """Consecutive `blocks` from GPS `start` on, with `source` added."""
    for block in blocks:
        yield block + source.strain(detector, start, sample_rate, len(block))
        start += len(block) / sample_rate
