"""Running a search's jobs on the cores of one machine."""

import multiprocessing
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from binarygfh.cores import run_jobs
from binarygfh.io.archive.ahead import Spans, fetch_ahead
from binarygfh.jobs.search.jobs import TRIGGERS, Batch
from binarygfh.jobs.search.memory import cores_that_fit
from binarygfh.jobs.search.store import Entry, fulfil
from binarygfh.jobs.search.work import DOWNLOADS, Work
from binarygfh.progress import step


def run_here(work: Work, cores: int, batch: Batch, entries: list[Entry]) -> None:
    """Run each job in a forked process, on up to so many `cores`."""
    costs = [work.cost_of(batch.kind, entry.job) for entry in entries]
    weights = [cost.seconds if batch.kind is TRIGGERS else 1 for cost in costs]
    numbers = {entry.path.stem: number for number, entry in enumerate(entries)}
    # In memory that the jobs share with this process.
    reported = multiprocessing.RawArray("d", len(entries))
    is_done = multiprocessing.RawArray("b", len(entries))

    def run(name: str) -> None:
        number = numbers[name]

        def advance(fraction: float) -> None:
            reported[number] += fraction * weights[number]

        fulfil(entries[number].order, batch.common, entries[number].path, advance)
        is_done[number] = True

    for strain in work.strains.values():
        strain.close()  # Forked processes must not share open files.
    cores = cores_that_fit(costs, cores)
    with (
        _downloading_ahead(work, batch) as expect,
        step(batch.title, sum(weights)) as advance,
    ):
        expected: list[tuple[float, float]] = []
        told = 0.0

        def watch() -> None:
            nonlocal told
            advance((now := sum(reported)) - told)
            told = now
            spans = [
                own.job.spans[0] for own, done in zip(entries, is_done, strict=True) if not done
            ]
            if spans[: 2 * cores] != expected:
                expected[:] = spans[: 2 * cores]
                expect(expected)

        run_jobs(run, list(numbers), cores, watch=watch)


def _downloading_ahead(
    work: Work, batch: Batch
) -> AbstractContextManager[Callable[[Spans], object]]:
    """It gives a function that is told the GPS spans of the jobs that run, and of the next ones."""
    opened = work.opened
    # Fits and injections read only the strain near their own tracks.
    if opened.listing is None or batch.kind is not TRIGGERS:
        return nullcontext(lambda spans: None)
    return fetch_ahead(opened.listing, work.out / DOWNLOADS, opened.request.disk_bytes)
