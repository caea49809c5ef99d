"""The one injection loop. Its callers choose the sources, the noise and the rule for "found"."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from binarygfh.cores import spread
from binarygfh.physics.track import Track
from binarygfh.pipeline.clustering import on_track

Row = dict[str, Any]

Data = TypeVar("Data")
"""One detector's `Baseband`, or a mapping of several by detector."""


@dataclass(frozen=True, eq=False)
class Injection(Generic[Data]):
    """Raw data that hold one known source, or noise alone.

    Attributes:
        data: The heterodyned strain with the signal in it.
        source: The columns that describe the source.
        track: The leading-order track nearest to an inspiral's. Only the judging may use it, and
            a search that is told to look near it. None for any other signal.
    """

    data: Data
    source: Row
    track: Track | None


Recovery = Callable[[Sequence[Injection]], Iterable[list[Row]]]
"""Searches a batch of injections. For each in turn, it gives a row for every method that it tries.

There are two rules. The pipeline's takes `loudest_on_track`, and the paper's takes the highest CR
within a few pixels of the injection.
"""


def run_injections(injections: Iterable[Injection], recover: Recovery, batch: int = 1) -> list[Row]:
    """The rows of `recover` for every injection, each after the columns of its source.

    Only `batch` of the `injections` are in memory at once, for each core, if they come from a
    generator.
    """

    def rows_of(together: list[Injection]) -> list[Row]:
        pairs = zip(together, recover(together), strict=True)
        return [injection.source | result for injection, results in pairs for result in results]

    return [row for rows in spread(rows_of, _batches(iter(injections), batch)) for row in rows]


def _batches(injections: Iterator[Injection], size: int) -> Iterator[list[Injection]]:
    while together := list(islice(injections, size)):
        yield together


def one_at_a_time(recover: Callable[[Injection], list[Row]]) -> Recovery:
    """A `Recovery` from a search that gains nothing by batches."""
    return lambda injections: map(recover, injections)


def loudest_on_track(triggers: pd.DataFrame, track: Track, band: tuple[float, float]) -> float:
    """The highest `local_sigma` among the `triggers` that follow `track`; NaN if none does."""
    return float(max(triggers.local_sigma[on_track(triggers, track, band)], default=np.nan))
