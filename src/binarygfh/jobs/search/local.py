"""A search on the cores of one machine. Started again, it does only the jobs that are missing."""

import multiprocessing
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from binarygfh.cores import run_jobs
from binarygfh.cost import Cost
from binarygfh.errors import InputError
from binarygfh.io.archive.ahead import Spans, fetch_ahead
from binarygfh.io.notes import note
from binarygfh.io.tables.results import gather
from binarygfh.jobs.search.products import read_chunk, write_chunk, write_injections
from binarygfh.jobs.search.store import DOWNLOADS, Store, digest
from binarygfh.jobs.search.work import Job, Work
from binarygfh.pipeline.progress import progress_bar
from binarygfh.pipeline.result import SearchResult, combine
from binarygfh.pipeline.run import check_samples
from binarygfh.pipeline.scan import scan_chunk
from binarygfh.sensitivity.limits import Limits, limits_from
from binarygfh.sensitivity.strain_injections import inject_chunk
from binarygfh.statistics.interface import Progress

_TITLES = {"triggers": "Searching", "injections": "Injecting"}

Step = Callable[[Job, Progress], None]
"""Does one job, tells of its progress, and writes its product."""


def run_search(work: Work, out: Path, cores: int) -> SearchResult:
    """Search every chunk that `out` does not hold yet, and gather them all."""
    strains = work.opened.strains
    statistic = work.statistic
    store = Store.of_triggers(out, work)

    def step(job: Job, progress: Progress) -> None:
        result = scan_chunk(strains, job.chunk, statistic, work.realisations, progress)
        write_chunk(store.path(job), result, store.params(job))

    if missing := _missing(work.trigger_jobs, store):
        check_samples(strains, statistic)
        seconds = {job: work.cost_of(job, 0).seconds for job in missing}
        _run(store, seconds, step, cores, total=sum(seconds.values()))
    paths = [store.path(job) for job in work.trigger_jobs]
    try:
        result = combine(strains, map(read_chunk, paths), statistic, work.realisations)
    except InputError:
        _discard_unsearched(paths)
        raise
    result.record.update(work.opened.origin)
    return result


def run_limits(
    work: Work, record: Mapping[str, Any], out: Path, cores: int, per_amplitude: int
) -> Limits:
    """Do every chunk's injections that `out` does not hold yet, and derive the limits."""
    searched = {key: value for key, value in record.items() if key != "command"}
    inputs = {"record": digest(searched), "per_amplitude": per_amplitude}
    store = Store(out, work, "injections", inputs)

    def step(job: Job, progress: Progress) -> None:
        rows = inject_chunk(work.opened.strains, job.chunk, record, per_amplitude, progress)
        write_injections(store.path(job), rows, store.params(job))

    jobs = work.injection_jobs
    if missing := _missing(jobs, store):
        # The chunks' progress adds up to 1 over all of them.
        _run(store, dict.fromkeys(missing, 1), step, cores, total=len(missing) / len(jobs))
    return limits_from(gather([store.path(job) for job in jobs]), record)


def _missing(jobs: Sequence[Job], store: Store) -> list[Job]:
    missing = [job for job in jobs if not store.holds(job)]
    if done := len(jobs) - len(missing):
        note(f"{store.folder} already holds the {store.kind} of {done} of {len(jobs)} chunks")
    return missing


def _run(store: Store, weights: Mapping[Job, float], step: Step, cores: int, total: float) -> None:
    """Run the jobs under one bar, on which each one's progress counts with its weight."""
    work = store.work
    jobs = list(weights)
    # In memory that the jobs share with this process.
    reported = multiprocessing.RawArray("d", len(jobs))
    is_done = multiprocessing.RawArray("b", len(jobs))

    def run(job: Job) -> None:
        number = jobs.index(job)

        def advance(fraction: float) -> None:
            reported[number] += fraction * weights[job]

        step(job, advance)
        is_done[number] = True

    for strain in work.opened.strains.values():
        strain.close()  # Forked processes must not share open files.
    cores = cores_that_fit((work.cost_of(job, 1) for job in jobs), cores)
    with (
        _downloading_ahead(store) as expect,
        progress_bar(_TITLES[store.kind], total, shown=True) as bar,
    ):
        expected: list[tuple[float, float]] = []

        def watch() -> None:
            bar.update(min(sum(reported), total) - bar.n)
            unfinished = [job.span for job, done in zip(jobs, is_done, strict=True) if not done]
            if unfinished[: 2 * cores] != expected:
                expected[:] = unfinished[: 2 * cores]
                expect(expected)

        run_jobs(run, jobs, cores, watch=watch)


def cores_that_fit(jobs: Iterable[Cost], cores: int) -> int:
    """As many of `cores` as the machine has memory for, with one of these `jobs` on each."""
    if cores == 1:
        return 1
    machine_mb = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e6
    job_mb = max((cost.requested_memory_mb for cost in jobs), default=1)
    fitting = max(int(machine_mb / job_mb), 1)
    if fitting < cores:
        memory = f"each needs {job_mb} of this machine's {machine_mb:.0f} MB"
        note(f"using {fitting} of {cores} cores: {memory}")
    return min(fitting, cores)


def _downloading_ahead(store: Store) -> AbstractContextManager[Callable[[Spans], object]]:
    """It gives a function that is told the GPS spans of the jobs that run, and of the next ones."""
    opened = store.work.opened
    # Injections read only the strain near their own sources.
    if opened.listing is None or store.kind == "injections":
        return nullcontext(lambda spans: None)
    return fetch_ahead(opened.listing, store.folder.with_name(DOWNLOADS), opened.request.disk_bytes)


def _discard_unsearched(paths: Sequence[Path]) -> None:
    """Data that proved too poor to search leave nothing behind."""
    for path in paths:
        if not any(read_chunk(path).windows.values()):
            path.unlink()
