"""The tables of a search: its events, and each detector's candidates and coincidences."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from binarygfh.events.background import significance
from binarygfh.events.gather import Gathered
from binarygfh.events.ranking import DETECTION_FALSE_ALARM
from binarygfh.followup.result import FollowUp
from binarygfh.physics.doubt import waveform_doubt
from binarygfh.physics.gps_time import utc_of_gps

SKY_MAPS = "skymaps"
"""The folder of a search's sky maps."""

_FIT_COLUMNS = (
    *("chirp_mass_low_msun", "chirp_mass_high_msun", "gps_coalescence_low"),
    *("gps_coalescence_high", "mass_ratio"),
)
EVENT_COLUMNS = (
    *("event", "detectors", "chirp_mass_msun", "gps_coalescence", "network_snr"),
    *("false_alarm_probability", "far_per_year", "extrapolated", "veto", "follow_up"),
    *("event_sigma", "snr_is_lower_bound", *_FIT_COLUMNS, "spin", "spin_low", "spin_high"),
    *("chi_square", "candidates", "name", "far_low_per_year", "far_high_per_year"),
    *("ra_deg", "dec_deg", "sky_area_90_deg2", "distance_mpc", "distance_low_mpc"),
    *("distance_high_mpc", "skymap", "consistency", "consistency_reason", "follow_up_reason"),
    "waveform_doubt",
)
CANDIDATE_COLUMNS = (
    *("detector", "configuration", "chirp_mass_msun", "gps_coalescence", "gps_reference"),
    *("frequency_hz", "critical_ratio", "false_alarm_probability", "veto", "candidate"),
    *("extrapolated", "local_sigma", "coincident_with", "follow_up", "coherent_snr"),
    *(*_FIT_COLUMNS, "search_chirp_mass_msun", "search_gps_coalescence", "gps_window_start"),
    *("event", "search_mass_ratio", "search_spin", "waveform_doubt"),
)
COINCIDENCE_COLUMNS = (
    *("detector_1", "detector_2", "candidate_1", "candidate_2", "local_sigma_1", "local_sigma_2"),
    *("network_sigma", "false_alarm_probability", "slides", "louder_slides", "event"),
)

TEXT_COLUMNS = {
    *("name", "detector", "detectors", "detector_1", "detector_2", "coincident_with"),
    *("configuration", "candidates", "veto", "follow_up", "follow_up_reason", "skymap"),
    *("consistency", "consistency_reason"),
}
"""Those of the three tables that are "" where they have no value. The others are NaN."""

_MOST_CARRIED = 1.5  # In `network_sigma`, one detector counts at most this many times the other.

Row = dict[str, Any]


@dataclass
class Event:
    """One source, or what looks like one.

    Attributes:
        sigma: Its ranking, `event_sigma`.
        members: Its cluster in each detector that saw it, the leader first.
        follow_up: Its coherent fit to the data of all the detectors, if it has one.
        was_followed: Whether that was tried.
        least_probability: Of a false alarm: its own, or that of one of its clusters alone.
    """

    sigma: float
    members: list[Row]
    follow_up: FollowUp | None = None
    was_followed: bool = False
    least_probability: float = 1.0

    @property
    def leader(self) -> Row:
        """The loudest of its clusters, an unvetoed one if there is any."""
        return self.members[0]

    @property
    def is_vetoed(self) -> bool:
        """Whether all its clusters are."""
        return bool(self.leader["veto"])


def is_detection(event: Any) -> Any:
    """For a row of the events table, or for each row of the whole table."""
    return (event["veto"] == "") & (event["false_alarm_probability"] <= DETECTION_FALSE_ALARM)


def event_names(coalescences: Iterable[float]) -> list[str]:
    """Such as "230601_123456", in UTC. Of several in one second, the first has the plain name."""
    seen: Counter[str] = Counter()
    names = []
    for gps in coalescences:
        second = f"{utc_of_gps(math.floor(round(gps, 1))):%y%m%d_%H%M%S}"  # As the page rounds it.
        seen[second] += 1
        names.append(second if seen[second] == 1 else f"{second}_{seen[second]}")
    return names


def make_tables(events: list[Event], gathered: Gathered) -> dict[str, pd.DataFrame]:
    """The tables "events", "candidates" and "coincidences". It numbers the events' members."""
    members = [member for event in events for member in event.members]
    members.sort(key=lambda member: -member["local_sigma"])
    for number, member in enumerate(members, start=1):
        member["candidate"] = number

    event_rows = [_event_row(number, event, gathered) for number, event in enumerate(events, 1)]
    names = event_names(row["gps_coalescence"] for row in event_rows)
    candidate_rows: list[Row] = []
    pair_rows: list[Row] = []
    for row, name, event in zip(event_rows, names, events, strict=True):
        row |= _source_columns(name, event) | {"waveform_doubt": _doubt(row)}
        candidate_rows += _candidate_rows(row, event, gathered)
        pair_rows += _pair_rows(row, event, gathered)
    candidate_rows.sort(key=lambda row: row["candidate"])
    pair_rows.sort(key=lambda row: -row["network_sigma"])
    return {
        "events": pd.DataFrame(event_rows, columns=list(EVENT_COLUMNS)),
        "candidates": pd.DataFrame(candidate_rows, columns=list(CANDIDATE_COLUMNS)),
        "coincidences": pd.DataFrame(pair_rows, columns=list(COINCIDENCE_COLUMNS)),
    }


