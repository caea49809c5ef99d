"""A whole search of strain in one process."""

from collections.abc import Mapping
from typing import Any

from tqdm import tqdm

from binarygfh.errors import InputError
from binarygfh.followup.refine import FollowUp
from binarygfh.io.strain.opening import Strain
from binarygfh.pipeline.result import SearchResult, combine, follow_up_track
from binarygfh.pipeline.scan import scan_chunk
from binarygfh.pipeline.schedule import background_size, check_strain, chunks
from binarygfh.pipeline.settings import SearchSettings


def progress_bar(task: str, total: float, shown: bool) -> Any:
    """A bar on standard error, which appears only if the work takes a while."""
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} to go"
    # The allowance keeps rounding from carrying the bar past its end.
    return tqdm(
        desc=task, total=total + 1e-6, disable=not shown, delay=2, mininterval=2, bar_format=layout
    )


def search_strain(
    strains: Mapping[str, Strain], settings: SearchSettings | None = None, *, progress: bool = False
) -> SearchResult:
    """Search what `open_strain` or `strain_from_array` returned, a chunk at a time."""
    settings = settings or SearchSettings()
    for strain in strains.values():
        strain.require_live()
    check_strain(strains, settings)
    copies = background_size(strains, settings)
    work = [(s, chunk) for s in strains.values() for chunk in chunks(s.spans, settings)]
    with progress_bar("Searching", len(work), progress) as bar:
        scans = (scan_chunk(s, chunk, settings, copies, bar.update) for s, chunk in work)
        return combine(strains, scans, settings, copies)


def follow_up(
    strains: Mapping[str, Strain],
    candidate: Mapping[str, Any],
    settings: SearchSettings | None = None,
) -> FollowUp:
    """Refine one row of a candidates table with ever longer coherence."""
    settings = settings or SearchSettings()
    name, detector = candidate["configuration"], candidate["detector"]
    if detector not in strains or name not in [c.name for c in settings.configurations]:
        raise InputError(f"candidate: needs strain from {detector}, and the configuration {name}")
    result = follow_up_track(strains[detector], settings.named(name), candidate, settings.lines)
    if result is None:
        raise InputError(f"candidate: the strain of {detector} holds too little of its track")
    return result
