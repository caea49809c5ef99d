"""Checks that files which cover the same time of one detector hold the same strain."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.data.stretch import Stretch
from binarygfh.errors import InputError
from binarygfh.io.detectors import UNKNOWN_DETECTOR
from binarygfh.io.notes import gps_span
from binarygfh.io.strain.source import StrainFile

# A copy in single precision, or as text with seven digits, is this close to its original.
_RELATIVE_ROUNDING = 2e-6
# Copies at two rates are compared from above the seismic wall to below any anti-aliasing filter.
_LOWEST_COMPARED = 30.0  # Hz
_HIGHEST_COMPARED = 0.3  # of the lower sample rate
_FEWEST_BINS = 16
# The median of |A - B| / |A| over those frequencies is 1.3 for independent noise.
_SAME_SPECTRUM = 0.2


def same_samples(first: NDArray[np.float64], second: NDArray[np.float64], rounding: float) -> bool:
    """Whether two copies on one grid agree wherever both hold data.

    `rounding` is the error that their formats add, as a fraction of the rms.
    """
    both = np.isfinite(first) & np.isfinite(second) & (first != 0) & (second != 0)
    if not both.any():
        return True
    first = first[both]
    second = second[both]
    with np.errstate(over="ignore", invalid="ignore"):
        allowed = _RELATIVE_ROUNDING * np.abs(first)
        if rounding:
            allowed += rounding * np.sqrt(np.mean(first**2))
        return not np.any(np.abs(first - second) > allowed)


def same_spectrum(first: Stretch, second: Stretch) -> bool:
    """Whether two stretches on different grids agree over the time that they share.

    Their Fourier transforms are compared in amplitude and phase. Too short a time agrees.
    """
    start = max(first.start, second.start)
    duration = min(first.end, second.end) - start
    highest = _HIGHEST_COMPARED * min(first.sample_rate, second.sample_rate)
    if duration * (highest - _LOWEST_COMPARED) < _FEWEST_BINS:
        return True
    frequencies = np.linspace(_LOWEST_COMPARED, highest, 2 * _FEWEST_BINS)
    ours = _transform(first, start, duration, frequencies)
    theirs = _transform(second, start, duration, frequencies)
    return bool(np.median(np.abs(ours - theirs) / np.abs(ours)) < _SAME_SPECTRUM)


def _transform(
    stretch: Stretch, start: float, duration: float, frequencies: NDArray[np.float64]
) -> NDArray[np.complex128]:
    """The windowed Fourier transform [frequency], with its phase at GPS `start`."""
    time = (stretch.start - start) + np.arange(len(stretch.samples)) / stretch.sample_rate
    # The sixth power of a sine leaks too little for the seismic wall to matter.
    window = np.sin(np.pi * np.clip(time / duration, 0, 1)) ** 6
    waves = np.exp(-2j * np.pi * np.outer(frequencies, time))
    return waves @ (window * stretch.samples) / stretch.sample_rate


def conflict(first: StrainFile, second: StrainFile, start: float, end: float) -> InputError:
    """The refusal of two files that differ between two GPS times."""
    names = f"{first.path} and {second.path}" if first.path != second.path else f"{first.path}"
    if first.detector == UNKNOWN_DETECTOR:
        advice = "if they are from two detectors, put H1, L1, V1 or K1 in their names"
        return InputError(f"{names}: different strain for {gps_span(start, end)}; {advice}")
    return InputError(
        f"{names}: different strain of {first.detector} for {gps_span(start, end)}; give only one"
    )
