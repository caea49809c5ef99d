"""From the chunks' triggers to the candidates of a whole search."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from binarygfh import __version__
from binarygfh.data.condition import CONTEXT
from binarygfh.followup.refine import FollowUp, refine, track_span
from binarygfh.io.strain.source import UNKNOWN_DETECTOR
from binarygfh.physics.design import Configuration
from binarygfh.pipeline import coincidence
from binarygfh.pipeline.background import Background, background_kept
from binarygfh.pipeline.clustering import cluster
from binarygfh.pipeline.scan import ChunkResult
from binarygfh.pipeline.schedule import StrainLike, file_names, load, too_short
from binarygfh.pipeline.settings import SearchSettings

CANDIDATE_COLUMNS = (
    "detector",
    "configuration",
    "chirp_mass_msun",
    "gps_coalescence",
    "gps_reference",
    "frequency_hz",
    "critical_ratio",
    "false_alarm_probability",
    "veto",
    "candidate",
    "extrapolated",
    "local_sigma",
    "coincident_with",
    "follow_up",
    "coherent_snr",
    "chirp_mass_low_msun",
    "chirp_mass_high_msun",
    "gps_coalescence_low",
    "gps_coalescence_high",
    "mass_ratio",
    "search_chirp_mass_msun",
    "search_gps_coalescence",
    "gps_window_start",
)

LIMIT_FALSE_ALARM = 0.01
"""The false-alarm probability at which a candidate, or an injection, counts as detected."""


@dataclass(frozen=True, eq=False)
class SearchResult:
    """The tables of candidates and coincidences, and the record of what was searched.

    `follow_ups` holds the follow-up of each candidate that had one, by its number.
    """

    candidates: pd.DataFrame
    coincidences: pd.DataFrame
    record: dict[str, Any]
    follow_ups: dict[int, FollowUp] = field(default_factory=dict)


def leading(rows: Iterable[dict[str, Any]], count: int) -> list[dict[str, Any]]:
    """The first `count` rows of a candidates table, the unvetoed ones before the others."""
    return sorted(rows, key=lambda row: row["veto"] != "")[:count]


def follow_up_track(
    strain: StrainLike,
    c: Configuration,
    row: Mapping[str, Any],
    lines: Iterable[tuple[float, float]],
) -> FollowUp | None:
    """Follow up one row of the candidates table."""
    mass, coalescence = row["search_chirp_mass_msun"], row["search_gps_coalescence"]
    start, end = track_span(c, mass, coalescence)
    raw = load(strain, start - CONTEXT, end + CONTEXT, c.band)
    return refine(raw, c, mass, coalescence, row["gps_reference"], tuple(lines))


def _follow_up_columns(result: FollowUp | None) -> dict[str, Any]:
    if result is None:
        return {"follow_up": "too little data"}
    if not result.grows:
        return {"follow_up": "fades", "coherent_snr": result.snr}
    return {
        "follow_up": "grows",
        "coherent_snr": result.snr,
        "chirp_mass_msun": result.chirp_mass,
        "gps_coalescence": result.gps_coalescence,
        "chirp_mass_low_msun": result.chirp_mass_interval[0],
        "chirp_mass_high_msun": result.chirp_mass_interval[1],
        "gps_coalescence_low": result.gps_coalescence_interval[0],
        "gps_coalescence_high": result.gps_coalescence_interval[1],
        "mass_ratio": result.mass_ratio,
    }


class _Detector:
    """What the chunks of one detector add up to."""

    def __init__(self, strain: StrainLike) -> None:
        self.strain, self.gated = strain, 0.0
        self.windows: Counter[str] = Counter()
        self.triggers: list[pd.DataFrame] = []
        self.pieces: list[NDArray] = [np.empty((0, 2))]
        self.levels: list[float] = []

    def add(self, chunk: ChunkResult) -> None:
        self.windows.update(chunk.windows)
        self.gated += chunk.gated_seconds
        self.pieces.append(chunk.segments)
        if len(chunk.triggers) or not self.triggers:
            self.triggers = [table for table in self.triggers if len(table)] + [chunk.triggers]
        if np.isfinite(chunk.asd):
            self.levels.append(chunk.asd)

    @property
    def segments(self) -> NDArray[np.float64]:
        pieces = np.concatenate(self.pieces)
        return coincidence.shared_segments(pieces, pieces)

    def clusters(self, settings: SearchSettings) -> pd.DataFrame:
        if not self.windows.total():
            raise too_short(file_names(self.strain), np.diff(self.segments).sum(), settings)
        triggers = pd.concat(self.triggers, ignore_index=True)
        return cluster(triggers, settings.band).assign(detector=self.strain.detector)

    def record(self) -> dict[str, Any]:
        return {
            "files": [asdict(file) | {"path": str(file.path)} for file in self.strain.files],
            "live_time_s": float(np.diff(self.segments).sum()),
            "gated_time_s": round(self.gated, 3),
            "median_asd": float(np.median(self.levels)),
            "windows": dict(self.windows),
            "segments": self.segments.tolist(),
        }


def combine(
    strains: Mapping[str, StrainLike],
    chunks: Iterable[ChunkResult],
    settings: SearchSettings,
    copies: int,
) -> SearchResult:
    """Cluster the chunks' triggers, rank them, pair them, and follow up the leading ones."""
    detectors, noise = {name: _Detector(strain) for name, strain in strains.items()}, np.empty(0)
    for chunk in chunks:
        detectors[chunk.detector].add(chunk)
        noise = -np.sort(-np.append(noise, chunk.background))[: background_kept(copies)]
    background = Background(noise, copies, sum(d.windows.total() for d in detectors.values()))
    tables = [detector.clusters(settings) for detector in detectors.values()]
    clusters = pd.concat([t for t in tables if len(t)] or tables[:1], ignore_index=True)
    clusters = clusters.sort_values("local_sigma", ascending=False, kind="stable")
    z = clusters.local_sigma.to_numpy(float)
    clusters = clusters.assign(
        false_alarm_probability=background.false_alarm_probability(z),
        extrapolated=background.extrapolated(z),
        search_chirp_mass_msun=clusters.chirp_mass_msun,
        search_gps_coalescence=clusters.gps_coalescence,
        gps_window_start=clusters.window_start,
    )

    pairs = _pairs(clusters, detectors, settings)
    paired = {*pairs.cluster_1, *pairs.cluster_2}
    listed = (clusters.false_alarm_probability <= settings.max_false_alarm) | clusters.index.isin(
        paired
    )
    rows = {
        index: {**row, "candidate": number, "coincident_with": "", "follow_up": ""}
        for number, (index, row) in enumerate(clusters[listed].to_dict("index").items(), start=1)
    }
    for one, other in zip(pairs.cluster_1, pairs.cluster_2, strict=True):
        for own, partner in ((rows[one], rows[other]), (rows[other], rows[one])):
            own["coincident_with"] = f"{own['coincident_with']} {partner['detector']}".strip()
    for side in "12":
        pairs[f"cluster_{side}"] = [rows[index]["candidate"] for index in pairs[f"cluster_{side}"]]

    follow_ups = {}
    for row in leading(rows.values(), settings.follow_ups):
        c = settings.named(row["configuration"])
        result = follow_up_track(strains[row["detector"]], c, row, settings.lines)
        row |= _follow_up_columns(result)
        if result is not None:
            follow_ups[row["candidate"]] = result

    threshold = background.threshold(LIMIT_FALSE_ALARM)
    detected = clusters[(clusters.local_sigma >= threshold) & (clusters.veto == "")]
    record = {
        "format_version": 1,
        "versions": {"binarygfh": __version__}
        | {name: version(name) for name in ("numpy", "scipy", "numba", "lalsuite")},
        "settings": settings.to_dict(),
        "background": {
            "copies": copies,
            "extrapolated_below": float(
                background.false_alarm_probability(background.last_measured)
            ),
            "local_sigma_at_1_percent": threshold,
        },
        "detectors": {
            name: detector.record() | {"detections": int(np.sum(detected.detector == name))}
            for name, detector in detectors.items()
        },
    }
    candidates = pd.DataFrame(list(rows.values()), columns=list(CANDIDATE_COLUMNS))
    pairs = pairs.rename(columns={"cluster_1": "candidate_1", "cluster_2": "candidate_2"})
    return SearchResult(candidates, pairs, record, follow_ups)


def _pairs(
    clusters: pd.DataFrame, detectors: Mapping[str, _Detector], settings: SearchSettings
) -> pd.DataFrame:
    """The coincidences of every two detectors that are worth listing, loudest first."""
    rows = []
    for names in combinations([name for name in detectors if name != UNKNOWN_DETECTOR], 2):
        searched = [
            c for c in settings.configurations if all(detectors[n].windows[c.name] for n in names)
        ]
        longest = max(c.duration for c in searched or settings.configurations)
        segments = {name: detectors[name].segments for name in names}
        table = coincidence.coincidences(clusters, segments, longest, settings)
        rows += table[table.false_alarm_probability <= settings.max_false_alarm].to_dict("records")
    rows.sort(key=lambda row: -row["network_sigma"])
    return pd.DataFrame(rows, columns=list(coincidence.COLUMNS))
