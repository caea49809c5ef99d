"""Events: the clusters that one source leaves in several detectors, and their one ranking."""

from collections import defaultdict
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from binarygfh.pipeline.clustering import same_fit, same_signal
from binarygfh.pipeline.kernels import START, as_rows, nearby_pairs
from binarygfh.statistics.trigger import sigma_threshold, tracks_of

_PER_WINDOW = 0.05  # A cluster can coincide if noise gives one so loud in this fraction of windows.
_PARTNER_COST = 6.0  # 2 ln 20: some 20 templates lie near enough to a given track to coincide.
_SLIDE = 1e8  # s between realisations, when they are matched at once. No track is so long.


def can_coincide(clusters: pd.DataFrame) -> NDArray[np.bool_]:
    """Which `clusters` are loud enough to be matched with those of another detector."""
    floor = sigma_threshold(_PER_WINDOW, clusters.templates.to_numpy(float))
    return clusters.local_sigma.to_numpy(float) >= floor


def assign_events(clusters: pd.DataFrame, band: tuple[float, float]) -> pd.DataFrame:
    """Group the `clusters` of all the networks by source.

    Args:
        clusters: Triggers, with their network's name in the column `detector`. If there is a column
            `realisation`, only clusters of the same one are grouped.
        band: In which they were found [Hz].

    Returns:
        The clusters, unvetoed before vetoed and then loudest first, with two more columns. `leader`
        is the row of their event's first cluster. `event_sigma` is the event's ranking,

            event_sigma^2 = z_leader^2 + sum over unvetoed partners of (z^2 - 2 ln 20),

        where z is `local_sigma`. Half of it is the logarithm of how rare the event is in noise.
    """
    order = np.lexsort((-clusters.local_sigma.to_numpy(float), (clusters.veto != "").to_numpy()))
    clusters = clusters.iloc[order].reset_index(drop=True)
    squares = clusters.local_sigma.to_numpy(float) ** 2
    gains = np.maximum(squares - _PARTNER_COST, 0) * (clusters.veto == "").to_numpy()
    networks = clusters.detector.to_numpy()
    leader = np.arange(len(clusters))
    for row, partners in sorted(_partners(clusters, band).items()):
        if leader[row] != row:
            continue
        joined = set()
        for partner in sorted(partners):
            if leader[partner] == partner and networks[partner] not in joined:
                joined.add(networks[partner])
                leader[partner] = row
                squares[row] += gains[partner]
    return clusters.assign(leader=leader, event_sigma=np.sqrt(squares[leader]))


def leaders(clusters: pd.DataFrame) -> pd.DataFrame:
    """One row for each event of `assign_events`, highest `event_sigma` first."""
    first = clusters[clusters.leader == clusters.index]
    return first.sort_values("event_sigma", ascending=False, kind="stable")


def _partners(clusters: pd.DataFrame, band: tuple[float, float]) -> dict[int, list[int]]:
    """For each row, the later rows of other networks that follow the same track."""
    slides = _SLIDE * clusters["realisation"].to_numpy(float) if "realisation" in clusters else 0.0
    tracks = as_rows(tracks_of(clusters, band).shifted(slides))
    is_fitted = clusters.fitted_chirp_mass.notna().to_numpy()
    eligible = can_coincide(clusters)
    sides = [
        np.flatnonzero(eligible & (clusters.detector == name).to_numpy())
        for name in clusters.detector[eligible].unique()
    ]
    pairs = []
    for first, second in combinations(sides, 2):
        near = nearby_pairs(tracks[first], np.argsort(tracks[first, START]), tracks[second])
        for i, j in zip(first[near[:, 0]], second[near[:, 1]], strict=True):
            if not (is_fitted[i] and is_fitted[j]) and same_signal(tracks[i], tracks[j]):
                pairs.append((i, j))
        # A coherent fit tells sources apart, and joins pieces of a track that do not overlap.
        for i in first[is_fitted[first]]:
            fitted = second[is_fitted[second]]
            pairs += [(i, j) for j in fitted[same_fit(clusters.iloc[fitted], clusters.iloc[i])]]
    partners = defaultdict(list)
    for pair in pairs:
        partners[int(min(pair))].append(int(max(pair)))
    return partners
