"""From a request to strain that can be read, for a whole search or for one of its jobs."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from igwn_segments import segment, segmentlist

from binarygfh.io.archive.listing import Listing, list_run
from binarygfh.io.archive.strain import open_listing
from binarygfh.io.request import StrainRequest
from binarygfh.io.strain.opening import Strain, open_wanted, reopen_strain
from binarygfh.io.strain.paths import find_files
from binarygfh.io.strain.selection import Selection
from binarygfh.io.strain.wanted import WantedTime
from binarygfh.io.tables.choice import files_of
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


def input_files(request: StrainRequest) -> list[str]:
    """The strain files and tables that exist of those which a request names."""
    strain = [str(file.path) for file in find_files(request.files)] if request.files else []
    tables = map(files_of, (request.segments, request.vetoes, request.lines))
    return [*filter(os.path.exists, strain), *(path for paths in tables for path in paths)]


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


@contextmanager
def reopened(
    files: Iterable[str], reading: Mapping[str, Any], download_mb: int
) -> Iterator[dict[str, Strain]]:
    """In a job of the workflow: the strain that `work.reading_of` describes.

    An archive's files take up to `download_mb` of the node's temporary disk, until the block ends.
    """
    segments = reading["segments"]
    if "listing" not in reading:
        keys = "detector", "channel", "quality"
        strains = reopen_strain(files, segments=segments, **{key: reading[key] for key in keys})
        yield _as_read(strains, reading)
        return
    with tempfile.TemporaryDirectory(prefix="binarygfh-strain-") as folder:
        listing = Listing.from_dict(reading["listing"])
        strains = open_listing(listing, Path(folder), download_mb * 10**6)
        yield _as_read(strains, reading)


def _as_read(strains: Mapping[str, Strain], reading: Mapping[str, Any]) -> dict[str, Strain]:
    """A job knows only which times to read. The one that writes the record is also told why."""
    for name, marked in reading.get("marked", {}).items():
        strains[name].excluded = {
            reason: segmentlist(map(segment, pairs)) for reason, pairs in marked["excluded"].items()
        }
    return {name: strains[name] for name in reading["segments"]}
