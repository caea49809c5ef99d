"""A whole search of strain."""

from collections.abc import Mapping
from typing import Any

from binarygfh.data.loading import check_strain_level
from binarygfh.errors import InputError
from binarygfh.followup.refine import FollowUp
from binarygfh.io.strain.opening import Strain
from binarygfh.pipeline.progress import progress_bar
from binarygfh.pipeline.result import SearchResult, combine, follow_up_track
from binarygfh.pipeline.scan import scan_chunk
from binarygfh.pipeline.schedule import background_size, check_strain, chunks, network_of
from binarygfh.settings import SearchSettings
from binarygfh.statistics.interface import statistic_for


def search_strain(
    strains: Mapping[str, Strain], settings: SearchSettings | None = None, *, progress: bool = False
) -> SearchResult:
    """Search strain for inspirals, a chunk at a time.

    Args:
        strains: By detector, as `open_strain` or `strain_from_array` return them.
        settings: The options; by default, those of `binarygfh search`.
        progress: Whether to show a progress bar.
    """
    statistic = statistic_for(settings or SearchSettings())
    for strain in strains.values():
        strain.require_live()
    check_strain(strains, statistic)
    for strain in strains.values():
        check_strain_level(strain, statistic.band)
    realisations = background_size(strains, statistic)
    work = chunks(strains, statistic)
    with progress_bar("Searching", len(work), progress) as bar:
        results = (scan_chunk(strains, each, statistic, realisations, bar.update) for each in work)
        return combine(strains, results, statistic, realisations)


def follow_up(
    strains: Mapping[str, Strain],
    candidate: Mapping[str, Any],
    settings: SearchSettings | None = None,
) -> FollowUp:
    """Refine one row of a candidates table with ever longer coherence.

    `strains` and `settings` are those of the search that gave the `candidate`.
    """
    statistic = statistic_for(settings or SearchSettings())
    name = candidate["configuration"]
    detector = candidate["detector"]
    known = [configuration.name for configuration in statistic.configurations]
    if name not in known or not set(network_of(detector)) <= set(strains):
        raise InputError(f"candidate: needs strain from {detector}, and the configuration {name}")
    result = follow_up_track(strains, candidate, statistic)
    if result is None:
        raise InputError(f"candidate: the strain of {detector} holds too little of its track")
    return result
