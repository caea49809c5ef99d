"""From real strain to baseband, once for the whole stretch and on a fixed lattice of GPS times."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from scipy.special import ndtr

from binarygfh.data.baseband import STRAIN_UNIT, Baseband, baseband_layout
from binarygfh.data.stretch import Stretch
from binarygfh.errors import InputError

Reader = Callable[[float, float], Sequence[Stretch]]
"""Gives the good samples between two GPS times."""

SETTLING = 1.5
"""Time [s] lost at each end of a stretch, in which the filter's response falls by 1e-7."""

LOWEST_FREQUENCY = 5.0
"""Strain is searched no lower than this [Hz]: the filters, a few seconds long, resolve no finer."""

_FFT = 256  # s of strain that are transformed at once,
_PAD = 2  # of which this many at either end only let the filter settle.
_CORE = _FFT - 2 * _PAD
_ROLL_OFF = 0.6  # Hz. A Gaussian edge, steep enough for a seismic wall a million times the floor.
_GUARD = 4.0  # Hz from that edge to the end of the baseband, where the gain is down to 1e-11.
_MARGIN = 7.0  # Hz from the band to that edge,
_LEAST_HALF_WIDTH = (
    16.0  # which is this far from the centre at least, to hold noise beside a signal.
)
_LOWEST_EDGE = 0.6  # Of the band's low end. It keeps out an offset at 0 Hz.
_NYQUIST_MARGIN = 2.0  # Hz above the band, for the neighbour of an FFT's last bin.
_ALLOWANCE = 1e-3  # Of a sample, for the rounding of GPS times.


def require_rate(name: str, sample_rate: float, band: tuple[float, float]) -> None:
    """Refuse a rate [Hz] that cannot hold `band`, or that fits no whole number of samples an FFT.

    The message begins with `name`.
    """
    if band[0] < LOWEST_FREQUENCY:
        raise InputError(
            f"{name}: strain is searched from {LOWEST_FREQUENCY:g} Hz up, not in the band "
            f"{band[0]:g}-{band[1]:g} Hz"
        )
    if sample_rate / 2 < band[1] + _NYQUIST_MARGIN:
        raise InputError(
            f"{name}: its Nyquist frequency, {sample_rate / 2:g} Hz, is too low for the band "
            f"{band[0]:g}-{band[1]:g} Hz"
        )
    if abs(sample_rate * _FFT - round(sample_rate * _FFT)) > _ALLOWANCE:
        raise InputError(f"{name}: its sample rate, {sample_rate} Hz, is not a whole number")


def filter_edges(band: tuple[float, float]) -> tuple[float, float]:
    """The frequencies [Hz], below and above `band`, at which `heterodyne` passes half."""
    sample_rate, centre = baseband_layout(band)
    room = sample_rate / 2 - _GUARD
    low = min(band[0] - _MARGIN, centre - _LEAST_HALF_WIDTH)
    high = max(band[1] + _MARGIN, centre + _LEAST_HALF_WIDTH)
    return max(low, centre - room, _LOWEST_EDGE * band[0]), min(high, centre + room)


def heterodyne(read: Reader, start: int, end: int, band: tuple[float, float]) -> Baseband:
    """The baseband of `band` [Hz] between two whole GPS seconds.

    Its samples do not depend on where those seconds are. They are not live within `SETTLING` of
    the end of a stretch.
    """
    sample_rate, centre = baseband_layout(band)
    rate = round(sample_rate)
    samples = np.zeros((end - start) * rate, np.complex64)
    live = np.zeros(len(samples), bool)

    offsets = np.rint(np.fft.fftfreq(_FFT * rate) * _FFT * rate).astype(int)
    bins = offsets + round(centre * _FFT)
    low, high = filter_edges(band)
    inside = np.minimum(bins / _FFT - low, high - bins / _FFT)
    passband = ndtr(inside / _ROLL_OFF) * (bins > 0)

    for core_start in range(start // _CORE * _CORE, end, _CORE):
        origin = core_start - _PAD
        for stretch in read(origin, origin + _FFT):
            first_time = max(stretch.start + SETTLING, core_start, start)
            last_time = min(stretch.end - SETTLING, core_start + _CORE, end)
            first = math.ceil((first_time - origin) * rate - _ALLOWANCE)
            stop = math.ceil((last_time - origin) * rate - _ALLOWANCE)
            if first < stop:
                into = slice(first + (origin - start) * rate, stop + (origin - start) * rate)
                samples[into] = _band_of(stretch, origin, bins, passband)[first:stop]
                live[into] = True
    return Baseband(samples, float(start), sample_rate, centre, live)


def _band_of(stretch: Stretch, origin: int, bins: NDArray, passband: NDArray) -> NDArray:
    """`_FFT` s of baseband from GPS `origin` on, made of these `bins` of the stretch's FFT."""
    size = round(_FFT * stretch.sample_rate)
    first, stop = max(int(bins.min()), 0), min(int(bins.max()), size // 2) + 1
    spectrum = fourier_bins(stretch.samples, size, first, stop).take(bins - first, mode="clip")
    spectrum *= passband * (bins < stop) * (2 * len(bins) / size / STRAIN_UNIT)
    if stretch.start != origin:  # A phase ramp moves the samples by any fraction of a sample.
        spectrum *= np.exp(-2j * np.pi * bins / _FFT * (stretch.start - origin))
    return scipy.fft.ifft(spectrum, overwrite_x=True)


def fourier_bins(samples: NDArray, size: int, first: int, stop: int) -> NDArray[np.complex128]:
    """`scipy.fft.rfft(samples, size)[first:stop]`, several times as fast if those bins are low.

    With X_d the FFT of every D-th sample from the d-th on, X[k] = sum of X_d[k] w^d over d < D, for
    w = exp(-2 pi i k / size). The short FFTs stay in the cache, and share vector registers.
    """
    step = 1
    while size % (2 * step) == 0 and stop <= size // (4 * step) + 1:
        step *= 2
    padded = np.pad(samples[:size], (0, size - len(samples))) if len(samples) < size else samples
    short = scipy.fft.rfft(padded[:size].reshape(-1, step), axis=0)[first:stop]
    spectrum = short[:, -1].copy()
    for offset in reversed(range(step - 1)):
        spectrum *= _twiddles(size, first, stop)
        spectrum += short[:, offset]
    return spectrum


@lru_cache(maxsize=4)
def _twiddles(size: int, first: int, stop: int) -> NDArray[np.complex128]:
    return np.exp(-2j * np.pi / size * np.arange(first, stop))
