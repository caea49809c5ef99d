"""A search cut into jobs. One machine and a cluster run the same ones."""

import math
import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from binarygfh.cost import Cost
from binarygfh.data.condition import CONTEXT
from binarygfh.data.loading import REACH
from binarygfh.data.segments import Segments, as_segments, within
from binarygfh.io.archive.listing import Listing
from binarygfh.io.strain.source import UNKNOWN_DETECTOR, StrainFile
from binarygfh.jobs.search.costs import Load, injection_cost, search_cost
from binarygfh.jobs.search.opening import Opened
from binarygfh.paper.plan.sources import stamp
from binarygfh.pipeline.schedule import Chunk, background_size, check_strain, chunks
from binarygfh.sensitivity.expected import injection_seconds
from binarygfh.sensitivity.strain_injections import injection_chunks, injection_span
from binarygfh.settings import SearchSettings
from binarygfh.statistics.interface import Network, Statistic, statistic_for_strain

_RANKING_ONLY = ("max_false_alarm", "follow_ups")

_ALL_TIME = (-math.inf, math.inf)


class Job(NamedTuple):
    """The work on one chunk.

    Attributes:
        kind: "triggers" or "injections".
        span: The GPS times of the conditioned data that it needs.
    """

    kind: str
    chunk: Chunk
    span: tuple[float, float]

    def __str__(self) -> str:
        return f"{self.kind}-{self.chunk.name}"

    @property
    def reach(self) -> tuple[float, float]:
        """The GPS times of all the strain that its result can depend on."""
        return self.span[0] - CONTEXT - REACH, self.span[1] + CONTEXT + REACH


def _part_for(job: Job, listing: Listing) -> Listing:
    """What a job can read of an archive. It keeps no trace of where the search starts and ends."""
    start, end = job.reach
    near = listing.within(start, end).holdings
    holdings = {name: own for name, own in near.items() if name in job.chunk.network}
    return replace(listing, start=start, end=end, holdings=holdings)


def scan_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """`SearchSettings.to_dict` without what only ranks, so that changing that repeats no chunk."""
    return {key: value for key, value in settings.items() if key not in _RANKING_ONLY}


@dataclass(frozen=True, eq=False)
class Work:
    """The jobs of a search, with what each reads and costs. It needs only the strain's headers."""

    opened: Opened
    settings: SearchSettings

    def __post_init__(self) -> None:
        check_strain(self.opened.strains, self.statistic)

    @cached_property
    def statistic(self) -> Statistic:
        """The statistic, with the band that it chose in its settings."""
        return statistic_for_strain(self.settings, self.opened.strains)

    @cached_property
    def realisations(self) -> int:
        """Of the background, in each chunk."""
        return background_size(self.opened.strains, self.statistic)

    @cached_property
    def segments(self) -> dict[str, Segments]:
        """The time that each detector's strain covers."""
        return {name: as_segments(own.spans) for name, own in self.opened.strains.items()}

    @cached_property
    def trigger_jobs(self) -> list[Job]:
        """In order of time, so that neighbours can share their downloads."""
        ordered = sorted(chunks(self.opened.strains, self.statistic), key=lambda own: own.start)
        return [Job("triggers", chunk, chunk.data_span(self.statistic)) for chunk in ordered]

    @cached_property
    def injection_jobs(self) -> list[Job]:
        """Those of the limits, which start from the finished search."""
        return [
            Job("injections", chunk, injection_span(chunk, self.statistic))
            for chunk in injection_chunks(self.opened.strains, self.statistic)
        ]

    def reading_of(self, job: Job | None) -> dict[str, Any]:
        """Plain values that say what a job reads; for None, what the whole search does.

        They change when that strain does, and not when the search is extended elsewhere.
        """
        request = self.opened.request
        network = job.chunk.network if job else tuple(self.segments)
        reach = job.reach if job else _ALL_TIME
        near = {name: within(self.segments[name], *reach) for name in network}
        reading: dict[str, Any] = {
            "segments": {name: own.tolist() for name, own in near.items() if len(own)},
            "quality": request.quality,
        }
        if (listing := self.opened.listing) is not None:
            listing = _part_for(job, listing) if job else listing
            return reading | {"listing": listing.to_dict(), "files": []}
        paths = list(dict.fromkeys(str(file.path) for file in self._files(network, reach)))
        is_alone = job is not None and len(network) == 1 and network[0] != UNKNOWN_DETECTOR
        return reading | {
            "files": paths,
            "stamps": [stamp(path) for path in paths],
            "detector": network[0] if is_alone else request.detector,
            "channel": request.channel,
        }

    def cost_of(self, job: Job, per_amplitude: int) -> Cost:
        """What a job is expected to take."""
        load = self._load(job)
        if job.kind == "triggers":
            return search_cost(self.statistic, load, self.realisations)
        fraction = load.seconds / self._injected_seconds
        seconds = fraction * injection_seconds(self.statistic, self.segments, per_amplitude)
        return injection_cost(self.statistic, load, seconds)

    @cached_property
    def _injected_seconds(self) -> float:
        """The live time of the injections' jobs, added up. They share the injections by it."""
        return sum(self._load(job).seconds for job in self.injection_jobs)

    def _load(self, job: Job) -> Load:
        span = job.span[0] - CONTEXT, job.span[1] + CONTEXT
        files = self._files(job.chunk.network, span)
        if self.opened.listing is None:
            disk_bytes = sum(map(os.path.getsize, {file.path for file in files}))
        else:
            wanted = _part_for(job, self.opened.listing).download_bytes
            disk_bytes = min(wanted, self.opened.request.disk_bytes)
        live = {name: within(self.segments[name], *span) for name in job.chunk.network}
        return Load(live, files, disk_bytes / 1e6)

    def _files(self, network: Network, span: tuple[float, float]) -> list[StrainFile]:
        files = (file for name in network for file in self.opened.strains[name].files)
        return [file for file in files if file.start < span[1] and file.end > span[0]]
