"""Injections into fresh simulated noise, and the two Hough searches of them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from binarygfh.data.baseband import Baseband
from binarygfh.paper.setup import Setup
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.physics.response import Orientation, response, rms_response
from binarygfh.physics.track import Track
from binarygfh.sensitivity.injection import Injection, Row, one_at_a_time, run_injections
from binarygfh.simulation.baseband import NoiseSource, Waveform, random_stream
from binarygfh.statistics.hough.grid import Grid, make_grid
from binarygfh.statistics.hough.peakmap import Peakmap, peakmap_of
from binarygfh.statistics.hough.transform import hough_transform
from binarygfh.statistics.hough.uniform import gfh_v2, global_critical_ratio


class Injector:
    """Makes the injections of one setup. Each has a random stream of its own."""

    def __init__(self, setup: Setup, noise: NoiseCurve) -> None:
        self.setup = setup
        self.noise = NoiseSource(noise, setup.configuration.band, setup.configuration.duration)

    @cached_property
    def waveform(self) -> Waveform:
        """The signal that all the injections share, up to their response."""
        c = self.setup.configuration
        return Waveform.of(self.setup.signal, c.band, c.duration)

    def noise_only(self, index: int, purpose: str = "noise") -> Baseband:
        """Realisation `index` of the noise alone."""
        rng = random_stream(*self.setup.stream_key(purpose, index))
        return self.noise.draw(rng, self.setup.gps_start)

    def inject(self, h0: float, index: int) -> Injection[Baseband]:
        """Injection `index` at amplitude `h0`, from an isotropic direction and orientation."""
        rng = random_stream(*self.setup.stream_key(f"{h0:.9e}", index))
        return self.draw(rng, index, lambda response: h0)

    def draw(
        self, rng: np.random.Generator, index: int, amplitude: Callable[[float], float]
    ) -> Injection[Baseband]:
        """An isotropic source whose h0 is `amplitude` of its response Q."""
        s = self.setup
        orientation = Orientation.isotropic(rng)
        knots = response(s.detector, orientation, s.gps_start, s.configuration.duration)
        h0 = amplitude(rms_response(knots))
        data = self.waveform.added_to(self.noise.draw(rng, s.gps_start), h0, knots)
        source = describe_source(s, h0, index, orientation, rms_response(knots))
        return Injection(data, source, injected_track(s))

    def grid(self, amplitudes: Sequence[float], indices: Iterable[int]) -> Iterator[Injection]:
        """The injections with these `indices`, at each of the `amplitudes`."""
        for index in indices:
            for number, h0 in enumerate(amplitudes):
                injection = self.inject(h0, index)
                injection.source["amplitude_index"] = number
                yield injection


def injected_track(setup: Setup) -> Track:
    """The leading-order track of the setup's signal, within its peakmap."""
    configuration = setup.configuration
    return Track.through(
        setup.gps_start,
        setup.track.start_frequency,
        setup.track.k,
        t_fft=configuration.t_fft,
        band=configuration.band,
        span=(setup.gps_start, setup.gps_start + configuration.duration),
    )


def describe_source(setup: Setup, h0: float, index: int, o: Orientation, q: float) -> Row:
    """The columns that describe one injected source."""
    return {
        "configuration": setup.configuration.name,
        "injection": index,
        "chirp_mass_msun": setup.chirp_mass,
        "h0": h0,
        "distance_kpc": setup.amplitude_at_kpc / h0,
        "response": q,
        "right_ascension_rad": o.right_ascension,
        "declination_rad": o.declination,
        "polarisation_rad": o.polarisation,
        "cos_inclination": o.cos_inclination,
    }


def setup_peakmap(setup: Setup, data: Baseband) -> Peakmap:
    """The peakmap of `data` with the settings of `setup`."""
    c = setup.configuration
    return peakmap_of(data, c.t_fft, c.band, setup.window, setup.peak_threshold)


def method_grid(setup: Setup, peakmap: Peakmap, method: str) -> Grid:
    """The whole grid of the configuration, for "binarygfh" or "gfh-v2"."""
    return make_grid(peakmap, setup.configuration.chirp_mass, uniform=method == "gfh-v2")


def critical_ratio_map(setup: Setup, peakmap: Peakmap, method: str) -> tuple[Grid, NDArray]:
    """The grid and the CR of every pixel."""
    grid = method_grid(setup, peakmap, method)
    if method == "gfh-v2":
        return grid, global_critical_ratio(gfh_v2(peakmap, grid))
    return grid, hough_transform(peakmap, grid).critical_ratio


def best_nearby(setup: Setup, grid: Grid, critical_ratio: NDArray[np.float64]) -> float:
    """The highest CR within the setup's radius of the injection; NaN if that is all off the map."""
    row, column = grid.locate(setup.track, setup.gps_start)
    rows, columns = np.arange(len(grid.k)) - row, np.arange(len(grid.x0)) - column
    close = np.abs(columns) <= setup.radius_bins
    near = np.hypot(rows[:, None], columns[close]) <= setup.radius_bins
    return float(critical_ratio[:, close][near].max()) if near.any() else np.nan


def hough_results(setup: Setup, data: Baseband, methods: Sequence[str]) -> list[Row]:
    """For each Hough method, the CR at the injection and the highest anywhere in the map."""
    peakmap, rows = setup_peakmap(setup, data), []
    for method in methods:
        grid, cr = critical_ratio_map(setup, peakmap, method)
        near, loudest = best_nearby(setup, grid, cr), float(cr.max())
        rows.append({"method": method, "critical_ratio": near, "loudest_critical_ratio": loudest})
    return rows


def hough_batch(
    injector: Injector, amplitudes: Sequence[float], indices: Iterable[int], methods: Sequence[str]
) -> list[Row]:
    """One row for each injection and Hough method, by the paper's rule for "found"."""
    recover = one_at_a_time(lambda each: hough_results(injector.setup, each.data, methods))
    return run_injections(injector.grid(amplitudes, indices), recover)