def _event_row(number: int, event: Event, gathered: Gathered) -> Row:
    leader = event.leader
    return {
        "event": number,
        "detectors": " ".join(sorted(member["detector"] for member in event.members)),
        "chirp_mass_msun": leader["chirp_mass_msun"],
        "gps_coalescence": leader["gps_coalescence"],
        **significance(gathered.event_background, event.sigma, gathered.live_seconds),
        "veto": leader["veto"],
        "mass_ratio": leader["mass_ratio"],
        "spin": leader["spin"],
        "event_sigma": event.sigma,
        "candidates": " ".join(str(member["candidate"]) for member in event.members),
        **_snr_columns(event),
    } | _follow_up_columns(event)


def _candidate_rows(row: Row, event: Event, gathered: Gathered) -> Iterator[Row]:
    background = gathered.cluster_background
    snrs = dict(event.follow_up.detector_snrs) if event.follow_up else {}
    for member in event.members:
        others = [other["detector"] for other in event.members if other is not member]
        local_sigma = member["local_sigma"]
        own = {
            "event": row["event"],
            "waveform_doubt": row["waveform_doubt"],
            "false_alarm_probability": float(background.false_alarm_probability(local_sigma)),
            "extrapolated": bool(background.extrapolated(local_sigma)),
            "coincident_with": " ".join(others),
            "coherent_snr": snrs.get(member["detector"], np.nan),
            "search_mass_ratio": member["mass_ratio"],
            "search_spin": member["spin"],
            "search_chirp_mass_msun": member["chirp_mass_msun"],
            "search_gps_coalescence": member["gps_coalescence"],
            "gps_window_start": member["window_start"],
        }
        yield member | own | _follow_up_columns(event)


def _pair_rows(row: Mapping[str, Any], event: Event, gathered: Gathered) -> Iterator[Row]:
    unvetoed = [member for member in event.members if member["veto"] == ""]
    for first, second in combinations(sorted(unvetoed, key=lambda each: each["detector"]), 2):
        yield {
            **{f"{name}_1": first[name] for name in ("detector", "candidate", "local_sigma")},
            **{f"{name}_2": second[name] for name in ("detector", "candidate", "local_sigma")},
            "network_sigma": _network_sigma(first, second),
            "false_alarm_probability": row["false_alarm_probability"],
            "slides": gathered.event_background.realisations,
            "louder_slides": int(np.sum(gathered.loudest_by_realisation >= event.sigma)),
            "event": row["event"],
        }


def _network_sigma(first: Row, second: Row) -> float:
    """A pair's `local_sigma` in quadrature, but a loud detector cannot carry a quiet one far."""
    quieter, louder = sorted((first["local_sigma"], second["local_sigma"]))
    if first["network"] == second["network"]:  # The statistic has added them already.
        return float(louder)
    return float(np.hypot(quieter, min(louder, _MOST_CARRIED * quieter)))


def _doubt(row: Row) -> float:
    """NaN for a leading-order track, which has no mass ratio."""
    if np.isnan(row["mass_ratio"]):
        return np.nan
    spin = np.nan_to_num(row["spin"])
    return float(waveform_doubt(row["chirp_mass_msun"], row["mass_ratio"], spin))


def _snr_columns(event: Event) -> Row:
    """The SNR of the follow-up, or else of the search, which may have missed much of a loud one."""
    fit = event.follow_up
    if fit is None or fit.failure:
        was_loud = not np.isnan(event.leader["fitted_chirp_mass"])
        return {"network_snr": event.leader["snr"], "snr_is_lower_bound": was_loud}
    return {"network_snr": fit.snr, "snr_is_lower_bound": fit.snr_is_lower_bound}


def _source_columns(name: str, event: Event) -> Row:
    fit = event.follow_up
    sky = fit.sky if fit else None
    words = {
        "name": name,
        "skymap": f"{SKY_MAPS}/{name}.fits" if sky else "",
        "consistency": fit.consistency if fit else event.leader["consistency"],
        "consistency_reason": fit.consistency_reason if fit else event.leader["consistency_reason"],
        "follow_up_reason": fit.reason if fit else "",
    }
    if sky is None:
        return words
    return words | {
        "ra_deg": sky.ra_deg,
        "dec_deg": sky.dec_deg,
        "sky_area_90_deg2": sky.area(0.9),
        "distance_mpc": sky.distance_mpc,
        "distance_low_mpc": sky.distance_interval_mpc[0],
        "distance_high_mpc": sky.distance_interval_mpc[1],
    }


def _follow_up_columns(event: Event) -> Row:
    fit = event.follow_up
    if fit is None:
        return {"follow_up": "too little data" if event.was_followed else ""}
    if not fit.grows:
        return {"follow_up": fit.verdict, "chi_square": fit.chi_square}
    return {
        "follow_up": fit.verdict,
        "chi_square": fit.chi_square,
        "chirp_mass_msun": fit.chirp_mass,
        "gps_coalescence": fit.gps_coalescence,
        "chirp_mass_low_msun": fit.chirp_mass_interval[0],
        "chirp_mass_high_msun": fit.chirp_mass_interval[1],
        "gps_coalescence_low": fit.gps_coalescence_interval[0],
        "gps_coalescence_high": fit.gps_coalescence_interval[1],
        "mass_ratio": fit.mass_ratio,
        "spin": fit.spin,
        "spin_low": fit.spin_interval[0],
        "spin_high": fit.spin_interval[1],
    }
