"""From a request to strain that can be read."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from binarygfh.io.archive.listing import Listing, list_run
from binarygfh.io.archive.strain import open_listing
from binarygfh.io.request import StrainRequest
from binarygfh.io.strain.opening import Strain, open_wanted
from binarygfh.io.strain.selection import Selection
from binarygfh.io.strain.wanted import WantedTime
from binarygfh.io.tables.lines import read_line_lists


class Opened(NamedTuple):
    """The strain by detector. For an observing run, the `listing` of the archive's files."""

    request: StrainRequest
    strains: dict[str, Strain]
    listing: Listing | None

    @property
    def origin(self) -> dict[str, Any]:
        """What the record says of the time that was asked for, and of the archive."""
        entries: dict[str, Any] = {}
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
    wanted = WantedTime.of(request.segments, request.vetoes)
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
