"""Reads the headers of the user's strain, and cuts its search into jobs."""

from dataclasses import asdict
from typing import Any

import numpy as np

from binarygfh.data.condition import CONTEXT
from binarygfh.data.loading import REACH
from binarygfh.data.segments import as_segments, total_time, within
from binarygfh.errors import InputError
from binarygfh.io.strain.opening import Strain, open_strain
from binarygfh.io.strain.source import UNKNOWN_DETECTOR
from binarygfh.io.tables.lines import read_line_lists
from binarygfh.io.tables.segments import read_segment_lists
from binarygfh.jobs.plan import Plan
from binarygfh.jobs.search_config import SETTINGS_KEYS
from binarygfh.jobs.search_costs import injection_cost, search_cost
from binarygfh.pipeline.schedule import Chunk, background_size, check_strain, chunks
from binarygfh.sensitivity.strain_injections import injection_chunks, injection_span
from binarygfh.settings import SearchSettings
from binarygfh.statistics.interface import statistic_for_strain


def make_index(plan: Plan, files: list[str], stamps: dict[str, list[int]]) -> dict[str, Any]:
    """The plain values behind `SearchJobs`. `stamps` holds the size and date of each file."""
    config = plan.config
    search = config.search
    line_lists = read_line_lists(search.lines_file)
    settings = SearchSettings(
        configurations=[setup.configuration for setup in plan.setups.values()],
        lines=line_lists.pop(None, ()),
        detector_lines={str(detector): own for detector, own in line_lists.items()},
        seed=config.seed,
        window=config.peakmap.window,
        peak_threshold=config.peakmap.threshold,
        **search.model_dump(include=set(SETTINGS_KEYS)),
    )
    strains = open_strain(
        files,
        detector=search.detector,
        channel=search.channel,
        segments=read_segment_lists(search.segments_file),
        quality=search.quality,
    )
    statistic = statistic_for_strain(settings, strains)
    check_strain(strains, statistic)

    realisations = background_size(strains, statistic)
    jobs: dict[str, dict[str, Any]] = {"triggers": {}, "injections": {}}
    costs: dict[str, dict[str, Any]] = {"triggers": {}, "injections": {}}
    whole = sum(total_time(as_segments(strain.spans)) for strain in strains.values())

    def add(kind: str, chunk: Chunk, span: tuple[float, float]) -> None:
        job = _job(strains, chunk, span)
        spans = as_segments(each for own in job["segments"].values() for each in own)
        file_mb = sum(stamps[path][0] for path in job["files"]) / 1e6
        sizes = statistic, float(np.ptp(np.clip(spans, *span))), len(chunk.network), file_mb
        if kind == "triggers":
            cost = search_cost(*sizes, realisations)
        else:
            cost = injection_cost(*sizes, search.per_amplitude * total_time(spans) / whole)
        if cost.requested_memory_mb > config.memory_limit_mb and kind == "triggers":
            raise InputError(
                f"config: memory_limit_mb: a job of the search needs about "
                f"{cost.requested_memory_mb} MB, more than the limit of {config.memory_limit_mb} MB"
            )
        jobs[kind][chunk.name] = job
        costs[kind][chunk.name] = asdict(cost)

    for chunk in chunks(strains, statistic):
        add("triggers", chunk, chunk.data_span(statistic))
    for chunk in injection_chunks(strains, statistic):
        add("injections", chunk, injection_span(chunk, statistic))
    used = {str(f.path): stamps[str(f.path)] for s in strains.values() for f in s.files}
    all_spans = {name: as_segments(strain.spans).tolist() for name, strain in strains.items()}
    return {
        "files": used,
        "whole": {"files": list(used), "detector": search.detector, "segments": all_spans},
        "jobs": jobs,
        "costs": costs,
        "settings": statistic.settings.to_dict(),
        "realisations": realisations,
    }


def _job(strains: dict[str, Strain], chunk: Chunk, span: tuple[float, float]) -> dict[str, Any]:
    """What a job must read, to condition the data between two GPS times."""
    start = span[0] - CONTEXT - REACH
    end = span[1] + CONTEXT + REACH
    near = {name: within(as_segments(strains[name].spans), start, end) for name in chunk.network}
    files = [f for name in chunk.network for f in strains[name].files]
    alone = len(chunk.network) == 1 and chunk.network[0] != UNKNOWN_DETECTOR
    return {
        "files": list({str(f.path): None for f in files if f.start < end and f.end > start}),
        "detector": chunk.network[0] if alone else None,
        "segments": {name: spans.tolist() for name, spans in near.items() if len(spans)},
        "chunk": chunk._asdict(),
    }
