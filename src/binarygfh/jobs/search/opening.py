"""From a request to strain that can be read."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from binarygfh.data.heterodyne import SETTLING
from binarygfh.data.segments import as_segments, union
from binarygfh.errors import InputError
from binarygfh.io.archive.listing import Listing, list_run
from binarygfh.io.archive.strain import open_listing
from binarygfh.io.detectors import UNKNOWN_DETECTOR
from binarygfh.io.notes import collected
from binarygfh.io.request import StrainRequest
from binarygfh.io.strain.opening import Strain, open_wanted, reopen_strain
from binarygfh.io.strain.selection import Selection
from binarygfh.io.strain.wanted import WantedTime
from binarygfh.io.tables.lines import read_line_lists

_SELECTION = ("detector", "channel", "quality")


class Opened(NamedTuple):
    """The strain by detector. For an observing run, the `listing` of the archive's files."""

    request: StrainRequest
    strains: dict[str, Strain]
    listing: Listing | None

    @property
    def origin(self) -> dict[str, Any]:
        """What the record says of the strain that was asked for, and of the archive."""
        entries: dict[str, Any] = {
            "selection": {key: getattr(self.request, key) for key in _SELECTION}
        }
        span = [self.request.start, self.request.end]
        if span != [None, None]:
            entries["requested_gps"] = span
        if self.listing is not None:
            entries["archive"] = {"run": self.listing.run, "host": self.listing.host}
        return entries


def open_files(request: StrainRequest) -> dict[str, Strain]:
    """The strain of the request's files, from their headers."""
    selection = Selection.from_arguments(request.detector, request.channel, request.quality)
    wanted = WantedTime.of(request.segments, request.vetoes, request.start, request.end)
    return open_wanted(request.files or (), selection, wanted)


def open_request(request: StrainRequest, downloads: Path) -> Opened:
    """Read headers, or ask the archive. No samples are read, and nothing is downloaded yet."""
    if request.run is None:
        return Opened(request, open_files(request), None)
    return _open_run(request, WantedTime.of(request.segments, request.vetoes), downloads)


def open_recorded(record: Mapping[str, Any], folder: Path, downloads: Path) -> Opened:
    """The strain that the search in `folder` had, from its `record`, of any release."""
    entries = record["detectors"]
    spans = {name: _spans(entry) for name, entry in entries.items()}
    files = [file for entry in entries.values() for file in entry["files"]]
    # Where the record has no selection, the spans stand in for the quality flags.
    known = [name for name in entries if name != UNKNOWN_DETECTOR] or None
    selection = record.get("selection") or {"detector": known, "quality": ["DATA"]}
    if "archive" in record:
        start, end = record.get("requested_gps", (None, None))
        request = StrainRequest(**record["archive"], **selection, start=start, end=end)
        with collected([], shown=False):  # The search has made these notes.
            return _open_run(request, WantedTime.of(spans), downloads)
    if "selection" not in record:
        named = {file["channel"] for file in files if ":" in (file["channel"] or "")}
        selection["channel"] = sorted(named) or None
    paths = [_found(path, folder) for path in dict.fromkeys(file["path"] for file in files)]
    with collected([], shown=False):
        strains = reopen_strain(paths, segments=spans, **selection)
    strains = {name: own for name, own in strains.items() if name in entries}
    return Opened(StrainRequest(files=paths, **selection), strains, None)


def _spans(entry: Mapping[str, Any]) -> list[list[float]]:
    """A detector's strain. Older records have only what was left of it once it was judged."""
    if "spans" in entry:
        return entry["spans"]
    live = as_segments(entry["segments"]) + np.array([-SETTLING, SETTLING])
    return union(live, as_segments(gap[:2] for gap in entry.get("gaps", ()))).tolist()


def _found(path: str, folder: Path) -> str:
    """A path as it was typed: in the folder that we are in, or in one that holds the search's."""
    for base in (Path(), *folder.resolve().parents):
        if (base / path).is_file():
            return str(base / path)
    where = "" if Path(path).is_absolute() else "; run this from where the search was run"
    raise InputError(
        f"{folder}: its strain file {path} is not there, and injections need it{where}"
    )


def _open_run(request: StrainRequest, wanted: WantedTime, downloads: Path) -> Opened:
    assert request.run is not None
    selection = Selection.from_arguments(request.detector, None, request.quality)
    listing = list_run(
        request.run,
        request.start,
        request.end,
        detectors=selection.detectors,
        quality=selection.quality,
        host=request.host,
    )
    wanted.require_strain(listing.holdings.keys(), selection)
    holdings = dict(listing.holdings)
    for name, holding in listing.holdings.items():
        wanted.check(name, holding.live)
        for reason, kept in wanted.cuts(name).items():
            holdings[name] = holdings[name].keeping(kept, reason)
    listing = replace(listing, holdings=holdings)
    return Opened(request, open_listing(listing, downloads, request.disk_bytes), listing)


def line_settings(request: StrainRequest) -> dict[str, Any]:
    """The fields of `SearchSettings` that the request's line lists fill."""
    lists = read_line_lists(request.lines)
    shared = lists.pop(None, ())
    return {"lines": shared, "detector_lines": {str(name): own for name, own in lists.items()}}
