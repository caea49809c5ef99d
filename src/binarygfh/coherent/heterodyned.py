"""The data around one track: short spectra from which that track's phase has been removed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from binarygfh.coherent.template import Template
from binarygfh.data.baseband import Baseband
from binarygfh.physics.chirp import Floats
from binarygfh.physics.detector import sites_of
from binarygfh.physics.waveform import phase_terms

Band = tuple[float, float]
"""A range of frequency [Hz]."""

_BLOCK_SECONDS = 256.0  # The track is transformed in pieces at least this long.
_MARGIN = 8  # Bins on either side of a piece, over which its spectrum is tapered.


@dataclass(frozen=True, eq=False)
class HeterodynedData:
    """Whitened spectra times exp(i psi_seed), cut to 1 / (2 step) seconds either side of the track.

    Attributes:
        seed: The template whose phase has been removed.
        detectors: Their names.
        frequencies: [bin], in Hz, ascending in even steps.
        values: [detector, bin]. In noise they are independent, with variance `live`.
        amplitude: [detector, bin], f^(-7/6) / sqrt(PSD), on one scale for all detectors.
        live: [detector, bin], the fraction of each bin that holds data. None means all.
    """

    seed: Template
    detectors: tuple[str, ...]
    frequencies: Floats
    values: NDArray[np.complex64]
    amplitude: Floats
    live: Floats | None = None

    @property
    def step(self) -> float:
        """Width of a bin [Hz]."""
        return float(self.frequencies[1] - self.frequencies[0])

    @property
    def sweep(self) -> float:
        """The highest frequency that has data, over the lowest."""
        heard = self.frequencies[self.signal_fraction.any(axis=0)]
        return float(heard[-1] / heard[0])

    @cached_property
    def times(self) -> Floats:
        """GPS time [bin] at which the seed passes each frequency."""
        return self.seed.time(self.frequencies)

    @property
    def motion(self) -> tuple[list[str], float, Floats]:
        """The detectors, epoch and elapsed times [bin] that `physics.detector` asks for."""
        return sites_of(self.detectors), self.seed.coalescence, self.times - self.seed.coalescence

    @cached_property
    def signal_fraction(self) -> Floats:
        """The fraction of a typical signal's SNR^2 in each [detector, bin]; zeros if none lives."""
        return self._power / self._total_power

    @cached_property
    def weighted(self) -> NDArray[np.complex64]:
        """`values` times the amplitude, scaled so that their variance is `signal_fraction`."""
        return self.values * (self.amplitude / math.sqrt(self._total_power)).astype(np.float32)

    @cached_property
    def _power(self) -> Floats:
        return np.square(self.amplitude, dtype=float) * (1.0 if self.live is None else self.live)

    @cached_property
    def _total_power(self) -> float:
        return float(self._power.sum()) or 1.0


def phasor(phase: NDArray) -> NDArray[np.complex64]:
    """exp(i phase) in single precision, for phases of any size."""
    turns = phase / (2 * np.pi)
    angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    result = np.empty(angle.shape, np.complex64)
    result.real = np.cos(angle)
    result.imag = np.sin(angle)
    return result


def heterodyne(
    white: Mapping[str, Baseband], seed: Template, band: Band, step: float
) -> HeterodynedData:
    """Cut the track of `seed` from whitened data.

    Args:
        white: Conditioned data by detector, all with one sample rate and centre frequency.
        seed: The track.
        band: Its frequencies to keep [Hz], as far as the track goes.
        step: The greatest width of a bin [Hz]. The result holds 1 / `step` seconds around the
            track, or a little more.
    """
    layout = next(iter(white.values()))
    period = scipy.fft.next_fast_len(math.ceil(layout.sample_rate / step))  # In samples.
    step = layout.sample_rate / period
    first = math.ceil((band[0] - layout.centre) / step + 0.5)
    last = math.floor((min(band[1], seed.last_frequency) - layout.centre) / step - 0.5)
    bins = np.arange(first, max(last, first + 1) + 1)
    frequencies = layout.centre + step * bins
    edges = seed.time(np.append(frequencies, frequencies[-1] + step) - step / 2)

    shape = len(white), len(bins)
    values = np.zeros(shape, np.complex64)
    amplitude = np.zeros(shape)
    live = np.zeros(shape)
    blocks = _blocks(edges, max(_BLOCK_SECONDS, 8 / step))
    inside = frequencies[:, None] + step * np.linspace(-7 / 16, 7 / 16, 8)
    times = seed.time(inside.ravel()).reshape(inside.shape)
    for row, data in enumerate(white.values()):
        if data.noise is None:
            continue
        live[row] = live_fraction(data, edges)
        for block in blocks:
            if live[row, block].any():
                values[row, block] = _dechirp(data, seed, bins[block], period)
        values[row] /= np.float32(math.sqrt(data.noise.density))
        gain = np.mean(data.noise.psd_at(inside, times) ** -0.5, axis=1)
        amplitude[row] = frequencies ** (-7 / 6) * gain
    return HeterodynedData(seed, tuple(white), frequencies, values, amplitude, live)


