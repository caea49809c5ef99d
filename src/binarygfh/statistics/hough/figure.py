"""One candidate: its peakmap and track, its CR map, and its follow-up."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from binarygfh.followup.result import FollowUp
from binarygfh.physics.chirp import PowerLaw, chirp_mass_of_k
from binarygfh.plots import style
from binarygfh.plots.marks import mass_edges, ring
from binarygfh.plots.style import new_figure, styled
from binarygfh.statistics.hough.grid import Grid
from binarygfh.statistics.hough.peakmap import Peakmap

_OFFSETS = np.arange(-10, 11)  # Frequency bins on either side of the track.
_PIECES = 16


def _draw_peakmap(axes: Axes, p: Peakmap, t: NDArray, track: NDArray) -> None:
    f, step = p.frequencies, np.min(np.diff(t))
    slots = np.rint((t - t[0]) / step).astype(int)
    image = np.full((len(f), slots[-1] + 1), np.nan, np.float32)
    image[:, slots] = np.where(p.usable, p.peaks, np.nan).T
    half = (f[1] - f[0]) / 2
    extent = t[0] - step / 2, t[-1] + step / 2, f[0] - half, f[-1] + half
    axes.set_facecolor(style.SKY)
    axes.imshow(image, "Greys", origin="lower", aspect="auto", extent=extent, vmin=0, vmax=1)
    for side in (-1, 1):  # Beside the track, so as not to hide its peaks.
        axes.plot(t, track + side * 0.025 * np.ptp(f), "--", color=style.VERMILION, linewidth=0.9)
    axes.set(xlim=extent[:2], ylim=extent[2:], ylabel="Frequency [Hz]")
    axes.set_title("Peakmap (blue: no data); the track runs between the dashes")


def _draw_along_track(axes: Axes, p: Peakmap, t: NDArray, track: NDArray) -> None:
    f = p.frequencies
    bins = np.rint((np.minimum(track, 2 * f[-1]) - f[0]) / (f[1] - f[0])).astype(int)
    bins = np.clip(bins[:, None] + _OFFSETS, 0, len(f) - 1)  # The end columns are never usable.
    edges = np.linspace(t[0], t[-1], _PIECES + 1), np.append(_OFFSETS, _OFFSETS[-1] + 1) - 0.5
    places = [axis.ravel() for axis in np.broadcast_arrays(t[:, None], _OFFSETS)]
    peaks, usable = (
        np.histogram2d(places[0], places[1], edges, weights=values.ravel())[0]
        for values in (np.take_along_axis(p.peaks, bins, axis=1), p.usable[bins])
    )
    share = peaks / np.where(usable >= 4, usable, np.nan)
    image = axes.pcolormesh(*edges, share.T, vmin=0)
    axes.figure.colorbar(image, ax=axes, label="Share of FFTs with a peak", pad=0.02)
    axes.set(title="Peaks along the track", ylabel="Offset from the track [bins]")


def _draw_map(axes: Axes, grid: Grid, cr: NDArray, track: PowerLaw) -> None:
    image = axes.pcolormesh(grid.x0_edges ** (-3 / 8), mass_edges(grid.k), cr, rasterized=True)
    axes.figure.colorbar(image, ax=axes, label="Critical ratio", pad=0.02)
    ring(axes, track.start_frequency, chirp_mass_of_k(track.k))
    axes.set(title="Hough map (ring: the candidate)", ylabel=style.CHIRP_MASS)
    axes.set_xlabel("Frequency at mid-time [Hz]")


def _draw_follow_up(axes: Axes, follow_up: FollowUp | None) -> None:
    if follow_up is None:
        axes.set_axis_off()
        return
    times, sigmas = np.transpose([(s.coherence_time, s.local_sigma) for s in follow_up.stages])
    axes.plot(times, sigmas, "o-")
    axes.set_ylabel("Significance of one template [σ]")
    style.plain_log_axis(axes, "Coherence time [s]")
    axes.set_ylim(min(0, sigmas.min()), 1.1 * max(sigmas.max(), 1))
    axes.set_title(f"Follow-up: it {'grows' if follow_up.grows else 'fades'}")


@styled()
def candidate_figure(
    peakmap: Peakmap,
    grid: Grid,
    critical_ratio: NDArray[np.float64],
    track: PowerLaw,
    reference_time: float,
    follow_up: FollowUp | None,
) -> Figure:
    """Four panels. Time 0 of `track` is the GPS `reference_time`."""
    figure = new_figure(9, 5.4)
    (whole, along), (hough, ladder) = figure.subplots(2, 2)
    t = peakmap.times - reference_time
    _draw_peakmap(whole, peakmap, t, track.frequency(t))
    _draw_along_track(along, peakmap, t, track.frequency(t))
    for axes in (whole, along):
        axes.set_xlabel(f"Time from GPS {reference_time:.1f} [s]")
    _draw_map(hough, grid, critical_ratio, track)
    _draw_follow_up(ladder, follow_up)
    return figure
