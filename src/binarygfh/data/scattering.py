"""Cutting out loud scattered light: arches that sweep up and down the low band for many seconds.

They are narrow-band at any instant and they last, so the gate for glitches takes them for an
inspiral. But within a second an arch covers tens of hertz, where an inspiral covers one or two.
"""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from binarygfh.data.baseband import Baseband, cut_out
from binarygfh.data.gaps import GLITCH, Gap, runs
from binarygfh.data.spectrogram import window_samples

_HIGHEST = 130.0  # Hz. Below it, no chirp mass up to 0.3 sweeps by more than 4 Hz in a second.

# A frame of one second is swept if _LOUD_BINS of _SPAN neighbouring bins are loud. That is,
_SPAN = 16
_LOUD_BINS = 10
_OVER_NOISE = 5.0  # if they have this many times the noise's power,
_OF_PEAK = 0.01  # and this much of the loudest bin's, which no window leaks so far.

_STEP = 0.5  # s between frames.
_LONGEST_PAUSE = 6.0  # s between the swept frames of one train of arches.
_FEWEST_FRAMES = 4  # A shorter transient is left to the gate for glitches.
_MARGIN = 2.0  # s, cut on either side of a train.
_BATCH = 4096  # Frames.


def gate_arches(white: Baseband, bandwidth: float) -> list[Gap]:
    """Cut trains of loud arches out of `white`, in place, and say what was cut.

    Args:
        white: Whole seconds of whitened data of unit variance.
        bandwidth: The width [Hz] that the noise fills.
    """
    swept = _swept_frames(white, bandwidth)
    gaps = []
    for first, stop in runs(swept, bridge=_LONGEST_PAUSE / _STEP).tolist():
        if np.count_nonzero(swept[first:stop]) >= _FEWEST_FRAMES:
            start = white.start + first * _STEP - _MARGIN
            end = white.start + (stop + 1) * _STEP + _MARGIN  # A frame is two steps.
            gaps += cut_out(white, Gap(start, end, GLITCH))
    return gaps


def _swept_frames(white: Baseband, bandwidth: float) -> NDArray[np.bool_]:
    """For the second that begins at each step, whether it is all live, and is swept."""
    assert white.live is not None
    size = round(white.sample_rate)
    frequencies = white.centre + np.fft.fftshift(np.fft.fftfreq(size, 1 / size))
    low_bins = np.count_nonzero(frequencies <= _HIGHEST)
    halves = white.samples.view(np.float32).reshape(-1, size)
    is_live = np.logical_and.reduce(white.live.reshape(len(halves), -1), axis=1)
    swept = np.zeros(len(halves) - 1, bool)
    if low_bins < _SPAN:
        return swept

    # Only frames with about that much excess power need an FFT. It is in units of a bin's noise.
    energies = np.einsum("ij,ij->i", halves, halves)
    excess = ((energies[:-1] + energies[1:]) / size - 1) * bandwidth
    is_suspect = (excess > _LOUD_BINS * (_OVER_NOISE - 1)) & is_live[:-1] & is_live[1:]
    suspects = np.flatnonzero(is_suspect)

    frames = sliding_window_view(white.samples, size)[:: size // 2]
    taper = window_samples("hann", size)
    taper = (taper * np.sqrt(bandwidth / size / np.sum(taper**2))).astype(np.float32)
    for first in range(0, len(suspects), _BATCH):
        batch = suspects[first : first + _BATCH]
        power = np.abs(np.fft.fftshift(scipy.fft.fft(frames[batch] * taper), axes=1)) ** 2
        least = np.maximum(_OVER_NOISE, _OF_PEAK * power.max(axis=1, keepdims=True))
        is_loud = power[:, :low_bins] > least
        counts = sliding_window_view(is_loud, _SPAN, axis=1).sum(axis=2)
        swept[batch] = counts.max(axis=1) >= _LOUD_BINS
    return swept
