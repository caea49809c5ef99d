"""The strain of the dress rehearsal: noise, lines, glitches and signals, a file at a time.

Of binarygfh it uses only the noise curve. A file's noise, lines and signals depend on GPS time
alone, so they run on from one file into the next.
"""

from dataclasses import dataclass

import artefacts
import lal
import lalsimulation
import numpy as np
import scipy.fft
from igwn_segments import segment, segmentlist
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.signal import firwin2, oaconvolve

RATE = 1024  # Hz: the lowest that the name of an archive's file can state.
FILE_SECONDS = 4096
SIGNAL_BAND = (30.0, 450.0)  # Hz

LISTED_LINES = {60: 1e4, 120: 1e2, 180: 1e3, 300: 1e2}
"""The mains. Each frequency [Hz] has its power, as a multiple of the noise's in 1 Hz."""

UNLISTED_LINES = {52.81: 0.1, 108.86: 0.1, 144.5: 0.1, 188.89: 0.1, 77.3: 30, 211.4: 300}
"""Four of O4a's simulated pulsars, and two loud lines that the search is not told of."""

_WANDERING_LINE = (93.0, 10.0)  # Its frequency and power.
_WANDER_HZ = 0.15
_WANDER_SECONDS = 5000
_DAILY_SWING = 0.15  # Of the noise's amplitude.
_FILTER_TAPS = 8 * RATE + 1
_LOWEST_NOISE = 10.0  # Hz. The measured curve is not valid below.
_FADE_HZ = (2.0, 20.0)  # Over which a signal sets in, and ends.


