"""A search as batches of jobs. The command, the workflow and the library all take this one road.

    triggers -> (chunks beside a loud signal, again) -> events -> follow-ups -> injections -> limits

They differ only in the `Run` that they hand in. Nothing here searches or fits by itself.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import pandas as pd

from binarygfh.data.loading import check_strain_level
from binarygfh.events.result import Findings, Fits, Signal, combine
from binarygfh.events.tables import Row
from binarygfh.io.notes import collected, note
from binarygfh.io.strain.stream import Strain
from binarygfh.io.strain.twins import check_for_twins
from binarygfh.jobs.search.jobs import FOLLOW_UPS, INJECTIONS, TRIGGERS, Batch, Job, Loader, Values
from binarygfh.pipeline.borders import Entry, foreign_signals
from binarygfh.pipeline.following import fitted_span, whole_band
from binarygfh.pipeline.schedule import Chunk, Strains, background_size, check_strain, chunks
from binarygfh.progress import step
from binarygfh.sensitivity.limits import Limits, limits_from
from binarygfh.sensitivity.searched import Searched
from binarygfh.sensitivity.sources import SOURCE_COLUMNS, draw_sources
from binarygfh.sensitivity.strain_injections import (
    injection_chunks,
    injection_span,
    require_detectors,
)
from binarygfh.settings import SearchSettings
from binarygfh.statistics.interface import Statistic, statistic_for_strain

Run = Callable[[Batch], list[Loader]]
"""Has the jobs of a batch done, and gives their results in the same order."""

# No job is given these, so that changing them repeats none.
_RANKING_ONLY = ("max_false_alarm", "follow_ups")
_PROVENANCE = ("command", "notes", "versions", "files", "selection")


class Search:
    """The search of some strain. Making one reads headers, and a few samples to choose the band."""

    def __init__(self, strains: Mapping[str, Strain], settings: SearchSettings) -> None:
        self.strains = strains
        self.statistic = statistic_for_strain(settings, strains)
        check_strain(strains, self.statistic)
        self.realisations = background_size(strains, self.statistic)
        self._settings = _without(self.statistic.settings.to_dict(), _RANKING_ONLY)

    def check_samples(self) -> None:
        """Refuse, from a few of its samples, strain that is all gaps or is no detector's noise."""
        with step("Checking the strain"):
            for strain in self.strains.values():
                strain.require_live()
                if caution := check_strain_level(strain, self.statistic.band):
                    note(caution)
            check_for_twins(self.strains.values())

    @cached_property
    def chunks(self) -> list[Chunk]:
        """In order of time, so that neighbours can share their downloads."""
        return sorted(chunks(self.strains, self.statistic), key=lambda chunk: chunk.start)

    @property
    def first_batch(self) -> Batch:
        """The search of every chunk, which is nearly all of the work."""
        return self._scans("Searching", dict.fromkeys(self.chunks, ()))

    def run(self, run: Run, notes: Sequence[str]) -> Findings:
        """All of it. `notes` is the list that collects them meanwhile, and ends in the record."""
        loaders = dict(zip(self.chunks, run(self.first_batch), strict=True))
        with step("Gathering the chunks"):
            if again := foreign_signals((load() for load in loaders.values()), self.statistic):
                batch = self._scans("Searching beside loud signals", again)
                loaders.update(zip(again, run(batch), strict=True))

            def follow(leaders: list[Row], signals: list[Signal]) -> Fits:
                (load,) = run(self._follow_ups(leaders, signals))
                return load()

            results = (load() for load in loaders.values())
            result = combine(self.strains, results, self.statistic, self.realisations, follow)
        result.record["notes"] = list(notes)
        return result

    def _scans(self, title: str, known: Mapping[Chunk, Sequence[Entry]]) -> Batch:
        jobs = [
            _job_of(chunk, chunk.data_span(self.statistic), known=signals)
            for chunk, signals in known.items()
        ]
        common = {"settings": self._settings, "realisations": self.realisations}
        return Batch(title, TRIGGERS, jobs, common)

    def _follow_ups(self, leaders: list[Row], signals: list[Signal]) -> Batch:
        """One job, since each fit needs those before it."""

        def plain(leader: Row) -> Values:
            band = whole_band(self.strains, leader, self.statistic)
            return _without(leader, ["detector_snrs"]) | {"band": band}

        rows = list(map(plain, leaders))
        spans = [fitted_span(row, self.statistic, row["band"]) for row in rows]
        spans += [(row["data_start"], row["data_end"]) for row in rows]
        earlier = [(plain(leader), asdict(fit)) for leader, fit in signals]
        name = f"{rows[0]['detector']}-{rows[0]['gps_reference']:.0f}"
        job = Job(name, tuple(self.strains), spans, {"leaders": rows, "signals": earlier})
        return Batch("Following up", FOLLOW_UPS, [job], {"settings": self._settings})


def injection_jobs(strains: Strains, statistic: Statistic) -> list[Job]:
    """For a forecast: a job for each chunk of coalescence times in which sources can be drawn."""
    chosen = injection_chunks(strains, statistic)
    return [_job_of(chunk, injection_span(chunk, statistic)) for chunk in chosen]


def run_limits(
    strains: Mapping[str, Strain], record: Values, per_amplitude: int, run: Run
) -> Limits:
    """The limits of the search that has this `record`. Theirs also holds the injections' notes."""
    require_detectors(strains)
    with collected(list(record.get("notes", ()))) as notes:
        if not Searched(record).is_current:
            note("an older release ranked the search's events, so it is first searched again")
            record = Search(strains, Searched(record).statistic.settings).run(run, notes).record
        with step("Drawing the sources"):
            sources = draw_sources(Searched(record), per_amplitude)
        searches = inject(strains, record, sources[[*SOURCE_COLUMNS, "phase", "chance"]], run)
        with step("Deriving the limits"):
            limits = limits_from(sources, searches, record)
    return replace(limits, record=record | {"notes": notes})


def inject(strains: Strains, record: Values, sources: pd.DataFrame, run: Run) -> pd.DataFrame:
    """The rows of `inject_chunk` for all the `sources`, whose index numbers them."""
    statistic = Searched(record).statistic
    length = statistic.chunk_seconds
    jobs = []
    for number, own in sources.groupby((sources.gps_coalescence // length).astype(int)):
        start = int(number) * length
        chunk = Chunk(tuple(sorted(strains)), start, start + length)
        rows = own.assign(injection=own.index).to_dict("records")
        jobs.append(_job_of(chunk, injection_span(chunk, statistic), sources=rows))
    if not jobs:
        return pd.DataFrame()
    loaders = run(Batch("Injecting", INJECTIONS, jobs, {"record": injected_part(record)}))
    return pd.concat([load() for load in loaders], ignore_index=True)


def injected_part(record: Mapping[str, Any]) -> Values:
    """What injections depend on, of a search's `record`."""
    return _without(record, _PROVENANCE) | {
        "settings": _without(record["settings"], _RANKING_ONLY),
        "detectors": {
            name: _without(own, _PROVENANCE) for name, own in record["detectors"].items()
        },
    }


def _job_of(chunk: Chunk, span: tuple[float, float], **arguments: Any) -> Job:
    return Job(chunk.name, chunk.network, [span], {"chunk": chunk._asdict(), **arguments})


def _without(values: Mapping[str, Any], keys: Sequence[str]) -> Values:
    return {key: value for key, value in values.items() if key not in keys}
