"""Finds one strain that is given as that of two detectors. All of its noise would coincide.

Two series are compared by the phases of their Fourier transforms A and B alone,

    coherence = | mean over frequency of A B* / |A B| |,

which is 1 for a copy of any scale, sign or sample rate, and about 0.1 for 2 s of independent noise.
"""

import math
from collections.abc import Iterable
from itertools import combinations, product

import numpy as np
from igwn_segments import segment, segmentlist
from numpy.typing import NDArray

from binarygfh.data.stretch import Stretch
from binarygfh.errors import InputError
from binarygfh.io.strain.stream import Strain, common, probes

# So many places of this length [s] are read. They tile 4096 s, and are spread over more.
_PROBES = 128
_PROBE_SECONDS = 32
# Of a whole run, fewer: each may be in a frame file of its own, which is checksummed whole.
_PROBES_OF_A_RUN = 8
# A copy agrees in three pieces of 2 s. A real merger fills the band for less than one such piece.
_PIECE_SECONDS = 2
_AGREEING_PIECES = 3
_COHERENCE = 0.8
_BAND = (20.0, 200.0)  # Hz: above the seismic wall, and within the narrowest usual sample rate.
# Far below the loud bins a filter has left only the window's leakage, which is alike in any data.
_FLOOR = 1e-3
_FEWEST_BINS = 32
# Delays are tried at this rate [Hz]. Half a step costs 5% of the coherence.
_DELAY_RATE = 512


def check_for_twins(strains: Iterable[Strain], span: tuple[float, float] | None = None) -> None:
    """Refuse two detectors whose strain agrees somewhere, at the same time or seconds apart.

    Up to 4096 s of shared time are compared whole. A longer run is only sampled, and is left to
    further calls with the GPS `span` of a job or an event, which read 4096 s of that.
    """
    local = [strain for strain in strains if not getattr(strain, "is_remote", False)]
    for first, second in combinations(local, 2):
        shared = common(first.spans, second.spans)
        count = _PROBES
        if span is not None:
            shared &= segmentlist([segment(*map(float, span))])
        elif abs(shared) > _PROBES * _PROBE_SECONDS:
            count = _PROBES_OF_A_RUN
        for start, end in probes(shared, count, _PROBE_SECONDS):
            pairs = product(first.read(start, end), second.read(start, end))
            if any(_are_copies(*pair) for pair in pairs):
                raise _refusal(first, second, start, end)


def _are_copies(first: Stretch, second: Stretch) -> bool:
    """Whether two stretches agree, as they are or at the delay at which they are most alike."""
    start, seconds = _shared(first, second, 0.0)
    if seconds < _AGREEING_PIECES * _PIECE_SECONDS:
        return False
    (cross,) = _cross_phases(first, second, start, 0.0, seconds, 1)
    correlation = np.abs(np.fft.ifft(cross, seconds * _DELAY_RATE))
    best = np.fft.fftfreq(len(correlation), 1 / seconds)[np.argmax(correlation)]
    return any(_pieces_agree(first, second, delay) for delay in {0.0, -float(best)})


def _pieces_agree(first: Stretch, second: Stretch, delay: float) -> bool:
    start, seconds = _shared(first, second, delay)
    if (count := seconds // _PIECE_SECONDS) < _AGREEING_PIECES:
        return False
    cross = _cross_phases(first, second, start, delay, _PIECE_SECONDS, count)
    bins = np.count_nonzero(cross, axis=1)
    agrees = (bins >= _FEWEST_BINS) & (np.abs(cross.sum(axis=1)) > _COHERENCE * bins)
    return bool(agrees.sum() >= _AGREEING_PIECES)


def _shared(first: Stretch, second: Stretch, delay: float) -> tuple[float, int]:
    """The GPS start and whole seconds of the times t that `first` holds, and `second` t + delay."""
    start = max(first.start, second.start - delay)
    one_sample = 1 / min(first.sample_rate, second.sample_rate)
    return start, math.floor(min(first.end, second.end - delay) - start - one_sample)


def _cross_phases(
    first: Stretch, second: Stretch, start: float, delay: float, seconds: int, count: int
) -> NDArray[np.complex128]:
    """A B* / |A B| [piece, frequency] in `count` pieces of `seconds`; 0 where either is empty."""
    highest = min(_BAND[1], 0.4 * first.sample_rate, 0.4 * second.sample_rate)
    bins = np.arange(round(min(_BAND[0], highest / 2) * seconds), round(highest * seconds) + 1)
    ours = _phases(first, start, seconds, count, bins)
    return ours * _phases(second, start + delay, seconds, count, bins).conj()


def _phases(
    stretch: Stretch, start: float, seconds: int, count: int, bins: NDArray[np.intp]
) -> NDArray[np.complex128]:
    """A / |A| [piece, frequency] at the frequencies `bins / seconds`, from GPS `start` on."""
    rate = stretch.sample_rate
    size = int(seconds * rate)
    first = round((start - stretch.start) * rate)
    pieces = stretch.samples[first : first + count * size].reshape(count, size)
    with np.errstate(all="ignore"):
        spectra = np.fft.rfft(pieces * np.sin(np.pi * np.arange(size) / size) ** 4)[:, bins]
        magnitude = np.abs(spectra)
        loud = np.quantile(magnitude, 0.9, axis=1, keepdims=True)
        # A held value leaves only the rounding of double precision in the band.
        rounding = 1e-12 * np.abs(pieces).sum(axis=1, keepdims=True)
        phases = np.where(magnitude > np.maximum(_FLOOR * loud, rounding), spectra / magnitude, 0)
    late = stretch.start - start + first / rate
    return phases * np.exp(-2j * np.pi * bins / seconds * late)


def _refusal(first: Strain, second: Strain, start: float, end: float) -> InputError:
    middle = (start + end) / 2
    one, other = (
        next((file for file in strain.files if file.end > middle), strain.files[-1]).path
        for strain in (first, second)
    )
    return InputError(
        f"{one} and {other}: hold the same strain as {first.detector} and {second.detector} "
        f"near GPS {middle:.0f}, so its noise would coincide; give it only once"
    )
