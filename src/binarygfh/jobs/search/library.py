"""The library's search: the same jobs as the command's, one after another, and kept in memory."""

from collections.abc import Mapping
from typing import Any

from binarygfh.errors import InputError
from binarygfh.events.result import SearchResult
from binarygfh.followup.result import FollowUp
from binarygfh.io.notes import collected
from binarygfh.io.strain.array import as_strains
from binarygfh.jobs.search.jobs import Batch, Loader
from binarygfh.jobs.search.stages import Run, Search, run_limits
from binarygfh.pipeline.following import follow_in_whole_band, trigger_of
from binarygfh.pipeline.schedule import Strains, network_of
from binarygfh.progress import shown, step
from binarygfh.sensitivity.limits import Limits
from binarygfh.sensitivity.searched import Searched
from binarygfh.settings import PER_AMPLITUDE, SearchSettings
from binarygfh.statistics.interface import statistic_for_strain

_CANDIDATE_KEYS = (
    *("detector", "configuration", "gps_reference", "frequency_hz", "gps_window_start"),
    *("search_chirp_mass_msun", "search_gps_coalescence"),
)


def _checked(settings: Any) -> SearchSettings:
    if not isinstance(settings, SearchSettings | None):
        raise InputError(f"settings: must be a SearchSettings, not a {type(settings).__name__}")
    return settings or SearchSettings()


def _in_memory(strains: Strains) -> Run:
    def run(batch: Batch) -> list[Loader]:
        loaders: list[Loader] = []
        with step(batch.title, len(batch.jobs) * batch.share) as advance:
            for job in batch.jobs:
                result = batch.kind.do(strains, advance, **batch.common, **job.arguments)
                loaders.append(lambda result=result: result)  # type: ignore[misc]
        return loaders

    return run


def search_strain(
    strains: Any, settings: SearchSettings | None = None, *, progress: bool = False
) -> SearchResult:
    """Search strain for inspirals, a chunk at a time.

    Args:
        strains: What `open_strain` or `strain_from_array` return, or series of gwpy or PyCBC.
        settings: The options; by default, those of `binarygfh search`.
        progress: Whether to show the progress.
    """
    with shown(progress), collected([]) as notes:
        search = Search(as_strains(strains), _checked(settings))
        search.check_samples()
        return search.run(_in_memory(search.strains), notes)


def measure_limits(
    strains: Any,
    result: SearchResult,
    per_amplitude: int = PER_AMPLITUDE.default,
    *,
    progress: bool = False,
) -> Limits:
    """Add whole signals to the strain, search for them, and derive <VT>, R90 and f_PBH.

    Args:
        strains: The strain that gave `result`, in any form that `search_strain` takes.
        result: What `search_strain` returned.
        per_amplitude: The number of sources for each pair of masses. Each stands at every
            amplitude. Short tracks get up to four times as many, and the mass range's ends half.
        progress: Whether to show the progress.
    """
    per_amplitude = PER_AMPLITUDE.checked("per_amplitude", per_amplitude)
    strains = as_strains(strains)
    if strains.keys() != result.record["detectors"].keys():
        raise InputError("strains: they are not of the detectors that were searched")
    Searched(result.record).require_its_strain(strains)
    with shown(progress):
        return run_limits(strains, result.record, per_amplitude, _in_memory(strains))


def follow_up(
    strains: Any,
    candidate: Mapping[str, Any],
    settings: SearchSettings | None = None,
) -> FollowUp:
    """Refine one row of a candidates table with ever longer coherence.

    `strains` and `settings` are those of the search that gave the `candidate`.
    """
    strains = as_strains(strains)
    columns = candidate.keys() if hasattr(candidate, "keys") else ()
    if missing := [name for name in _CANDIDATE_KEYS if name not in columns]:
        raise InputError(f"candidate: must be a row of the candidates table; it lacks {missing[0]}")
    statistic = statistic_for_strain(_checked(settings), strains)
    name = candidate["configuration"]
    detector = candidate["detector"]
    known = [configuration.name for configuration in statistic.configurations]
    if name not in known or not set(network_of(detector)) <= set(strains):
        raise InputError(f"candidate: needs strain from {detector}, and the configuration {name}")
    result = follow_in_whole_band(strains, trigger_of(candidate, statistic), statistic)
    if result is None:
        raise InputError(f"candidate: the strain of {detector} holds too little of its track")
    return result
