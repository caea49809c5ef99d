"""Simulated real strain of any length, a block at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from binarygfh.data.spectrogram import window_samples
from binarygfh.physics.chirp import strain_amplitude
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.physics.post_newtonian import Phasing, PostNewtonian
from binarygfh.physics.response import Orientation, response
from binarygfh.simulation.baseband import random_stream, white_noise

_BLOCK, _FILTER = 112, 16  # s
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
    """`size` samples of Gaussian noise from the random stream `key`; none outside the curve."""
    taps, block, rng = _FILTER * sample_rate, _BLOCK * sample_rate, random_stream(*key)
    f = np.fft.rfftfreq(taps, 1 / sample_rate)
    inside = (f >= max(curve.frequencies[0], 10)) & (f <= curve.frequencies[-1])
    # The parts of unit complex noise have variance 1/2.
    gain = inside * np.sqrt(curve.psd_at(f) * sample_rate)
    impulse = np.fft.fftshift(scipy.fft.irfft(gain, taps)) * window_samples("hann", taps)
    gain, white = scipy.fft.rfft(impulse, taps + block), np.empty(taps + block)
    white[-taps:] = white_noise(rng, taps // 2).view(np.float32)
    for first in range(0, size, block):
        white[:taps] = white[-taps:]
        white[taps:] = white_noise(rng, block // 2).view(np.float32)
        yield scipy.fft.irfft(scipy.fft.rfft(white) * gain)[taps : taps + size - first]


def with_source(
    blocks: Iterator[NDArray], source: Source, detector: str, start: float, sample_rate: int
) -> Iterator[NDArray[np.float64]]:
    """Consecutive `blocks` from GPS `start` on, with `source` added."""
    for block in blocks:
        yield block + source.strain(detector, start, sample_rate, len(block))
        start += len(block) / sample_rate
