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
_PIECES = 16  # Of the track, in each of which the peaks are counted.
_FEWEST_FFTS = 4  # In a piece, for its fraction of peaks to be shown.
_GUIDE_OFFSET = 0.025  # Of the band: the guides run beside the track, so as not to hide its peaks.


def _draw_peakmap(axes: Axes, peakmap: Peakmap, times: NDArray, track: NDArray) -> None:
    """`track` is the candidate's frequency [Hz] at each of the FFTs' `times` [s]."""
    frequencies = peakmap.frequencies
    step = np.min(np.diff(times))
    slots = np.rint((times - times[0]) / step).astype(int)
    image = np.full((len(frequencies), slots[-1] + 1), np.nan, np.float32)
    image[:, slots] = np.where(peakmap.usable, peakmap.peaks, np.nan).T

    half_bin = (frequencies[1] - frequencies[0]) / 2
    span = times[0] - step / 2, times[-1] + step / 2
    band = frequencies[0] - half_bin, frequencies[-1] + half_bin
    axes.set_facecolor(style.SKY)
    axes.imshow(image, "Greys", origin="lower", aspect="auto", extent=span + band, vmin=0, vmax=1)
    for side in (-1, 1):
        guide = track + side * _GUIDE_OFFSET * np.ptp(frequencies)
        axes.plot(times, guide, "--", color=style.VERMILION, linewidth=0.9)
    axes.set(xlim=span, ylim=band, ylabel="Frequency [Hz]")
    axes.set_title("Peakmap (blue: no data); the track runs between the dashes")


def _draw_along_track(axes: Axes, peakmap: Peakmap, times: NDArray, track: NDArray) -> None:
    """The peakmap with the track straightened out, and averaged in time."""
    frequencies = peakmap.frequencies
    bin_width = frequencies[1] - frequencies[0]
    finite_track = np.minimum(track, 2 * frequencies[-1])
    on_track = np.rint((finite_track - frequencies[0]) / bin_width).astype(int)
    # [time, offset]. What is off the band falls on an end column, which is never usable.
    bins = np.clip(on_track[:, None] + _OFFSETS, 0, len(frequencies) - 1)
    time_edges = np.linspace(times[0], times[-1], _PIECES + 1)
    offset_edges = np.append(_OFFSETS, _OFFSETS[-1] + 1) - 0.5

    def sum_in_pieces(values: NDArray) -> NDArray:
        pieces = [np.histogram(times, time_edges, weights=column)[0] for column in values.T * 1.0]
        return np.array(pieces)  # [offset, piece]

    peaks = sum_in_pieces(np.take_along_axis(peakmap.peaks, bins, axis=1))
    usable = sum_in_pieces(peakmap.usable[bins])
    fraction = peaks / np.where(usable >= _FEWEST_FFTS, usable, np.nan)
    image = axes.pcolormesh(time_edges, offset_edges, fraction, vmin=0)
    axes.figure.colorbar(image, ax=axes, label="Fraction of FFTs with a peak", pad=0.02)
    axes.set(title="Peaks along the track", ylabel="Offset from the track [bins]")


def _draw_map(axes: Axes, grid: Grid, critical_ratio: NDArray, track: PowerLaw) -> None:
    frequency_edges = grid.x0_edges ** (-3 / 8)  # Eq. 9
    image = axes.pcolormesh(frequency_edges, mass_edges(grid.k), critical_ratio, rasterized=True)
    axes.figure.colorbar(image, ax=axes, label="Critical ratio", pad=0.02)
    ring(axes, track.start_frequency, chirp_mass_of_k(track.k))
    axes.set(title="Hough map (ring: the candidate)", ylabel=style.CHIRP_MASS)
    axes.set_xlabel("Frequency at mid-time [Hz]")


def _draw_follow_up(axes: Axes, follow_up: FollowUp | None) -> None:
    if follow_up is None:
        axes.set_axis_off()
        return
    coherence_times = [stage.coherence_time for stage in follow_up.stages]
    sigmas = [stage.local_sigma for stage in follow_up.stages]
    axes.plot(coherence_times, sigmas, "o-")
    axes.set_ylabel("Significance of one template [σ]")
    style.plain_log_axis(axes, "Coherence time [s]")
    axes.set_ylim(min(0, *sigmas), 1.1 * max(1, *sigmas))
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
    times = peakmap.times - reference_time
    _draw_peakmap(whole, peakmap, times, track.frequency(times))
    _draw_along_track(along, peakmap, times, track.frequency(times))
    for axes in (whole, along):
        axes.set_xlabel(f"Time from GPS {reference_time:.1f} [s]")
    _draw_map(hough, grid, critical_ratio, track)
    _draw_follow_up(ladder, follow_up)
    return figure
