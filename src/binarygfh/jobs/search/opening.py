"""From a request to strain that can be read, for a whole search or for one of its jobs."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from igwn_segments import segment, segmentlist

from binarygfh.io.archive.listing import Listing, list_run
from binarygfh.io.archive.strain import open_listing
from binarygfh.io.request import StrainRequest
from binarygfh.io.strain.opening import DEFAULT_QUALITY, Strain, open_strain, reopen_strain
from binarygfh.io.strain.paths import expand_paths
from binarygfh.io.strain.source import LATEST_GPS
from binarygfh.io.tables.choice import files_of
from binarygfh.io.tables.lines import read_line_lists
from binarygfh.io.tables.segments import Segments, read_segment_lists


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
    return open_strain(
        request.files or (),
        detector=request.detector,
        channel=request.channel,
        segments=_within_span(read_segment_lists(request.segments), request),
        quality=request.quality,
    )


def input_files(request: StrainRequest) -> list[str]:
    """The strain files and tables that exist of those which a request names."""
    strain = expand_paths(request.files) if request.files else []
    return [*map(str, strain), *files_of(request.segments), *files_of(request.lines)]


def open_request(request: StrainRequest, downloads: Path) -> Opened:
    """Read headers, or ask the archive. No samples are read, and nothing is downloaded yet."""
    if request.run is None:
        return Opened(request, open_files(request), None)
    segments = read_segment_lists(request.segments)
    listing = list_run(
        request.run,
        request.start,
        request.end,
        detectors=request.detector or (),
        quality=DEFAULT_QUALITY if request.quality is None else request.quality,
        host=request.host,
    ).restricted(segments)
    return Opened(request, open_listing(listing, downloads, request.disk_bytes), listing)


def _within_span(
    segments: Mapping[str | None, Segments], request: StrainRequest
) -> Mapping[str | None, Segments]:
    """The user's `segments` by detector, cut to the times from `start` to `end`."""
    given = [name for name in ("start", "end") if getattr(request, name) is not None]
    if not given:
        return segments
    origin = " and ".join(given)
    end = LATEST_GPS if request.end is None else request.end
    span = segmentlist([segment(request.start or 0.0, end)])
    cut = {
        name: Segments.of(own & span, f"{own.origin} with {origin}")
        for name, own in segments.items()
    }
    return {None: Segments.of(span, origin)} | cut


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
        yield {name: strains[name] for name in segments}
        return
    with tempfile.TemporaryDirectory(prefix="binarygfh-strain-") as folder:
        listing = Listing.from_dict(reading["listing"])
        strains = open_listing(listing, Path(folder), download_mb * 10**6)
        yield {name: strains[name] for name in segments}
