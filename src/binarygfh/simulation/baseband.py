"""Gaussian noise and injected signals, in baseband."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from binarygfh.data.baseband import STRAIN_UNIT, Baseband, baseband_layout
from binarygfh.physics.chirp import Real
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.physics.waveform import Signal
from binarygfh.simulation.kernels import add_modulated, box_muller, sfc64

MARGIN = 5.0
"""Hz beyond the band, over which noise follows its curve and signals fade out."""

_BLOCK = 2**14  # Samples drawn at once. Another value gives other noise from the same seed.

# Below _SEISMIC_WALL [Hz] the noise rises so steeply that MARGIN of it would leak over the whole
# band. There it follows its curve only down to _WALL_MARGIN times the band's low edge.
_SEISMIC_WALL = 10.0
_WALL_MARGIN = 0.95


def random_stream(*key: int) -> np.random.Generator:
    """An independent generator for each tuple of non-negative integers."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(key[0], spawn_key=key[1:])))


def spread_evenly(index: Real) -> Real:
    """Numbers in [0, 1) of which any first few are evenly spread: multiples of the golden ratio."""
    return (0.5 + index * ((5**0.5 - 1) / 2)) % 1


def white_noise(rng: np.random.Generator, size: int, rms: float = 1.0) -> NDArray[np.complex64]:
    """`size` complex Gaussian samples whose modulus has the given `rms`, by the Box-Muller method.

    Each has exponential power and uniform phase, from 32 random bits each. In vector lanes this
    is several times as fast as NumPy's own normal deviates.
    """
    samples = np.empty(size, np.complex64)
    for number, bits in enumerate(_raw_blocks(rng.bit_generator, size)):
        block = samples[number * _BLOCK :][:_BLOCK]
        power_bits, phase_bits = bits.view(np.uint32).reshape(2, -1)
        box_muller(power_bits, phase_bits, np.float32(rms), block.view(np.float32))
    return samples


def _raw_blocks(generator: np.random.BitGenerator, size: int) -> Iterator[NDArray[np.uint64]]:
    """`generator.random_raw(size)`, in pieces of _BLOCK."""
    lengths = [min(_BLOCK, size - first) for first in range(0, size, _BLOCK)]
    if not isinstance(generator, np.random.SFC64):
        yield from map(generator.random_raw, lengths)
        return
    state = generator.state
    for length in lengths:
        bits = np.empty(length, np.uint64)
        sfc64(state["state"]["state"], bits)
        yield bits
    generator.state = state


class NoiseSource:
    """Draws stationary Gaussian noise of one noise curve, `band` [Hz] and `duration` [s]."""

    def __init__(self, curve: NoiseCurve, band: tuple[float, float], duration: float) -> None:
        curve.require_band(*band)
        self.sample_rate, self.centre = baseband_layout(band)
        self.size = round(duration * self.sample_rate)
        if np.ptp(curve.asd) == 0:
            frequencies = np.array([self.centre])
        else:
            # The padding keeps the end of the series from being correlated with its start.
            padded = scipy.fft.next_fast_len(self.size + round(16 * self.sample_rate), real=True)
            frequencies = self.centre + np.fft.fftfreq(padded, 1 / self.sample_rate)
        lowest = band[0] - MARGIN if band[0] >= _SEISMIC_WALL else _WALL_MARGIN * band[0]
        psd = curve.psd_at(np.clip(frequencies, lowest, band[1] + MARGIN))
        self._scale = (np.sqrt(2 * psd * self.sample_rate) / STRAIN_UNIT).astype(np.float32)

    def draw(self, rng: np.random.Generator, start: float = 0.0) -> Baseband:
        """One realisation that begins at GPS `start`."""
        if len(self._scale) == 1:
            samples = white_noise(rng, self.size, self._scale[0])
        else:
            spectrum = white_noise(rng, len(self._scale)) * self._scale
            samples = scipy.fft.ifft(spectrum, norm="ortho", overwrite_x=True)[: self.size]
        return Baseband(samples, start, self.sample_rate, self.centre)


@dataclass(frozen=True, eq=False)
class Waveform:
    """A signal in baseband for h0 = 1 at its start and a response of 1, ready for any source."""

    samples: NDArray[np.complex64]

    @classmethod
    def of(cls, signal: Signal, band: tuple[float, float], duration: float) -> "Waveform":
        """Sample `duration` [s] of `signal`. It fades out beyond `band` [Hz], before it aliases."""
        sample_rate, centre = baseband_layout(band)
        time = np.arange(round(duration * sample_rate)) / sample_rate
        frequency = signal.frequency(time)
        beyond = np.maximum(band[0] - frequency, frequency - band[1])
        fade = np.sin(np.pi / 2 * np.clip((MARGIN - beyond) / (MARGIN / 2), 0, 1)) ** 2
        samples = np.zeros(len(time), np.complex64)
        heard = fade > 0
        time = time[heard]
        phase = signal.phase(time) - 2 * np.pi * centre * time
        samples[heard] = fade[heard] * signal.growth(time) * np.exp(1j * phase)
        return cls(samples)

    def added_to(
        self,
        data: Baseband,
        h0: float,
        knots: NDArray[np.complex128],
        start: float | None = None,
        *,
        overwrite: bool = False,
    ) -> Baseband:
        """`data` plus what it holds of this signal, of amplitude `h0` at its start (Eq. 3).

        `knots` samples the complex antenna response evenly from the signal's start to its end.
        The signal begins at the sample nearest to GPS `start`, or else with the data.
        With `overwrite`, the samples of `data` are reused for the result.
        """
        offset = 0 if start is None else round((start - data.start) * data.sample_rate)
        samples = data.samples if overwrite else data.samples.copy()
        response = (knots * (h0 / STRAIN_UNIT)).astype(np.complex64)
        add_modulated(samples, self.samples, response, offset)
        if data.live is not None:
            samples[~data.live] = 0
        return replace(data, samples=samples)
