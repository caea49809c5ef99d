"""The memory, disk and time that each kind of job needs.

The coefficients are fitted to measurements, rounded up; docs/clusters.md says which. Each job's
log ends with what it used.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from binarygfh.physics.design import Configuration
from binarygfh.statistics.hough.sizes import Sizes

if TYPE_CHECKING:
    from binarygfh.jobs.plan import Plan


@dataclass(frozen=True)
class Cost:
    """What a job's work takes on one core, beyond starting Python and compiling the kernels."""

    memory_mb: float = 0.0
    disk_mb: float = 0.0
    seconds: float = 0.0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(
            self.memory_mb + other.memory_mb,
            self.disk_mb + other.disk_mb,
            self.seconds + other.seconds,
        )

    def repeated(self, times: float) -> "Cost":
        """The same work `times` in a row, in the same memory."""
        return Cost(self.memory_mb, self.disk_mb, self.seconds * times)

    @property
    def requested_memory_mb(self) -> int:
        """With Python, the libraries and the compiler."""
        return math.ceil(350 + self.memory_mb)

    @property
    def requested_disk_mb(self) -> int:
        """With the kernel cache, and room for a temporary copy."""
        return math.ceil(100 + 2 * self.disk_mb)

    @property
    def requested_minutes(self) -> int:
        """For a node four times as slow, and a minute to import from a network disk."""
        return math.ceil(1 + 4 * self.seconds / 60 + 0.5)


# On a cluster the job's Python runs under up to three Snakemake processes, which wait for it.
SUPERVISOR_MB = 450

FIGURES = Cost(memory_mb=150, disk_mb=10, seconds=15)
"""Drawing one job's figures."""


def injection(configuration: Configuration) -> Cost:
    """One injection in memory: noise, signal, peakmap, and the maps of both Hough methods."""
    s = Sizes.of(configuration)
    pixels, uniform_pixels = s.rows * s.bins, s.rows * s.uniform_columns
    return Cost(
        memory_mb=1e-4 * s.samples + 1.2e-4 * pixels + 3.2e-5 * uniform_pixels,
        seconds=2e-3
        + 4e-8 * s.samples
        + 3e-10 * pixels * s.bins
        + 5e-11 * pixels * s.ffts
        + 1.2e-8 * uniform_pixels,
    )


def table_rows(count: float) -> Cost:
    """Holding, reading and writing this many rows of injections."""
    return Cost(memory_mb=1.2e-3 * count, disk_mb=4.2e-4 * count, seconds=2e-5 * count)


def batch(plan: "Plan", configuration: Configuration) -> Cost:
    """One batch of injections."""
    count = plan.config.injections.batch * plan.config.injections.amplitudes.count
    return injection(configuration).repeated(count) + table_rows(count * len(plan.config.methods))


def deep_window(configuration: Configuration) -> Cost:
    """One window searched with the deep statistic, beside what `injection` counts."""
    s = Sizes.of(configuration)
    # The trial chirps of all sub-bands, times their samples; then the templates' sums.
    stored = 0.1 * s.ffts * s.ffts * 100 / s.bins + 20 * s.samples
    return Cost(
        memory_mb=40 + 2e-6 * stored + 1e-4 * s.samples,
        seconds=0.05 + 1e-8 * stored + 2e-11 * s.rows * s.ffts * s.ffts,
    )


def deep_batch(plan: "Plan", configuration: Configuration) -> Cost:
    """One batch of injections, searched with the deep statistic."""
    count = plan.config.injections.batch * plan.config.injections.amplitudes.count
    return batch(plan, configuration) + deep_window(configuration).repeated(count)


def blind_batch(plan: "Plan", configuration: Configuration) -> Cost:
    """One batch of the blind comparison."""
    one = injection(configuration).repeated(4) + deep_window(configuration)
    return one.repeated(plan.config.comparison.batch)


def comparison(plan: "Plan") -> Cost:
    """The comparison's table, with its resamplings."""
    sizes = plan.blind_trials.values()
    resampling = Cost(memory_mb=0.04 * max(sizes), seconds=5 * len(plan.setups))
    return table_rows(3 * sum(sizes) * len(plan.setups)) + resampling


def noise_check(plan: "Plan", configuration: Configuration) -> Cost:
    """Enough noise maps for `example.noise_pixels`."""
    s = Sizes.of(configuration)
    maps = 1 + plan.config.example.noise_pixels / (max(s.rows - 2, 1) * s.bins)
    return injection(configuration).repeated(maps)


def stored_maps(configuration: Configuration) -> Cost:
    """Any one stage of an injection that is kept as files. The disk holds all its stages."""
    s = Sizes.of(configuration)
    size = 8e-6 * s.samples + 1.6e-5 * s.rows * s.uniform_columns + 4e-5 * s.rows * s.bins
    return injection(configuration).repeated(10) + Cost(size, size, size / 20)


def tables(plan: "Plan") -> Cost:
    """Any job that holds the whole table of injections, or a fit at each of its amplitudes."""
    i, count = plan.config.injections, len(plan.setups) * len(plan.config.methods)
    batches = -(-i.per_amplitude // i.batch)
    rows = table_rows(count * i.amplitudes.count * batches * i.batch)
    # Snakemake keeps some 30 kB for each batch that it plans.
    planning = Cost(memory_mb=0.03 * batches * len(plan.setups))
    return rows + planning + Cost(memory_mb=0.015 * i.amplitudes.count, seconds=0.5 * count)


def peak_memory_mb(plan: "Plan", configuration: Configuration) -> int:
    """The most memory that a job of this configuration, or one that tabulates it, needs."""
    try:
        costs = [batch(plan, configuration), stored_maps(configuration), tables(plan)]
        costs.append(comparison(plan))
        if "deep" in plan.config.methods:
            costs += [deep_batch(plan, configuration), blind_batch(plan, configuration)]
        return max(cost.requested_memory_mb for cost in costs)
    except (OverflowError, ZeroDivisionError):
        return 10**18


def job_resources(cost: Cost | Callable[[Any], Cost]) -> dict[str, Callable[..., int]]:
    """Snakemake resources for a cost, or for a function from wildcards to one.

    Each retry asks for as much memory and time again.
    """

    def of(wildcards: Any) -> Cost:
        return cost(wildcards) if callable(cost) else cost

    def memory(wildcards: Any, attempt: int) -> int:
        return attempt * of(wildcards).requested_memory_mb + SUPERVISOR_MB

    def disk(wildcards: Any) -> int:
        return of(wildcards).requested_disk_mb

    def runtime(wildcards: Any, attempt: int) -> int:
        return attempt * of(wildcards).requested_minutes

    return {
        "mem_mb": memory,
        "disk_mb": disk,
        "runtime": runtime,
        "htcondor_request_mem_mb": memory,
        "htcondor_request_disk_mb": disk,
    }
