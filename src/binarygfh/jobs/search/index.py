"""Opens the strain that the config names, and describes its jobs to the workflow."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from binarygfh.cost import Cost
from binarygfh.errors import InputError
from binarygfh.io.request import StrainRequest
from binarygfh.jobs.search.costs import gathering_cost
from binarygfh.jobs.search.opening import line_settings, open_request
from binarygfh.jobs.search.work import Job, Work, scan_settings
from binarygfh.paper.plan.plan import Plan
from binarygfh.paper.plan.search_section import SETTINGS_KEYS
from binarygfh.settings import SearchSettings

# A node may have to compile the kernels, and to download at no more than this.
_COMPILING_SECONDS = 60
_SLOW_DOWNLOAD_MB_PER_SECOND = 10


def make_index(plan: Plan, request: StrainRequest) -> dict[str, Any]:
    """The plain values behind `SearchJobs`."""
    config = plan.config
    settings = SearchSettings(
        configurations=[setup.configuration for setup in plan.setups.values()],
        seed=config.seed,
        window=config.peakmap.window,
        peak_threshold=config.peakmap.threshold,
        **line_settings(request),
        **config.search.model_dump(include=set(SETTINGS_KEYS)),
    )
    # Nothing is downloaded here, so the folder is never made.
    work = Work(open_request(request, Path("downloads")), settings)

    def described(job: Job) -> dict[str, Any]:
        cost = work.cost_of(job, config.search.per_amplitude)
        if job.kind == "triggers" and cost.requested_memory_mb > config.memory_limit_mb:
            raise InputError(
                f"config: memory_limit_mb: a job of the search needs about "
                f"{cost.requested_memory_mb} MB, more than the limit of {config.memory_limit_mb} MB"
            )
        reading = work.reading_of(job) | {"chunk": job.chunk._asdict()}
        return {"reading": reading, "cost": asdict(_on_a_node(cost, request))}

    gathering = gathering_cost(len(work.trigger_jobs), settings.follow_ups)
    if request.run is not None:
        gathering += Cost(disk_mb=work.cost_of(work.trigger_jobs[0], 0).disk_mb)
    chosen = work.statistic.settings.to_dict()
    return {
        "whole": {"reading": work.reading_of(None), "cost": asdict(_on_a_node(gathering, request))},
        "triggers": {job.chunk.name: described(job) for job in work.trigger_jobs},
        "injections": {job.chunk.name: described(job) for job in work.injection_jobs},
        "origin": work.opened.origin,
        "settings": chosen,
        "scan_settings": scan_settings(chosen),
        "realisations": work.realisations,
    }


def _on_a_node(cost: Cost, request: StrainRequest) -> Cost:
    downloading = 2 * cost.disk_mb / _SLOW_DOWNLOAD_MB_PER_SECOND if request.run else 0
    return cost + Cost(seconds=_COMPILING_SECONDS + downloading)
