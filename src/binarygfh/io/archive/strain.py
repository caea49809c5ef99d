"""A listing as ordinary strain, whose files are downloaded when they are first read."""

from bisect import bisect_left
from itertools import accumulate
from pathlib import Path

import numpy as np
from igwn_segments import segment, segmentlist
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.archive.ahead import fetch_ahead
from binarygfh.io.archive.api import ArchiveFile
from binarygfh.io.archive.listing import Listing
from binarygfh.io.archive.store import Store, stored_bytes
from binarygfh.io.notes import gps_span, note
from binarygfh.io.strain.source import Series, Source
from binarygfh.io.strain.stream import Strain

__all__ = ["disk_needed", "fetch_ahead", "open_listing"]

LEAST_AT_ONCE = 8192.0
"""The least span [s] that must fit on disk. With less, each read evicts the next one's file."""


class _ArchiveSource(Source):
    is_remote = True

    def __init__(self, file: ArchiveFile, live: segmentlist, store: Store) -> None:
        series = [Series(file.start, file.size)]
        super().__init__(
            Path(file.name), "GWOSC HDF5", file.detector, "strain/Strain", file.sample_rate, series
        )
        self._archived = file
        self._live = live
        self._store = store
        self._has_noted = False

    def fetch(self, number: int, first: int, stop: int) -> NDArray[np.float64]:
        samples = self._store.read(self._archived, first, stop).astype(np.float64)
        if not self._has_noted and not np.isfinite(samples).all():
            self._note_if_live(first + np.flatnonzero(~np.isfinite(samples)))
        return samples

    def _note_if_live(self, missing: NDArray[np.intp]) -> None:
        """Tell the user, once, if any of these samples lies in the live time."""
        times = self.file.start + missing / self.file.sample_rate
        promised = self._live & segmentlist([segment(self.file.start, self.file.end)])
        if any(((start <= times) & (times < end)).any() for start, end in promised):
            self._has_noted = True
            note(
                f"{self._archived.name}: holds NaN within {gps_span(*promised.extent())}, where "
                "the archive's timeline has data; that time is not searched"
            )


def disk_needed(listing: Listing, at_once: float = np.inf) -> int:
    """The bytes of disk that hold any span of `at_once` seconds; by default, the whole listing."""
    files = listing.files
    starts = [file.start for file in files]
    before = [0, *accumulate(map(stored_bytes, files))]
    spans = (
        before[bisect_left(starts, file.end + at_once)] - before[number]
        for number, file in enumerate(files)
    )
    return max(spans, default=0)


def open_listing(
    listing: Listing,
    folder: str | Path,
    disk_bytes: float,
    *,
    at_once: float = LEAST_AT_ONCE,
) -> dict[str, Strain]:
    """A `Strain` for each detector of a listing. Nothing is downloaded or written until a read.

    Args:
        listing: What `list_run` gave, or a part of it.
        folder: Where the downloads are kept. Any number of processes may share it.
        disk_bytes: The most that they may take there.
        at_once: The span [s] that the caller goes back and forth in, which must fit on disk.
    """
    needed = disk_needed(listing, max(at_once, LEAST_AT_ONCE))
    if not disk_bytes >= needed:
        raise InputError(
            f"disk: {disk_bytes / 1e9:g} GB is too little for the strain that this search reads "
            f"at once; allow at least {np.ceil(needed / 1e7) / 100:g} GB"
        )
    store = Store.of(listing, folder, disk_bytes)
    strains = {}
    for name, holding in listing.holdings.items():
        sources = [_ArchiveSource(file, holding.live, store) for file in holding.files]
        strains[name] = Strain(name, sources, holding.live)
        # The listing also knows of the time in files that are not needed.
        strains[name].excluded = dict(holding.excluded)
        strains[name].hardware_injections = holding.injected
    return strains
