"""record.json: what was searched, how, and with which versions."""

import json
import math
from dataclasses import asdict
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
import pandas as pd

from binarygfh import __version__
from binarygfh.coherent.design import FIT, LOUD
from binarygfh.data.lines import band_fraction_lost
from binarygfh.data.loading import StrainLike
from binarygfh.data.segments import as_segments, total_time
from binarygfh.events.background import SECONDS_PER_YEAR, Background, significance
from binarygfh.events.gather import DetectorTotals, Gathered
from binarygfh.events.ranking import DETECTION_FALSE_ALARM, RANKING_VERSION, leaders
from binarygfh.events.tables import is_detection
from binarygfh.io.strain.marks import marked_times
from binarygfh.physics.chirp import Floats
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.pipeline.kept import cut_tracks
from binarygfh.pipeline.live_data import spectrum_frequencies
from binarygfh.pipeline.schedule import Strains, network_of
from binarygfh.statistics.interface import Statistic
from binarygfh.statistics.vetoes import FADES, HARDWARE_INJECTION, INCONSISTENT

FORMAT_VERSION = 3
"""Each version holds every key of the one before."""

_LOUDEST_KEPT = 5  # Events that the record describes, whatever their significance.
_RANKINGS_KEPT = 300  # Of the events and of their background, to be drawn against each other.
_OF_A_DETECTION = [
    *("name", "detectors", "chirp_mass_msun", "gps_coalescence", "follow_up", "consistency"),
]


def make_record(
    strains: Strains, gathered: Gathered, statistic: Statistic, events: pd.DataFrame
) -> dict[str, Any]:
    """The record of a search, as plain values. docs/search.md describes the keys.

    `events` is the table of its events, with all the detections.
    """
    singles = gathered.cluster_background
    threshold = singles.threshold(DETECTION_FALSE_ALARM)
    unvetoed = gathered.clusters[gathered.clusters.veto == ""]
    loud = unvetoed[unvetoed.local_sigma >= threshold].drop_duplicates(["leader", "detector"])
    detected = [network_of(name) for name in loud.detector]
    frequencies = spectrum_frequencies(statistic.band)
    noise = [NoiseCurve(frequencies, own.spectrum) for own in gathered.detectors.values()]
    design = {"statistic": statistic.design, "fit": asdict(FIT), "loud": asdict(LOUD)}
    return {
        "format_version": FORMAT_VERSION,
        "versions": versions(),
        "ranking_version": RANKING_VERSION,
        "design": json.loads(json.dumps(design)),  # With lists for tuples, as when it is read.
        "settings": statistic.settings.to_dict(),
        "searched": {
            "band_hz": list(statistic.band),
            "chirp_mass_msun": {c.name: list(c.chirp_mass) for c in statistic.configurations},
            "cut_tracks": cut_tracks(statistic, noise),
        },
        "background": {
            "copies": singles.realisations,
            "extrapolated_below": singles.measured_down_to,
            "local_sigma_at_1_percent": threshold,
        },
        "removed_signals": gathered.removed,
        "network": _network_entry(gathered)
        | {"detected": events.loc[is_detection(events), _OF_A_DETECTION].to_dict("records")},
        "detectors": {
            name: _detector_entry(strains[name], totals, statistic)
            | {"detections": sum(name in network for network in detected)}
            for name, totals in gathered.detectors.items()
        },
    }


