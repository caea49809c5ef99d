"""Dividing a spectrogram by its noise PSD, estimated from the spectrogram itself."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from binarygfh.data.kernels.noise_levels import (
    CLIP,
    CLIPPED_MEAN,
    TINY,
    add_bit_patterns,
    add_clipped_power,
    normalise_ffts,
)
from binarygfh.data.spectrogram import Spectrogram

_BITS_PER_OCTAVE = 2**23  # What a factor of two adds to a float32's bits.
_BITS_OF_ONE = 127 * _BITS_PER_OCTAVE
_LOG2_SHORTFALL = 0.0573  # The mean of log2(1 + u) - u over an octave: 3/2 - 1/log(2).


def equalise(spectrogram: Spectrogram, *, overwrite: bool = False) -> Spectrogram:
    """The spectrogram with power[time, frequency] of mean 1 in Gaussian noise.

    Each frequency is divided by its mean over time, each FFT by its own mean over the band, and
    each frequency by what is then left of its mean. Every mean is clipped against outliers, at a
    ceiling taken from the geometric mean (frequencies) or the median (FFTs).
    With `overwrite`, the memory of `spectrogram` is reused for the result.
    """
    power = np.ascontiguousarray(spectrogram.power, np.float32)
    out = power if overwrite else np.empty_like(power)
    if power.size:
        psd = _clipped_mean(power, _mean_from_logarithms(power))
        normalise_ffts(power, 1 / psd, out)
        out /= _clipped_mean(out, np.ones_like(psd))
    return replace(spectrogram, power=out)


def _mean_from_logarithms(power: NDArray[np.float32]) -> NDArray[np.float32]:
    """Each frequency's mean if its power is exponential: exp(Euler's gamma) geometric means."""
    total = np.zeros(power.shape[1], np.int64)
    add_bit_patterns(power.view(np.int32), total)
    mean_log2 = (total / len(power) - _BITS_OF_ONE) / _BITS_PER_OCTAVE + _LOG2_SHORTFALL
    with np.errstate(over="ignore"):
        return np.exp(mean_log2 * np.log(2) + np.euler_gamma).astype(np.float32)


def _clipped_mean(power: NDArray[np.float32], guess: NDArray[np.float32]) -> NDArray[np.float32]:
    """Each frequency's mean over time, with the power clipped at CLIP times `guess`."""
    total = np.zeros(len(guess))
    with np.errstate(over="ignore"):
        add_clipped_power(power, guess * np.float32(CLIP), total)
        return np.maximum((total / (len(power) * CLIPPED_MEAN)).astype(np.float32), TINY)