@dataclass(frozen=True)
class Signal:
    """A binary without spin. Masses are in solar masses, angles in radians, times in GPS."""

    chirp_mass: float
    primary: float
    coalescence: float
    right_ascension: float
    declination: float
    polarisation: float
    inclination: float

    @property
    def masses(self) -> tuple[float, float]:
        """In kg."""

        def excess(secondary: float) -> float:
            product, total = self.primary * secondary, self.primary + secondary
            return product**0.6 / total**0.2 - self.chirp_mass

        secondary = brentq(excess, 1e-6, 2 * self.primary, xtol=1e-15)
        return self.primary * lal.MSUN_SI, secondary * lal.MSUN_SI

    @property
    def span(self) -> segment:
        """The GPS times of the whole files that it touches."""
        lead = lalsimulation.SimInspiralChirpTimeBound(SIGNAL_BAND[0], *self.masses, 0, 0)
        first = int((self.coalescence - lead) // FILE_SECONDS)
        last = int(self.coalescence // FILE_SECONDS)
        return segment(first * FILE_SECONDS, (last + 1) * FILE_SECONDS)

    def seen_by(self, detectors: list[str]) -> dict[str, NDArray]:
        """The samples over `span` at 1 Mpc: LAL's TaylorF2, in LAL's turning detectors."""
        polarisations = self._polarisations()
        sky = self.right_ascension, self.declination, self.polarisation
        seen = {}
        for name in detectors:
            site = lal.cached_detector_by_prefix[name]
            strain = lalsimulation.SimDetectorStrainREAL8TimeSeries(*polarisations, *sky, site)
            on_grid = self._series(np.zeros(abs(self.span) * RATE))
            lalsimulation.SimAddInjectionREAL8TimeSeries(on_grid, strain, None)
            seen[name] = on_grid.data.data.copy()
        return seen

    def _polarisations(self) -> list[lal.REAL8TimeSeries]:
        low, high = SIGNAL_BAND
        seconds = abs(self.span)
        spectra = lalsimulation.SimInspiralChooseFDWaveform(
            *(*self.masses, *[0] * 6, 1e6 * lal.PC_SI, self.inclination, *[0] * 4),
            *(1 / seconds, low, RATE / 2, 0, lal.CreateDict(), lalsimulation.TaylorF2),
        )
        f = np.fft.rfftfreq(seconds * RATE, 1 / RATE)
        inside = np.minimum((f - low) / _FADE_HZ[0], (high - f) / _FADE_HZ[1])
        fade = np.sin(np.pi / 2 * np.clip(inside, 0, 1)) ** 2
        shift = np.exp(-2j * np.pi * f * (self.coalescence - self.span[0]))
        return [
            self._series(RATE * scipy.fft.irfft(own.data.data[: len(f)] * fade * shift))
            for own in spectra
        ]

    def _series(self, samples: NDArray) -> lal.REAL8TimeSeries:
        start = lal.LIGOTimeGPS(self.span[0])
        series = lal.CreateREAL8TimeSeries("h", start, 0, 1 / RATE, lal.StrainUnit, len(samples))
        series.data.data = samples
        return series


def is_live(live: segmentlist, span: segment) -> NDArray[np.bool_]:
    """For each second of `span`."""
    mask = np.zeros(abs(span), bool)
    for start, end in live & segmentlist([span]):
        mask[int(start - span[0]) : int(end - span[0])] = True
    return mask


def optimal_snr(samples: NDArray, span: segment, live: segmentlist, detector: str) -> float:
    """Of the part of a signal that falls in the `live` time."""
    weight = np.repeat(is_live(live, span), RATE) / _level(detector, span)
    f = np.fft.rfftfreq(len(samples), 1 / RATE)
    power = np.abs(scipy.fft.rfft(samples * weight) / RATE) ** 2
    inside = (f >= SIGNAL_BAND[0]) & (f <= SIGNAL_BAND[1])
    return float(np.sqrt(4 * f[1] * np.sum(power[inside] / artefacts.CURVE.psd_at(f[inside]))))


class Noise:
    """All that is not a signal."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        f = np.linspace(0, RATE / 2, 2 * _FILTER_TAPS)
        psd = artefacts.CURVE.psd_at(np.maximum(f, _LOWEST_NOISE))
        gain = np.sqrt(psd * RATE / 2) * (f >= _LOWEST_NOISE)
        self._colouring = firwin2(_FILTER_TAPS, f, gain, fs=RATE, window="hann")
        # Moved by under 0.2 mHz, each line has whole cycles in a file, and is the same in all.
        t = np.arange(FILE_SECONDS * RATE) / RATE
        self._steady_lines = sum(
            _amplitude(frequency, power)
            * np.cos(2 * np.pi * round(frequency * FILE_SECONDS) / FILE_SECONDS * t)
            for frequency, power in (LISTED_LINES | UNLISTED_LINES).items()
        )

    def of_file(self, detector: str, start: int) -> NDArray:
        """The samples of the file that begins at GPS `start`."""
        span = segment(start, start + FILE_SECONDS)
        rng = self._stream(detector, start, "file")
        overlap = _FILTER_TAPS - 1
        head, tail = (self._stream(detector, edge, "join").normal(size=overlap) for edge in span)
        white = np.concatenate([head, rng.normal(size=FILE_SECONDS * RATE - overlap), tail])
        samples = oaconvolve(white, self._colouring, "valid") * _level(detector, span)
        samples += self._steady_lines + _wandering_line(start)
        artefacts.blips(samples, RATE, rng)
        artefacts.arches(samples, RATE, rng)
        return samples

    def _stream(self, detector: str, time: int, use: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, time, *f"{detector}{use}".encode()])


def _level(detector: str, span: segment) -> NDArray:
    """The noise's amplitude over the curve's, at each sample. It follows the local time of day."""
    longitude = lal.cached_detector_by_prefix[detector].frDetector.vertexLongitudeRadians
    knots = np.arange(span[0], span[1] + 1, 64)
    level = 1 + _DAILY_SWING * np.sin(2 * np.pi * knots / 86400 + longitude)
    return np.interp(np.arange(abs(span) * RATE) / RATE, knots - span[0], level)


def _amplitude(frequency: float, power: float) -> float:
    return float(np.sqrt(2 * power * artefacts.CURVE.psd_at(frequency)))


def _wandering_line(start: int) -> NDArray:
    frequency, power = _WANDERING_LINE
    # The line repeats after a period, and GPS time itself would be too coarse for its phase.
    t = start % _WANDER_SECONDS + np.arange(FILE_SECONDS * RATE) / RATE
    wander = _WANDER_HZ * _WANDER_SECONDS * np.sin(2 * np.pi * t / _WANDER_SECONDS)
    return _amplitude(frequency, power) * np.cos(2 * np.pi * frequency * t + wander)
