"""Injections into fresh Gaussian noise or the user's strain, and the two Hough searches of them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import count, product, starmap
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from binarygfh.data.baseband import Baseband
from binarygfh.data.segments import total_time
from binarygfh.paper.setup import Setup
from binarygfh.physics.detector import Orientation, response, rms_response
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.physics.track import Track
from binarygfh.sensitivity.injection import Injection, Row, run_injections
from binarygfh.simulation.baseband import NoiseSource, Waveform, random_stream
from binarygfh.statistics.hough.critical_ratio import FROM_COUNTS, from_counts, loudest_in_boxes
from binarygfh.statistics.hough.grid import Grid, make_grid
from binarygfh.statistics.hough.peakmap import Peakmap, peakmap_of
from binarygfh.statistics.hough.transform import (
    hough_maps,
    hough_transform,
    maps_per_pass,
    number_counts,
)
from binarygfh.statistics.hough.uniform import gfh_v2

if TYPE_CHECKING:
    from binarygfh.paper.strain_noise import StrainSurvey


class Injector:
    """Makes the injections of one setup. Each has a random stream of its own.

    Args:
        noise: The curve of Gaussian noise to simulate, or the user's strain.

    Attributes:
        curve: The noise's spectrum, for the theory.
        strain: The windows of the user's strain; None if the noise is simulated.
    """

    def __init__(self, setup: Setup, noise: "NoiseCurve | StrainSurvey") -> None:
        self.setup = setup
        self.curve = noise if isinstance(noise, NoiseCurve) else noise.curve
        self.strain = None if isinstance(noise, NoiseCurve) else noise.windows(setup)

    @cached_property
    def noise(self) -> NoiseSource:
        """Gaussian noise of the `curve`."""
        configuration = self.setup.configuration
        return NoiseSource(self.curve, configuration.band, configuration.duration)

    @cached_property
    def waveform(self) -> Waveform:
        """The signal that all the injections share, up to their response."""
        configuration = self.setup.configuration
        return Waveform.of(self.setup.signal, configuration.band, configuration.duration)

    def noise_only(self, index: int, purpose: str = "noise") -> Baseband:
        """Realisation `index` of Gaussian noise alone."""
        assert self.strain is None, "strain has no realisations: use without_signals"
        rng = random_stream(*self.setup.stream_key(purpose, index))
        return self.noise.draw(rng, self.setup.gps_start)

    def without_signals(self) -> Iterator[Baseband]:
        """Independent windows of the noise alone: endless, or as many as the strain holds."""
        return self.strain.alone() if self.strain else map(self.noise_only, count())

    def inject(self, h0: float, index: int) -> Injection[Baseband]:
        """Injection `index` at amplitude `h0`, from an isotropic direction and orientation."""
        rng = random_stream(*self.setup.stream_key(f"{h0:.9e}", index))
        return self.draw(rng, index, lambda response: h0)

    def draw(
        self, rng: np.random.Generator, index: int, amplitude: Callable[[float], float]
    ) -> Injection[Baseband]:
        """An isotropic source whose h0 is `amplitude` of its response Q."""
        setup = self.setup
        orientation = Orientation.isotropic(rng)
        if self.strain:
            start, noise = self.strain.raw(rng, index)
        else:
            start, noise = setup.gps_start, self.noise.draw(rng, setup.gps_start)
        along_track = response(setup.detector, orientation, start, setup.configuration.duration)
        rms = rms_response(along_track)
        h0 = amplitude(rms)
        data = self.waveform.added_to(noise, h0, along_track, start, overwrite=True)
        source = _describe_source(setup, h0, index, orientation, rms)
        if self.strain:
            data = self.strain.conditioned(data, start)
            live_fraction = total_time(data.segments()) / data.duration
            source |= {"gps_start": start, "live_fraction": live_fraction}
        return Injection(data, source, None if setup.remnant else injected_track(setup, start))

    def grid(self, amplitudes: Sequence[float], indices: Iterable[int]) -> Iterator[Injection]:
        """The injections with these `indices`, at each of the `amplitudes`."""

        def numbered(index: int, number: int) -> Injection:
            injection = self.inject(amplitudes[number], index)
            injection.source["amplitude_index"] = number
            return injection

        # It keeps no injection, so the next can reuse its memory while that is in the cache.
        return starmap(numbered, product(indices, range(len(amplitudes))))


def injected_track(setup: Setup, start: float) -> Track:
    """The leading-order track of the setup's inspiral, in a peakmap from GPS `start` on."""
    configuration = setup.configuration
    return Track.through(
        start,
        setup.track.start_frequency,
        setup.track.k,
        t_fft=configuration.t_fft,
        band=configuration.band,
        span=(start, start + configuration.duration),
    )


def _describe_source(
    setup: Setup, h0: float, index: int, orientation: Orientation, rms: float
) -> Row:
    """The columns that describe one injected source, whose response Q is `rms`."""
    return {
        "configuration": setup.configuration.name,
        "injection": index,
        **({} if setup.remnant else {"chirp_mass_msun": setup.chirp_mass}),
        "h0": h0,
        "distance_kpc": setup.amplitude_at_kpc / h0,
        "response": rms,
        "right_ascension_rad": orientation.right_ascension,
        "declination_rad": orientation.declination,
        "polarisation_rad": orientation.polarisation,
        "cos_inclination": orientation.cos_inclination,
    }


