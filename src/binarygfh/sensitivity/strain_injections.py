"""Injections into the user's own strain, a chunk of coalescence times at a time."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from binarygfh.data.condition import CONTEXT
from binarygfh.data.segments import Segments, as_segments, union
from binarygfh.errors import InputError
from binarygfh.io.strain.source import UNKNOWN_DETECTOR
from binarygfh.physics.detector import detector_site
from binarygfh.physics.track import Track
from binarygfh.pipeline import stages
from binarygfh.pipeline.following import without_recorded
from binarygfh.pipeline.schedule import Chunk, Strains
from binarygfh.sensitivity.injection import Injection, Row, one_at_a_time, run_injections
from binarygfh.sensitivity.recovery import SourceSearch, nearest_track
from binarygfh.sensitivity.searched import Searched
from binarygfh.sensitivity.source_rows import outcome_rows, source_columns
from binarygfh.sensitivity.sources import Sampler, Source
from binarygfh.sensitivity.surroundings import Surroundings, disturbs_conditioning
from binarygfh.statistics.interface import Progress, Statistic, Task, ignore_progress


def require_detectors(strains: Strains) -> None:
    """An injection needs the detector's response."""
    for name, strain in strains.items():
        if name == UNKNOWN_DETECTOR:
            raise InputError(
                f"{strain.files[0].path}: names no detector, and limits need its response; "
                "say which detector it is"
            )
        detector_site(name)


def injection_chunks(strains: Strains, statistic: Statistic) -> list[Chunk]:
    """Chunks of all the detectors, that hold every coalescence whose track can meet the strain."""
    length = statistic.chunk_seconds
    longest = statistic.longest_track
    numbers: set[int] = set()
    for strain in strains.values():
        for start, end in strain.spans:
            numbers.update(range(math.floor(start / length), math.ceil((end + longest) / length)))
    return [Chunk(tuple(sorted(strains)), n * length, (n + 1) * length) for n in sorted(numbers)]


def injection_span(chunk: Chunk, statistic: Statistic) -> tuple[float, float]:
    """The GPS times of all the strain that `inject_chunk` may read."""
    before, after = statistic.reach_of_sources
    return chunk.start - before - CONTEXT, chunk.end + after + CONTEXT


def inject_chunk(
    strains: Strains,
    chunk: Chunk,
    record: Mapping[str, Any],
    per_amplitude: int,
    progress: Progress = ignore_progress,
) -> list[Row]:
    """The rows of injections.csv for the sources that coalesce in one of `injection_chunks`.

    It reads only the strain that the searches for those sources need: none, if there are none.

    Args:
        strains: The strain that was searched, at least over the chunk's `injection_span`.
        chunk: The coalescence times to take.
        record: Of the whole search.
        per_amplitude: As for `measure_limits`, in all the chunks together.
        progress: It is told fractions that add up to 1 over all the chunks.
    """
    searched = Searched(record)
    plans = list(_planned(searched, chunk, per_amplitude))

    def injections() -> Iterator[Injection[_Placed]]:
        for together in _sharing_data(plans):
            for placed in _placed(strains, searched, together):
                plan = placed.plan
                yield Injection(placed, source_columns(plan.sampler, plan.source), plan.track)
                progress(1 / (plan.sampler.count * len(searched.populations)))

    return run_injections(injections(), one_at_a_time(_outcomes))


class _Plan(NamedTuple):
    """The part of the real search that could report one source.

    Attributes:
        track: The leading-order track nearest to the source's.
        task: The search near it.
        span: The GPS times of the data that the task depends on.
    """

    sampler: Sampler
    source: Source
    track: Track
    task: Task
    span: tuple[float, float]


class _Placed(NamedTuple):
    """A source's plan, with the data that it needs."""

    plan: _Plan
    surroundings: Surroundings


def _planned(searched: Searched, chunk: Chunk, per_amplitude: int) -> Iterator[_Plan]:
    live = searched.live(searched.detectors)
    for population in searched.populations:
        sampler = Sampler(searched, population, per_amplitude)
        for source in sampler.sources(chunk.start, chunk.end):
            yield _plan(sampler, source, live)


def _plan(sampler: Sampler, source: Source, live: Segments) -> _Plan:
    statistic = sampler.searched.statistic
    binary = source.binary
    track = nearest_track(binary, statistic.band, live)
    task = statistic.task_near(track, (binary.chirp_mass, binary.gps_coalescence))
    return _Plan(sampler, source, track, task, statistic.span_of(task))


def _sharing_data(plans: list[_Plan]) -> Iterator[list[_Plan]]:
    """The plans in groups whose data overlap, so that one reading serves each group."""
    needed = as_segments([plan.span for plan in plans]) + np.array([-CONTEXT, CONTEXT])
    for start, end in union(needed):
        yield [plan for plan in plans if start <= plan.span[0] < end]


def _placed(strains: Strains, searched: Searched, plans: list[_Plan]) -> Iterator[_Placed]:
    """Each source with its data. As in the real search, the loud signals are taken out of them."""
    statistic = searched.statistic
    live = searched.live(searched.detectors)
    spans = np.array([plan.span for plan in plans])
    raw = stages.load_raw(strains, spans.min(), spans.max(), statistic.band)
    surroundings = Surroundings(without_recorded(raw, searched.record), statistic)
    del raw
    faint = []
    for plan in plans:
        if disturbs_conditioning(plan.source.binary, plan.sampler.typical_snr, statistic, live):
            yield _Placed(plan, surroundings.cropped(*plan.span))
        else:
            faint.append(plan)
    if faint:
        surroundings.condition()
    for plan in faint:
        yield _Placed(plan, surroundings.cropped(*plan.span))


def _outcomes(injection: Injection[_Placed]) -> list[Row]:
    plan, surroundings = injection.data
    search = SourceSearch(plan.sampler.searched, surroundings, plan.source.binary, plan.task)
    return outcome_rows(plan.sampler, plan.source, search)
