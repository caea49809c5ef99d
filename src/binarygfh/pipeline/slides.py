"""Realisations of the background, made from the conditioned data themselves.

Each detector's data are reversed in time, which turns every inspiral into a falling chirp that no
template matches. Then each narrow sub-band slides in time by an amount of its own. A track crosses
many sub-bands, so in each realisation it meets a new combination of the same noise. What lies
within a sub-band stays whole: lines, their wandering, and the part of any glitch that a track can
pick up. The detectors slide against each other too.
"""

import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from binarygfh.data.baseband import Baseband
from binarygfh.simulation.baseband import random_stream

SUB_BAND = 4.0
"""Its width [Hz]: two bins of the shortest FFTs, and well below the sweep of any track."""

_FRAME = 2**22  # The most samples that slide together. It bounds the memory.


def realisations(data: Mapping[str, Baseband], count: int, *key: int) -> Iterator[int]:
    """Turn conditioned `data` into `count` realisations in turn, in place, and yield each's index.

    They follow from the random stream `key`. The gaps, and the record of the noise level, stay
    where they are, so each is searched with the same templates and weights as the data.
    """
    for index in range(count):
        for name, own in data.items():
            rng = random_stream(*key, index, zlib.crc32(name.encode()))
            for part in own.parts:
                if index == 0:
                    # Reversal alone would mirror the band. With the conjugate, frequencies stay.
                    _change_live_samples(part, lambda samples: samples[::-1].conj())
                _change_live_samples(part, partial(_slid, sample_rate=part.sample_rate, rng=rng))
        yield index


def _change_live_samples(data: Baseband, change: Callable[[NDArray], NDArray]) -> None:
    """Apply `change` to the live samples of each frame, joined end to end."""
    live = np.ones(len(data.samples), bool) if data.live is None else data.live
    frames = -(-len(live) // _FRAME)
    for samples, own in zip(
        *(np.array_split(a, frames) for a in (data.samples, live)), strict=True
    ):
        if own.any():
            samples[own] = change(samples[own])


def _slid(samples: NDArray, sample_rate: float, rng: np.random.Generator) -> NDArray:
    """`samples` with each sub-band turned around their ring by a random number of samples.

    The ring has a length that FFTs are fast for. The few samples beyond it only change places.
    """
    size = _fast_length_within(len(samples))
    spectrum = scipy.fft.fft(samples[:size])
    for sub_band in np.array_split(spectrum, max(1, round(sample_rate / SUB_BAND))):
        turns = np.arange(len(sub_band)) * rng.integers(size) % size / size + rng.random()
        angle = (2 * np.pi * turns).astype(np.float32)
        sub_band *= np.cos(angle) + np.complex64(1j) * np.sin(angle)
    return np.concatenate([samples[size:], scipy.fft.ifft(spectrum, overwrite_x=True)])


def _fast_length_within(size: int) -> int:
    target = size
    while scipy.fft.next_fast_len(target) > size:
        target = int(0.998 * target)
    return scipy.fft.next_fast_len(target)
