"""What the headers of strain tell a search's events and record: injections, and time left out."""

from collections.abc import Iterable
from typing import Any

from igwn_segments import segment, segmentlist

HARDWARE_INJECTION = "hardware injection"
"""The veto of an event that the observatory injected."""


def is_hardware_injection(
    strains: Iterable[Any], start: float, end: float, coalescence: float
) -> bool:
    """Whether an event, seen in `strains` from GPS `start` to `end`, is a hardware injection.

    It is if, in any detector, it coalesces during an injection, or if injections cover at least
    half of its data. Mere overlap does not count: an injection lasts seconds, and a real inspiral
    of hours may well pass through one.
    """
    for strain in strains:
        injected = getattr(strain, "injected", None)
        if not injected:
            continue
        data = strain.spans & segmentlist([segment(float(start), float(end))])
        if float(coalescence) in injected or 0 < abs(data) <= 2 * abs(data & injected):
            return True
    return False


def marked_times(strain: Any) -> dict[str, Any]:
    """A detector's `excluded` GPS times by reason, and its `hardware_injections`, for JSON."""
    excluded = getattr(strain, "excluded", {})
    return {
        "excluded": {reason: _pairs(times) for reason, times in excluded.items()},
        "hardware_injections": _pairs(getattr(strain, "injected", ())),
    }


def _pairs(times: Iterable[segment]) -> list[list[float]]:
    return [[float(start), float(end)] for start, end in times]
