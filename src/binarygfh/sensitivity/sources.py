"""Drawing the sources of one population, by importance sampling in their time of coalescence.

Any coalescence whose track meets live data can be drawn. To draw one, take a moment of live time
and a point of the track, and let the source be at that point at that moment. A point is weighted by
the volume that a short stretch of data there would survey, which goes as its SNR cubed.
"""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from binarygfh.data.segments import Segments, time_before, total_time, union, within
from binarygfh.physics.binary import Binary
from binarygfh.physics.chirp import Floats, strain_amplitude
from binarygfh.physics.detector import (
    AVERAGE_RESPONSE,
    Orientation,
    even_orientations,
    source_response,
)
from binarygfh.physics.waveform import Phasing
from binarygfh.sensitivity.bracket import STEP
from binarygfh.sensitivity.searched import Population, Searched
from binarygfh.sensitivity.threshold_snr import typical_snr
from binarygfh.simulation.baseband import random_stream
from binarygfh.statistics.interface import Network, Statistic

_FAINTEST_OVER_TYPICAL = 0.2  # A source that is turned as well as can be is 2.5 times the average.

_TRACK_SAMPLES = 256  # Of the SNR^2 along a track.
_RESPONSE_TIMES = 8  # At which the turning antenna pattern is sampled.
_ORIENTATIONS = 1024  # In the average over orientations, which is then good to 1%.
_GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples, modulo 1, spread as evenly as any can.


def source_count(
    statistic: Statistic, population: Population, seconds: float, per_amplitude: int
) -> int:
    """The number of sources: more where each meets few `seconds` of data, and so is cheap."""
    count = per_amplitude * statistic.source_multiple(seconds)
    # The lightest tracks are the dearest, and an end is only one edge of what was searched.
    return count if population.place == "middle" else math.ceil(count / 2)


@dataclass(frozen=True, eq=False)
class Source:
    """One source, to be placed at any distance.

    Attributes:
        index: Its number in its population.
        binary: The source at 1 kpc.
        time_weight: How many seconds of coalescence time it stands for.
        chance: A uniform random number of its own.
        snr: By detector that holds any of it, its optimal SNR in the live time, at 1 kpc.
        isotropic_snr: The same, for sources at its time in all orientations [orientation].
        response: By detector, the root mean square of Q along what the live time holds.
    """

    index: int
    binary: Binary
    time_weight: float
    chance: float
    snr: dict[str, float]
    isotropic_snr: dict[str, Floats]
    response: dict[str, float]


class _Density:
    """A `rate` along a track, against the `time` [s] since its coalescence."""

    def __init__(self, time: Floats, rate: Floats) -> None:
        gathered = np.append(0, np.cumsum(np.diff(time) * (rate[1:] + rate[:-1]) / 2))
        self.time = time
        self.total = float(gathered[-1])
        self._fraction = gathered / self.total

    def time_at(self, fraction: Floats) -> Floats:
        """When each `fraction` of the total has been gathered."""
        return np.interp(fraction, self._fraction, self.time)

    def held(self, live: Segments, coalescence: float) -> Segments:
        """The `live` GPS time, as segments of the fraction of the total."""
        meeting = within(live - coalescence, self.time[0], self.time[-1])
        return np.interp(meeting, self.time, self._fraction)


class _Exposure:
    """How one detector meets a population's track, for Q = 1 at 1 kpc."""

    def __init__(self, searched: Searched, population: Population, detector: str) -> None:
        phasing = Phasing(population.chirp_mass, population.mass_ratio)
        low, high = searched.statistic.searched_band(population.chirp_mass)
        frequency = np.geomspace(low, min(high, phasing.last_frequency), _TRACK_SAMPLES)
        amplitude = strain_amplitude(population.chirp_mass, frequency, 1.0)
        snr_squared_per_second = amplitude**2 / searched.noise(detector).psd_at(frequency)
        self.live = searched.segments[detector]
        self.time = -phasing.time_to_merger(frequency)
        self.snr_squared = _Density(self.time, snr_squared_per_second)
        self.draws = _Density(self.time, snr_squared_per_second**1.5)


