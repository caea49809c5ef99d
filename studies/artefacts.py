"""Models of what spoils real strain. Each adds to `strain`, sampled at `rate`, in place.

The vetoes were tuned on `FAMILIAR`. `UNFAMILIAR` was kept apart, to test them. Of those, only loud
arches have a gate that was made for them.
"""

import lal
import lalsimulation
import numpy as np
from numpy.typing import NDArray

from binarygfh import load_noise_curve

CURVE = load_noise_curve("o4a")
ASD = float(CURVE.psd_at(100)) ** 0.5


def _times(strain: NDArray, rate: int) -> NDArray:
    return np.arange(len(strain)) / rate


def _add(strain: NDArray, rate: int, shape: NDArray, snr: float, rng: np.random.Generator) -> None:
    """Add a transient at a random time, with this matched-filter SNR."""
    f = np.fft.rfftfreq(len(shape), 1 / rate)
    power = np.abs(np.fft.rfft(shape) / rate) ** 2 / CURVE.psd_at(np.maximum(f, 10))
    first = rng.integers(len(strain) - len(shape))
    strain[first : first + len(shape)] += snr * shape / np.sqrt(4 * power.sum() * f[1])


def _snr(rng: np.random.Generator) -> float:
    """5 or more, with one in ten above 50."""
    return 5 / rng.uniform(1e-3, 1)


def drift(strain: NDArray, rate: int, rng: np.random.Generator) -> None:
    """A level that changes by 30%."""
    turns = _times(strain, rate) / rng.uniform(200, 2000) + rng.random()
    strain *= 1 + 0.3 * np.sin(2 * np.pi * turns)


def lines(strain: NDArray, rate: int, rng: np.random.Generator) -> None:
    """Two each of steady, wandering and passing lines, with 0.1 to 1000 times the noise in 4 s."""
    t = _times(strain, rate)
    for kind in ("steady", "wandering", "passing") * 2:
        amplitude = ASD * np.sqrt(10 ** rng.uniform(-1, 3) / 2)
        phase = 2 * np.pi * rng.uniform(71, 169) * t
        if kind == "wandering":
            period = rng.uniform(100, 1000)
            phase += rng.uniform(0, 0.2) * period * np.sin(2 * np.pi * t / period)
        if kind == "passing":
            amplitude *= np.exp(-(((t - rng.uniform(0, t[-1])) / rng.uniform(10, 200)) ** 2))
        strain += amplitude * np.cos(phase)


def blips(strain: NDArray, rate: int, rng: np.random.Generator) -> None:
    """A sine-Gaussian a minute."""
    t = np.arange(-3, 3, 1 / rate)
    for _ in range(rng.poisson(len(strain) / rate / 60)):
        envelope = np.exp(-((t / 10 ** rng.uniform(-2.3, -0.3)) ** 2))
        _add(strain, rate, envelope * np.cos(2 * np.pi * rng.uniform(50, 200) * t), _snr(rng), rng)


def gaps(strain: NDArray, rate: int, rng: np.random.Generator) -> None:
    """Three, of up to a twentieth of the data each."""
    for first in rng.integers(len(strain), size=3):
        strain[first : first + int(rng.uniform(0, 0.05) * len(strain))] = np.nan


def arches(strain: NDArray, rate: int, rng: np.random.Generator) -> None:
    """Scattered light: every five minutes, half a minute of arches that reach 30 to 120 Hz."""
    t = np.arange(0, 30, 1 / rate)
    for _ in range(rng.poisson(len(strain) / rate / 300)):
        swing = rng.uniform(0.1, 0.3)  # Hz: the microseism.
        phase = rng.uniform(30, 120) / swing * np.sin(2 * np.pi * swing * t)
        _add(strain, rate, np.hanning(len(t)) * np.cos(phase), 3 * _snr(rng), rng)


def whistles(strain: NDArray, rate: int, rng: np.random.Generator) -> None:
    """Every two minutes, a beat note that falls through the band to zero and rises again."""
    for _ in range(rng.poisson(len(strain) / rate / 120)):
        half = 10 ** rng.uniform(-0.5, 1)
        t = np.arange(-half, half, 1 / rate)
        phase = np.pi * 0.45 * rate / half * t**2
        _add(strain, rate, np.hanning(len(t)) * np.cos(phase), _snr(rng), rng)


def comb(strain: NDArray, rate: int, rng: np.random.Generator) -> None:
    """Teeth 1 to 12 Hz apart, each with 0.1 to 10 times the noise in 4 s."""
    spacing = rng.uniform(1, 12)
    amplitude = ASD * np.sqrt(10 ** rng.uniform(-1, 1) / 2)
    teeth = np.arange(30 + spacing * rng.random(), 0.45 * rate, spacing)
    # Each tooth takes the nearest frequency of one long FFT, which is far cheaper than cosines.
    spectrum = np.zeros(len(strain) // 2 + 1, complex)
    bins = np.rint(teeth * len(strain) / rate).astype(int)
    spectrum[bins] = amplitude / 2 * np.exp(2j * np.pi * rng.random(len(teeth)))
    strain += np.fft.irfft(spectrum, len(strain), norm="forward")


def mergers(strain: NDArray, rate: int, rng: np.random.Generator) -> None:
    """Every five minutes, two black holes of 5 to 40 solar masses, at an SNR of 8 to 40."""
    for _ in range(rng.poisson(len(strain) / rate / 300)):
        masses = rng.uniform(5, 40, 2) * lal.MSUN_SI
        step = 1 / 16
        plus, _ = lalsimulation.SimInspiralChooseFDWaveform(
            *(*masses, *[0] * 6, 1e25, *[0] * 5, step, 25, rate / 2, 0),
            *(lal.CreateDict(), lalsimulation.IMRPhenomD),
        )
        shape = np.roll(np.fft.irfft(plus.data.data[: 8 * rate + 1], 16 * rate), -rate)
        _add(strain, rate, shape, rng.uniform(8, 40), rng)


FAMILIAR = (drift, lines, blips, gaps)
UNFAMILIAR = (arches, whistles, comb, mergers)
