"""Clustering, so that one signal is one candidate across pixels, windows and configurations.

A signal lifts every track that runs near its own or crosses it. A trigger joins a louder one's
cluster if it would be unremarkable without what it could have picked up from it.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from binarygfh.compiled import kernel, summing_kernel
from binarygfh.physics.chirp import Real

_NEAR_BINS = 1.5  # Tracks this close, in frequency bins, share their peaks.
_SAFETY = 3.0  # On the excess that one track passes to another: it is uneven along a track.
_UNREMARKABLE = 3.5  # sigma
_SAMPLES = 512

_COLUMNS = ("gps_reference", "frequency_hz", "k", "t_fft", "data_start", "data_end")


def track_row(
    reference: Real,
    frequency: Real,
    k: Real,
    t_fft: Real,
    start: Real,
    end: Real,
    band: tuple[float, float],
) -> NDArray[np.float64]:
    """(merger time, 8k/3, T_FFT, start, end), with the track in band and in its window."""
    slope = 8 / 3 * k
    merger = reference + frequency ** (-8 / 3) / slope
    enters, leaves = (merger - f ** (-8 / 3) / slope for f in band)
    start = np.maximum(start, enters)
    return np.stack([merger, slope, t_fft, start, np.clip(leaves, start + t_fft, end + t_fft)], -1)


def tracks_of(triggers: pd.DataFrame, band: tuple[float, float]) -> NDArray[np.float64]:
    """The `track_row` of each trigger."""
    reference, frequency, k, t_fft, start, end = (triggers[n].to_numpy(float) for n in _COLUMNS)
    return track_row(reference, frequency, k, t_fft, start, end, band)


@summing_kernel
def time_together(a: NDArray, b: NDArray, t_fft: float) -> float:
    """Seconds in which two tracks lie within _NEAR_BINS bins of FFTs of length `t_fft`."""
    start, end = max(a[3], b[3]), min(a[4], b[4])
    if end <= start:
        return 0.0
    step, width = (end - start) / _SAMPLES, 8 / 3 * _NEAR_BINS / t_fft
    count = 0
    for i in range(_SAMPLES):
        time = start + (i + 0.5) * step
        x, y = abs(a[1] * (a[0] - time)), abs(b[1] * (b[0] - time))
        root = np.sqrt(np.sqrt(x))
        count += abs(x - y) <= width * x * root * np.sqrt(root)  # dx = 8/3 x^(11/8) df
    return count * step


def cluster(triggers: pd.DataFrame, band: tuple[float, float]) -> pd.DataFrame:
    """The loudest trigger of each cluster, loudest first."""
    ordered = triggers.sort_values("local_sigma", ascending=False, kind="stable")
    if len(ordered) > 1:
        tracks = tracks_of(ordered, band)
        excess, sigma = (
            ordered.excess.to_numpy(float, copy=True),
            ordered.sigma.to_numpy(float, copy=True),
        )
        ordered = ordered[~_absorbed(tracks, np.argsort(tracks[:, 3]), excess, sigma)]
    return ordered.reset_index(drop=True)


@kernel
def _absorbed(tracks: NDArray, by_start: NDArray, excess: NDArray, sigma: NDArray) -> NDArray:
    absorbed = np.zeros(len(tracks), np.bool_)
    for position, first in enumerate(by_start):
        for second in by_start[position + 1 :]:
            if tracks[second, 3] >= tracks[first, 4]:
                break
            loud, weak = min(first, second), max(first, second)
            if absorbed[weak]:
                continue
            a, b = tracks[loud], tracks[weak]
            # Short FFTs take more peaks a second from a signal so loud that it fills every FFT.
            rate = excess[loud] / (a[4] - a[3]) * max(1.0, a[2] / b[2])
            passed = _SAFETY * rate * time_together(a, b, b[2])
            absorbed[weak] = passed > 0 and excess[weak] - passed < _UNREMARKABLE * sigma[weak]
    return absorbed


def same_signal(a: NDArray[np.float64], b: NDArray[np.float64]) -> bool:
    """Whether two rows of `tracks_of` run together for half of the shorter, or more."""
    return time_together(a, b, min(a[2], b[2])) >= 0.5 * min(a[4] - a[3], b[4] - b[3])
