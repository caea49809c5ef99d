"""What a search's record keeps of the headers of strain: time left out, and injected time."""

from collections.abc import Iterable
from typing import Any

from igwn_segments import segment


def marked_times(strain: Any) -> dict[str, Any]:
    """A detector's `excluded` GPS times by reason, and its `hardware_injections`, for JSON."""
    excluded = getattr(strain, "excluded", {})
    return {
        "excluded": {reason: plain_pairs(times) for reason, times in excluded.items()},
        "hardware_injections": plain_pairs(getattr(strain, "hardware_injections", ())),
    }


def plain_pairs(times: Iterable[segment]) -> list[list[float]]:
    """Segments as JSON can hold them."""
    return [[float(start), float(end)] for start, end in times]
