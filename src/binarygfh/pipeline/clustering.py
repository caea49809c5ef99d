"""Clustering, so that one signal is one candidate across pixels, windows and configurations.

A signal lifts every track that runs near its own or crosses it. A trigger joins a louder one's
cluster if it would be unremarkable without what it could have picked up from it.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from binarygfh.physics.track import Track
from binarygfh.pipeline.kernels import absorbed, overlap_time
from binarygfh.statistics.trigger import tracks_of


def cluster(triggers: pd.DataFrame, band: tuple[float, float]) -> pd.DataFrame:
    """The loudest trigger of each cluster, loudest first, for triggers found in `band` [Hz]."""
    ordered = triggers.sort_values("local_sigma", ascending=False, kind="stable")
    if len(ordered) > 1:
        tracks = tracks_of(ordered, band).records()
        excess = ordered.excess.to_numpy(float, copy=True)
        sigma = ordered.sigma.to_numpy(float, copy=True)
        ordered = ordered[~absorbed(tracks, np.argsort(tracks["start"]), excess, sigma)]
    return ordered.reset_index(drop=True)


def same_signal(first: NDArray, second: NDArray) -> bool:
    """Whether two of `Track.records()` run together for half of the shorter, or more."""
    t_fft = float(min(first["t_fft"], second["t_fft"]))
    shorter = min(first["end"] - first["start"], second["end"] - second["start"])
    return overlap_time(first, second, t_fft) >= 0.5 * shorter


def on_track(triggers: pd.DataFrame, signal: Track, band: tuple[float, float]) -> NDArray[np.bool_]:
    """Which `triggers` follow the track of a known `signal`, each within the data that it saw."""
    first = triggers.data_start.to_numpy(float)
    last = triggers.data_end.to_numpy(float)
    t_fft = triggers.t_fft.to_numpy(float)
    start = np.maximum(signal.start, first)
    end = np.clip(signal.end, start + t_fft, last + t_fft)
    seen = signal._replace(t_fft=t_fft, start=start, end=end).records()
    found = tracks_of(triggers, band).records()
    return np.array([same_signal(*pair) for pair in zip(seen, found, strict=True)], bool)
