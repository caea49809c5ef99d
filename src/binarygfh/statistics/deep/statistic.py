"""The hierarchical semi-coherent search as a statistic. docs/deep.md describes it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from binarygfh.data.baseband import Baseband, baseband_layout, widest_band
from binarygfh.data.loading import StrainLike
from binarygfh.data.segments import Segments, total_time
from binarygfh.physics.chirp import Floats, frequency_before_merger, time_to_merger
from binarygfh.physics.design import longest_track
from binarygfh.physics.track import Track
from binarygfh.simulation.baseband import random_stream
from binarygfh.statistics.deep.bank import Family
from binarygfh.statistics.deep.coherent_design import COHERENT
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.expectations import (
    LONG_RUN,
    cautions,
    coherent_seconds,
    outlooks,
    sampled_seconds,
)
from binarygfh.statistics.deep.forecast import Outlook
from binarygfh.statistics.deep.plan import Near, Scope, candidates_per_second, require_searchable
from binarygfh.statistics.deep.spectra import BLOCK, Spectra, block_spectra
from binarygfh.statistics.deep.templates import chirp_time_of
from binarygfh.statistics.deep.triggers import fitted_triggers, sampled_triggers
from binarygfh.statistics.interface import Network, Part, Reach, SearchCost, Statistic, Task
from binarygfh.statistics.trigger import Trigger


class Deep(Statistic):
    """Semi-coherent sums over whole tracks and all detectors, then a coherent fit of the best.

    A task owns the triggers that merge in its time.
    """

    description = "The statistic is deep, which is binarygfh's own and not the paper's."
    relative_threshold = 0.4
    tail_slope = DESIGN.tail_slope
    loud_sigma = DESIGN.loud_sigma
    unused_options = ("stride", "min_coverage", "window", "peak_threshold")

    @property
    def band(self) -> tuple[float, float]:
        return self.settings.band or DESIGN.band

    @property
    def design(self) -> dict[str, Any]:
        return asdict(DESIGN) | asdict(COHERENT)

    def choose_band(self, strains: Mapping[str, StrainLike]) -> tuple[float, float]:
        rate = min(file.sample_rate for strain in strains.values() for file in strain.files)
        highest = math.floor(rate / 2 - DESIGN.below_nyquist)
        return DESIGN.band[0], float(
            np.clip(highest, DESIGN.band[0] + DESIGN.widest_bandwidth, DESIGN.band[1])
        )

    @property
    def mass_ranges(self) -> list[tuple[float, float]]:
        """The configurations' chirp masses, joined where they touch."""
        ranges: list[tuple[float, float]] = []
        for low, high in sorted(each.chirp_mass for each in self.configurations):
            if ranges and low <= ranges[-1][1]:
                ranges[-1] = (ranges[-1][0], max(high, ranges[-1][1]))
            else:
                ranges.append((low, high))
        return ranges

    @property
    def family(self) -> Family:
        """The binaries of its bank, besides their chirp masses."""
        return Family(self.settings.primary_mass, self.settings.spin)

    def cautions(self) -> Iterable[str]:
        return cautions(self.band, self.chirp_masses, self.family)

    def check_settings(self) -> None:
        super().check_settings()
        require_searchable(self.band, self.chirp_masses, self.family)

    @property
    def reach(self) -> Reach:
        lightest = self.chirp_masses[0]
        whole = DESIGN.duration_allowance * time_to_merger(lightest, self.band[0])
        return Reach(float(math.ceil(min(whole, longest_track(lightest)))), DESIGN.seconds_after)

    @property
    def chunk_seconds(self) -> int:
        """Twice as long for tracks of days, so that no data are read more than six times."""
        return DESIGN.chunk_seconds * (2 if self.reach.before > 4 * DESIGN.chunk_seconds else 1)

    def parts(self, start: float, end: float) -> list[Part]:
        """Only as much as the default bank needs has the whole band, so memory hardly grows."""
        (whole,) = super().parts(start, end)
        meeting = BLOCK * math.floor((end - 4 * DESIGN.chunk_seconds) / BLOCK)
        if whole.start >= meeting or meeting + 2 * BLOCK >= start:
            return [whole]
        top = min(np.interp(meeting, *self._highest(start).T) + 1, self.band[1])
        narrow = widest_band(self.band[0], baseband_layout((self.band[0], top))[0])
        if narrow[1] >= self.band[1]:
            return [whole]
        return [Part(whole.start, meeting, narrow), whole._replace(start=meeting)]

    def _highest(self, start: float) -> Floats:
        """Rows (GPS time, frequency) of a curve above all tracks that merge after GPS `start`."""
        lightest = self.chirp_masses[0]
        before = np.geomspace(2 * longest_track(lightest), 1.0, 64)
        highest = frequency_before_merger(lightest, before / DESIGN.duration_allowance)
        return np.column_stack([start - BLOCK - before, highest])

    def networks(self, detectors: Iterable[str]) -> list[Network]:
        return [tuple(detectors)]

    def windows(self, live: Mapping[str, Segments], start: float, end: float) -> dict[str, int]:
        first = start - self.reach.before
        seconds = max((total_time(np.clip(own, first, end)) for own in live.values()), default=0)
        return {each.name: int(seconds >= DESIGN.least_seconds) for each in self.configurations}

    def least_data(self) -> str:
        return f"the deep statistic needs {DESIGN.least_seconds:g} s"

    def default_background(self, live_seconds: float) -> int:
        return max(round(COHERENT.background_candidates / self._candidates(live_seconds)), 1)

    def finds_alone(self, coalescence: float, start: float, end: float) -> bool:
        return start <= coalescence < end

    def searched_band(self, chirp_mass: float) -> tuple[float, float]:
        low, high = self.band
        return max(low, float(frequency_before_merger(chirp_mass, longest_track(chirp_mass)))), high

    def task_near(self, track: Track, source: tuple[float, float]) -> Task:
        """The very task of the source's chunk, since the template bank is fitted to its data."""
        start = source[1] // self.chunk_seconds * self.chunk_seconds
        return Task(start, start + self.chunk_seconds, near=track, source=source)

    @property
    def reach_of_sources(self) -> Reach:
        return self.reach

    def seconds_near(self, name: str, track: float, live: float, detectors: float) -> float:
        """Fitted to measured times: for the bank, each second of track, and each sample held."""
        samples = baseband_layout(self.band)[0] * min(self.chunk_seconds + sum(self.reach), live)
        return 0.3 + detectors * (5e-5 * track + 2e-8 * samples)

    def cost(self, seconds: float, detectors: int) -> SearchCost:
        searching, memory_mb = self._semi_coherent_cost(seconds, detectors)
        fitting = coherent_seconds(self._candidates(self._owned(seconds)))
        # The spectra hold the chunk's own time, and before it what lies under `_highest`.
        times = -np.linspace(0, max(seconds - self.chunk_seconds, 0), 64)
        widths = np.clip(np.interp(times, *self._highest(0).T), *self.band) - self.band[0]
        stored = min(seconds, self.chunk_seconds) * widths[0] - times[-1] * widths.mean()
        return SearchCost(searching + fitting, memory_mb + 8e-6 * stored * detectors)

    def background_cost(self, seconds: float, detectors: int) -> float:
        candidates = self._candidates(self._owned(seconds))
        share, fits = _background_effort(candidates)
        searching = self._semi_coherent_cost(seconds, detectors).cpu_seconds
        return share * searching + sampled_seconds(share * candidates, fits)

    def needed_snrs(self, chirp_mass: float, detectors: int) -> tuple[float, float]:
        nearest = min(
            self._outlooks(LONG_RUN, detectors),
            key=lambda own: abs(np.clip(chirp_mass, *own.chirp_mass) - chirp_mass),
        )
        return nearest.snr_equal, nearest.snr_unequal

    def _owned(self, seconds: float) -> float:
        """Several chunks hold each second of data, and they share the work that it makes."""
        return seconds * self.chunk_seconds / (self.chunk_seconds + sum(self.reach))

    def _candidates(self, seconds: float) -> float:
        """About how many reach stage 3 in so many `seconds` of data."""
        effort, seconds = self.settings.effort, max(seconds, 1.0)
        rates = [candidates_per_second(own, effort, seconds) for own in self.mass_ranges]
        return seconds * sum(rates)

    def _semi_coherent_cost(self, seconds: float, detectors: int) -> SearchCost:
        """A task that is nearly full is taken as part of a long run, and any other as all of it."""
        is_full = self._owned(seconds) > 0.75 * self.chunk_seconds
        stretch = (
            LONG_RUN if is_full else 2.0 ** round(math.log2(max(seconds, DESIGN.least_seconds)))
        )
        own = self._outlooks(stretch, detectors)
        per_second = sum(each.cpu_seconds for each in own) / stretch
        memory_mb = max((each.memory_mb for each in own), default=0)
        return SearchCost(per_second * self._owned(seconds), memory_mb)

    def _outlooks(self, seconds: float, detectors: int) -> list[Outlook]:
        bank = self.family, self.settings.effort, seconds, detectors
        return [own for masses in self.mass_ranges for own in outlooks(self.band, masses, *bank)]

    def search(self, data: Mapping[str, Baseband], task: Task) -> list[Trigger]:
        spectra = self.spectra(data, task.start, task.source)
        return self.search_spectra(spectra, task)

    def spectra(
        self, data: Mapping[str, Baseband], start: float, source: tuple[float, float] | None = None
    ) -> Spectra:
        """What the tracks that merge after GPS `start` need of conditioned `data`.

        With a `source` (chirp mass, GPS coalescence), it is only what those near its track need.
        """
        curve = self._highest(start)
        if source is None:
            return block_spectra(data, self.band, curve)
        mass, coalescence = source
        entry = coalescence - DESIGN.duration_allowance * time_to_merger(mass, self.band[0])
        return block_spectra(data, self.band, curve, (entry - BLOCK, coalescence + BLOCK))

    def search_spectra(self, spectra: Spectra, task: Task) -> list[Trigger]:
        """`search`, from the data's `spectra`."""
        times = task.start - spectra.origin, task.end - spectra.origin
        near = _near(task, spectra.origin)
        scopes = [
            Scope(self.band, masses, times, self.family, near, self.settings.effort)
            for masses in self.mass_ranges
        ]
        if task.sample is None:
            triggers = fitted_triggers(spectra, scopes, self.configurations, task.progress)
        else:
            seconds = min(spectra.live_time, task.end - task.start)
            share, fits = _background_effort(self._candidates(seconds))
            if not total_time(np.clip(spectra.stretches(), *times)):
                fits = math.ceil(COHERENT.fits_without_data * fits)
            scopes = [replace(scope, share=share, key=task.sample) for scope in scopes]
            rng = random_stream(*task.sample)
            triggers = sampled_triggers(
                spectra, scopes, self.configurations, task.progress, fits, rng
            )
        owned = [own for own in triggers if task.start <= own.gps_coalescence < task.end]
        return owned if task.vetoes else [own._replace(veto="") for own in owned]


def _background_effort(candidates: float) -> tuple[float, int]:
    """A realisation's share of stages 1 and 2, and its fits, if a search has so many candidates."""
    wanted, least_share = COHERENT.background_share
    per_candidate, most = COHERENT.background_fits
    share = float(np.clip(wanted / candidates, least_share, 1))
    return share, min(round(per_candidate * candidates), most)


def _near(task: Task, origin: float) -> Near | None:
    """The chirp times and coalescence times around the task's source, if it has one."""
    if task.source is None:
        return None
    chirp_time = float(chirp_time_of(task.source[0]))
    time = task.source[1] - origin
    margin = DESIGN.near_chirp_time * chirp_time
    seconds = DESIGN.near_seconds
    return Near((chirp_time - margin, chirp_time + margin), (time - seconds, time + seconds))
