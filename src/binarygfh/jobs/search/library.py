"""The library's search: the same jobs as the command's, with their results kept in memory."""

import multiprocessing
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from binarygfh.cores import run_jobs
from binarygfh.errors import InputError
from binarygfh.events.ranking import DETECTION_FALSE_ALARM
from binarygfh.events.result import Findings
from binarygfh.followup.result import FollowUp
from binarygfh.followup.verdict import weighed
from binarygfh.io.notes import collected, note
from binarygfh.io.strain.array import as_strains
from binarygfh.io.strain.stream import Strain
from binarygfh.jobs.search.jobs import Batch, Loader
from binarygfh.jobs.search.stages import Search, run_limits
from binarygfh.options import Option
from binarygfh.physics.design import PAPER_CONFIGURATIONS
from binarygfh.physics.gps_time import LATEST_GPS
from binarygfh.pipeline import stages
from binarygfh.pipeline.following import described, trigger_of
from binarygfh.pipeline.schedule import Strains, network_name, network_of
from binarygfh.progress import shown, step
from binarygfh.report.limits import Limits
from binarygfh.report.notebook import SearchResult
from binarygfh.sensitivity.searched import Searched
from binarygfh.settings import PER_AMPLITUDE, SearchSettings
from binarygfh.statistics.interface import Task, statistic_for_strain

_CANDIDATE_KEYS = (
    *("detector", "configuration", "gps_reference", "frequency_hz", "gps_window_start"),
    *("search_chirp_mass_msun", "search_gps_coalescence"),
)
_CORES = Option(1, "Cores to use.", kind=int, least=1, most=4096)
_CHIRP_MASS = Option(None, "In solar masses.", least=2e-3, most=0.9)
_COALESCENCE = Option(None, "In GPS seconds.", least=0, most=LATEST_GPS)

# How far `follow_up` looks around a chirp mass, as a fraction, and around a time [s]. Mass ratio
# and spin trade against both, so that good fits of one source can differ by about this much.
_NEAR_CHIRP_MASS = 0.01
_NEAR_SECONDS = 10.0


def _checked(settings: Any) -> SearchSettings:
    if not isinstance(settings, SearchSettings | None):
        raise InputError(f"settings: must be a SearchSettings, not a {type(settings).__name__}")
    return settings or SearchSettings()


def _in_memory(strains: Mapping[str, Strain], cores: int, batch: Batch) -> list[Loader]:
    """A `Run`. With several `cores`, each job runs in a forked process."""
    do = partial(batch.kind.do, strains, **batch.common)
    reported = multiprocessing.RawArray("d", len(batch.jobs) if cores > 1 else 0)
    told = 0.0

    def forked(number: int) -> tuple[Any, list[str]]:
        def report(fraction: float) -> None:
            reported[number] += fraction

        with collected([], shown=False) as notes:
            return do(report, **batch.jobs[number].arguments), notes

    def watch() -> None:
        nonlocal told
        advance((now := sum(reported)) - told)
        told = now

    with step(batch.title, len(batch.jobs)) as advance:
        if cores == 1:
            results = [do(advance, **job.arguments) for job in batch.jobs]
        else:
            for strain in strains.values():
                strain.close()  # Forked processes must not share open files.
            results = []
            for result, notes in run_jobs(forked, range(len(batch.jobs)), cores, watch=watch):
                results.append(result)
                for text in notes:
                    note(text)
    return [partial(results.__getitem__, number) for number in range(len(results))]


def search_strain(
    strains: Any, settings: SearchSettings | None = None, *, progress: bool = False, cores: int = 1
) -> SearchResult:
    """Search strain for inspirals, a chunk at a time.

    Args:
        strains: What `open_strain` or `strain_from_array` return, or series of gwpy or PyCBC.
        settings: The options; by default, those of `binarygfh search`.
        progress: Whether to show the progress.
        cores: How many to use. They change no result, and each needs the memory of one job.
    """
    cores = _CORES.checked("cores", cores)
    with shown(progress), collected([]) as notes:
        search = Search(as_strains(strains), _checked(settings))
        search.check_samples()
        found = search.run(partial(_in_memory, search.strains, cores), notes)
    return SearchResult(**vars(found))


