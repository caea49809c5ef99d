"""Injections into finished searches, from their folders and the strain that those record."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from binarygfh.errors import InputError
from binarygfh.events.result import Findings
from binarygfh.io.notes import collected, note
from binarygfh.io.strain.stream import Strain
from binarygfh.jobs.folder import holding
from binarygfh.jobs.search.cluster import find_profile, run_on_cluster
from binarygfh.jobs.search.local import run_here
from binarygfh.jobs.search.memory import require_memory
from binarygfh.jobs.search.opening import open_recorded
from binarygfh.jobs.search.stages import Run, inject, injected_part, run_limits
from binarygfh.jobs.search.store import CHUNKS, Store, digest, remove_blocks
from binarygfh.jobs.search.work import DOWNLOADS, Work
from binarygfh.report.folder import add_limits, write_limits, write_search
from binarygfh.report.notebook import load_search
from binarygfh.sensitivity.injection_set import SET_FILE, InjectionSet, read_set
from binarygfh.sensitivity.searched import Searched
from binarygfh.sensitivity.sources import optimal_snr, source_count
from binarygfh.sensitivity.strain_injections import require_detectors
from binarygfh.sensitivity.survey import Survey, require_apart
from binarygfh.sensitivity.user_sources import UserSources
from binarygfh.settings import PER_AMPLITUDE


@dataclass
class _Finished:
    """The search in `folder`, and the folder `out` that takes its further jobs and results."""

    folder: Path
    out: Path
    result: Findings

    @property
    def searched(self) -> Searched:
        return Searched(self.result.record)


class FinishedSearches:
    """The searches in some `folders`, of which no two may have the same time and masses.

    A search's injections go into its own folder, as those of `search --limits` do. If that cannot
    be written, or is an older release's, it is left as it is, and they go under `out`/searches.
    Jobs run on so many `cores`, or through the Snakemake `profile`, and resume.
    """

    def __init__(
        self, folders: Sequence[Path], out: Path, cores: int = 1, profile: str | None = None
    ) -> None:
        self._cores = cores
        self._profile = profile and find_profile(profile)
        self._searches = []
        for number, folder in enumerate(map(Path, folders), start=1):
            result = load_search(folder)
            is_ours = Searched(result.record).is_current and os.access(folder, os.W_OK)
            spare = out / "searches" / f"{number}-{folder.resolve().name}"
            self._searches.append(_Finished(folder, folder if is_ours else spare, result))
        require_apart([(str(each.folder), each.searched) for each in self._searches])
        for each in self._searches:
            if not each.searched.is_current:
                note(
                    f"{each.folder}: an older release ranked its events, so it is first searched "
                    f"again, into {each.out}; it keeps its own results and limits"
                )

    @property
    def results(self) -> list[Findings]:
        """The searches that the injections belong to."""
        return [each.result for each in self._searches]

    def survey(self, per_amplitude: int | None = None) -> Survey:
        """From each search's stored set, or a new one if it has none of the size asked for."""
        return Survey([self._set_of(each, per_amplitude) for each in self._searches])

    def inject(self, sources: UserSources) -> pd.DataFrame:
        """The user's table, with whether any of the searches would have detected each source.

        Its `optimal_snr` and `event_sigma` are the highest in any of them.
        """
        numbers = sources.numbers
        tables = [pd.DataFrame({"found": False, "optimal_snr": 0.0}, index=numbers.index)]
        for each in self._searches:
            with self._running(each) as (strains, run):
                searched = each.searched
                rows = numbers.to_dict("records")
                is_seen = [optimal_snr(searched, source) > 0 for source in rows]
                searches = inject(strains, each.result.record, numbers[is_seen], run)
            tables += [searches.set_index("injection")] if len(searches) else []
        results = pd.concat(tables).reindex(columns=["found", "optimal_snr", "local_sigma"])
        results = results.groupby(level=0).max().rename(columns={"local_sigma": "event_sigma"})
        if unseen := int((results.optimal_snr == 0).sum()):
            note(f"{unseen} of {len(results)} sources meet no searched data, and count as missed")
        return sources.with_results(results)

    def _set_of(self, search: _Finished, per_amplitude: int | None) -> InjectionSet:
        if stored := _stored_set(search, per_amplitude):
            return stored
        with self._running(search) as (strains, run):
            if stored := _stored_set(search, per_amplitude):  # It has just been searched again.
                return stored
            sources = per_amplitude or PER_AMPLITUDE.default
            limits = run_limits(strains, search.result.record, sources, run)
            if (page := search.out / "candidates.html").exists():
                add_limits(search.out, limits, page)
            else:
                write_limits(search.out / "limits", limits)
        return InjectionSet(limits.injections, search.searched)

    @contextmanager
    def _running(self, search: _Finished) -> Iterator[tuple[Mapping[str, Strain], Run]]:
        """Its strain, and what runs its jobs. By then it has been ranked as injections will be."""
        opened = open_recorded(search.result.record, search.folder, search.out / DOWNLOADS)
        search.searched.require_its_strain(opened.strains)
        require_detectors(opened.strains)
        work = Work(opened, search.out, **vars(search.searched.statistic.settings))
        store = Store(work)
        store.require_searched_files(search.folder)
        if self._profile:
            execute = partial(run_on_cluster, work, self._profile)
        else:
            require_memory(work, injects=True)
            execute = partial(run_here, work, self._cores)
        with holding(search.out, leftovers=[".", CHUNKS, "limits"]):
            if not search.searched.is_current:
                with collected([]) as notes:
                    work.check_samples()
                    search.result = store.search(execute, notes)
                    write_search(search.out, work.strains, search.result)
            yield work.strains, partial(store.run, execute)
            remove_blocks(search.out)


def _stored_set(search: _Finished, per_amplitude: int | None) -> InjectionSet | None:
    """The set in its folders, if that is whole and belongs to this very search."""
    searched = search.searched
    for folder in (search.out, search.folder) if searched.is_current else ():
        try:
            stored = read_set(folder / "limits" / SET_FILE)
        except InputError:
            continue
        theirs, ours = (digest(injected_part(each.record)) for each in (stored.searched, searched))
        count = source_count(searched.plane.width, per_amplitude) if per_amplitude else None
        if theirs == ours and count in (None, len(stored.sources)):
            return InjectionSet(stored.sources, searched)
    return None
