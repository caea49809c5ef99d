"""Clustering, so that one signal is one candidate across pixels, windows and configurations.

A signal lifts every track that runs near its own or crosses it. A trigger joins a louder one's
cluster if it would be unremarkable without what it could have picked up from it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from binarygfh.physics.track import Track
from binarygfh.pipeline.kernels import (
    END,
    START,
    T_FFT,
    absorbed,
    as_rows,
    nearby_pairs,
    overlap_time,
)
from binarygfh.statistics.trigger import sigma_threshold, tracks_of

# Fits of one source, to different pieces of its track, agree to this. Mass ratio and spin trade
# against both.
_SAME_CHIRP_MASS = 0.01  # As a fraction.
_SAME_COALESCENCE = 3.0  # s

_PER_WINDOW = 0.05  # A cluster can coincide if noise gives one so loud in this fraction of windows.


def cluster(triggers: pd.DataFrame, band: tuple[float, float]) -> pd.DataFrame:
    """The loudest trigger of each cluster, loudest first, for triggers found in `band` [Hz].

    A fitted signal has been taken out of the data, so it claims only what is left on its own track.
    """
    ordered = triggers.sort_values("local_sigma", ascending=False, kind="stable")
    ordered = ordered.reset_index(drop=True)
    is_fitted = ordered.fitted_chirp_mass.notna().to_numpy()
    tracks = as_rows(tracks_of(ordered, band))
    dropped = np.zeros(len(ordered), bool)

    plain = np.flatnonzero(~is_fitted)
    if len(plain) > 1:
        excess = ordered.excess.to_numpy(float)[plain]
        sigma = ordered.sigma.to_numpy(float)[plain]
        dropped[plain] = absorbed(tracks[plain], np.argsort(tracks[plain, START]), excess, sigma)
    for row in np.flatnonzero(is_fitted):
        if not dropped[row]:
            same = same_fit(ordered, ordered.iloc[row])
            near = nearby_pairs(tracks[[row]], np.zeros(1, int), tracks[plain])[:, 1]
            same[plain[near]] = [same_signal(tracks[row], tracks[i]) for i in plain[near]]
            dropped[row + 1 :] |= same[row + 1 :]
    return ordered[~dropped].reset_index(drop=True)


def can_coincide(clusters: pd.DataFrame) -> NDArray[np.bool_]:
    """Which `clusters` are loud enough to be matched with those of another detector."""
    floor = sigma_threshold(_PER_WINDOW, clusters.templates.to_numpy(float))
    return clusters.local_sigma.to_numpy(float) >= floor


def same_fit(triggers: pd.DataFrame, other: Mapping[str, Any]) -> NDArray[np.bool_]:
    """Which `triggers` were fitted as the same source as the trigger `other`."""
    ratio = triggers.fitted_chirp_mass.to_numpy(float) / other["fitted_chirp_mass"]
    delay = triggers.fitted_coalescence.to_numpy(float) - other["fitted_coalescence"]
    return fits_agree(ratio, delay)


def fits_agree(ratio: NDArray, delay: NDArray) -> NDArray[np.bool_]:
    """Whether fits are of one source, from the `ratio` of their chirp masses and `delay` [s]."""
    return (np.abs(ratio - 1) < _SAME_CHIRP_MASS) & (np.abs(delay) < _SAME_COALESCENCE)


def same_signal(first: NDArray, second: NDArray) -> bool:
    """Whether two tracks of `as_rows` run together for half of the shorter, or more."""
    t_fft = min(first[T_FFT], second[T_FFT])
    shorter = min(first[END] - first[START], second[END] - second[START])
    return overlap_time(first, second, t_fft) >= 0.5 * shorter


def on_track(triggers: pd.DataFrame, signal: Track, band: tuple[float, float]) -> NDArray[np.bool_]:
    """Which `triggers` follow the track of a known `signal`, each within the data that it saw."""
    first = triggers.data_start.to_numpy(float)
    last = triggers.data_end.to_numpy(float)
    t_fft = triggers.t_fft.to_numpy(float)
    start = np.maximum(signal.start, first)
    end = np.clip(signal.end, start + t_fft, last + t_fft)
    seen = as_rows(signal._replace(t_fft=t_fft, start=start, end=end))
    found = as_rows(tracks_of(triggers, band))
    return np.array([same_signal(*pair) for pair in zip(seen, found, strict=True)], bool)