def measure_limits(
    strains: Any,
    result: Findings,
    per_amplitude: int = PER_AMPLITUDE.default,
    *,
    progress: bool = False,
    cores: int = 1,
) -> Limits:
    """Add whole signals to the strain, search for them, and derive <VT>, R90 and f_PBH.

    Args:
        strains: The strain that gave `result`, in any form that `search_strain` takes.
        result: What `search_strain` or `load_search` returned. One that an earlier release made
            is first searched again.
        per_amplitude: Sets the number of sources: 9 times this for a factor of ten in chirp mass,
            and twice this for a narrow range.
        progress, cores: As for `search_strain`.
    """
    cores = _CORES.checked("cores", cores)
    per_amplitude = PER_AMPLITUDE.checked("per_amplitude", per_amplitude)
    strains = as_strains(strains)
    if strains.keys() != result.record["detectors"].keys():
        raise InputError("strains: they are not of the detectors that were searched")
    Searched(result.record).require_its_strain(strains)
    with shown(progress):
        run = partial(_in_memory, strains, cores)
        return Limits.of(run_limits(strains, result.record, per_amplitude, run))


def follow_up(
    strains: Any,
    candidate: Mapping[str, Any] | None = None,
    settings: SearchSettings | None = None,
    *,
    chirp_mass: float | None = None,
    gps_coalescence: float | None = None,
) -> FollowUp:
    """Fit one track coherently in all detectors, with its sky map and its consistency.

    Args:
        strains: In any form that `search_strain` takes.
        candidate: A row of a candidates table.
        settings: Those of the search that gave the candidate. Without one, they give the band, the
            lines, and the heaviest body and largest spin.
        chirp_mass, gps_coalescence: In place of a candidate [solar masses, GPS s]. The loudest
            track within 1% and 10 s of them is fitted, of any mass ratio and spin.
    """
    strains = as_strains(strains)
    given = [value is not None for value in (chirp_mass, gps_coalescence)]
    if candidate is None and all(given):
        mass = _CHIRP_MASS.checked("chirp_mass", chirp_mass)
        time = _COALESCENCE.checked("gps_coalescence", gps_coalescence)
        return _follow_near(strains, mass, time, _checked(settings))
    if candidate is None or any(given):
        raise InputError("follow_up: give a candidate, or both chirp_mass= and gps_coalescence=")
    return _follow_candidate(strains, candidate, settings)


def _follow_candidate(
    strains: Strains, candidate: Mapping[str, Any], settings: SearchSettings | None
) -> FollowUp:
    columns = candidate.keys() if hasattr(candidate, "keys") else ()
    if missing := [name for name in _CANDIDATE_KEYS if name not in columns]:
        raise InputError(
            f"candidate: must be a row of the candidates table; it lacks {missing[0]}. "
            "For any other track give chirp_mass= and gps_coalescence="
        )
    statistic = statistic_for_strain(_checked(settings), strains)
    name = candidate["configuration"]
    detector = candidate["detector"]
    known = [configuration.name for configuration in statistic.configurations]
    if name not in known or not set(network_of(detector)) <= set(strains):
        raise InputError(f"candidate: needs strain from {detector}, and the configuration {name}")
    fit = described(strains, trigger_of(candidate, statistic), statistic)
    if fit is None:
        raise InputError(f"candidate: the strain of {detector} holds too little of its track")
    is_significant = candidate.get("false_alarm_probability", 0) <= DETECTION_FALSE_ALARM
    return weighed(fit, is_significant, is_kept=candidate.get("follow_up") == "inconclusive")


def _follow_near(strains: Strains, mass: float, time: float, settings: SearchSettings) -> FollowUp:
    """A fit starts from a track that is right to a fraction of a second, so `deep` finds one."""
    masses = mass * (1 - _NEAR_CHIRP_MASS), mass * (1 + _NEAR_CHIRP_MASS)
    settings = replace(
        settings, statistic="deep", chirp_mass=masses, configurations=PAPER_CONFIGURATIONS
    )
    with collected([], shown=False):  # The Hough's options have no effect here, as documented.
        statistic = statistic_for_strain(settings, strains)
    task = Task(time - _NEAR_SECONDS, time + _NEAR_SECONDS, vetoes=False)
    span = task.start - statistic.reach.before, task.end + statistic.reach.after
    data = stages.condition_all(stages.load_raw(strains, *span, statistic.band), statistic)
    live = {name: own.segments() for name, own in data.items()}
    where = f"chirp mass {mass:g} and GPS {time:.13g}"
    if not (data and any(statistic.windows(live, task.start, task.end).values())):
        raise InputError(f"strains: they hold too little of a track of {where}")
    triggers = stages.search(data, statistic, task).assign(detector=network_name(data))
    del data
    plain = {"chirp_mass_msun": mass, "gps_coalescence": time, "mass_ratio": 1.0, "spin": 0.0}
    loudest = triggers.sort_values("snr", ascending=False).to_dict("records")[:1]
    (trigger,) = loudest or [plain | {"detector": network_name(live)}]
    if (fit := described(strains, trigger, statistic)) is None:
        raise InputError(f"strains: they hold too little of a track of {where}")
    return fit
