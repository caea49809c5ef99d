"""What each detector saw along a fitted track, small enough to be stored and drawn later."""

import base64
import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.fft

from binarygfh.coherent.likelihood import Peak
from binarygfh.coherent.template import Template
from binarygfh.data.baseband import Baseband
from binarygfh.data.gaps import Gap, gaps_within
from binarygfh.physics.chirp import Floats

SHIFTS = np.linspace(-0.25, 0.25, 501)
"""The time shifts [s] of `Trace.shifted_snr`: far beyond any light travel time on Earth."""

_POINTS = 96  # Along the track, and at most along each side of the spectrogram.
_FFT_SECONDS = 0.5  # About as long as a glitch.
_LEVELS_PER_SIGMA = 8  # The spectrogram is stored in signed bytes,
_NO_DATA = -128  # of which this one stands for a gap.


@dataclass(frozen=True)
class Trace:
    """One detector's data along a fitted track.

    Attributes:
        detector: Its name.
        times, frequencies: Points of the track [GPS s, Hz], ascending.
        snr: The matched-filter SNR of the track up to each point.
        expected_snr: What the fitted signal would give there without noise.
        shifted_snr: The SNR of the whole track, if it is made later by each of `SHIFTS`.
        gaps: What conditioning cut out of the track's time.
        epoch: A GPS time after the track: the coalescence, if the track is a binary's.
        time_edges: Of the spectrogram's columns, in seconds before `epoch`, descending.
        frequency_edges: Of its rows [Hz].
        pixels: `spectrogram`, packed as text.
    """

    detector: str
    times: tuple[float, ...]
    frequencies: tuple[float, ...]
    snr: tuple[float, ...]
    expected_snr: tuple[float, ...]
    shifted_snr: tuple[float, ...]
    gaps: tuple[Gap, ...]
    epoch: float
    time_edges: tuple[float, ...]
    frequency_edges: tuple[float, ...]
    pixels: str

    @property
    def spectrogram(self) -> Floats:
        """The whitened power [time, frequency] as a normal deviate; NaN where there are no data."""
        levels = np.frombuffer(base64.b64decode(self.pixels), np.int8)
        sigmas = np.where(levels == _NO_DATA, np.nan, levels / _LEVELS_PER_SIGMA)
        return sigmas.reshape(len(self.time_edges) - 1, -1)


def traces_of(
    peak: Peak, template: Template, white: Mapping[str, Baseband], expected: Floats | None = None
) -> tuple[Trace, ...]:
    """A trace for each detector that has data on the track.

    Args:
        peak, template: The fit, and its track.
        white: The conditioned data that were fitted, by detector.
        expected: The SNR^2 that a source puts in each [detector, bin]. By default, the fit's own.
    """
    data = peak.data
    overlaps = peak.aligned * peak.response.conj()
    norms = np.abs(peak.response) ** 2 * data.signal_fraction
    if expected is None:
        expected = norms * peak.snr**2 / max(norms.sum(), 1e-300)
    bins = _log_spaced(data.frequencies)
    times = np.maximum.accumulate(template.time(data.frequencies[bins]))
    epoch = max(template.coalescence, times[-1] + _FFT_SECONDS)
    ends = (epoch - times[[-1, 0]]) / _FFT_SECONDS
    ffts = np.unique(np.geomspace(math.floor(ends[0]), math.floor(ends[1]) + 1, _POINTS).round())
    time_edges = ffts[::-1] * _FFT_SECONDS
    band = data.frequencies[0], data.frequencies[-1]

    traces = []
    for row, name in enumerate(data.detectors):
        if name not in white or not norms[row].any():
            continue
        # SNR^2 = 2 |sum of the overlaps|^2 / sum of their variances, as in `Peak.snr`.
        scales = np.sqrt(2 / np.maximum(np.cumsum(norms[row]), 1e-9 * norms[row].sum()))
        shifted = _shifted_sums(overlaps[row], data.step)
        frequency_edges, sigmas = _spectrogram(white[name], epoch - time_edges, band)
        levels = np.nan_to_num(np.clip(sigmas * _LEVELS_PER_SIGMA, -127, 127), nan=_NO_DATA)
        trace = Trace(
            detector=name,
            times=_plain(times),
            frequencies=_plain(data.frequencies[bins]),
            snr=_plain((scales * np.abs(np.cumsum(overlaps[row])))[bins]),
            expected_snr=_plain(np.sqrt(np.cumsum(expected[row]))[bins]),
            shifted_snr=_plain(scales[-1] * shifted),
            gaps=gaps_within(white[name].gaps, times[0], times[-1]),
            epoch=float(epoch),
            time_edges=_plain(time_edges),
            frequency_edges=_plain(frequency_edges),
            pixels=base64.b64encode(levels.round().astype(np.int8).tobytes()).decode(),
        )
        traces.append(trace)
    return tuple(traces)


def _shifted_sums(overlaps: np.ndarray, step: float) -> Floats:
    """|sum over the bins of overlaps exp(2 pi i f shift)| for `SHIFTS`; `step` is a bin's width."""
    size = scipy.fft.next_fast_len(8 * len(overlaps))
    sums = np.abs(scipy.fft.ifft(overlaps, size, norm="forward"))
    return np.interp(SHIFTS, np.arange(size) / (size * step), sums, period=1 / step)


def _spectrogram(data: Baseband, times: Floats, band: tuple[float, float]) -> tuple[Floats, Floats]:
    """The rows' edges [Hz], and the power [time, frequency] between GPS `times` in sigmas.

    A pixel is the mean P of n independent powers of unit mean. By Wilson and Hilferty's
    approximation, 3 sqrt(n) (P^(1/3) - 1 + 1 / (9 n)) is then normal, whatever the pixel's size.
    """
    assert data.noise is not None
    first, last = (round((edge - data.centre) * _FFT_SECONDS) for edge in band)
    bins = np.arange(first, last + 2)
    edges = data.centre + (bins - 0.5) / _FFT_SECONDS
    rows = _log_spaced(edges)
    sigmas = np.full((len(times) - 1, len(rows) - 1), np.nan)
    for column, (start, end) in enumerate(pairwise(times)):
        piece = data.crop(start, end - start)
        if piece.live is not None and piece.live.any():
            frames = piece.samples.reshape(-1, round(data.sample_rate * _FFT_SECONDS))
            power = np.sum(np.abs(scipy.fft.fft(frames, norm="ortho")) ** 2, axis=0)[bins[:-1]]
            count = np.diff(rows) * len(frames) * piece.live.mean()
            mean = np.add.reduceat(power, rows[:-1]) / (count * data.noise.density)
            count = np.maximum(count, 1)
            sigmas[column] = 3 * np.sqrt(count) * (np.cbrt(mean) - 1 + 1 / (9 * count))
    return edges[rows], sigmas


def _log_spaced(values: Floats) -> np.ndarray:
    """The indices of up to `_POINTS` of the ascending `values`, from the first to the last."""
    return np.unique(np.searchsorted(values, np.geomspace(values[0], values[-1], _POINTS)))


def _plain(values: Floats) -> tuple[float, ...]:
    return tuple(np.round(values.astype(float), 3).tolist())
