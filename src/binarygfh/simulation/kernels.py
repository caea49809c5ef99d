"""The simulation's compiled loops, each beside a plain reference."""

from math import factorial

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel

# Taylor series in x^2, highest power first, that are good to single precision where they are used.
_SINE = tuple(np.float32((-1) ** n / factorial(2 * n + 1)) for n in range(5, -1, -1))
_COSINE = tuple(np.float32((-1) ** n / factorial(2 * n)) for n in range(6, -1, -1))
_ARCTANH = tuple(np.float32(1 / (2 * n + 1)) for n in range(4, -1, -1))

_ROOT_HALF_BITS = int(np.float32(np.sqrt(0.5)).view(np.int32))
_FRACTION_BITS = 23  # Of a float32.


@kernel
def sfc64(state: NDArray, out: NDArray) -> None:
    """Fill `out` (uint64) as NumPy's generator SFC64 does, and advance its four words of `state`.

    NumPy calls a function for each number, which takes three times as long.
    """
    a, b, c, counter = state
    # Counting in the loop below leads the compiler to unroll it into something three times as slow.
    for i in range(len(out)):
        out[i] = counter
        counter += np.uint64(1)
    for i in range(len(out)):
        result = out[i] = a + b + out[i]
        a = b ^ (b >> np.uint64(11))
        b = c + (c << np.uint64(3))
        c = ((c << np.uint64(24)) | (c >> np.uint64(40))) + result
    for i, word in enumerate((a, b, c, counter)):
        state[i] = word


def sfc64_reference(state: NDArray, size: int) -> NDArray:
    """The output of `sfc64`."""
    generator = np.random.SFC64()
    generator.state = {**generator.state, "state": {"state": state}}
    return generator.random_raw(size)


@kernel
def box_muller(power_bits: NDArray, phase_bits: NDArray, rms: np.float32, out: NDArray) -> None:
    """Gaussian samples from two uint32 each. `out` takes real and imaginary parts in turn.

    The logarithm, sine and cosine are written out, because only then do they run in vector lanes.
    """
    one = np.float32(1)
    for i in range(len(power_bits)):
        uniform = np.float32((np.float32(power_bits[i]) + np.float32(0.5)) * np.float32(2.0**-32))
        # uniform = 2^exponent m, with m within sqrt(2) of 1; log(m) = 2 arctanh((m - 1) / (m + 1)).
        bits = uniform.view(np.int32)
        exponent = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> _FRACTION_BITS)
        m = np.int32(bits - (exponent << _FRACTION_BITS)).view(np.float32)
        ratio = (m - one) / (m + one)
        series = np.float32(0)
        for term in _ARCTANH:
            series = series * (ratio * ratio) + term
        log = np.float32(exponent) * np.float32(np.log(2)) + np.float32(2) * ratio * series
        radius = rms * np.sqrt(-log)

        # The phase is an angle within a quarter turn of 0, plus half a turn or none.
        angle = np.float32(np.int32(phase_bits[i] << 1)) * np.float32(np.pi / 2**32)
        if np.int32(phase_bits[i] + 2**30) < 0:
            radius = -radius
        sine = np.float32(0)
        for term in _SINE:
            sine = sine * (angle * angle) + term
        cosine = np.float32(0)
        for term in _COSINE:
            cosine = cosine * (angle * angle) + term
        out[2 * i] = radius * cosine
        out[2 * i + 1] = radius * angle * sine


def box_muller_reference(power_bits: NDArray, phase_bits: NDArray, rms: float) -> NDArray:
    """The complex samples of `box_muller`."""
    uniform = (power_bits.astype(np.float32) + 0.5).astype(np.float64) / 2**32
    return rms * np.sqrt(-np.log(uniform)) * np.exp(2j * np.pi * (phase_bits / 2**32))


@kernel
def add_modulated(samples: NDArray, waveform: NDArray, response: NDArray, offset: int) -> None:
    """Add `waveform` times the antenna response to `samples`, from index `offset` on.

    `response` is sampled evenly from the waveform's start to its end, and interpolated linearly.
    The waveform may hang over either end of the samples.
    """
    spacing = len(waveform) / (len(response) - 1)
    for piece in range(len(response) - 1):
        origin = round(piece * spacing)
        first = max(origin, -offset)
        stop = min(round((piece + 1) * spacing), len(samples) - offset)
        if first < stop:
            into = samples[first + offset : stop + offset]
            wave = waveform[first:stop]
            slope = np.complex64((response[piece + 1] - response[piece]) / spacing)
            base = response[piece] + slope * np.float32(first - origin)
            for i in range(len(wave)):
                into[i] += (base + slope * np.float32(i)) * wave[i]


def add_modulated_reference(
    samples: NDArray, waveform: NDArray, response: NDArray, offset: int
) -> NDArray:
    """The samples after `add_modulated`, which moves the response by up to half a sample."""
    index = np.arange(len(waveform))
    signal = waveform * np.interp(index, np.linspace(0, len(waveform), len(response)), response)
    inside = (index + offset >= 0) & (index + offset < len(samples))
    total = samples.copy()
    total[index[inside] + offset] += signal[inside]
    return total
