"""A finished search as the library hands it out: it prints, plots, and opens from its folder."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from binarygfh.errors import InputError
from binarygfh.events.record import FORMAT_VERSION
from binarygfh.events.result import Findings
from binarygfh.events.tables import (
    CANDIDATE_COLUMNS,
    COINCIDENCE_COLUMNS,
    EVENT_COLUMNS,
    TEXT_COLUMNS,
    event_names,
)
from binarygfh.followup.result import FollowUp, read_fits
from binarygfh.io.notes import note
from binarygfh.io.tables.results import read_table
from binarygfh.report.console import describe_search
from binarygfh.report.folder import FITS
from binarygfh.report.page import page_figures

_IN_EVERY_RECORD = {"format_version", "settings", "background", "detectors"}
# Today's columns of each table, and how many of the first ones every release has written.
_COLUMNS = {
    "candidates": (CANDIDATE_COLUMNS, 23),
    "coincidences": (COINCIDENCE_COLUMNS, 10),
    "events": (EVENT_COLUMNS, 22),
}


class SearchResult(Findings):
    """The tables `events`, `candidates` and `coincidences`, the `record`, and the `follow_ups`.

    Printed, it gives the summary that `binarygfh search` ends with.
    """

    def __repr__(self) -> str:
        return describe_search(self)

    def figures(self) -> dict[str, Figure]:
        """The figures of its page, newly drawn, by the names of their files in DIR/figures."""
        return page_figures(self)


def load_search(folder: str | Path) -> SearchResult:
    """The search that this or an earlier release wrote to `folder`.

    Its record is as it was stored. Its tables get today's columns, which are empty where an earlier
    release had no value. Record formats 1 and 2 came without `follow_ups`.
    """
    folder = Path(folder)
    record = _read_record(folder / "record.json")
    candidates = _read_table(folder, "candidates")
    coincidences = _read_table(folder, "coincidences")
    if record["format_version"] == 1:
        events = _grouped(candidates, coincidences)
    else:
        events = _read_table(folder, "events")
    follow_ups = {}
    if record["format_version"] < 3:
        events["name"] = event_names(events.gps_coalescence)
    else:
        follow_ups = _read_follow_ups(folder / FITS, events)
    return SearchResult(candidates, coincidences, record, follow_ups, events)


def _read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path.parent}: is no finished search: it has no {path.name}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {str(error.strerror).lower()}") from error
    except ValueError as error:
        raise InputError(f"{path}: is damaged: {error}") from error
    version = record.get("format_version") if isinstance(record, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{path}: format version {version} needs a newer binarygfh")
    if not isinstance(version, int) or _IN_EVERY_RECORD - record.keys():
        raise InputError(f"{path}: is not the record of a search")
    return record


def _read_table(folder: Path, name: str) -> pd.DataFrame:
    path = folder / f"{name}.csv"
    if not path.is_file():
        raise InputError(f"{folder}: is no finished search: it has no {path.name}")
    try:
        table = read_table(path)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {' '.join(str(error).split())}") from error
    columns, needed = _COLUMNS[name]
    if missing := [column for column in columns[:needed] if column not in table]:
        raise InputError(f"{path}: lacks the column {missing[0]}")
    return _completed(table, columns)


def _completed(table: pd.DataFrame, columns: tuple[str, ...]) -> pd.DataFrame:
    """The table with all these `columns`, and with "" for missing text."""
    table = table.reindex(columns=list(dict.fromkeys([*columns, *table])))
    for name in TEXT_COLUMNS & set(columns) if len(table) else ():
        table[name] = ["" if pd.isna(cell) else str(cell) for cell in table[name]]
    return table


def _grouped(candidates: pd.DataFrame, coincidences: pd.DataFrame) -> pd.DataFrame:
    """The events of record format 1, which had none. It fills in the other tables' `event`.

    Coincident candidates make one event, with the values and the probability of the loudest.
    """
    # For each candidate, the loudest of its event. They are numbered from the loudest.
    first = {number: number for number in candidates.candidate}
    for pair in coincidences[["candidate_1", "candidate_2"]].to_numpy().tolist():
        joined = {first[number] for number in pair if number in first}
        first |= {number: min(joined) for number, own in first.items() if own in joined}
    members = defaultdict(list)
    for row in candidates.to_dict("records"):
        members[first[row["candidate"]]].append(row)
    numbers = {leader: number for number, leader in enumerate(members, start=1)}
    event_of = {candidate: numbers[leader] for candidate, leader in first.items()}
    candidates["event"] = candidates.candidate.map(event_of)
    coincidences["event"] = coincidences.candidate_1.map(event_of)
    rows = [
        own[0]
        | {
            "event": number,
            "detectors": " ".join(sorted({row["detector"] for row in own})),
            "event_sigma": own[0]["local_sigma"],
            "candidates": " ".join(str(row["candidate"]) for row in own),
        }
        for number, own in enumerate(members.values(), start=1)
    ]
    return _completed(pd.DataFrame(rows, columns=list(EVENT_COLUMNS)), EVENT_COLUMNS)


def _read_follow_ups(path: Path, events: pd.DataFrame) -> dict[int, FollowUp]:
    """By candidate. The file holds them by event."""
    if not path.exists():
        note(f"{path} is missing, so the search has no follow_ups, and its events no figures")
        return {}
    fits = read_fits(path)
    return {
        int(candidate): fit
        for number, candidates in zip(events.event, events.candidates, strict=True)
        if (fit := fits.get(number))
        for candidate in candidates.split()
    }