def setup_peakmap(setup: Setup, data: Baseband) -> Peakmap:
    """The peakmap of `data` with the settings of `setup`, as if they began at its `gps_start`."""
    configuration = setup.configuration
    data = replace(data, start=setup.gps_start)
    return peakmap_of(
        data, configuration.t_fft, configuration.band, setup.window, setup.peak_threshold
    )


def method_grid(setup: Setup, peakmap: Peakmap, method: str) -> Grid:
    """The whole grid of the configuration, for "binarygfh" or "gfh-v2"."""
    index = setup.track.braking_index
    return make_grid(peakmap, k=setup.k_range, braking_index=index, uniform=method == "gfh-v2")


def batch_size(setup: Setup) -> int:
    """How many of the setup's peakmaps to transform at once. It changes no result."""
    sizes = setup.sizes
    return maps_per_pass(sizes.ffts * sizes.bins, sizes.rows * sizes.bins)


def critical_ratio_map(setup: Setup, peakmap: Peakmap, method: str) -> tuple[Grid, NDArray]:
    """The method's grid, and the CR [k, x0] on it."""
    grid = method_grid(setup, peakmap, method)
    if method == "gfh-v2" and setup.gfh_v2_rule in FROM_COUNTS:
        return grid, from_counts(setup.gfh_v2_rule, grid)(gfh_v2(peakmap, grid))
    return grid, hough_transform(peakmap, grid).critical_ratio


def critical_ratio_maps(
    setup: Setup, peakmaps: Sequence[Peakmap], method: str
) -> tuple[Grid, Iterator[NDArray]]:
    """`critical_ratio_map` for a batch of peakmaps, with the grid of the first.

    They share that grid, and the work, unless they differ in their gaps.
    """
    first, *others = peakmaps
    grid = method_grid(setup, first, method)
    if not (others and all(map(first.has_axes_of, others))):
        return grid, (critical_ratio_map(setup, each, method)[1] for each in peakmaps)
    if method == "gfh-v2" and setup.gfh_v2_rule in FROM_COUNTS:
        return grid, map(from_counts(setup.gfh_v2_rule, grid), number_counts(peakmaps, grid))
    return grid, (each.critical_ratio for each in hough_maps(peakmaps, grid))


def best_nearby(
    setup: Setup, grid: Grid, critical_ratio: NDArray[np.float64], method: str = "binarygfh"
) -> float:
    """The highest CR within the setup's radius of the injection; NaN if no pixel is there.

    If the setup selects GFH-v2's candidates by boxes, only the loudest pixel of each box counts.
    """
    return _result(setup, _near_injection(setup, grid), critical_ratio, method)["critical_ratio"]


def hough_results(setup: Setup, data: Baseband, methods: Sequence[str]) -> list[Row]:
    """For each Hough method, the CR at the injection and the highest anywhere in the map."""
    (rows,) = _recover(setup, methods, [setup_peakmap(setup, data)])
    return rows


def hough_batch(
    injector: Injector, amplitudes: Sequence[float], indices: Iterable[int], methods: Sequence[str]
) -> list[Row]:
    """`hough_results` of each injection of the grid, after the columns of its source."""
    setup = injector.setup
    # A batch waits as peakmaps, which are a fortieth the size of the strain.
    peakmaps = map(
        lambda each: Injection(setup_peakmap(setup, each.data), each.source, each.track),
        injector.grid(amplitudes, indices),
    )
    return run_injections(
        peakmaps,
        lambda batch: _recover(setup, methods, [each.data for each in batch]),
        1 if injector.strain else batch_size(setup),  # Windows of real strain have their own gaps.
    )


def _recover(setup: Setup, methods: Sequence[str], peakmaps: Sequence[Peakmap]) -> list[list[Row]]:
    results: list[list[Row]] = [[] for _ in peakmaps]
    for method in methods:
        grid, maps = critical_ratio_maps(setup, peakmaps, method)
        near = _near_injection(setup, grid)
        for rows, critical_ratio in zip(results, maps, strict=True):
            rows.append(_result(setup, near, critical_ratio, method))
    return results


def _near_injection(setup: Setup, grid: Grid) -> NDArray[np.intp]:
    """The flat indices of the pixels within the setup's radius of the injection."""
    row, column = grid.locate(setup.track, setup.gps_start)
    rows_away = np.arange(len(grid.k)) - row
    columns_away = np.arange(len(grid.x0)) - column
    close = np.flatnonzero(np.abs(columns_away) <= setup.radius_bins)
    rows, columns = np.nonzero(
        np.hypot(rows_away[:, None], columns_away[close]) <= setup.radius_bins
    )
    return rows * len(grid.x0) + close[columns]


def _result(setup: Setup, near: NDArray[np.intp], critical_ratio: NDArray, method: str) -> Row:
    if method == "gfh-v2" and setup.gfh_v2_selection == "loudest-in-box":
        near = near[loudest_in_boxes(critical_ratio).flat[near]]
    return {
        "method": method,
        "critical_ratio": float(critical_ratio.flat[near].max()) if len(near) else np.nan,
        "loudest_critical_ratio": float(critical_ratio.max()),
    }
