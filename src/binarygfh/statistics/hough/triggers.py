"""The triggers of BinaryGFH-v2, the paper's statistic, in one window of conditioned data."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from binarygfh.data.equalise import equalise
from binarygfh.physics.chirp import chirp_mass_of_k
from binarygfh.statistics.hough.grid import Grid, make_grid
from binarygfh.statistics.hough.peakmap import Peakmap, make_peakmap
from binarygfh.statistics.hough.transform import HoughMap, hough_transform
from binarygfh.statistics.trigger import MOST_PER_WINDOW, Span, Trigger, level_of
from binarygfh.statistics.vetoes import CROSSING, DOMINANT, concentration_veto

_FEWEST_FFTS = 16


def window_map(span: Span, start: float) -> tuple[Peakmap, Grid, HoughMap] | None:
    """The peakmap and Hough map of one window; None if too few whole FFTs fit in its data."""
    spectrogram = span.spectrogram(start)
    if len(spectrogram.times) < _FEWEST_FFTS:
        return None
    s = equalise(spectrogram)
    peakmap = make_peakmap(s.power, s.times, s.frequencies, span.peak_threshold, vetoed=span.vetoed)
    grid = make_grid(peakmap, span.configuration.chirp_mass)
    return peakmap, grid, hough_transform(peakmap, grid)


def binomial_sigma(counts: NDArray, mean: NDArray, pairs: NDArray) -> NDArray[np.float64]:
    """The root of the binomial deviance. Unlike CR, it is as normal for few pairs as for many."""
    misses = pairs - counts
    deviance = xlogy(counts, counts / mean) + xlogy(misses, misses / (pairs - mean))
    return np.sqrt(2 * np.maximum(deviance, 0))


def hough_triggers(span: Span, start: float, vetoes: bool = True) -> list[Trigger]:
    """The local maxima of the window's map that noise gives about twice a window or less."""
    found = window_map(span, start)
    if found is None:
        return []
    (peakmap, grid, result), c = found, span.configuration
    cr = result.critical_ratio
    floor = level_of(2.0, cr.size)
    k, j = np.nonzero(cr > floor)
    z = np.zeros((cr.shape[0] + 2, cr.shape[1] + 2))
    z[k + 1, j + 1] = own = binomial_sigma(
        result.counts[k, j], result.mean[k, j], result.n_pairs[k, j]
    )
    around = np.max([z[k + a, j + b] for a in range(3) for b in range(3)], axis=0)
    loudest = [i for i in np.argsort(-own, kind="stable") if floor < own[i] == around[i]]
    triggers = []
    for i in loudest[:MOST_PER_WINDOW]:
        pixel = k[i], j[i]
        slope, x0 = grid.k[k[i]], grid.x0[j[i]]
        excess = result.counts[pixel] - result.mean[pixel]
        veto = ""
        if vetoes:
            parts = _by_fft(peakmap, grid, pixel)
            veto = concentration_veto(*parts, c.t_fft / 2, excess, (DOMINANT, CROSSING))
        triggers.append(
            Trigger(
                configuration=c.name,
                t_fft=c.t_fft,
                window_start=start,
                data_start=peakmap.times[0] - c.t_fft / 2,
                data_end=peakmap.times[-1] + c.t_fft / 2,
                gps_reference=grid.reference_time,
                frequency_hz=x0 ** (-3 / 8),
                k=slope,
                chirp_mass_msun=chirp_mass_of_k(slope),
                gps_coalescence=grid.reference_time + 3 / 8 * x0 / slope,
                excess=excess,
                sigma=result.sigma[pixel],
                critical_ratio=cr[pixel],
                local_sigma=own[i],
                templates=cr.size,
                veto=veto,
            )
        )
    return triggers


def _by_fft(peakmap: Peakmap, grid: Grid, pixel: tuple[int, int]) -> tuple[NDArray, NDArray]:
    """What each FFT adds to one pixel's excess and variance."""
    row, column = pixel
    drift = 8 / 3 * grid.k[row] * (peakmap.times - grid.reference_time)
    descending = -(peakmap.frequencies ** (-8 / 3))
    stop, first = (
        np.searchsorted(descending, drift - edge, side="right")
        for edge in grid.x0_edges[column : column + 2]
    )
    counts, times = np.zeros(len(drift)), np.arange(len(drift))
    for step in range(np.max(stop - first)):
        inside = first + step < stop
        counts[inside] += peakmap.peaks[times[inside], first[inside] + step]
    usable = np.append(0, np.cumsum(peakmap.usable))
    mean = (usable[stop] - usable[first]) * peakmap.p0
    return counts - mean, mean * (1 - peakmap.p0)
