"""The last stage: it groups clusters into events, ranks each, and judges it.

The data, every realisation of their background, and every simulated source of the limits pass
through `judge`. A rule that changes what is detected belongs here, or the false-alarm probabilities
and <VT> would describe another search than the one that was made. One more rule needs the strain,
and so is met by the data and the injections alone: `pipeline.following.rejection`.
"""

from collections import defaultdict
from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from binarygfh.pipeline.clustering import can_coincide, same_fit, same_signal
from binarygfh.pipeline.kernels import START, as_rows, nearby_pairs
from binarygfh.pipeline.schedule import network_of
from binarygfh.statistics.trigger import tracks_of
from binarygfh.statistics.vetoes import HARDWARE_INJECTION, InjectedTime, is_hardware_injection

RANKING_VERSION = 3
"""Raise it whenever a change, in any stage, moves `event_sigma` or a veto.

A threshold belongs to the ranking that set it. Records of formats 1 and 2 do not state a version,
and have those of the same numbers.
"""

DETECTION_FALSE_ALARM = 0.01
"""The false-alarm probability at which a candidate, an event or a simulated source is detected."""

_PARTNER_COST = 6.0  # 2 ln 20: some 20 templates lie near enough to a given track to coincide.
_SLIDE = 1e8  # s between realisations, when they are matched at once. No track is so long.


def judge(
    clusters: pd.DataFrame,
    band: tuple[float, float],
    injected: Mapping[str, InjectedTime] | None = None,
) -> pd.DataFrame:
    """Group the `clusters` of all the networks by source, and rank and judge each group.

    Args:
        clusters: Triggers, with their network's name in the column `detector`. If there is a column
            `realisation`, only clusters of the same one are grouped. Other columns are kept.
        band: In which they were found [Hz].
        injected: By detector, when hardware injections were on. Only the data have any: none made
            a track of the background, or a simulated source.

    Returns:
        The clusters with two more columns. `leader` is the row of their event's first cluster: its
        loudest, and an unvetoed one if there is any. `event_sigma` is the event's ranking,

            event_sigma^2 = z_leader^2 + sum over unvetoed partners of (z^2 - 2 ln 20),

        where z is `local_sigma`. Half of it is the logarithm of how rare the event is in noise.
        The clusters of a hardware injection are vetoed as such, and keep their ranking.
    """
    clusters = _ranked(clusters, band)
    if injected:
        unvetoed = clusters[clusters.veto == ""]
        networks = [network_of(name) for name in unvetoed.detector]
        explained = unvetoed.leader[is_hardware_injection(unvetoed, networks, band, injected)]
        clusters.loc[unvetoed.index[unvetoed.leader.isin(explained)], "veto"] = HARDWARE_INJECTION
    return clusters


def leaders(judged: pd.DataFrame, veto: str | None = None) -> pd.DataFrame:
    """One row for each event, highest `event_sigma` first; or for those with this `veto` alone."""
    first = judged[judged.leader == judged.index]
    if veto is not None:
        first = first[first.veto == veto]
    return first.sort_values("event_sigma", ascending=False, kind="stable")


def _ranked(clusters: pd.DataFrame, band: tuple[float, float]) -> pd.DataFrame:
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
