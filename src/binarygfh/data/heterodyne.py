"""From real strain to baseband, once for the whole stretch and on a fixed lattice of GPS times."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy.fft
from scipy.special import ndtr

from binarygfh.data.baseband import STRAIN_UNIT, Baseband, baseband_layout
from binarygfh.data.stretch import Stretch
from binarygfh.errors import InputError

Reader = Callable[[float, float], Sequence[Stretch]]

SETTLING = 1.5
"""Time [s] lost at each end of a stretch, in which the filter's response falls by 1e-7."""

_BLOCK, _PAD = 256, 2  # s
_ROLL_OFF = 0.6  # Hz. A Gaussian edge, steep enough for a seismic wall a million times the floor.


def require_rate(name: str, sample_rate: float, band: tuple[float, float]) -> None:
    """Refuse a rate that cannot hold the band, or that fits no whole number of samples a block."""
    if sample_rate / 2 < band[1] + 2:
        raise InputError(
            f"{name}: its Nyquist frequency, {sample_rate / 2:g} Hz, is too low for the band "
            f"{band[0]:g}-{band[1]:g} Hz"
        )
    if abs(sample_rate * _BLOCK - round(sample_rate * _BLOCK)) > 1e-3:
        raise InputError(f"{name}: its sample rate, {sample_rate} Hz, is not a whole number")


def heterodyne(read: Reader, start: int, end: int, band: tuple[float, float]) -> Baseband:
    """The baseband between two whole GPS seconds. It does not depend on where they are."""
    sample_rate, centre = baseband_layout(band)
    rate, core = round(sample_rate), _BLOCK - 2 * _PAD
    samples = np.zeros((end - start) * rate, np.complex64)
    live = np.zeros(len(samples), bool)
    offsets = np.rint(np.fft.fftfreq(_BLOCK * rate) * _BLOCK * rate).astype(int)
    bins = offsets + round(centre * _BLOCK)
    passband = ndtr((rate / 2 - 4 - np.abs(offsets) / _BLOCK) / _ROLL_OFF) * (bins > 0)
    for first in range(start // core * core, end, core):
        origin = first - _PAD
        for stretch in read(origin, origin + _BLOCK):
            low = math.ceil((max(stretch.start + SETTLING, first, start) - origin) * rate - 1e-3)
            high = math.ceil(
                (min(stretch.end - SETTLING, first + core, end) - origin) * rate - 1e-3
            )
            if low >= high:
                continue
            size = round(_BLOCK * stretch.sample_rate)
            spectrum = scipy.fft.rfft(stretch.samples, size)
            gain = passband * (bins < len(spectrum)) * (2 * len(bins) / size / STRAIN_UNIT)
            # A phase ramp moves the samples onto the lattice, by any fraction of a sample.
            delay = np.exp(-2j * np.pi * bins / _BLOCK * (stretch.start - origin))
            block = scipy.fft.ifft(spectrum.take(bins, mode="clip") * gain * delay)
            into = slice(low + (origin - start) * rate, high + (origin - start) * rate)
            samples[into], live[into] = block[low:high], True
    return Baseband(samples, float(start), sample_rate, centre, live)


downconvert = heterodyne
