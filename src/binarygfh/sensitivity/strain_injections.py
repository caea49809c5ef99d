"""Injections into the user's own strain, a chunk of coalescence times at a time."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from binarygfh.cores import spread
from binarygfh.data.condition import CONTEXT
from binarygfh.data.segments import as_segments, union
from binarygfh.errors import InputError
from binarygfh.io.strain.source import UNKNOWN_DETECTOR
from binarygfh.physics.binary import Binary
from binarygfh.physics.detector import RANGE_SNR, detector_site, even_orientations
from binarygfh.pipeline import stages
from binarygfh.pipeline.following import without_recorded
from binarygfh.pipeline.schedule import Chunk, Strains, network_name
from binarygfh.sensitivity.bracket import REACH, STEP, Trial, bracket, rung_within
from binarygfh.sensitivity.injection import Row
from binarygfh.sensitivity.recovery import SourceSearch, nearest_track
from binarygfh.sensitivity.searched import Searched
from binarygfh.sensitivity.sources import binary_of, exposure_of, optimal_snr
from binarygfh.sensitivity.surroundings import Surroundings, disturbs_conditioning
from binarygfh.sensitivity.threshold_snr import guessed_snr
from binarygfh.sensitivity.volume import sphere
from binarygfh.statistics.interface import Network, Progress, Statistic, Task, ignore_progress

# The optimal SNRs between which a threshold is sought. No search finds a source at the first. What
# is missed even at the second would add under a thousandth of the usual volume.
_SNR_RANGE = (3.0, 300.0)
_ORIENTATIONS = 1024  # In `mean_found`.


def require_detectors(strains: Strains) -> None:
    """An injection needs the detector's response."""
    for name, strain in strains.items():
        if name == UNKNOWN_DETECTOR:
            raise InputError(
                f"{strain.files[0].path}: names no detector, and limits need its response; "
                "say which detector it is"
            )
        detector_site(name)


def injection_chunks(strains: Strains, statistic: Statistic) -> list[Chunk]:
    """Chunks of all the detectors, that hold every coalescence whose track can meet the strain."""
    length = statistic.chunk_seconds
    longest = statistic.longest_track
    numbers: set[int] = set()
    for strain in strains.values():
        for start, end in strain.spans:
            numbers.update(range(math.floor(start / length), math.ceil((end + longest) / length)))
    return [Chunk(tuple(sorted(strains)), n * length, (n + 1) * length) for n in sorted(numbers)]


def injection_span(chunk: Chunk, statistic: Statistic) -> tuple[float, float]:
    """The GPS times of all the strain that `inject_chunk` may read."""
    before, after = statistic.reach_of_sources
    return chunk.start - before - CONTEXT, chunk.end + after + CONTEXT


def inject_chunk(
    strains: Strains,
    chunk: Chunk,
    record: Mapping[str, Any],
    sources: list[Row],
    progress: Progress = ignore_progress,
) -> list[Row]:
    """A row for each search for each source. It reads only the strain that those searches need.

    A source that was drawn, and so has a `chance`, is bracketed for every observer. A user's is
    searched for by the whole network, and only where it stands.

    Args:
        strains: The strain that was searched, at least over the chunk's `injection_span`.
        chunk: One of `injection_chunks`.
        record: Of the whole search.
        sources: Those that coalesce in the chunk, each with its number as `injection`.
    """
    searched = Searched(record)
    plans = [_plan(searched, source, chunk) for source in sources]

    def outcomes(placed: tuple[_Plan, Surroundings]) -> list[Row]:
        plan, surroundings = placed
        search = SourceSearch(searched, surroundings, plan.binary, plan.task)
        observers = searched.observers if "chance" in plan.source else [searched.detectors]
        return [row for each in observers for row in _outcome(searched, plan, search, each)]

    placed = (each for group in _sharing_data(plans) for each in _placed(strains, searched, group))
    rows = []
    for own in spread(outcomes, placed):
        rows += own
        progress(1 / len(plans))
    return rows


class _Plan(NamedTuple):
    """The part of the real search that could report one source.

    Attributes:
        task: The search near it.
        span: The GPS times of the data that the task depends on.
    """

    source: Row
    binary: Binary
    task: Task
    span: tuple[float, float]


def _plan(searched: Searched, source: Row, chunk: Chunk) -> _Plan:
    statistic = searched.statistic
    binary = binary_of(source)
    track = nearest_track(binary, statistic.band, searched.live(searched.detectors))
    task = statistic.task_near(track, (binary.chirp_mass, binary.gps_coalescence))
    # Only a source that is lighter than the bank reaches beyond.
    readable = np.add(injection_span(chunk, statistic), [CONTEXT, -CONTEXT])
    start, end = np.clip(statistic.span_of(task), *readable).tolist()
    return _Plan(source, binary, task, (start, end))


