"""Time that had samples but is not searched, and the reasons for it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# The reasons. docs/data-quality.md says what each means.
STUCK = "stuck"
INTERPOLATED = "interpolated"
REPEATED = "repeated"
NOT_STRAIN = "not physical strain"
TOO_QUIET = "too quiet"
TOO_LOUD = "too loud"
TOO_SHORT = "too short"
GLITCH = "glitch"


class Gap(NamedTuple):
    """GPS times for which there were samples that are not searched, and why not."""

    start: float
    end: float
    reason: str


def gaps_within(gaps: Iterable[Gap], start: float, end: float) -> tuple[Gap, ...]:
    """The parts of `gaps` that lie between two GPS times."""
    return tuple(
        Gap(float(max(gap.start, start)), float(min(gap.end, end)), gap.reason)
        for gap in gaps
        if gap.end > start and gap.start < end
    )


def joined(gaps: Iterable[Gap]) -> tuple[Gap, ...]:
    """`gaps` in order of time and without overlaps, with touching ones of one reason made one."""
    result: list[Gap] = []
    for gap in sorted(gaps):
        if not result or gap.start > result[-1].end:
            result.append(gap)
        elif gap.end > result[-1].end:
            last = result[-1]
            if gap.reason == last.reason:
                result[-1] = last._replace(end=gap.end)
            else:
                result.append(gap._replace(start=last.end))
    return tuple(result)


def runs(mask: NDArray[np.bool_], bridge: float = 0) -> NDArray[np.intp]:
    """The [first, stop] indices of each run of True in `mask`, with shape (runs, 2).

    Runs no more than `bridge` elements apart count as one.
    """
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    holes = edges[1:-1].reshape(-1, 2)
    holes = holes[holes[:, 1] - holes[:, 0] > bridge]
    return np.concatenate([edges[:1], holes.ravel(), edges[-1:]]).reshape(-1, 2)
