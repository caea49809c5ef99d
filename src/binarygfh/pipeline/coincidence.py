"""Coincidence between two detectors, and its background from time slides."""

import numpy as np
import pandas as pd

from binarygfh.data.segments import Segments, intersection, time_before, total_time
from binarygfh.pipeline.clustering import same_signal
from binarygfh.pipeline.kernels import nearby_pairs
from binarygfh.statistics.trigger import sigma_threshold, tracks_of

COLUMNS = (
    "detector_1",
    "detector_2",
    "cluster_1",
    "cluster_2",
    "local_sigma_1",
    "local_sigma_2",
    "network_sigma",
    "false_alarm_probability",
    "slides",
    "louder_slides",
)

_PER_WINDOW = 0.05  # Clusters take part if noise gives one so loud in this share of windows.
_MOST_SLIDES = 1000
_SLIDE_STEP = 1 / 16  # Of the longest window searched: about the timing error of a candidate.


def _network_sigma(a: float, b: float) -> float:
    """Added in quadrature, but one loud detector cannot carry a quiet one far."""
    return float(np.hypot(min(a, b), min(max(a, b), 1.5 * min(a, b))))


def coincidences(
    clusters: pd.DataFrame, segments: dict[str, Segments], longest: float, band: tuple[float, float]
) -> pd.DataFrame:
    """Pairs of unvetoed clusters that share a track, for the two detectors in `segments`.

    A slide turns the second detector's clusters around a ring made of the shared live time, so
    every slide has the live time of the real data. The probability is the share of slides, the real
    data counted as one, with a pair at least as loud; it is never extrapolated.
    """
    shared = intersection(*segments.values())
    loud = clusters[
        (clusters.veto == "")
        & (clusters.local_sigma >= sigma_threshold(_PER_WINDOW, clusters.templates.to_numpy(float)))
    ]
    sides = []
    for detector in segments:
        own = loud[loud.detector == detector]
        tracks = tracks_of(own, band)
        enters = time_before(shared, tracks.start)
        leaves = time_before(shared, tracks.end)
        seen = leaves - enters >= 0.1 * tracks.duration
        sides.append((own[seen], tracks_of(own[seen], band), ((enters + leaves) / 2)[seen]))
    (first, first_tracks, _), (second, second_tracks, places) = sides
    if len(first) == 0 or len(second) == 0:
        return pd.DataFrame(columns=list(COLUMNS))
    z1 = first.local_sigma.to_numpy()
    z2 = second.local_sigma.to_numpy()
    total = total_time(shared)
    ring = time_before(shared, shared.ravel())
    fixed = first_tracks.records()

    def pairs(shift: float) -> dict[tuple[int, int], float]:
        here, there = np.interp([places, (places + shift) % total], ring, shared.ravel())
        moved = second_tracks.shifted(there - here).records()
        near = nearby_pairs(fixed, np.argsort(fixed["start"]), moved).tolist()
        return {
            (i, j): _network_sigma(z1[i], z2[j]) for i, j in near if same_signal(fixed[i], moved[j])
        }

    real = pairs(0.0)
    slides = min(max(int(total / (_SLIDE_STEP * longest)) - 1, 0), _MOST_SLIDES) if real else 0
    shifts = total * np.arange(1, slides + 1) / (slides + 1)
    # A real pair that is still together after a small slide is no new accident.
    loudest = np.array(
        [max((z for pair, z in pairs(s).items() if pair not in real), default=0) for s in shifts]
    )
    rows = []
    used: set[int] = set()
    for (i, j), z in sorted(real.items(), key=lambda item: -item[1]):
        ids, louder = (int(first.index[i]), int(second.index[j])), int(np.sum(loudest >= z))
        if used.isdisjoint(ids):
            used.update(ids)
            rows.append(
                (*segments, *ids, z1[i], z2[j], z, (1 + louder) / (1 + slides), slides, louder)
            )
    return pd.DataFrame(rows, columns=list(COLUMNS))
