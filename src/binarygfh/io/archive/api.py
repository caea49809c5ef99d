"""The questions that are put to GWOSC's API, through its client, and its lists of MD5 sums.

The client keeps each reply for as long as the process lives. A published run does not change.
"""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any
from urllib.parse import urlsplit

from gwosc.api import v2
from igwn_segments import segment, segmentlist

from binarygfh.errors import InputError
from binarygfh.io.archive.connection import ArchiveSession, TransferError, with_retries
from binarygfh.io.notes import listed, note
from binarygfh.progress import step

SAMPLE_RATE = 4096
"""The lower of the two rates [Hz] at which GWOSC publishes a run."""

_FILE_SECONDS = 4096
_PAGE_ROWS = 1000  # In place of the archive's 20. O4a has some 4000 files of each detector.
_MOST_SUMS_BYTES = 2**26  # A run's list of MD5 sums has about 1 MB.
_MOST_ROWS = 100_000  # A reply with more has pages that lead in a circle.
# Such as H-H1_GWOSC_O4a_4KHZ_R1-1368195072-4096.hdf5 (LIGO-T050017).
_FILE_NAME = re.compile(r"[A-Z]-(?P<detector>[A-Z]\d)_\w+-(?P<start>\d+)-(?P<seconds>\d+)\.hdf5")
_RELEASE_IN_URL = re.compile(r"(.*/archive)/data/([^/]+)/.*")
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
    """A file of the archive, as its name describes it: GPS `start` and `end`, rate in Hz.

    `md5` is the sum that the archive publishes for it, if any.
    """

    url: str
    name: str
    detector: str
    start: int
    end: int
    sample_rate: int
    md5: str | None = None

    @classmethod
    def at(cls, url: str, md5: str | None = None) -> "ArchiveFile":
        """The file that a URL names."""
        name = urlsplit(url).path.rpartition("/")[2]
        fields = _FILE_NAME.fullmatch(name)
        if not fields:
            raise InputError(f"{url!r}: is not named as GWOSC names its strain files")
        start = int(fields["start"])
        kilohertz = _RATE_IN_NAME.search(name)
        rate = 1024 * int(kilohertz[1]) if kilohertz else SAMPLE_RATE
        return cls(url, name, fields["detector"], start, start + int(fields["seconds"]), rate, md5)

    @property
    def size(self) -> int:
        """The number of samples."""
        return (self.end - self.start) * self.sample_rate


def find_run(session: ArchiveSession, name: str) -> Run:
    """The run of this name, in either case. (The client's `run_segment` would ignore the host.)"""
    with _asking(session, "the list of runs"):
        rows = _all(v2.fetch_runs(host=session.host, session=session, pagesize=_PAGE_ROWS))
        names = [str(row["name"]) for row in rows]
        matches = [known for known in names if known.lower() == name.lower()]
        if not matches:
            known = listed(names, 20) or "none"
            raise InputError(f"run: {session.host} has no run {name!r}; it has {known}")
    with _asking(session, f"the run {matches[0]}"):
        row = v2.fetch_run(matches[0], host=session.host, session=session)
        detectors = tuple(sorted(map(str, row["detectors"])))
        return Run(matches[0], int(row["gps_start"]), int(row["gps_end"]), detectors)


def find_segments(
    session: ArchiveSession, timeline: str, span: segment, required: bool = True
) -> segmentlist:
    """The GPS times within `span` at which a timeline, such as H1_DATA, is on.

    One that the archive lacks is empty, unless it is `required`.
    """
    start, end = math.floor(span[0]), math.ceil(span[1])
    with _asking(session, f"the timeline {timeline}"):
        try:
            rows = _all(
                v2.fetch_segments(
                    timeline, start, end, host=session.host, session=session, pagesize=_PAGE_ROWS
                )
            )
        except TransferError as error:
            if required or not error.is_absent:
                raise
            rows = []
        times = segmentlist(segment(float(row["start"]), float(row["stop"])) for row in rows)
    return times.coalesce() & segmentlist([span])


def find_files(
    session: ArchiveSession, run: str, detector: str, span: segment
) -> list[ArchiveFile]:
    """A detector's HDF5 files in and around `span`, in order of time."""
    with _asking(session, f"the files of {detector} in {run}"):
        # The margins bring in the files that lie only partly inside, however the API treats those.
        rows = v2.fetch_run_strain_files(
            run,
            detector,
            math.floor(span[0]) - _FILE_SECONDS,
            math.ceil(span[1]) + _FILE_SECONDS,
            SAMPLE_RATE,
            host=session.host,
            session=session,
            pagesize=_PAGE_ROWS,
        )
        urls = filter(None, (row["hdf5_url"] for row in _all(rows)))
        files = [ArchiveFile.at(session.on_host(url)) for url in urls]
    # Of two releases of one file, the later has the later name.
    files.sort(key=lambda file: (file.start, file.name))
    return list({file.start: file for file in files if file.detector == detector}.values())


def with_sums(session: ArchiveSession, files: list[ArchiveFile]) -> dict[ArchiveFile, ArchiveFile]:
    """Each of `files` with its MD5 sum. A note names those for which the archive has none.

    The sums of /archive/data/RELEASE/ are in /archive/md5/RELEASE/strain-hdf.txt.
    """
    sums: dict[str, str] = {}
    for release in {match.groups() for file in files if (match := _RELEASE_IN_URL.match(file.url))}:
        with _asking(session, f"the MD5 sums of {release[1]}"):
            text = _text_if_any(session, "{}/md5/{}/strain-hdf.txt".format(*release))
        for md5, path in re.findall(r"^([0-9a-fA-F]{32})[ \t*]+(\S+)", text, re.MULTILINE):
            sums[path.rpartition("/")[2]] = md5.lower()
    if unchecked := [file.name for file in files if file.name not in sums]:
        note(
            f"{session.host}: has no MD5 sum for {listed(unchecked, 1)}, "
            "so only their length and layout are checked"
        )
    return {file: replace(file, md5=sums.get(file.name)) for file in files}


def _text_if_any(session: ArchiveSession, url: str) -> str:
    try:
        body = with_retries(lambda: session.download(url, _MOST_SUMS_BYTES), may_be_absent=True)
    except TransferError as error:
        if error.is_absent:
            return ""
        raise
    return body.getvalue().decode(errors="replace")


def _all(rows: Iterator[dict[str, Any]]) -> list[dict[str, Any]]:
    found = list(islice(rows, _MOST_ROWS))
    if len(found) == _MOST_ROWS:
        raise ValueError("its pages have no end")
    return found


@contextmanager
def _asking(session: ArchiveSession, subject: str) -> Iterator[None]:
    """Show that a question is being asked, and turn whatever goes wrong with it into one line."""
    try:
        with step(f"Asking {session.host} for {subject}"):
            yield
    except InputError:
        raise
    except TransferError as error:
        raise InputError(f"{session.host}: could not get {subject}: {error}") from error
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{session.host}: its reply for {subject} is not in GWOSC's form ({error!r:.80})"
        ) from error
