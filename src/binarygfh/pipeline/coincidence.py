"""Coincidence between two detectors, and its background from time slides."""

import numpy as np
import pandas as pd
from igwn_segments import segment, segmentlist
from numpy.typing import NDArray

from binarygfh.compiled import kernel
from binarygfh.pipeline.clustering import same_signal, tracks_of
from binarygfh.pipeline.schedule import time_before
from binarygfh.pipeline.settings import SearchSettings
from binarygfh.statistics.trigger import level_of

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


def shared_segments(first: NDArray, second: NDArray) -> NDArray[np.float64]:
    """The times that two ordered lists of segments have in common."""
    a, b = (
        segmentlist(segment(*pair) for pair in own.tolist()).coalesce() for own in (first, second)
    )
    return np.reshape([tuple(pair) for pair in a & b], (-1, 2)).astype(float)


def _network_sigma(a: float, b: float) -> float:
    """Added in quadrature, but one loud detector cannot carry a quiet one far."""
    return float(np.hypot(min(a, b), min(max(a, b), 1.5 * min(a, b))))


def coincidences(
    clusters: pd.DataFrame, segments: dict[str, NDArray], longest: float, settings: SearchSettings
) -> pd.DataFrame:
    """Pairs of unvetoed clusters that share a track, for the two detectors in `segments`.

    A slide turns the second detector's clusters around a ring made of the shared live time, so
    every slide has the live time of the real data. The probability is the share of slides, the real
    data counted as one, with a pair at least as loud; it is never extrapolated.
    """
    shared = shared_segments(*segments.values())
    loud = clusters[
        (clusters.veto == "")
        & (clusters.local_sigma >= level_of(_PER_WINDOW, clusters.templates.to_numpy(float)))
    ]
    sides = []
    for detector in segments:
        own = loud[loud.detector == detector]
        tracks = tracks_of(own, settings.band)
        enters, leaves = (time_before(shared, tracks[:, i]) for i in (3, 4))
        seen = leaves - enters >= 0.1 * (tracks[:, 4] - tracks[:, 3])
        sides.append((own[seen], tracks[seen], ((enters + leaves) / 2)[seen]))
    (first, a, _), (second, b, places) = sides
    if len(first) == 0 or len(second) == 0:
        return pd.DataFrame(columns=list(COLUMNS))
    z1, z2, total = (
        first.local_sigma.to_numpy(),
        second.local_sigma.to_numpy(),
        np.diff(shared).sum(),
    )
    ring = time_before(shared, shared.ravel())

    def pairs(shift: float) -> dict[tuple[int, int], float]:
        moved, there = b.copy(), np.interp([places, (places + shift) % total], ring, shared.ravel())
        moved[:, [0, 3, 4]] += (there[1] - there[0])[:, None]
        near = _near(a, np.argsort(a[:, 3]), moved).tolist()
        return {
            (i, j): _network_sigma(z1[i], z2[j]) for i, j in near if same_signal(a[i], moved[j])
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


@kernel
def _near(a: NDArray, by_start: NDArray, b: NDArray) -> NDArray:
    """Index pairs of tracks that overlap in time, with k within a factor of four."""
    starts, longest = a[by_start, 3], np.max(a[:, 4] - a[:, 3])
    found = [(0, 0) for _ in range(0)]
    for j in range(len(b)):
        low, high = np.searchsorted(starts, b[j, 3] - longest), np.searchsorted(starts, b[j, 4])
        for i in by_start[low:high]:
            if a[i, 4] > b[j, 3] and 0.25 < a[i, 1] / b[j, 1] < 4:
                found.append((i, j))
    pairs = np.empty((len(found), 2), np.int64)
    for n, (i, j) in enumerate(found):
        pairs[n, 0], pairs[n, 1] = i, j
    return pairs
