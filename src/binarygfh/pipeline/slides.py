"""Realisations of the background, made from the conditioned data themselves.

Each detector's data are reversed in time, which turns every inspiral into a falling chirp that no
template matches. Then each narrow sub-band slides in time by an amount of its own. A track crosses
many sub-bands, so in each realisation it meets a new combination of the same noise. What lies
within a sub-band stays whole: lines, their wandering, and the part of any glitch that a track can
pick up. The detectors slide against each other too.
"""

import zlib
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from binarygfh.data.baseband import Baseband
from binarygfh.simulation.baseband import random_stream

SUB_BAND = 4.0
"""Its width [Hz]: two bins of the shortest FFTs, and well below the sweep of any track."""

_FRAME = 2**22  # The most samples that slide around one ring. It bounds the memory.


def realisation(data: Mapping[str, Baseband], *key: int) -> dict[str, Baseband]:
    """The realisation of conditioned `data` that the random stream `key` stands for.

    The gaps, and the record of the noise level, stay where they are. So it is searched with the
    same templates and weights as the data.
    """
    return {
        name: _reversed_and_slid(own, random_stream(*key, zlib.crc32(name.encode())))
        for name, own in data.items()
    }


def _reversed_and_slid(data: Baseband, rng: np.random.Generator) -> Baseband:
    live = np.ones(len(data.samples), bool) if data.live is None else data.live
    joined = data.samples[live]
    frames = np.array_split(joined, max(1, -(-len(joined) // _FRAME)))
    for frame in frames if len(joined) else ():
        # Reversal alone would mirror the band. With the conjugate, each frequency stays in place.
        frame[:] = _slid(frame[::-1].conj(), data.sample_rate, rng)
    samples = np.zeros_like(data.samples)
    samples[live] = joined
    return replace(data, samples=samples)


def _slid(samples: NDArray, sample_rate: float, rng: np.random.Generator) -> NDArray:
    """`samples` with each sub-band turned around their ring by a random number of samples."""
    size = scipy.fft.next_fast_len(len(samples))
    spectrum = scipy.fft.fft(np.resize(samples, size), overwrite_x=True)
    for sub_band in np.array_split(spectrum, max(1, round(sample_rate / SUB_BAND))):
        turns = np.arange(len(sub_band)) * rng.integers(size) % size / size + rng.random()
        angle = (2 * np.pi * turns).astype(np.float32)
        sub_band *= np.cos(angle) + np.complex64(1j) * np.sin(angle)
    return scipy.fft.ifft(spectrum, overwrite_x=True)[: len(samples)]
