"""The memory, disk and time that a job needs, and what it asks a cluster for."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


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
