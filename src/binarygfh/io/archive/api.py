"""The questions that are put to GWOSC's API, through its client."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any
from urllib.parse import urlsplit

from gwosc.api import v2
from igwn_segments import segment, segmentlist

from binarygfh.errors import InputError
from binarygfh.io.archive.connection import ArchiveSession, TransferError
from binarygfh.io.notes import listed

SAMPLE_RATE = 4096
"""The lower of the two rates [Hz] at which GWOSC publishes a run."""

_FILE_SECONDS = 4096
_QUERY_SECONDS = 30 * 86400  # A longer reply has so many pages that the client warns.
_MOST_ROWS = 100_000  # A reply with more has pages that lead in a circle.
# Such as H-H1_GWOSC_O4a_4KHZ_R1-1368195072-4096.hdf5 (LIGO-T050017).
_FILE_NAME = re.compile(r"[A-Z]-(?P<detector>[A-Z]\d)_\w+-(?P<start>\d+)-(?P<seconds>\d+)\.hdf5")
_RATE_IN_NAME = re.compile(r"_(\d+)KHZ_")


@dataclass(frozen=True)
class Run:
    """An observing run: its GPS `start` and `end`, and the detectors that took part."""

    name: str
    start: int
    end: int
    detectors: tuple[str, ...]


@dataclass(frozen=True)
class ArchiveFile:
    """A file of the archive, as its name describes it: GPS `start` and `end`, rate in Hz."""

    url: str
    name: str
    detector: str
    start: int
    end: int
    sample_rate: int

    @classmethod
    def at(cls, url: str) -> "ArchiveFile":
        """The file that a URL names."""
        name = urlsplit(url).path.rpartition("/")[2]
        fields = _FILE_NAME.fullmatch(name)
        if not fields:
            raise InputError(f"{url!r}: is not named as GWOSC names its strain files")
        start = int(fields["start"])
        kilohertz = _RATE_IN_NAME.search(name)
        rate = 1024 * int(kilohertz[1]) if kilohertz else SAMPLE_RATE
        return cls(url, name, fields["detector"], start, start + int(fields["seconds"]), rate)

    @property
    def size(self) -> int:
        """The number of samples."""
        return (self.end - self.start) * self.sample_rate


def find_run(session: ArchiveSession, name: str) -> Run:
    """The run of this name, in either case. (The client's `run_segment` would ignore the host.)"""
    # The client would answer from what it was told earlier in this process.
    v2.JSON_CACHE.clear()
    with _asking(session, "the list of runs"):
        rows = _all(v2.fetch_runs(host=session.host, session=session))
        names = [str(row["name"]) for row in rows]
        matches = [known for known in names if known.lower() == name.lower()]
        if not matches:
            known = listed(names, 20) or "none"
            raise InputError(f"run: {session.host} has no run {name!r}; it has {known}")
    with _asking(session, f"the run {matches[0]}"):
        row = v2.fetch_run(matches[0], host=session.host, session=session)
        detectors = tuple(sorted(map(str, row["detectors"])))
        return Run(matches[0], int(row["gps_start"]), int(row["gps_end"]), detectors)


def find_segments(session: ArchiveSession, timeline: str, span: segment) -> segmentlist:
    """The GPS times within `span` at which a timeline, such as H1_DATA, is on."""
    times = segmentlist()
    with _asking(session, f"the timeline {timeline}"):
        for start, end in _queries(*span):
            rows = v2.fetch_segments(timeline, start, end, host=session.host, session=session)
            times.extend(segment(float(row["start"]), float(row["stop"])) for row in _all(rows))
    return times.coalesce() & segmentlist([span])


def find_files(
    session: ArchiveSession, run: str, detector: str, span: segment
) -> list[ArchiveFile]:
    """A detector's HDF5 files in and around `span`, in order of time."""
    files: list[ArchiveFile] = []
    with _asking(session, f"the files of {detector} in {run}"):
        # The margins bring in the files that lie only partly inside, however the API treats those.
        for start, end in _queries(*span):
            rows = v2.fetch_run_strain_files(
                run,
                detector,
                start - _FILE_SECONDS,
                end + _FILE_SECONDS,
                SAMPLE_RATE,
                host=session.host,
                session=session,
            )
            urls = filter(None, (row["hdf5_url"] for row in _all(rows)))
            files += [ArchiveFile.at(session.on_host(url)) for url in urls]
    # Of two releases of one file, the later has the later name.
    files.sort(key=lambda file: (file.start, file.name))
    return list({file.start: file for file in files if file.detector == detector}.values())


def _queries(start: float, end: float) -> Iterator[tuple[int, int]]:
    """Whole GPS seconds that cover a span, in pieces of moderate length."""
    last = math.ceil(end)
    for first in range(math.floor(start), last, _QUERY_SECONDS):
        yield first, min(first + _QUERY_SECONDS, last)


def _all(rows: Iterator[dict[str, Any]]) -> list[dict[str, Any]]:
    found = list(islice(rows, _MOST_ROWS))
    if len(found) == _MOST_ROWS:
        raise ValueError("its pages have no end")
    return found


@contextmanager
def _asking(session: ArchiveSession, subject: str) -> Iterator[None]:
    """Turn whatever goes wrong with a question into one line."""
    try:
        yield
    except InputError:
        raise
    except TransferError as error:
        raise InputError(f"{session.host}: could not get {subject}: {error}") from error
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{session.host}: its reply for {subject} is not in GWOSC's form ({error!r:.80})"
        ) from error
