"""The triggers of BinaryGFH-v2, the paper's statistic, in one window of conditioned data."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from binarygfh.data.equalise import equalise
from binarygfh.physics.chirp import chirp_mass_of_k
from binarygfh.statistics.hough.grid import Grid, make_grid
from binarygfh.statistics.hough.kernels.votes import votes
from binarygfh.statistics.hough.peakmap import Peakmap, make_peakmap
from binarygfh.statistics.hough.sizes import Sizes
from binarygfh.statistics.hough.transform import (
    HoughMap,
    hough_transform,
    hough_transform_each,
    maps_per_pass,
)
from binarygfh.statistics.trigger import Trigger, sigma_threshold
from binarygfh.statistics.vetoes import CROSSING, DOMINANT, concentration_veto
from binarygfh.statistics.windows import MOST_PER_WINDOW, Span

_FEWEST_FFTS = 16  # Fewer give no estimate of a frequency's noise level.
_NOISE_PIXELS = 2.0  # The floor for triggers is what noise exceeds in this many pixels of a map.


class WindowMap(NamedTuple):
    """The stages of the search of one window."""

    peakmap: Peakmap
    grid: Grid
    hough: HoughMap


class _Pixel(NamedTuple):
    row: int
    column: int


def window_map(span: Span, start: float) -> WindowMap | None:
    """The window that begins at GPS `start`; None if too few whole FFTs fit in its data."""
    window = _peakmap_and_grid(span, start)
    return WindowMap(*window, hough_transform(*window)) if window else None


def _peakmap_and_grid(span: Span, start: float) -> tuple[Peakmap, Grid] | None:
    spectrogram = span.spectrogram(start)
    if len(spectrogram.times) < _FEWEST_FFTS:
        return None
    equalised = equalise(spectrogram)
    peakmap = make_peakmap(
        equalised.power,
        equalised.times,
        equalised.frequencies,
        span.peak_threshold,
        vetoed=span.vetoed(spectrogram.times),
    )
    return peakmap, make_grid(peakmap, span.configuration.chirp_mass)


def binomial_sigma(counts: NDArray, mean: NDArray, pairs: NDArray) -> NDArray[np.float64]:
    """The root of the binomial deviance of `counts` peaks in `pairs`, where noise has `mean`.

    Unlike CR (Eq. 16), its tail is as normal for few pairs as for many.
    """
    misses = pairs - counts
    half_deviance = xlogy(counts, counts / mean) + xlogy(misses, misses / (pairs - mean))
    return np.sqrt(2 * np.maximum(half_deviance, 0))


def hough_triggers(span: Span, start: float, vetoes: bool = True) -> list[Trigger]:
    """The local maxima of the window's map that noise gives about twice a window or less."""
    found = window_map(span, start)
    return _triggers(span, start, found, vetoes) if found else []


def triggers_by_window(
    span: Span, starts: Sequence[float], vetoes: bool = True
) -> Iterator[list[Trigger]]:
    """`hough_triggers` for each of `starts`. Windows with the same gaps are transformed at once."""
    sizes = Sizes.of(span.configuration)
    together = maps_per_pass(sizes.ffts * sizes.bins, sizes.rows * sizes.bins)
    for first in range(0, len(starts), together):
        own_starts = starts[first : first + together]
        windows = [_peakmap_and_grid(span, start) for start in own_starts]
        maps = hough_transform_each(filter(None, windows))
        for start, window in zip(own_starts, windows, strict=True):
            yield _triggers(span, start, WindowMap(*window, next(maps)), vetoes) if window else []


def _triggers(span: Span, start: float, found: WindowMap, vetoes: bool) -> list[Trigger]:
    peakmap, grid, hough = found
    t_fft = span.configuration.t_fft
    critical_ratio = hough.critical_ratio
    p0 = peakmap.p0
    triggers = []
    for pixel, local_sigma in _loudest_pixels(hough, critical_ratio):
        k = grid.k[pixel.row]
        x0 = grid.x0[pixel.column]
        excess = hough.counts[pixel] - hough.mean[pixel]
        triggers.append(
            Trigger(
                configuration=span.configuration.name,
                t_fft=t_fft,
                window_start=start,
                data_start=peakmap.times[0] - t_fft / 2,
                data_end=peakmap.times[-1] + t_fft / 2,
                gps_reference=grid.reference_time,
                frequency_hz=x0 ** (-3 / 8),  # Eq. 9
                k=k,
                chirp_mass_msun=chirp_mass_of_k(k),
                gps_coalescence=grid.reference_time + 3 / 8 * x0 / k,  # Eq. 8
                excess=excess,
                sigma=hough.sigma[pixel],
                critical_ratio=critical_ratio[pixel],
                local_sigma=local_sigma,
                templates=critical_ratio.size,
                veto=_veto(found, p0, pixel, excess, t_fft) if vetoes else "",
            )
        )
    return triggers


def _loudest_pixels(hough: HoughMap, critical_ratio: NDArray) -> list[tuple[_Pixel, float]]:
    """The local maxima of `binomial_sigma` above the floor, with their values, loudest first."""
    floor = sigma_threshold(_NOISE_PIXELS, critical_ratio.size)
    # CR is the larger of the two, and cheaper, so it makes the first cut.
    loud = np.nonzero(critical_ratio > floor)
    rows, columns = loud
    sigmas = binomial_sigma(hough.counts[loud], hough.mean[loud], hough.n_pairs[loud])
    bordered = np.zeros(np.add(critical_ratio.shape, 2))
    bordered[rows + 1, columns + 1] = sigmas
    neighbours = [bordered[rows + up, columns + right] for up in range(3) for right in range(3)]
    is_maximum = (sigmas > floor) & (sigmas == np.max(neighbours, axis=0))
    order = np.argsort(-sigmas, kind="stable")
    kept = order[is_maximum[order]][:MOST_PER_WINDOW]
    return [(_Pixel(rows[i], columns[i]), sigmas[i]) for i in kept]


def _veto(found: WindowMap, p0: NDArray, pixel: _Pixel, excess: float, t_fft: float) -> str:
    """The concentration veto, from what each FFT adds to the pixel's count."""
    peakmap, grid, _ = found
    # In each FFT, the bins between the pixel's two edges in x = f^(-8/3) vote for it (Eq. 10).
    drift = 8 / 3 * grid.k[pixel.row] * (peakmap.times - grid.reference_time)
    minus_x = -(peakmap.frequencies ** (-8 / 3))
    edges = drift - grid.x0_edges[pixel.column + 1], drift - grid.x0_edges[pixel.column]
    counts, pairs = votes(peakmap.packed.words, peakmap.usable, minus_x, *edges)
    mean = pairs * p0  # Eq. 14
    variance = mean * (1 - p0)  # Eq. 15
    return concentration_veto(counts - mean, variance, t_fft / 2, excess, (DOMINANT, CROSSING))
