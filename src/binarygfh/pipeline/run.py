"""A whole search of strain."""

from collections.abc import Mapping
from typing import Any

from binarygfh.data.loading import check_strain_level
from binarygfh.errors import InputError
from binarygfh.followup.result import FollowUp
from binarygfh.io.notes import note
from binarygfh.io.strain.array import as_strains
from binarygfh.io.strain.stream import Strain
from binarygfh.io.strain.twins import check_for_twins
from binarygfh.pipeline.following import follow_in_whole_band, trigger_of
from binarygfh.pipeline.progress import progress_bar
from binarygfh.pipeline.result import SearchResult, combine
from binarygfh.pipeline.scan import scan_chunk
from binarygfh.pipeline.schedule import background_size, check_strain, chunks, network_of
from binarygfh.settings import SearchSettings
from binarygfh.statistics.interface import Statistic, statistic_for_strain

_CANDIDATE_KEYS = (
    *("detector", "configuration", "gps_reference", "frequency_hz", "gps_window_start"),
    *("search_chirp_mass_msun", "search_gps_coalescence"),
)


def _checked(settings: Any) -> SearchSettings:
    if not isinstance(settings, SearchSettings | None):
        raise InputError(f"settings: must be a SearchSettings, not a {type(settings).__name__}")
    return settings or SearchSettings()


def check_samples(strains: Mapping[str, Strain], statistic: Statistic) -> None:
    """Refuse, from a few of its samples, strain that is all gaps or is no detector's noise."""
    for strain in strains.values():
        strain.require_live()
        if caution := check_strain_level(strain, statistic.band):
            note(caution)
    check_for_twins(strains.values())


def search_strain(
    strains: Any, settings: SearchSettings | None = None, *, progress: bool = False
) -> SearchResult:
    """Search strain for inspirals, a chunk at a time.

    Args:
        strains: What `open_strain` or `strain_from_array` return, or series of gwpy or PyCBC.
        settings: The options; by default, those of `binarygfh search`.
        progress: Whether to show a progress bar.
    """
    strains = as_strains(strains)
    statistic = statistic_for_strain(_checked(settings), strains)
    check_strain(strains, statistic)
    check_samples(strains, statistic)
    realisations = background_size(strains, statistic)
    work = chunks(strains, statistic)
    with progress_bar("Searching", len(work), progress) as bar:
        results = (scan_chunk(strains, each, statistic, realisations, bar.update) for each in work)
        return combine(strains, results, statistic, realisations)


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
