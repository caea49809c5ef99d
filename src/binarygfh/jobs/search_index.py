"""Reads the headers of the user's strain, and cuts its search into jobs."""

from typing import Any

from binarygfh.io.strain.opening import open_strain
from binarygfh.io.strain.source import UNKNOWN_DETECTOR
from binarygfh.io.tables.text_tables import read_lines, read_segments
from binarygfh.jobs.plan import Plan
from binarygfh.pipeline.schedule import background_size, check_strain, chunk_span, chunks
from binarygfh.pipeline.settings import SearchSettings


def make_index(plan: Plan, files: list[str], stamps: dict[str, list[int]]) -> dict[str, Any]:
    """The plain values behind a `Survey`. `stamps` holds the size and date of each file."""
    config, search = plan.config, plan.config.search
    shared = {"statistic", "min_coverage", "stride", "max_false_alarm", "background", "follow_ups"}
    settings = SearchSettings(
        configurations=[setup.configuration for setup in plan.setups.values()],
        lines=read_lines(search.lines_file) if search.lines_file else (),
        seed=config.seed,
        window=config.peakmap.window,
        peak_threshold=config.peakmap.threshold,
        **search.model_dump(include=shared),
    )
    segments: Any = search.segments_file
    if isinstance(segments, dict):
        segments = {detector: read_segments(path) for detector, path in segments.items()}
    elif segments:
        segments = read_segments(segments)
    strains = open_strain(
        files,
        detector=search.detector,
        channel=search.channel,
        segments=segments,
        quality=search.quality,
    )
    check_strain(strains, settings)

    jobs, spans = {}, {name: [list(span) for span in s.spans] for name, s in strains.items()}
    for name, strain in strains.items():
        for chunk in chunks(strain.spans, settings):
            start, end = chunk_span(chunk, settings)
            start, end = start - 300, end + 300  # Strain is read in whole blocks.
            near = [[max(a, start), min(b, end)] for a, b in spans[name] if a < end and b > start]
            jobs[f"{name}-{chunk}"] = {
                "files": [str(f.path) for f in strain.files if f.start < end and f.end > start],
                "detector": None if name == UNKNOWN_DETECTOR else name,
                "segments": {name: near},
                "chunk": chunk,
            }
    used = {str(f.path): stamps[str(f.path)] for s in strains.values() for f in s.files}
    return {
        "files": used,
        "whole": {"files": list(used), "detector": search.detector, "segments": spans},
        "jobs": jobs,
        "settings": settings.to_dict(),
        "copies": background_size(strains, settings),
    }