def _sharing_data(plans: list[_Plan]) -> Iterator[list[_Plan]]:
    """The plans in groups whose data overlap, so that one reading serves each group."""
    needed = as_segments([plan.span for plan in plans]) + np.array([-CONTEXT, CONTEXT])
    for start, end in union(needed):
        yield [plan for plan in plans if start <= plan.span[0] < end]


def _placed(
    strains: Strains, searched: Searched, plans: list[_Plan]
) -> Iterator[tuple[_Plan, Surroundings]]:
    """Each source with its data. As in the real search, the loud signals are taken out of them."""
    statistic = searched.statistic
    live = searched.live(searched.detectors)
    spans = np.array([plan.span for plan in plans])
    raw = stages.load_raw(strains, spans.min(), spans.max(), statistic.band)
    surroundings = Surroundings(without_recorded(raw, searched.record), statistic)
    del raw
    faint = []
    for plan in plans:
        source = plan.source
        snr = guessed_snr(statistic, source["m1_msun"], source["m2_msun"])
        if "chance" not in source:
            snr = optimal_snr(searched, source)
        if disturbs_conditioning(plan.binary, snr, statistic, live):
            yield plan, surroundings.cropped(*plan.span)
        else:
            faint.append(plan)
    if faint:
        surroundings.condition()
    for plan in faint:
        yield plan, surroundings.cropped(*plan.span)


def _outcome(searched: Searched, plan: _Plan, search: SourceSearch, observer: Network) -> list[Row]:
    """The searches for one source by one detector, or by the network."""
    source, binary = plan.source, plan.binary
    exposure = exposure_of(searched, source, observer)
    horizon = float(exposure.horizon(binary.gps_coalescence))
    snr = optimal_snr(searched, source, observer)
    trials: dict[int, Trial] = {}

    def kpc(rung: int) -> float:
        return binary.distance_kpc / STEP**rung

    def trial(rung: int) -> Trial:
        trials[rung] = search.trial(observer, kpc(rung))
        return trials[rung]

    def is_detected(rung: int) -> bool:
        trials[rung] = trial(rung)._replace(found=search.is_detected(observer, kpc(rung)))
        return trials[rung].found

    def rung_at(wanted: float) -> int:
        return round(math.log(wanted / snr, STEP))

    def threshold_of() -> int | None:
        guess = rung_at(guessed_snr(searched.statistic, source["m1_msun"], source["m2_msun"]))
        # The drawn distance is searched anyway, so it is the start if it is nearly as good.
        return bracket(trial, rungs, guess * (abs(guess) > 1), searched.needed_sigma(observer))

    rungs = range(rung_at(_SNR_RANGE[0]), rung_at(_SNR_RANGE[1]) + 1) if snr else range(0)
    is_bracketed = snr > 0 and "chance" in source
    threshold = None
    if snr:
        trial(0)
        threshold = threshold_of() if is_bracketed else None
        if found := [rung for rung, own in trials.items() if own.found]:
            search.check_data_alone(observer, kpc(min(found)))
            for rung in found:  # No new searches, unless that check moved the threshold.
                trial(rung)
            threshold = threshold_of() if is_bracketed else None
        is_detected(0)
    reach = 0.0 if threshold is None else REACH * kpc(threshold)
    stands = threshold is not None and is_detected(rung_within(threshold, source["chance"]))
    needed = snr * binary.distance_kpc / reach if reach else np.inf
    isotropic = exposure.snr(binary.gps_coalescence, even_orientations(_ORIENTATIONS))
    return [
        {
            "injection": source["injection"],
            "detector": network_name(observer),
            "rung": rung,
            "distance_mpc": kpc(rung) / 1000,
            "optimal_snr": snr * STEP**rung,
            "searched": snr > 0,
            "local_sigma": own.sigma,
            "local_sigma_without": search.sigma_without(observer),
            "found": own.found,
            "mean_found": float(np.mean(isotropic * 1000 / kpc(rung) >= needed)),
            "gps_entry": float(binary.gps_at(searched.statistic.band[0])),
            "horizon_mpc": horizon,
            "response": snr * source["distance_mpc"] / (RANGE_SNR * horizon) if snr else 0.0,
            "threshold_snr": needed,
            "open_ended": threshold == rungs.start,
            "volume_kpc3": stands * sphere(reach),
        }
        for rung, own in (trials or {0: Trial(False, np.nan)}).items()
    ]