def _network_entry(gathered: Gathered) -> dict[str, Any]:
    background = gathered.event_background
    threshold = background.threshold(DETECTION_FALSE_ALARM)
    events = leaders(gathered.clusters, veto="")
    injections = leaders(gathered.clusters, veto=HARDWARE_INJECTION)
    rejected = {veto: leaders(gathered.clusters, veto) for veto in (FADES, INCONSISTENT)}
    # The background still holds the like of those that only their follow-up rejected.
    late = [z for own in rejected.values() for z in own.event_sigma[own.consistency == ""]]
    yearly = background.threshold(-math.expm1(-gathered.live_seconds / SECONDS_PER_YEAR))
    rankings = events.event_sigma.to_numpy(float)
    noise, counts = _counted(background)
    low = min([threshold, *rankings[:_RANKINGS_KEPT], *noise])
    high = max([threshold, *noise[counts >= DETECTION_FALSE_ALARM / 10]])
    grid = np.geomspace(max(low, 0.1), 1.1 * high, 100)
    # A detection needs no tail if the threshold is measured, or if its own bound is low enough.
    _, most = background.interval(rankings[rankings >= threshold])
    is_unproven = background.extrapolated(threshold) & (-np.expm1(-most) > DETECTION_FALSE_ALARM)
    return {
        "live_time_s": gathered.live_seconds,
        "detections": int(np.sum(rankings >= threshold)),
        "extrapolated_detections": int(np.sum(is_unproven)),
        "hardware_injections": int(np.sum(injections.event_sigma >= threshold)),
        "rejected": {
            veto: int(np.sum(own.event_sigma >= threshold)) for veto, own in rejected.items()
        },
        "event_sigma_at_1_percent": threshold,
        "extrapolated_at_1_percent": bool(background.extrapolated(threshold)),
        "event_sigma_at_1_per_year": yearly,
        "extrapolated_at_1_per_year": bool(background.extrapolated(yearly)),
        "extrapolated_below": background.measured_down_to,
        "background_worth": float(background.worth),
        "background_has_artefacts": background.has_artefacts,
        "loudest_events": _loudest_entries(events.head(_LOUDEST_KEPT), gathered),
        "event_sigmas": _rounded(rankings[:_RANKINGS_KEPT]),
        "rejected_sigmas": _rounded(sorted(late, reverse=True)),
        "background_sigmas": _rounded(noise),
        "background_counts": _rounded(counts),
        "expected_count": {
            "event_sigma": _rounded(grid),
            "count": _rounded(background.expected(grid)),
        },
    }


def _counted(background: Background) -> tuple[Floats, Floats]:
    """Rankings of the background, loudest first, and how many as loud it counts for one search.

    They stand for its loudest `_RANKINGS_KEPT` events. Weighted ones can be more, and are thinned.
    """
    totals = np.cumsum(background.weights)
    loudest = np.flatnonzero(totals <= max([_RANKINGS_KEPT, *totals[:1]]))
    kept = loudest[:: math.ceil(len(loudest) / _RANKINGS_KEPT) or 1]
    return background.loudest[kept], totals[kept] / background.realisations


def _loudest_entries(events: pd.DataFrame, gathered: Gathered) -> list[dict[str, Any]]:
    """The leaders of `events`, under the names that the events table has."""
    clusters = gathered.clusters
    entries = []
    for event in events.to_dict("records"):
        networks = "".join(clusters.detector[clusters.leader == event["leader"]])
        names = "detector", "chirp_mass_msun", "gps_coalescence", "event_sigma"
        entry = {
            **{name: event[name] for name in names},
            "detectors": " ".join(sorted(set(network_of(networks)))),
            "network_snr": event["snr"],
            **significance(gathered.event_background, event["event_sigma"], gathered.live_seconds),
        }
        entries.append({name: _finite(value) for name, value in entry.items()})
    return entries


def _finite(value: Any) -> Any:
    """None in place of a NaN or an infinity, which JSON lacks."""
    return None if isinstance(value, float) and not np.isfinite(value) else value


def _rounded(values: Any) -> list[float]:
    return [float(f"{value:.6g}") for value in values]


def versions() -> dict[str, str]:
    """The versions of binarygfh and of the libraries that its numbers depend on."""
    found = {"binarygfh": __version__}
    for name in ("numpy", "scipy", "numba"):
        found[name] = import_module(name).__version__
    found["lal"] = import_module("lal").__version__
    found["lalsuite"] = _lalsuite_version() or f"not installed; lal {found['lal']}"
    return found


def _lalsuite_version() -> str | None:
    """conda's packages hold LAL's parts, and nothing called lalsuite."""
    try:
        return version("lalsuite")
    except PackageNotFoundError:
        return None


def _detector_entry(
    strain: StrainLike, totals: DetectorTotals, statistic: Statistic
) -> dict[str, Any]:
    lines = statistic.settings.lines_of(strain.detector)
    history = totals.history
    return {
        "files": [asdict(file) | {"path": str(file.path)} for file in strain.files],
        "live_time_s": total_time(totals.segments),
        "gated_time_s": round(totals.gated_seconds, 3),
        "median_asd": float(np.median(totals.spectrum)),
        "windows": dict(totals.windows),
        "segments": totals.segments.tolist(),
        "spans": as_segments(strain.spans).tolist(),
        **marked_times(strain),
        "gaps": [list(gap) for gap in totals.gaps],
        "band_fraction_in_lines": band_fraction_lost(lines, statistic.band, totals.segments),
        "spectrum": {
            "frequency_hz": _rounded(spectrum_frequencies(statistic.band)),
            "asd": _rounded(totals.spectrum),
        },
        "history": {
            "gps": history[:, 0].round(1).tolist(),
            "effective_asd": _rounded(history[:, 1]),
        },
    }
