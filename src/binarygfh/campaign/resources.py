"""The memory, disk and time that each kind of job needs."""

from typing import Any

from binarygfh.physics.design import Configuration


def peak_memory_mb(plan: Any, configuration: Configuration) -> int:
    """The most memory that any job of this configuration needs."""
    band = configuration.band
    return round(500 + 2e-4 * configuration.duration * (band[1] - band[0] + 20))
