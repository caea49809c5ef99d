"""record.json: what was searched, how, and with which versions."""

from dataclasses import asdict
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from binarygfh import __version__
from binarygfh.data.loading import StrainLike
from binarygfh.data.segments import total_time
from binarygfh.pipeline.gather import DetectorTotals, Gathered
from binarygfh.pipeline.schedule import Strains, network_of
from binarygfh.settings import SearchSettings

FORMAT_VERSION = 1

DETECTION_FALSE_ALARM = 0.01
"""The false-alarm probability at which a candidate, or an injection, counts as detected."""


def make_record(strains: Strains, gathered: Gathered, settings: SearchSettings) -> dict[str, Any]:
    """The record of a search, as plain values."""
    background = gathered.background
    clusters = gathered.clusters
    threshold = background.threshold(DETECTION_FALSE_ALARM)
    detected = clusters[(clusters.local_sigma >= threshold) & (clusters.veto == "")]
    networks = [network_of(name) for name in detected.detector]
    last_measured = float(background.false_alarm_probability(background.last_measured))
    return {
        "format_version": FORMAT_VERSION,
        "versions": versions(),
        "settings": settings.to_dict(),
        "background": {
            "copies": background.realisations,
            "extrapolated_below": last_measured,
            "local_sigma_at_1_percent": threshold,
        },
        "detectors": {
            name: _detector_entry(strains[name], totals)
            | {"detections": sum(name in network for network in networks)}
            for name, totals in gathered.detectors.items()
        },
    }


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


def _detector_entry(strain: StrainLike, totals: DetectorTotals) -> dict[str, Any]:
    segments = totals.segments
    return {
        "files": [asdict(file) | {"path": str(file.path)} for file in strain.files],
        "live_time_s": total_time(segments),
        "gated_time_s": round(totals.gated_seconds, 3),
        "median_asd": totals.median_asd,
        "windows": dict(totals.windows),
        "segments": segments.tolist(),
    }
