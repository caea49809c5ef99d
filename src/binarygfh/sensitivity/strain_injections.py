"""Injections into the user's own strain, a chunk of coalescence times at a time."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from binarygfh.data.condition import CONTEXT
from binarygfh.data.segments import Segments, as_segments, union
from binarygfh.errors import InputError
from binarygfh.io.strain.source import UNKNOWN_DETECTOR
from binarygfh.physics.binary import Binary
from binarygfh.physics.chirp import Real, time_to_merger
from binarygfh.physics.response import detector_site
from binarygfh.pipeline import stages
from binarygfh.pipeline.following import without_recorded
from binarygfh.pipeline.schedule import Chunk, Strains, network_name
from binarygfh.sensitivity.bracket import RUNGS, STEP, Bracket, bracket
from binarygfh.sensitivity.injection import Injection, Row, one_at_a_time, run_injections
from binarygfh.sensitivity.recovery import Recovery, nearest_track
from binarygfh.sensitivity.searched import Searched
from binarygfh.sensitivity.sources import Sampler, Source, deciding_snr
from binarygfh.sensitivity.surroundings import Surroundings, disturbs_conditioning
from binarygfh.sensitivity.volume import sphere
from binarygfh.statistics.interface import Network, Progress, Statistic, Task, ignore_progress

# The optimal SNRs between which a threshold is sought. No search finds a source at the first. What
# is missed even at the second would add under 1e-5 of the usual volume.
_FAINTEST_SNR = 3.0
_LOUDEST_SNR = 2000.0

_POST_NEWTONIAN_ALLOWANCE = 1.1  # A track lasts at most this much longer than Eq. 8 says.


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
    longest = _longest_track(statistic)
    numbers: set[int] = set()
    for strain in strains.values():
        for start, end in strain.spans:
            numbers.update(range(math.floor(start / length), math.ceil((end + longest) / length)))
    return [Chunk(tuple(sorted(strains)), n * length, (n + 1) * length) for n in sorted(numbers)]


def injection_span(chunk: Chunk, statistic: Statistic) -> tuple[float, float]:
    """The GPS times of all the strain that `inject_chunk` may read."""
    margin = sum(statistic.reach) + CONTEXT
    return chunk.start - _longest_track(statistic) - margin, chunk.end + margin


def _longest_track(statistic: Statistic) -> float:
    lightest = min(configuration.chirp_mass[0] for configuration in statistic.configurations)
    return _POST_NEWTONIAN_ALLOWANCE * time_to_merger(lightest, statistic.band[0])


def inject_chunk(
    strains: Strains,
    chunk: Chunk,
    record: Mapping[str, Any],
    per_amplitude: int,
    progress: Progress = ignore_progress,
) -> list[Row]:
    """The rows of injections.csv for the sources that coalesce in one of `injection_chunks`.

    It reads only the strain that the searches for those sources need: none, if there are none.

    Args:
        strains: The strain that was searched, at least over the chunk's `injection_span`.
        chunk: The coalescence times to take.
        record: Of the whole search.
        per_amplitude: As for `measure_limits`, in all the chunks together.
        progress: It is told fractions that add up to 1 over all the chunks.
    """
    searched = Searched(record)
    planned = list(_planned(searched, chunk, per_amplitude))

    def injections() -> Iterator[Injection[_Placed]]:
        # Sources that need the same data share one reading of them.
        needed = as_segments([each.span for each in planned]) + np.array([-CONTEXT, CONTEXT])
        for start, end in union(needed):
            together = [each for each in planned if start <= each.span[0] < end]
            for placed in _placed(strains, searched, together):
                sampler, source, task, _ = placed.plan
                assert task.near is not None
                yield Injection(placed, _source_columns(sampler, source), task.near)
                progress(1 / (sampler.count * len(searched.populations)))

    return run_injections(injections(), one_at_a_time(_climb_ladders))


class _Plan(NamedTuple):
    """A `source`, the `task` that searches for it, and the GPS `span` of that task's data."""

    sampler: Sampler
    source: Source
    task: Task
    span: tuple[float, float]


class _Placed(NamedTuple):
    plan: _Plan
    surroundings: Surroundings


def _planned(searched: Searched, chunk: Chunk, per_amplitude: int) -> Iterator[_Plan]:
    live = searched.live(searched.detectors)
    for population in searched.populations:
        sampler = Sampler(searched, population, per_amplitude)
        for source in sampler.sources(chunk.start, chunk.end):
            yield _Plan(sampler, source, *_search_for(source.binary, searched.statistic, live))


def _search_for(
    binary: Binary, statistic: Statistic, live: Segments
) -> tuple[Task, tuple[float, float]]:
    """The part of the real search that could report a source, and the GPS times of its data."""
    track = nearest_track(binary, statistic.band, live)
    before, after = statistic.reach
    if statistic.owns_coalescences:
        start = binary.gps_coalescence // statistic.chunk_seconds * statistic.chunk_seconds
        end = start + statistic.chunk_seconds
        span = start - before, end + after
    else:
        start = track.start - after
        end = track.end + before
        span = statistic.span_near(track)
    return Task(start, end, near=track, source=(binary.chirp_mass, binary.gps_coalescence)), span


