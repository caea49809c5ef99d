"""The three kinds of job in a search: what each does, and how its result is stored.

A job is given strain and plain values, so it runs alike in this process, a fork or on a node.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from pydantic import TypeAdapter

from binarygfh.events.result import fit_in_turn
from binarygfh.followup.result import Fits, FollowUp, read_fits, write_fits
from binarygfh.io.products import read_product
from binarygfh.io.strain.twins import check_for_twins
from binarygfh.jobs.search.products import chunk_from, read_chunk, write_chunk, write_injections
from binarygfh.pipeline.following import fit_of, follow_in_whole_band
from binarygfh.pipeline.scan import ChunkResult, scan_chunk
from binarygfh.sensitivity.strain_injections import inject_chunk
from binarygfh.settings import SearchSettings
from binarygfh.statistics.interface import Network, Progress, statistic_for

Values = dict[str, Any]
"""What JSON can hold."""

Loader = Callable[[], Any]
"""Gives a finished job's result. Those of a long search would not all fit in memory."""


class Kind(NamedTuple):
    """One kind of job.

    Attributes:
        do: Takes the strain by detector, a `Progress` and the job's arguments. Gives its result.
        write: Takes a path, that result and the product's metadata.
        read: Takes the path, and gives the result back.
        module: With all that it imports, the code that shapes the result.
    """

    name: str
    do: Callable[..., Any]
    write: Callable[[Path, Any, Values], None]
    read: Callable[[Path], Any]
    module: str


class Job(NamedTuple):
    """Work on the strain of the detectors in `network`, within the GPS times of `spans`."""

    name: str
    network: Network
    spans: Sequence[tuple[float, float]]
    arguments: Values


class Batch(NamedTuple):
    """Jobs that may run at once, in order of time, with the arguments that they have in `common`.

    `title` is for the progress line.
    """

    title: str
    kind: Kind
    jobs: list[Job]
    common: Values


def as_json(values: Any) -> str:
    """The text of plain values, among which may be NumPy's numbers."""
    return json.dumps(values, default=lambda value: value.tolist())


def _scan(
    strains: Any, progress: Progress, settings: Values, realisations: int, chunk: Values, known: Any
) -> ChunkResult:
    statistic = statistic_for(SearchSettings.from_dict(settings))
    own = chunk_from(chunk)
    # The check before the search only samples the strain.
    searched = [strains[name] for name in own.network if name in strains]
    check_for_twins(searched, (own.start, own.end))
    fits = [fit_of(entry) for entry in known]
    return scan_chunk(strains, own, statistic, realisations, progress, fits)


def _follow(
    strains: Any, progress: Progress, settings: Values, leaders: list[Values], signals: Any
) -> Fits:
    statistic = statistic_for(SearchSettings.from_dict(settings))

    def fit(leader: Values, loud: list[FollowUp]) -> FollowUp | None:
        if leader["event_sigma"] > leader["local_sigma"]:  # Separate searches coincide in it.
            check_for_twins(strains.values(), (leader["data_start"], leader["data_end"]))
        found = follow_in_whole_band(strains, leader, statistic, loud, tuple(leader["band"]))
        progress(1 / len(leaders))
        for strain in strains.values():
            strain.close()  # The next fits may be forked, and must not share open files.
        return found

    earlier = [(leader, TypeAdapter(FollowUp).validate_python(own)) for leader, own in signals]
    return fit_in_turn(leaders, earlier, statistic, fit)


def _inject(
    strains: Any, progress: Progress, record: Values, chunk: Values, sources: list[Values]
) -> pd.DataFrame:
    return pd.DataFrame(inject_chunk(strains, chunk_from(chunk), record, sources, progress))


def _write_injections(path: Path, table: pd.DataFrame, metadata: Mapping[str, Any]) -> None:
    write_injections(path, table.to_dict("records"), metadata)


def _read_injections(path: Path) -> pd.DataFrame:
    return pd.DataFrame(read_product(path, "strain_injections").arrays)


TRIGGERS = Kind("triggers", _scan, write_chunk, read_chunk, scan_chunk.__module__)
FOLLOW_UPS = Kind("follow_ups", _follow, write_fits, read_fits, fit_in_turn.__module__)
INJECTIONS = Kind(
    "injections", _inject, _write_injections, _read_injections, inject_chunk.__module__
)
KINDS = {kind.name: kind for kind in (TRIGGERS, FOLLOW_UPS, INJECTIONS)}