class Sampler:
    """The sources of one population. Their number follows `per_amplitude`."""

    def __init__(self, searched: Searched, population: Population, per_amplitude: int = 1) -> None:
        self.searched = searched
        self.population = population
        self._per_amplitude = per_amplitude
        self._exposures = {
            name: _Exposure(searched, population, name)
            for name in searched.detectors
            if len(searched.segments[name])
        }
        words = (population.configuration, population.place, str(population.primary_mass))
        self._key = (searched.statistic.settings.seed, *(zlib.crc32(w.encode()) for w in words))

    @cached_property
    def count(self) -> int:
        """The number of sources."""
        track_seconds = np.ptp(next(iter(self._exposures.values())).time)
        live_seconds = total_time(self.searched.live(self.searched.detectors))
        seconds = min(track_seconds, live_seconds)
        return source_count(self.searched.statistic, self.population, seconds, self._per_amplitude)

    def sources(self, start: float, end: float) -> Iterator[Source]:
        """Those that coalesce in [start, end)."""
        times = self._coalescences
        for index in np.flatnonzero((times >= start) & (times < end)).tolist():
            yield self._source(index)

    def coalescence_time(self, observer: Network) -> float:
        """T [s]: the measure of the coalescences whose track, in the band, meets live data."""
        time = next(iter(self._exposures.values())).time
        return total_time(union(self.searched.live(observer) - time[[-1, 0]]))

    @property
    def typical_snr(self) -> float:
        """A first guess of the optimal SNR at which a source is found."""
        return typical_snr(self.searched.statistic, self.population.chirp_mass)

    @property
    def amplitude_at_kpc(self) -> float:
        """h0 (Eq. 3) of a source at 1 kpc."""
        frequency = self.searched.amplitude_frequency
        return float(strain_amplitude(self.population.chirp_mass, frequency, 1.0))

    def amplitude(self, rung: float) -> float:
        """h0 at a rung of the ladder."""
        return self._faintest_amplitude * STEP**rung

    @cached_property
    def _faintest_amplitude(self) -> float:
        """The h0 of the ladder's rung 0, at which no source is expected to be found."""
        snr_squared = max(
            own.snr_squared.total * min(1, total_time(own.live) / np.ptp(own.time))
            for own in self._exposures.values()
        )
        reach_kpc = AVERAGE_RESPONSE * math.sqrt(snr_squared) / self.typical_snr
        return float(f"{_FAINTEST_OVER_TYPICAL * self.amplitude_at_kpc / reach_kpc:.1e}")

    @cached_property
    def _coalescences(self) -> Floats:
        """A randomly shifted lattice in live time and track, shared equally among the detectors."""
        rng = random_stream(*self._key)
        index = np.arange(self.count)
        position = (index + rng.random()) / self.count * len(self._exposures)
        owner, live_fraction = np.divmod(position, 1)
        track_fraction = (rng.random() + index * _GOLDEN) % 1
        times = np.empty(self.count)
        for number, exposure in enumerate(self._exposures.values()):
            own = owner == number
            moment = _quantile(exposure.live, live_fraction[own])
            times[own] = moment - exposure.draws.time_at(track_fraction[own])
        return times

    def _source(self, index: int) -> Source:
        rng = random_stream(*self._key, index)
        coalescence = float(self._coalescences[index])
        binary = Binary(
            chirp_mass=self.population.chirp_mass,
            distance_kpc=1.0,
            gps_coalescence=coalescence,
            orientation=Orientation.isotropic(rng),
            mass_ratio=self.population.mass_ratio,
            phase=rng.uniform(0, 2 * np.pi),
        )
        density = 0.0
        snr, isotropic_snr, response = {}, {}, {}
        for name, exposure in self._exposures.items():
            held = exposure.snr_squared.held(exposure.live, coalescence)
            if total_time(held) == 0:
                continue
            drawn = total_time(exposure.draws.held(exposure.live, coalescence))
            density += drawn / total_time(exposure.live) / len(self._exposures)
            middles = (np.arange(_RESPONSE_TIMES) + 0.5) / _RESPONSE_TIMES
            times = exposure.snr_squared.time_at(_quantile(held, middles))
            best_snr = math.sqrt(exposure.snr_squared.total * total_time(held))
            response[name] = _responses(name, binary.orientation, coalescence, times).item()
            snr[name] = best_snr * response[name]
            everywhere = even_orientations(_ORIENTATIONS)
            isotropic_snr[name] = best_snr * _responses(name, everywhere, coalescence, times)
        time_weight = 1 / (self.count * density) if density else 0.0
        return Source(index, binary, time_weight, rng.random(), snr, isotropic_snr, response)


def _quantile(segments: Segments, fraction: Floats) -> Floats:
    """The times before which each `fraction` of the `segments` lies."""
    edges = np.ravel(segments)
    return np.interp(fraction * total_time(segments), time_before(segments, edges), edges)


def _responses(detector: str, orientations: Orientation, epoch: float, elapsed: Floats) -> Floats:
    """The root mean square of Q over the times `elapsed` since `epoch`, for each orientation."""
    responses = np.atleast_2d(source_response(detector, orientations, epoch, elapsed))
    return np.sqrt(np.mean(np.abs(responses) ** 2, axis=1))
