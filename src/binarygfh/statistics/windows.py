"""The paper's tiling of time: for each configuration, overlapping windows as long as its peakmap.

Windows and FFTs lie on lattices of GPS time, so files and jobs cannot shift them.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from binarygfh.data.baseband import Baseband, baseband_layout, frequency_bins
from binarygfh.data.heterodyne import SETTLING
from binarygfh.data.lines import Lines, line_table, vetoed_bins
from binarygfh.data.segments import Segments, time_before
from binarygfh.data.spectrogram import Spectrogram, Window, make_spectrogram
from binarygfh.errors import InputError
from binarygfh.physics.design import Configuration
from binarygfh.physics.track import Track
from binarygfh.statistics.interface import Reach, Statistic, Task
from binarygfh.statistics.trigger import Trigger

MOST_PER_WINDOW = 64
"""Triggers kept from one window. Only a loud signal or artefact makes more than a few."""

_FEWEST_BINS = 8  # Fewer give no estimate of an FFT's noise level.
_FEWEST_FFTS = 32  # In a whole window.
_MOST_SAMPLES = 4e7  # In a window. Its search then takes some 4 GB.
_TIME_TOLERANCE = 1e-4  # s. Well above the rounding of a GPS time, and below any sample's length.
_NEIGHBOUR_MASS = 1.1  # A configuration can see a signal this factor beyond its chirp masses.


@dataclass(frozen=True, eq=False)
class Span:
    """Conditioned data as one configuration sees it. Its windows share one spectrogram."""

    data: Baseband
    configuration: Configuration
    window: Window = "tukey"
    peak_threshold: float = 2.5
    lines: Lines = ()

    @cached_property
    def _spectrogram(self) -> Spectrogram:
        t_fft = self.configuration.t_fft
        hop = t_fft / 2
        start = np.floor(self.data.start / hop) * hop
        data = self.data.crop(start, self.data.start + self.data.duration - start)
        return make_spectrogram(data, t_fft, self.configuration.band, self.window)

    def spectrogram(self, start: float) -> Spectrogram:
        """The FFTs that lie within the window that begins at GPS `start`."""
        whole = self._spectrogram
        almost_half = 0.499 * self.configuration.t_fft
        first_centre = start + almost_half
        last_centre = start + self.configuration.duration - almost_half
        rows = slice(*np.searchsorted(whole.times, (first_centre, last_centre)))
        return Spectrogram(whole.power[rows], whole.times[rows], whole.frequencies)

    @cached_property
    def _lines(self) -> NDArray[np.float64]:
        return line_table(self.lines)

    def vetoed(self, times: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Which frequency bins a listed line excludes from N_pairs, in the FFTs at GPS `times`."""
        frequencies = self._spectrogram.frequencies
        return vetoed_bins(frequencies, self.configuration.t_fft, self._lines, times)


