"""The noise spectrum of a baseband, by Welch's method with a median in place of the mean."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d
from scipy.special import gammainc

from binarygfh.data.baseband import STRAIN_UNIT, Baseband
from binarygfh.data.kernels.conditioning import column_medians, trimmed_means
from binarygfh.data.spectrogram import window_samples
from binarygfh.physics.noise_curve import NoiseCurve

FRAME = 4
"""Length [s] of the FFTs behind a spectrum, and of the whitening filter. They overlap by half."""

FEWEST_FRAMES = 4
"""A spectrum needs this many FFTs, or 10 s of unbroken data."""

BROADBAND_STEP = 0.5
"""`broadband_power` has a value for each FFT of 1 s, and they begin this far apart [s]."""

_KAISER_BETA = 14.0  # Sidelobes of -106 dB: a signal of SNR 1e5 stays within 5 Hz of its frequency.
_TRIM = 6.0  # Bins above this many times the mean are narrow-band features. Noise has 1 in 400.
_MOST_FRAMES = 2048  # For `noise_curve`. More would improve a median of 3% on nothing that matters.
_MEDIAN_BINS = 17  # The floor is a running median over 4.25 Hz, far wider than a line,
_MEAN_BINS = 5  # whose steps are then smoothed by a running mean.
_LINE_SIGMAS = 7 * math.log(2)  # A bin this many standard errors above the floor is a line.
_TINY = np.float32(1e-30)  # Stands in for no power at all, which could not be divided by.
_BATCH = 128  # FFTs taken at once: few enough to stay in the processor's cache.


class Periodograms(NamedTuple):
    """`power[frame, FFT bin]`, which is 1 for white noise of unit variance, at GPS `centres`."""

    power: NDArray[np.float32]
    centres: NDArray[np.float64]


def on_even_seconds(data: Baseband) -> Baseband:
    """A copy that begins and ends on even GPS seconds, where FFTs of `FRAME` s begin."""
    start = 2 * math.floor(data.start / 2)
    end = 2 * math.ceil((data.start + data.duration) / 2)
    return data.crop(start, max(end - start, FRAME))


def periodograms(data: Baseband) -> Periodograms:
    """Hann-windowed FFTs of `data`, which begin and end on even seconds. None touches a gap."""
    size = round(FRAME * data.sample_rate)
    whole = _whole_frames(data, size)
    frames = sliding_window_view(data.samples, size)[:: size // 2]
    taper = window_samples("hann", size)
    taper = (taper / np.sqrt(np.sum(taper**2))).astype(np.float32)
    power = np.empty((len(whole), size), np.float32)
    for first in range(0, len(whole), _BATCH):
        batch = slice(first, first + _BATCH)
        spectra = scipy.fft.fft(frames[whole[batch]] * taper, overwrite_x=True)
        power[batch] = spectra.real**2 + spectra.imag**2
    return Periodograms(power, data.start + (whole / 2 + 0.5) * FRAME)


def median_spectrum(power: NDArray[np.float32]) -> NDArray[np.float32]:
    """The noise's mean power in each FFT bin, from periodograms `power[frame, FFT bin]`.

    It is smooth, but for bins that stand well above their neighbours. So dividing by it evens out
    lines, and leaves weak signals alone.
    """
    # The median of exponentially distributed power is ln 2 times its mean.
    rough = np.maximum(column_medians(power) / np.float32(np.log(2)), _TINY)
    floor = median_filter(rough, _MEDIAN_BINS, mode="wrap")
    floor = uniform_filter1d(floor, _MEAN_BINS, mode="wrap")
    relative_error = 1 / (math.log(2) * np.sqrt(len(power)))
    lines = np.where(rough > floor * np.exp(_LINE_SIGMAS * relative_error), rough, 0)
    lines = maximum_filter1d(lines, 3, mode="wrap")  # A Hann window spreads a line over 3 bins.
    return np.maximum(np.maximum(floor, lines), _TINY)


def broadband_power(data: Baseband, low: float, high: float) -> NDArray[np.float64]:
    """The noise's power from `low` to `high` Hz in each second, whatever lines and chirps add.

    It is a trimmed mean over the bins of an FFT, and 1 for white noise of unit variance.

    Returns:
        One value for each `BROADBAND_STEP` of `data`, which hold whole seconds: that of the second
        that begins there, or NaN if it is not all live.
    """
    size = round(data.sample_rate)
    whole = _whole_frames(data, size)
    frames = sliding_window_view(data.samples, size)[:: size // 2]
    first_bin = math.ceil(low - data.centre)
    bins = math.floor(high - data.centre) - first_bin + 1
    window = np.kaiser(size + 1, _KAISER_BETA)[:-1]
    # Shifting the first bin to index 0 leaves the band contiguous after the FFT.
    shift = np.exp(-2j * np.pi * first_bin * np.arange(size) / size)
    taper = (window * shift / np.sqrt(np.sum(window**2))).astype(np.complex64)

    power = np.full(2 * len(data.samples) // size, np.nan)
    for first in range(0, len(whole), 4 * _BATCH):
        batch = whole[first : first + 4 * _BATCH]
        spectra = scipy.fft.fft(frames[batch] * taper, overwrite_x=True)[:, :bins]
        power[batch] = trimmed_means(spectra.real**2 + spectra.imag**2, _TRIM / math.log(2))
    return power * gammainc(1, _TRIM) / gammainc(2, _TRIM)  # What trimming takes from noise.


def spectrum_frequencies(data: Baseband) -> NDArray[np.float64]:
    """The ascending frequencies [Hz] of a spectrum of `data`, once it has been `fftshift`ed."""
    size = round(FRAME * data.sample_rate)
    return data.centre + (np.arange(size) - size // 2) / FRAME


def strain_asd(power: NDArray, sample_rate: float) -> NDArray[np.float64]:
    """The one-sided ASD [Hz^-1/2] of strain whose baseband has periodograms of mean `power`."""
    return STRAIN_UNIT * np.sqrt(power.astype(float) / (2 * sample_rate))


def noise_curve(raw: Baseband) -> NoiseCurve | None:
    """The median noise of a raw baseband, with its lines; None if there is too little to tell."""
    power = periodograms(on_even_seconds(raw)).power
    if len(power) < FEWEST_FRAMES:
        return None
    spectrum = np.fft.fftshift(median_spectrum(power[:: 1 + len(power) // _MOST_FRAMES]))
    return NoiseCurve(spectrum_frequencies(raw), strain_asd(spectrum, raw.sample_rate), "data")


def _whole_frames(data: Baseband, size: int) -> NDArray[np.intp]:
    """The numbers of the frames of `size` samples, overlapping by half, that are all live."""
    assert data.live is not None
    live_halves = np.logical_and.reduce(data.live.reshape(-1, size // 2), axis=1)
    return np.flatnonzero(live_halves[:-1] & live_halves[1:])
