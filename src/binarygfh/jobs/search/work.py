"""A search of files or of an archive: what each job reads, and what it is expected to take."""

import math
import os
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from binarygfh.cost import Cost
from binarygfh.data.condition import CONTEXT
from binarygfh.data.loading import REACH
from binarygfh.data.segments import Segments, as_segments, intersection, union
from binarygfh.io.archive.listing import Listing
from binarygfh.io.archive.strain import open_listing
from binarygfh.io.request import StrainRequest
from binarygfh.io.strain.opening import reopen_strain
from binarygfh.io.strain.source import UNKNOWN_DETECTOR, StrainFile
from binarygfh.io.strain.stream import Strain
from binarygfh.jobs.search.costs import Load, follow_up_cost, injection_cost, search_cost
from binarygfh.jobs.search.jobs import FOLLOW_UPS, TRIGGERS, Job, Kind, Values
from binarygfh.jobs.search.opening import Opened, line_settings, open_request
from binarygfh.jobs.search.stages import Search, injection_jobs
from binarygfh.progress import step
from binarygfh.sensitivity.expected import expected_sources, source_seconds
from binarygfh.settings import SearchSettings

DOWNLOADS = "downloads"
"""The folder in `out` that the archive's files are kept in."""


class Work(Search):
    """The search of the strain that a `request` names, or that is open, into the folder `out`.

    `options` are fields of `SearchSettings`. Nothing is written until a job runs.
    """

    def __init__(self, request: StrainRequest | Opened, out: Path, **options: Any) -> None:
        with step("Opening the strain"):
            if isinstance(request, Opened):
                settings, self.opened = SearchSettings(**options), request
            else:
                settings = SearchSettings(**line_settings(request), **options)
                self.opened = open_request(request, out / DOWNLOADS)
            super().__init__(self.opened.strains, settings)
        self.out = out

    @cached_property
    def segments(self) -> dict[str, Segments]:
        """The time that each detector's strain covers."""
        return {name: as_segments(own.spans) for name, own in self.strains.items()}

    def reading_of(self, job: Job) -> tuple[Values, list[str]]:
        """What `reopen` needs for a job: plain values that name no path, and the paths.

        They change when that strain's headers do, and not when the search is extended elsewhere.
        """
        request = self.opened.request
        reach = _widened(job, CONTEXT + REACH)
        near = {name: intersection(self.segments[name], reach) for name in job.network}
        segments = {name: own.tolist() for name, own in near.items() if len(own)}
        reading: Values = {"segments": segments}
        if (listing := self.listing_of(job)) is not None:
            return reading | {"listing": listing.to_dict()}, []
        files = self._files(near)
        is_alone = len(job.network) == 1 and job.network[0] != UNKNOWN_DETECTOR
        reading["headers"] = [asdict(file) | {"path": None} for file in files]
        reading["selection"] = {
            "detector": job.network[0] if is_alone else request.detector,
            "channel": request.channel,
            "quality": request.quality,
        }
        return reading, list(dict.fromkeys(str(file.path) for file in files))

    def listing_of(self, job: Job) -> Listing | None:
        """What a job can read of an archive. It keeps no trace of the search's start and end."""
        if self.opened.listing is None:
            return None
        reach = _widened(job, CONTEXT + REACH)
        start, end = float(reach.min()), float(reach.max())
        near = self.opened.listing.within(start, end).holdings
        holdings = {name: own for name, own in near.items() if name in job.network}
        return replace(self.opened.listing, start=start, end=end, holdings=holdings)

    def cost_of(self, kind: Kind, job: Job, per_amplitude: int = 0) -> Cost:
        """What a job is expected to take. `per_amplitude` is for sources that are not drawn yet."""
        load = self.load_of(job)
        if kind is TRIGGERS:
            return search_cost(self.statistic, load, self.realisations)
        if kind is FOLLOW_UPS:
            return follow_up_cost(load, len(job.arguments["leaders"]), self.statistic)
        if "sources" in job.arguments:
            count = len(job.arguments["sources"])
            return injection_cost(self.statistic, load, count * self._source_seconds)
        share = load.seconds / self._injected_seconds
        expected = share * expected_sources(self.statistic, per_amplitude)
        reading = injection_cost(self.statistic, load, 0)
        seconds = -math.expm1(-expected) * reading.seconds  # A chunk without sources is not read.
        return replace(reading, seconds=seconds + expected * self._source_seconds)

    @cached_property
    def _source_seconds(self) -> float:
        return source_seconds(self.statistic, self.segments)

    @cached_property
    def _injected_seconds(self) -> float:
        """The live time of the injections' jobs, added up. They share the injections by it."""
        jobs = injection_jobs(self.strains, self.statistic)
        return sum(self.load_of(job).seconds for job in jobs)

    def load_of(self, job: Job) -> Load:
        """The strain that a job conditions."""
        spans = _widened(job, CONTEXT)
        live = {name: intersection(self.segments[name], spans) for name in job.network}
        files = self._files(live)
        if self.opened.listing is None:
            size: float = sum(map(os.path.getsize, {file.path for file in files}))
        else:  # As float64, like `Listing.download_bytes`.
            size = sum(8 * file.sample_rate * (file.end - file.start) for file in files)
        return Load(live, files, size / 1e6)

    def _files(self, times: dict[str, Segments]) -> list[StrainFile]:
        """Those that hold any of these `times`, which are by detector."""
        found = []
        for name, own in times.items():
            edges = self._edges[name]
            ahead = np.searchsorted(own[:, 1], edges[:, 0], side="right")
            is_held = np.append(own[:, 0], np.inf)[ahead] < edges[:, 1]
            found += [self.strains[name].files[number] for number in np.flatnonzero(is_held)]
        return found

    @cached_property
    def _edges(self) -> dict[str, Segments]:
        """The GPS start and end of each file, by detector."""
        return {
            name: np.array([(file.start, file.end) for file in strain.files])
            for name, strain in self.strains.items()
        }


def reopen(reading: Values, files: list[str], out: Path, disk_bytes: int) -> dict[str, Strain]:
    """In a job: the strain that `Work.reading_of` describes."""
    segments = reading["segments"]
    if "listing" in reading:
        strains = open_listing(Listing.from_dict(reading["listing"]), out / DOWNLOADS, disk_bytes)
    else:
        strains = reopen_strain(files, segments=segments, **reading["selection"])
    return {name: strains[name] for name in segments if name in strains}


def _widened(job: Job, margin: float) -> Segments:
    return union(as_segments(job.spans) + np.array([-margin, margin]))