class WindowedStatistic(Statistic):
    """A statistic that searches one detector, one window at a time. A task owns windows' starts."""

    has_short_ffts = True
    unused_options = ("primary_mass", "spin", "effort")

    @abstractmethod
    def search_window(self, span: Span, start: float, vetoes: bool) -> list[Trigger]:
        """The triggers of the window that begins at GPS `start`."""

    def search_windows(
        self, span: Span, starts: Sequence[float], vetoes: bool
    ) -> Iterator[list[Trigger]]:
        """`search_window` for each of `starts`. Override it where windows can share work."""
        return (self.search_window(span, start, vetoes) for start in starts)

    @property
    def reach(self) -> Reach:
        longest = max(configuration.duration for configuration in self.configurations)
        # A window is compared with the one before it, in case they hold the same data.
        return Reach(before=longest * self.settings.stride, after=longest)

    def search(self, data: Mapping[str, Baseband], task: Task) -> list[Trigger]:
        ((detector, own),) = data.items()
        live = own.segments()
        starts = {
            configuration: self._wanted_starts(configuration, live, task)
            for configuration in self.configurations
        }
        count = sum(map(len, starts.values()))
        triggers = []
        for configuration, own_starts in starts.items():
            span = self.span(own, detector, configuration)
            for found in self.search_windows(span, own_starts.tolist(), task.vetoes):
                triggers += found
                task.progress(1 / count)
        return triggers

    def span(self, data: Baseband, detector: str, configuration: Configuration) -> Span:
        """A detector's conditioned `data` as one configuration sees it."""
        settings = self.settings
        lines = settings.lines_of(detector)
        return Span(data, configuration, settings.window, settings.peak_threshold, lines)

    def windows(self, live: Mapping[str, Segments], start: float, end: float) -> dict[str, int]:
        (own,) = live.values()
        return {
            configuration.name: len(self.window_starts(configuration, own, start, end))
            for configuration in self.configurations
        }

    def window_starts(
        self, configuration: Configuration, live: Segments, start: float, end: float
    ) -> NDArray[np.float64]:
        """The GPS starts, in [start, end), of the windows that hold enough `live` time.

        Of windows that hold the very same data, only the first is kept.
        """
        step = self.stride_seconds(configuration)
        # One window more at the front, for the first to be compared with.
        lattice = np.arange(math.ceil(start / step) - 1, math.ceil(end / step), dtype=np.float64)
        starts = step * lattice
        before_start = time_before(live, starts)
        before_end = time_before(live, starts + configuration.duration)
        differs = np.maximum(np.diff(before_start), np.diff(before_end)) > _TIME_TOLERANCE
        held = (before_end - before_start)[1:]
        covered = held >= self._needed_seconds(configuration) - _TIME_TOLERANCE
        return starts[1:][differs & covered]

    def stride_seconds(self, configuration: Configuration) -> float:
        """The step between windows [s], which is a whole number of steps between FFTs."""
        hop = configuration.t_fft / 2
        return max(round(self.settings.stride * configuration.duration / hop), 1) * hop

    def span_of(self, task: Task) -> tuple[float, float]:
        track = task.near
        assert track is not None
        at_start = np.array([track.start])
        near = [each for each in self.configurations if _can_see(each, at_start, track).any()]
        margin = (1 + self.settings.stride) * max((each.duration for each in near), default=0)
        return track.start - margin, track.end + margin

    def least_data(self) -> str:
        shortest = min(self.configurations, key=lambda each: each.duration)
        needed = math.ceil(self._needed_seconds(shortest) + 2 * SETTLING)
        return (
            f"{shortest.name} needs {needed} s within {shortest.duration + 2 * SETTLING:.0f} s, "
            f"at a minimum coverage of {self.settings.min_coverage:g}"
        )

    def check_settings(self) -> None:
        super().check_settings()
        centre = baseband_layout(self.band)[1]
        every_list = [
            self.settings.lines,
            *map(self.settings.lines_of, self.settings.detector_lines),
        ]
        for configuration in self.configurations:
            name = configuration.name
            t_fft = configuration.t_fft
            frequencies = centre + frequency_bins(self.band, t_fft, centre)[1:-1] / t_fft
            if len(frequencies) < _FEWEST_BINS:
                raise InputError(f"band: it gives {name} fewer than {_FEWEST_BINS} frequency bins")
            if 2 * configuration.duration / t_fft < _FEWEST_FFTS:
                raise InputError(f"band: signals of {name} cross it in under {_FEWEST_FFTS} FFTs")
            if configuration.duration * (self.band[1] - self.band[0]) > _MOST_SAMPLES:
                raise InputError(
                    f"band, chirp_mass: a window of {name} would last "
                    f"{configuration.duration:.3g} s, too long to hold; raise the low end of either"
                )
            for lines in every_list:
                if np.sum(~vetoed_bins(frequencies, t_fft, lines)) < _FEWEST_BINS:
                    raise InputError(
                        f"lines: they leave {name} fewer than {_FEWEST_BINS} frequency bins"
                    )

    def _needed_seconds(self, configuration: Configuration) -> float:
        return self.settings.min_coverage * configuration.duration

    def _wanted_starts(
        self, configuration: Configuration, live: Segments, task: Task
    ) -> NDArray[np.float64]:
        starts = self.window_starts(configuration, live, task.start, task.end)
        if task.near is None:
            return starts
        return starts[_can_see(configuration, starts, task.near)]


def _can_see(configuration: Configuration, starts: NDArray, track: Track) -> NDArray[np.bool_]:
    """Which windows overlap a track, if its chirp mass is near the configuration's."""
    lightest, heaviest = configuration.chirp_mass
    near_mass = lightest / _NEIGHBOUR_MASS <= track.chirp_mass <= heaviest * _NEIGHBOUR_MASS
    return near_mass & (starts < track.end) & (starts + configuration.duration > track.start)
