"""The loops of equalisation: robust means of the power, over time and over frequency.

Two of them read a float32's bits as an integer. For x > 0 that integer sorts as x does, and is
close to 2^23 (log2(x) + 127).
"""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel, summing_kernel
from binarygfh.kernels.lanes import inlined_kernel

CLIP = 4.0
"""Power counts towards a mean only up to this multiple of it, so that outliers weigh little."""

CLIPPED_MEAN = 1 - np.exp(-CLIP)
"""The mean of min(power, CLIP) for exponential power of mean 1."""

TINY = np.float32(1e-30)
"""The least divisor, so that silent data give zeros."""

_DROPPED_BITS = 18  # Leaves 5 of the 23 bits of the fraction: the median is good to 3%.
_LANES = 128  # The 16-bit keys that one turn of a vectorised loop compares.
_CHUNK = 2**14  # Keys that are counted in 16 bits.

# The median is first sought among the 2^6 keys from 0.375 to 1.5. Noise has its own at log(2).
_USUAL_KEY = int(np.float32(0.375).view(np.int32)) >> _DROPPED_BITS
_USUAL_BITS = 6


@kernel
def add_bit_patterns(bits: NDArray, total: NDArray) -> None:
    """Add the columns of `bits[time, frequency]` (int32) to `total[frequency]` (int64)."""
    for t in range(len(bits)):
        row = bits[t]
        for i in range(len(row)):
            total[i] += row[i]


def add_bit_patterns_reference(bits: NDArray) -> NDArray:
    """What `add_bit_patterns` adds."""
    return bits.sum(axis=0, dtype=np.int64)


@kernel
def add_clipped_power(power: NDArray, ceiling: NDArray, total: NDArray) -> None:
    """Add the columns of `power[time, frequency]`, each clipped at its `ceiling`, to `total`."""
    for t in range(len(power)):
        row = power[t]
        for i in range(len(row)):
            total[i] += min(row[i], ceiling[i])


def add_clipped_power_reference(power: NDArray, ceiling: NDArray) -> NDArray:
    """What `add_clipped_power` adds."""
    return np.minimum(power, ceiling).sum(axis=0, dtype=np.float64)


@summing_kernel
def normalise_ffts(power: NDArray, weights: NDArray, out: NDArray) -> None:
    """Fill `out[time, frequency]` with `power * weights`, each FFT over its own clipped mean."""
    size = len(weights)
    row = np.empty(size, np.float32)  # So that `out` may be `power` itself.
    keys = np.empty((size + _LANES - 1) // _LANES * _LANES, np.int16)
    for i in range(size, len(keys)):
        keys[i] = 2**15 - 1  # Never below a trial.
    for t in range(len(power)):
        source = power[t]
        for i in range(size):
            row[i] = source[i] * weights[i]
            keys[i] = np.float32(row[i]).view(np.int32) >> _DROPPED_BITS
        key = _median_key(keys, size, _USUAL_KEY, _USUAL_BITS)
        if not _USUAL_KEY < key < _USUAL_KEY + 2**_USUAL_BITS - 1:
            key = _median_key(keys, size, 0, 31 - _DROPPED_BITS)
        median = np.int32(key << _DROPPED_BITS).view(np.float32)
        ceiling = np.float32(median * (CLIP / np.log(2)))
        total = np.float32(0)
        for i in range(size):
            total += min(row[i], ceiling)
        scale = np.float32(size * CLIPPED_MEAN) / max(total, TINY)
        for i in range(size):
            out[t, i] = row[i] * scale


@inlined_kernel
def _median_key(keys: NDArray, size: int, lowest: int, bits: int) -> int:
    """By bisection, the nearest to the median of `size` keys among the 2^bits from `lowest` on."""
    key = lowest
    for bit in range(bits - 1, -1, -1):
        trial = np.int16(key + (1 << bit))
        below = 0
        for first in range(0, len(keys), _CHUNK):
            here = np.int16(0)
            for i in range(min(len(keys) - first, _CHUNK)):
                here = np.int16(here + (keys[np.uint64(first + i)] < trial))
            below += int(here)
        key += (below <= size // 2) << bit
    return key


def normalise_ffts_reference(power: NDArray, weights: NDArray) -> NDArray:
    """The output of `normalise_ffts`."""
    weighted = power * weights
    median = np.sort(weighted, axis=1)[:, [len(weights) // 2]]
    rounded = (median.view(np.int32) >> _DROPPED_BITS << _DROPPED_BITS).view(np.float32)
    ceiling = CLIP * rounded / np.log(2)  # An exponential's median is log(2) times its mean.
    total = np.minimum(weighted, ceiling).sum(axis=1, keepdims=True)
    return weighted * len(weights) * CLIPPED_MEAN / np.maximum(total, TINY)
