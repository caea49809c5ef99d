"""Whitening, levelling and gating, so that real strain behaves as white Gaussian noise does."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from binarygfh.compiled import kernel, summing_kernel
from binarygfh.data.baseband import STRAIN_UNIT, Baseband
from binarygfh.data.spectrogram import window_samples
from binarygfh.physics.noise_curve import NoiseCurve

_FRAME = 4  # s. The length of the FFTs behind the spectrum, and of the whitening filter.
_BLOCK = 248  # s. One filter serves this long, and its spectrum comes from three such blocks.
_LEVEL_REACH = 16  # s. The noise level of each second is the median this far to either side.
_LOUD_SAMPLE, _LOUD_QUARTER_SECOND = 20.0, 3.0  # In units of that level.
_GATE = 0.25  # s, cut on either side of a glitch.

CONTEXT = 3 * _BLOCK
"""Conditioned samples depend on the raw ones no farther away than this [s]."""


def condition(
    raw: Baseband, band: tuple[float, float], lines: Sequence[tuple[float, float]] = ()
) -> Baseband:
    """White noise of about unit variance in `band`, in which glitches have become gaps.

    The result begins and ends on even GPS seconds.
    """
    data = _on_lattice(raw)
    assert data.live is not None
    rate = round(data.sample_rate)
    white, live = np.zeros_like(data.samples), data.live
    power, centres = _periodograms(data)
    offsets = np.fft.fftfreq(_FRAME * rate, 1 / rate)
    beyond = np.maximum(band[0] - data.centre - offsets, data.centre + offsets - band[1])
    passband = np.sin(np.pi / 2 * np.clip((5 - beyond) / 2, 0, 1)) ** 2
    lags = np.fft.ifftshift(np.arange(_FRAME * rate) - _FRAME * rate // 2)
    taper, pad = np.fft.ifftshift(window_samples("hann", len(lags))), _FRAME * rate
    start = round(data.start)
    for first in range(start // _BLOCK * _BLOCK, start + round(data.duration), _BLOCK):
        low, high = max(first - start, 0) * rate, (first - start + _BLOCK) * rate
        near = slice(*np.searchsorted(centres, [first - _BLOCK, first + 2 * _BLOCK]))
        if near.stop - near.start < 4 or not live[low:high].any():
            live[low:high] = False
            continue
        piece = data.samples[max(low - pad, 0) : high + pad]
        impulse = np.zeros(scipy.fft.next_fast_len((_BLOCK + 2 * _FRAME) * rate), np.complex64)
        impulse[lags] = scipy.fft.ifft(passband / np.sqrt(_level(power[near]))) * taper
        filtered = scipy.fft.ifft(scipy.fft.fft(piece, len(impulse)) * scipy.fft.fft(impulse))
        white[low:high] = filtered[min(low, pad) :][: len(white[low:high])]
    _level_and_gate(white, live, rate, round(_GATE * rate))
    return replace(data, samples=white, live=live)


def noise_curve(raw: Baseband) -> NoiseCurve | None:
    """The median noise of the data, with its lines; None if there is too little to tell."""
    power, _ = _periodograms(_on_lattice(raw))
    if len(power) < 4:
        return None
    level = np.fft.fftshift(_level(power[:: 1 + len(power) // 2048])).astype(float)
    frequencies = raw.centre + (np.arange(len(level)) - len(level) // 2) / _FRAME
    return NoiseCurve(frequencies, STRAIN_UNIT * np.sqrt(level / (2 * raw.sample_rate)), "data")


def _on_lattice(raw: Baseband) -> Baseband:
    start, end = 2 * math.floor(raw.start / 2), 2 * math.ceil((raw.start + raw.duration) / 2)
    return raw.crop(start, max(end - start, _FRAME))


def _periodograms(data: Baseband) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
    """Power [frame, FFT bin] of each whole frame, 1 for unit white noise, and their GPS centres."""
    assert data.live is not None
    size = round(_FRAME * data.sample_rate)
    halves = np.logical_and.reduce(data.live.reshape(-1, size // 2), 1)
    whole = np.flatnonzero(halves[:-1] & halves[1:])
    frames = np.lib.stride_tricks.sliding_window_view(data.samples, size)[:: size // 2]
    taper = window_samples("hann", size)
    taper = (taper / np.sqrt(np.sum(taper**2))).astype(np.float32)
    power = np.empty((len(whole), size), np.float32)
    for first in range(0, len(whole), 128):
        spectra = scipy.fft.fft(frames[whole[first : first + 128]] * taper, overwrite_x=True)
        power[first : first + 128] = spectra.real**2 + spectra.imag**2
    return power, data.start + (whole / 2 + 0.5) * _FRAME


def _level(power: NDArray[np.float32]) -> NDArray[np.float32]:
    """A smooth spectrum, but for bins that stand well above it: so weak signals are left alone."""
    median = _column_medians(np.ascontiguousarray(power).view(np.int32)).view(np.float32)
    rough = np.maximum(median / np.float32(np.log(2)), np.float32(1e-30))
    smooth = uniform_filter1d(median_filter(rough, 17, mode="wrap"), 5, mode="wrap")
    lines = np.where(rough > smooth * np.exp(7 / np.sqrt(len(power))), rough, 0)
    return np.maximum(np.maximum(smooth, maximum_filter1d(lines, 3, mode="wrap")), 1e-30)


@kernel
def _column_medians(bits: NDArray) -> NDArray:
    """Medians to 0.1%, bit by bit: non-negative floats sort as their bits do."""
    median, below = np.zeros(bits.shape[1], np.int32), np.empty(bits.shape[1], np.int32)
    for bit in range(30, 12, -1):
        trial = median | np.int32(1 << bit)
        below[:] = 0
        for row in bits:
            for i in range(len(row)):
                below[i] += np.int32(row[i] < trial[i])
        for i in range(len(median)):
            if below[i] <= len(bits) // 2:
                median[i] = trial[i]
    return median


@summing_kernel
def _level_and_gate(white: NDArray, live: NDArray, rate: int, gate: int) -> None:
    seconds, eighth = len(white) // rate, rate // 8
    sums, means = np.zeros(8 * seconds + 1, np.float32), np.full(seconds, np.nan)
    peaks = np.zeros(8 * seconds, np.float32)
    for i in range(8 * seconds):
        total, peak = np.float32(0), np.float32(0)
        for value in white[i * eighth : (i + 1) * eighth]:
            power = value.real * value.real + value.imag * value.imag
            total, peak = total + power, max(peak, power)
        sums[i], peaks[i] = total, peak
    for second in range(seconds):
        if live[second * rate : (second + 1) * rate].all():
            means[second] = sums[8 * second : 8 * second + 8].sum() / rate
    for second in range(seconds):
        near = means[max(second - _LEVEL_REACH, 0) : second + _LEVEL_REACH + 1]
        near, here = near[near > 0], slice(second * rate, (second + 1) * rate)
        if len(near) == 0:
            live[here] = False
            continue
        level = np.median(near)
        white[here] *= np.float32(1 / np.sqrt(level))
        for i in range(8 * second, 8 * second + 8):
            quarter = (sums[i] + sums[i + 1]) / (2 * eighth)
            if peaks[i] > _LOUD_SAMPLE * level or quarter > _LOUD_QUARTER_SECOND * level:
                live[max(i * eighth - gate, 0) : (i + 2) * eighth + gate] = False
    for i in range(len(white)):
        white[i] = white[i] if live[i] else 0
