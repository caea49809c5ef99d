"""Dividing a spectrogram by its noise level, estimated from the spectrogram itself."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel, summing_kernel
from binarygfh.data.spectrogram import Spectrogram

_CLIP = 4.0
"""Power counts towards a level only up to this multiple of it, so that outliers weigh little."""

_CLIPPED_MEAN = 1 - np.exp(-_CLIP)
_ONE_BITS = 127 * 2**23  # The bits of float32 1.0; beyond them, 2^23 a factor of two.
_TINY = np.float32(1e-30)


def equalise(spectrogram: Spectrogram) -> Spectrogram:
    """Power of mean 1 in Gaussian noise.

    Each frequency is divided by its level over time, and each FFT by its own level over the band.
    A level is a clipped mean, started from the geometric mean (frequencies) or the median (FFTs).
    """
    power = np.ascontiguousarray(spectrogram.power, np.float32)
    out = np.empty_like(power)
    if power.size:
        level = _geometric_level(power.view(np.int32))
        level = _clipped_level(power, level)
        _divide_by_row_level(power, level, out, out.view(np.int32))
        out /= _clipped_level(out, np.ones_like(level))
    return replace(spectrogram, power=out)


@kernel
def _geometric_level(bits: NDArray) -> NDArray:
    """Each column's mean if it is exponential, from the floats' bits, which are nearly a log."""
    total = np.zeros(bits.shape[1], np.int64)
    for row in bits:
        for i in range(len(row)):
            total[i] += row[i]
    mean_log2 = (total / len(bits) - _ONE_BITS) / 2**23 + 0.0573  # What the bits fall short by.
    return np.exp(mean_log2 * np.log(2) + np.euler_gamma).astype(np.float32)


@kernel
def _clipped_level(power: NDArray, guess: NDArray) -> NDArray:
    total, ceiling = np.zeros(len(guess), np.float64), guess * np.float32(_CLIP)
    for row in power:
        for i in range(len(row)):
            total[i] += min(row[i], ceiling[i])
    return np.maximum((total / (len(power) * _CLIPPED_MEAN)).astype(np.float32), _TINY)


@summing_kernel
def _divide_by_row_level(power: NDArray, level: NDArray, out: NDArray, bits: NDArray) -> None:
    inverse, size = np.float32(1) / level, len(level)
    for t in range(len(power)):
        source, row, keys = power[t], out[t], bits[t]
        for i in range(size):
            row[i] = source[i] * inverse[i]
        # The median to 3%, bit by bit: non-negative floats sort as their bits do.
        median = np.int32(0)
        for bit in range(30, 17, -1):
            trial, below = np.int32(median | (1 << bit)), np.int32(0)
            for i in range(size):
                below = np.int32(below + np.int32(keys[i] < trial))
            median = trial if below <= size // 2 else median
        ceiling = np.float32(np.int32(median).view(np.float32) * (_CLIP / np.log(2)))
        total = np.float32(0)
        for i in range(size):
            total += min(row[i], ceiling)
        scale = np.float32(size * _CLIPPED_MEAN) / max(total, _TINY)
        for i in range(size):
            row[i] *= scale