def covered(white: Mapping[str, Baseband], template: Template, band: Band) -> Band:
    """The part of `band` that the track passes between the first and the last of the data."""
    low, high = np.minimum(band, template.last_frequency)
    frequencies = np.geomspace(low, high, 2048)
    times = template.time(frequencies)
    inside = np.zeros(len(times), bool)
    for data in white.values():
        assert data.live is not None
        first = int(np.argmax(data.live))
        stop = len(data.live) - int(np.argmax(data.live[::-1]))
        samples = (times - data.start) * data.sample_rate
        inside |= (samples >= first) & (samples < stop) & data.live[first]
    if not inside.any() or template.last_frequency <= band[0]:
        return band[0], band[0]
    ends = np.flatnonzero(inside)[[0, -1]] + [-1, 1]
    low, high = frequencies[np.clip(ends, 0, len(times) - 1)]
    return float(low), float(high)


def _blocks(edges: Floats, seconds: float) -> list[slice]:
    """Runs of bins, with these GPS `edges`, that last `seconds` and far outnumber their margins."""
    latest = np.maximum.accumulate(edges)
    starts = [0]
    while starts[-1] < len(edges) - 1:
        later = int(np.searchsorted(latest, latest[starts[-1]] + seconds))
        starts.append(max(later, starts[-1] + 6 * _MARGIN))
    return [slice(first, stop) for first, stop in pairwise(starts)]


def _dechirp(
    data: Baseband, seed: Template, bins: NDArray[np.int64], period: int
) -> NDArray[np.complex64]:
    """The values of consecutive `bins`, counted from the data's centre frequency.

    Unit white noise gives them unit variance. `period` is the number of samples that they hold.
    """
    rate = data.sample_rate
    step = rate / period
    count = scipy.fft.next_fast_len(len(bins) + 2 * _MARGIN)
    ends = data.centre + step * np.array([bins[0] - _MARGIN, bins[-1] + _MARGIN + 1])
    begins, finishes = seed.time(np.maximum(ends, ends[1] / 100))
    # Near its ends a chirp's spectrum needs a few times 1 / sqrt(df/dt) of data beyond them.
    pad = 1 / step + 4 * math.sqrt(abs(finishes - begins) / (ends[1] - ends[0]))
    first = max(math.floor((begins - pad - data.start) * rate), 0)
    stop = min(math.ceil((finishes + pad - data.start) * rate), len(data.samples))
    if stop <= first:
        return np.zeros(len(bins), np.complex64)
    # The transform spans the whole track even where the data do not, so that nothing wraps round.
    periods = scipy.fft.next_fast_len(math.ceil((finishes - begins + 2 * pad) * step) + 1)
    spectrum = scipy.fft.fft(data.samples[first:stop], periods * period)

    place = np.arange((len(bins) + 2 * _MARGIN - 1) * periods + 1)
    fine = (bins[0] - _MARGIN) * periods + place
    offsets = fine * (step / periods)
    frequencies = np.maximum(data.centre + offsets, 1.0)
    taper = np.sin(np.pi / 2 * np.minimum(np.minimum(place, place[::-1]) / (6 * periods), 1)) ** 2
    taper *= np.abs(offsets) < rate / 2
    until_coalescence = (seed.coalescence - data.start) - first / rate
    phase = seed.coefficients @ phase_terms(frequencies) + 2 * np.pi * offsets * until_coalescence
    dechirped = spectrum.take(fine, mode="wrap") * phasor(phase) * taper.astype(np.float32)

    series = scipy.fft.ifft(dechirped, count * periods)
    around = np.concatenate([series[: (count + 1) // 2], series[len(series) - count // 2 :]])
    return scipy.fft.fft(around)[_MARGIN : _MARGIN + len(bins)] / math.sqrt(period)


def live_fraction(data: Baseband, edges: Floats) -> Floats:
    """The fraction of the time between successive GPS `edges` in which there are data.

    Where two edges coincide, as where a free-form track turns back, it is that of their moment.
    """
    live = np.ones(len(data.samples), bool) if data.live is None else data.live
    changes = np.flatnonzero(np.diff(live, prepend=False, append=False))
    if len(changes) == 0:
        return np.zeros(len(edges) - 1)
    lengths = np.diff(changes, prepend=changes[0])
    lengths[::2] = 0  # What ends at a start is a gap.
    samples = (edges - data.start) * data.sample_rate
    running = np.interp(samples, changes, np.cumsum(lengths))
    at_moment = np.searchsorted(changes, samples[1:], side="right") % 2.0
    spans = np.diff(samples)
    return np.divide(np.diff(running), spans, out=at_moment, where=spans != 0).clip(0, 1)
