"""What the pipeline asks of a detection statistic. docs/extending.md shows how to write one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from binarygfh.data.baseband import Baseband, baseband_layout
from binarygfh.data.condition import CONTEXT
from binarygfh.data.loading import StrainLike
from binarygfh.data.segments import Segments, total_time
from binarygfh.errors import InputError
from binarygfh.io.notes import note
from binarygfh.io.tables.lines import check_lines
from binarygfh.options import options_of
from binarygfh.physics.chirp import time_to_merger
from binarygfh.physics.design import Configuration
from binarygfh.physics.track import Track
from binarygfh.settings import SearchSettings
from binarygfh.statistics.configurations import chosen_configurations
from binarygfh.statistics.registry import statistic_class
from binarygfh.statistics.trigger import Trigger

Network = tuple[str, ...]
"""The names of detectors that are searched together."""

Progress = Callable[[float], object]
"""Called with each further fraction of a piece of work that is done."""


def ignore_progress(fraction: float) -> None:
    """The `Progress` of work that nobody watches."""


@dataclass(frozen=True)
class Task:
    """One call of a statistic.

    Attributes:
        start, end: The time that the call owns [GPS s]. The statistic chooses which time of a track
            that is, such as its window's start or its coalescence. Tasks that tile time must give
            every trigger once.
        vetoes: Whether to judge the triggers. If not, their `veto` stays empty.
        near: If given, only the triggers on or near this track are needed. A statistic may use
            this to save work, but must give for that track what a blind search would.
        source: With `near`, the true chirp mass and GPS coalescence of the signal on that track.
        progress: To be told of the work as it is done; the fractions add up to 1 or less.
        sample: If given, the data are a realisation of the background, and this is the key of a
            random stream. The statistic may then return, in place of its triggers, a sample of
            those that such noise gives: each is a cluster, with a `weight` and an `ancestor`.
    """

    start: float
    end: float
    vetoes: bool = True
    near: Track | None = None
    source: tuple[float, float] | None = None
    progress: Progress = ignore_progress
    sample: tuple[int, ...] | None = None


class Reach(NamedTuple):
    """How far [s] before and after the time that it owns a statistic needs data."""

    before: float
    after: float


class Part(NamedTuple):
    """The GPS times and the band [Hz] of some conditioned data."""

    start: float
    end: float
    band: tuple[float, float]


class SearchCost(NamedTuple):
    """What one call of a statistic takes on one core, beside the data that it is given."""

    cpu_seconds: float
    memory_mb: float


class Statistic(ABC):
    """A way to find loud tracks in conditioned data.

    A subclass gives `description`, `reach`, `search` and `cost`. The rest has defaults.
    """

    description: ClassVar[str]
    """A sentence for the page of results."""

    relative_threshold: ClassVar[float] = 1.0
    """About the amplitude at which it finds a source, over that of the paper's statistic."""

    tail_slope: ClassVar[float] = 0.9
    """In Gaussian noise, the number of its clusters above z falls as exp(-tail_slope z^2 / 2)."""

    loud_sigma: ClassVar[float] = 6.5
    """From this `local_sigma` on, a signal disturbs the search, and is taken out of the data."""

    has_short_ffts: ClassVar[bool] = False
    """Whether it uses the configurations' FFT lengths and durations, which must suit the band."""

    unused_options: ClassVar[tuple[str, ...]] = ("primary_mass", "spin", "effort")
    """The settings that have no effect on it. A user who changes one gets a note."""

    def __init__(self, settings: SearchSettings) -> None:
        self.settings = settings

    @property
    @abstractmethod
    def reach(self) -> Reach:
        """The data that a task depends on."""

    @abstractmethod
    def search(self, data: Mapping[str, Baseband], task: Task) -> list[Trigger]:
        """The triggers that `task` owns, down to a loudness that noise often reaches.

        `data` holds the conditioned data of one of `networks`, by detector: white noise of unit
        variance in `band`, zero in the gaps. Their spans may differ, and a detector with no data
        near the task is left out.
        """

    @abstractmethod
    def cost(self, seconds: float, detectors: int) -> SearchCost:
        """Of a task that holds so many `seconds` of data from each of so many `detectors`."""

    def choose_band(self, strains: Mapping[str, StrainLike]) -> tuple[float, float] | None:
        """The band [Hz] that suits this strain, if the statistic adapts its band to the data.

        It is asked once before a search whose user set no band, and becomes `settings.band`.
        """
        return None

    @property
    def band(self) -> tuple[float, float]:
        """The band [Hz] in which it wants its data."""
        return self.settings.band or self.settings.configurations[0].band

    @cached_property
    def configurations(self) -> Sequence[Configuration]:
        """The named ranges of chirp mass that it searches. Each trigger names one."""
        chosen = chosen_configurations(self.settings, fit_band=self.has_short_ffts)
        return [replace(each, band=self.band) for each in chosen]

    @property
    def chirp_masses(self) -> tuple[float, float]:
        """The lightest and the heaviest of all the `configurations`."""
        masses = [mass for each in self.configurations for mass in each.chirp_mass]
        return min(masses), max(masses)

    @property
    def chunk_seconds(self) -> int:
        """The time that one job owns. The job holds this and its `reach` in memory."""
        return 2**16

    def parts(self, start: float, end: float) -> list[Part]:
        """The data that the task between two GPS times needs, in order of time.

        A statistic that needs its oldest data only at low frequencies can ask for those in a
        narrower band, and finds them in `Baseband.parts`. The last part has all of `band`.
        """
        return [Part(start - self.reach.before, end + self.reach.after, self.band)]

    def networks(self, detectors: Iterable[str]) -> list[Network]:
        """The groups of detectors that `search` takes at once. By default, each is alone."""
        return [(detector,) for detector in detectors]

    def windows(self, live: Mapping[str, Segments], start: float, end: float) -> dict[str, int]:
        """For each configuration, how many separate searches a task makes in this `live` time.

        Zero means too little data. A statistic without windows counts 1 if it searches at all.
        """
        first = start - self.reach.before
        last = end + self.reach.after
        has_data = any(total_time(np.clip(own, first, last)) > 0 for own in live.values())
        return {configuration.name: int(has_data) for configuration in self.configurations}

    def finds_alone(self, coalescence: float, start: float, end: float) -> bool:
        """Whether the task from `start` to `end` is the only one to find a signal that merges then.

        If the signal is loud, the other tasks whose data hold it are repeated without it.
        """
        return False

    def least_data(self) -> str:
        """What it needs of the data, for the message that refuses too little."""
        return "the statistic needs more"

    def check_settings(self) -> None:
        """Raise an InputError if it cannot search with these settings. It must be quick."""
        asked = self.settings.band
        if asked is not None and asked != tuple(self.band):
            raise InputError(f"band: {self.settings.statistic} searches only a band of its own")
        if not self.configurations:
            raise InputError("chirp_mass: none of the configurations holds that range")

    def cautions(self) -> Iterable[str]:
        """What the user should know of a search with these settings. Each becomes a note."""
        return ()

    def needed_snrs(self, chirp_mass: float, detectors: int) -> tuple[float, float] | None:
        """For `--plan`: the network SNR at which half of the sources are found, if it can tell.

        It is the optimal one in `searched_band`, for equal and for unequal masses.
        """
        return None

    def default_background(self, live_seconds: float) -> int:
        """The number of noise realisations, if the user sets none: as many as are cheap."""
        return int(np.clip(2e5 / live_seconds, 2, 400))

    def background_cost(self, seconds: float, detectors: int) -> float:
        """The CPU time [s] of one of those realisations, for a task as in `cost`."""
        return self.cost(seconds, detectors).cpu_seconds

    def configuration(self, name: str) -> Configuration:
        """The one of `configurations` that has this name."""
        return next(each for each in self.configurations if each.name == name)

    @property
    def design(self) -> dict[str, Any]:
        """The constants that shape its results, beside the settings. record.json stores them."""
        return {"tail_slope": self.tail_slope, "loud_sigma": self.loud_sigma}

    # What the limits ask, to search for one simulated source as the real search would have.

    def searched_band(self, chirp_mass: float) -> tuple[float, float]:
        """The frequencies [Hz] in which a track of this chirp mass is searched."""
        return self.band

    @property
    def longest_track(self) -> float:
        """The longest time [s] from a source's entering `searched_band` to its merger."""
        lightest = self.chirp_masses[0]
        # Without spin, the later orders add less than a tenth to Eq. 8.
        return 1.1 * time_to_merger(lightest, self.searched_band(lightest)[0])

    def task_near(self, track: Track, source: tuple[float, float]) -> Task:
        """The part of the search that could report a `source`: (chirp mass, GPS coalescence)."""
        before, after = self.reach
        return Task(track.start - after, track.end + before, near=track, source=source)

    def span_of(self, task: Task) -> tuple[float, float]:
        """The GPS times of the data that a task of `task_near` depends on."""
        return task.start - self.reach.before, task.end + self.reach.after

    @property
    def reach_of_sources(self) -> Reach:
        """How far `span_of` extends before and after the chunk in which a source merges."""
        return Reach(self.longest_track + sum(self.reach), sum(self.reach))

    def seconds_near(self, name: str, track: float, live: float, detectors: float) -> float:
        """About the CPU time [s] of one `task_near`. The numbers are fitted to the Hough's times.

        Args:
            name: Of the source's configuration.
            track: How long its track meets data [s].
            live: The live time of the whole search [s].
            detectors: How many are on at once, on average.
        """
        seconds = min(track + 2 * (self.configuration(name).duration + CONTEXT), live)
        return detectors * (0.03 + 1.3e-7 * baseband_layout(self.band)[0] * seconds)


def statistic_for_strain(settings: SearchSettings, strains: Mapping[str, StrainLike]) -> Statistic:
    """Like `statistic_for`, with the band that it chooses for `strains` in its settings."""
    check_lines(settings, {name: own.spans for name, own in strains.items()})
    statistic = statistic_for(settings)
    for name in statistic.unused_options:
        if getattr(settings, name) != options_of(SearchSettings)[name].default:
            note(f"{name} has no effect on the {settings.statistic} statistic")
    band = settings.band or statistic.choose_band(strains)
    statistic = statistic_for(replace(settings, band=band))
    for caution in statistic.cautions():
        note(caution)
    return statistic


def statistic_for(settings: SearchSettings) -> Statistic:
    """The statistic that `settings` choose, set up with them."""
    return statistic_class(settings.statistic)(settings)