def _placed(strains: Strains, searched: Searched, plans: list[_Plan]) -> Iterator[_Placed]:
    """Each source with its data. As in the real search, the loud signals are taken out of them."""
    statistic = searched.statistic
    live = searched.live(searched.detectors)
    spans = np.array([plan.span for plan in plans])
    raw = stages.load_raw(strains, spans.min(), spans.max(), statistic.band)
    surroundings = Surroundings(without_recorded(raw, searched.record), statistic)
    del raw
    faint = []
    for plan in plans:
        if disturbs_conditioning(plan.source.binary, plan.sampler.typical_snr, statistic, live):
            yield _Placed(plan, surroundings.cropped(*plan.span))
        else:
            faint.append(plan)
    if faint:
        surroundings.condition()
    for plan in faint:
        yield _Placed(plan, surroundings.cropped(*plan.span))


def _source_columns(sampler: Sampler, source: Source) -> Row:
    binary = source.binary
    return sampler.population.columns | {
        "injection": source.index,
        "right_ascension_rad": binary.orientation.right_ascension,
        "declination_rad": binary.orientation.declination,
        "polarisation_rad": binary.orientation.polarisation,
        "cos_inclination": binary.orientation.cos_inclination,
        "gps_entry": float(binary.gps_at(sampler.searched.statistic.band[0])),
        "gps_coalescence": binary.gps_coalescence,
        "time_weight_s": source.time_weight,
    }


def _climb_ladders(injection: Injection[_Placed]) -> list[Row]:
    """A source's rows, for each detector that holds any of it and for the network."""
    sampler, source, task, _ = injection.data.plan
    recovery = Recovery(sampler.searched, injection.data.surroundings, source.binary, task)
    rows = []
    for observer in sampler.searched.observers:
        if any(name in source.snr for name in observer):
            ladder = _Ladder(sampler, source, observer, recovery)
            rows += [{"detector": network_name(observer)} | row for row in ladder.rows()]
    return rows


@dataclass(frozen=True, eq=False)
class _Ladder:
    """One source at every amplitude, as one detector or the network sees it."""

    sampler: Sampler
    source: Source
    observer: Network
    recovery: Recovery

    def rows(self) -> Iterator[Row]:
        """One for each listed rung, and for any other that was searched."""
        outcome = self._bracket()
        if outcome.threshold is not None:
            self.recovery.check_data_alone(self.observer, self._distance(outcome.threshold))
            outcome = self._bracket()
        holding = [name for name in self.observer if name in self.source.snr]
        responses = [self.source.response[name] for name in holding]
        snr_at_kpc = math.hypot(*(self.source.snr[name] for name in holding))
        shared = {
            "response": math.hypot(*responses) / math.sqrt(len(responses)),
            "local_sigma_without": self.recovery.sigma_without(self.observer),
            "open_ended": outcome.open_ended,
            **self._volumes(outcome),
        }
        for rung in sorted({*range(RUNGS), *outcome.trials}):
            trial = outcome.trials.get(rung)
            yield {
                "rung": rung,
                "h0": self.sampler.amplitude(rung),
                "distance_kpc": self._distance(rung),
                "optimal_snr": snr_at_kpc / self._distance(rung),
                "searched": trial is not None,
                "local_sigma": np.nan if trial is None else trial.sigma,
                "found": outcome.found_at(rung),
                **shared,
            }

    def _bracket(self) -> Bracket:
        return bracket(
            lambda rung: self.recovery.trial(self.observer, self._distance(rung)),
            rungs=range(self._rung_at(_FAINTEST_SNR), self._rung_at(_LOUDEST_SNR) + 1),
            guess=self._rung_at(self.sampler.typical_snr),
            needed_sigma=self.sampler.searched.needed_sigma(self.observer),
            chance=self.source.chance,
        )

    def _volumes(self, outcome: Bracket) -> Row:
        """The volume in which the source is found: as it is turned, and over all orientations.

        The second takes a source of any orientation to be found at the same SNR (Eq. 24).
        """
        volume = 0.0
        if outcome.threshold is not None and outcome.confirmed:
            volume = sphere(self._distance(outcome.threshold - 0.5))
        ratios = self._deciding(self.source.isotropic_snr) / self._deciding(self.source.snr)
        return {"volume_kpc3": volume, "mean_volume_kpc3": volume * float(np.mean(ratios**3))}

    def _deciding(self, snr: Mapping[str, Real]) -> Real:
        observed = {name: snr[name] for name in self.observer if name in snr}
        return deciding_snr(self.sampler.searched.statistic, observed)

    def _distance(self, rung: float) -> float:
        return self.sampler.amplitude_at_kpc / self.sampler.amplitude(rung)

    def _rung_at(self, snr: float) -> int:
        at_rung_0 = self._deciding(self.source.snr) / self._distance(0)
        return round(math.log(snr / at_rung_0, STEP))
