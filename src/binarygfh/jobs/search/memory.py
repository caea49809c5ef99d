"""Whether a search fits in this machine's memory, and what would."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from binarygfh.cost import Cost
from binarygfh.data.condition import CONTEXT
from binarygfh.data.segments import within
from binarygfh.errors import InputError
from binarygfh.io.notes import note
from binarygfh.jobs.search.costs import (
    Load,
    follow_up_cost,
    injection_cost,
    search_cost,
)
from binarygfh.jobs.search.work import Work
from binarygfh.pipeline.schedule import chunks
from binarygfh.statistics.interface import Statistic, statistic_for

_LIGHTEST_MASSES = (0.004, 0.005, 0.0075, 0.01, 0.02, 0.03, 0.05, 0.1)  # To suggest, in turn.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def machine_mb() -> float:
    """The memory of this machine, or of the container that this runs in if that has less."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # It is absent, or says "max".
            limits.append(int(Path(path).read_text()))
    return min(limits) / 1e6


def cores_that_fit(jobs: Iterable[Cost], cores: int) -> int:
    """As many of `cores` as the machine has memory for, with one of these `jobs` on each."""
    job_mb = max((cost.requested_memory_mb for cost in jobs), default=1)
    fitting = max(int(machine_mb() / job_mb), 1)
    if fitting < cores:
        memory = f"each needs {job_mb} of this machine's {machine_mb():.0f} MB"
        note(f"using {fitting} of {cores} cores: {memory}", recorded=False)
    return min(fitting, cores)


def require_memory(work: Work, injects: bool) -> None:
    """Refuse a search whose largest job does not fit, and name a setting with which it would."""
    statistic = work.statistic
    needed = largest_job_mb(work, statistic, injects)
    if needed <= machine_mb():
        return
    advice = "use --profile"
    for words, changes in _smaller(statistic):
        with suppress(InputError):
            smaller = statistic_for(replace(statistic.settings, **changes))
            if (fitting := largest_job_mb(work, smaller, injects)) <= machine_mb():
                advice = f"{words} would need {fitting} MB"
                break
    raise InputError(
        f"memory: a job needs {needed} MB, and this machine has {machine_mb():.0f}; {advice}"
    )


def largest_job_mb(work: Work, statistic: Statistic, injects: bool) -> int:
    """The memory of the largest job, if `statistic` searches the strain of `work`."""

    def load(names: Iterable[str], start: float, end: float) -> Load:
        live = {name: within(work.segments[name], start - CONTEXT, end + CONTEXT) for name in names}
        return Load(live, (), 0)

    every = chunks(work.strains, statistic)
    loads = (load(chunk.network, *chunk.data_span(statistic)) for chunk in every)
    largest = max(loads, key=lambda own: own.samples(statistic))
    costs = [
        search_cost(statistic, largest, 0),
        follow_up_cost(Load(work.segments, (), 0), 0, statistic),
    ]
    if injects:
        costs.append(injection_cost(statistic, largest, 0))
    return max(cost.requested_memory_mb for cost in costs)


def _smaller(statistic: Statistic) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Ever smaller searches, as flags and as settings. Memory goes with the longest track."""
    least, heaviest = statistic.chirp_masses
    for lightest in _LIGHTEST_MASSES:
        if least < lightest < heaviest:
            yield f"--chirp-mass {lightest:g} {heaviest:g}", {"chirp_mass": (lightest, heaviest)}
    low, high = statistic.band
    while (low := round(1.25 * low)) < high / 2:
        yield f"--band {low:g} {high:g}", {"band": (low, high)}
