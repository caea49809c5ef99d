"""The page's figures of one event, from what its follow-up stored. Each is one column wide."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from binarygfh.coherent.skymap import SkyMap
from binarygfh.data.gaps import GLITCH
from binarygfh.followup.traces import SHIFTS, Trace
from binarygfh.plots import style
from binarygfh.plots.style import new_figure, styled
from binarygfh.report.page_events import LISTED_LINE, Crossing, Described

_WIDTH = 4.4  # inch
_SIGMAS = 0, 6  # White and black in a spectrogram.
_GUIDE = 1.08  # The dashes lie at this factor from the track's frequency, so as not to hide it.
_MARKERS = {GLITCH: "o", LISTED_LINE: "s"}  # The commonest look alike in every figure.
_MOST_MARKED = 200  # Places of one kind on a track.


def event_figures(described: Described) -> dict[str, Figure]:
    """NAME_H1 and so on for each detector, NAME_shifts and NAME_sky; none without a fit."""
    name, fit = described.event["name"], described.follow_up
    if not (fit and fit.traces):
        return {}
    top = max(max(*trace.snr, *trace.expected_snr) for trace in fit.traces)
    figures = {
        f"{name}_{trace.detector}": detector_figure(trace, described.crossings[trace.detector], top)
        for trace in fit.traces
    }
    figures[f"{name}_shifts"] = shift_figure(fit.traces)
    if fit.sky:
        figures[f"{name}_sky"] = sky_figure(fit.sky)
    return figures


@styled()
def detector_figure(trace: Trace, crossed: Sequence[Crossing], top: float) -> Figure:
    """A detector's SNR as it accumulates, up to `top`, over its spectrogram and the track."""
    figure = new_figure(_WIDTH, 4.8)
    rising, image = figure.subplots(2, sharex=True, height_ratios=[2, 3])
    before = trace.epoch - np.array(trace.times)
    expected = np.array(trace.expected_snr)
    look = {"color": style.SHADE, "linewidth": 0, "label": "± 2σ of noise"}
    rising.fill_between(before, expected - 2, expected + 2, **look)
    rising.plot(before, expected, "--", color=style.BLACK, label="Expected")
    rising.plot(before, trace.snr, color=style.BLUE, label="Measured")
    rising.set(ylim=(0, 1.05 * (top + 2)), ylabel="SNR so far", title=style.plain(trace.detector))
    rising.legend(loc="upper left")

    _draw_spectrogram(image, trace)
    others = cycle(style.MARKERS[len(_MARKERS) :])
    for crossing in crossed:
        marker = _MARKERS.get(crossing.reason) or next(others)
        shown = slice(None, None, -(-len(crossing.times) // _MOST_MARKED))
        middle = trace.epoch - crossing.times[shown].mean(axis=1)
        frequency = crossing.frequencies[shown].mean(axis=1)
        look = {"markerfacecolor": "none", "color": style.GREEN, "label": crossing.reason}
        image.plot(middle, frequency, marker, markersize=5, **look)
    if crossed:
        image.legend(loc="upper left", frameon=True, framealpha=0.9)
    return figure


def _draw_spectrogram(axes: Axes, trace: Trace) -> None:
    times, frequencies = trace.time_edges, trace.frequency_edges
    axes.set_facecolor(style.SKY)
    low, high = _SIGMAS
    mesh = axes.pcolormesh(times, frequencies, trace.spectrogram.T, cmap="Greys")
    mesh.set_clim(low, high)
    axes.figure.colorbar(mesh, ax=axes, label="Whitened power [σ]", pad=0.02, extend="max")
    before = trace.epoch - np.array(trace.times)
    for factor in (1 / _GUIDE, _GUIDE):
        guide = factor * np.array(trace.frequencies)
        axes.plot(before, guide, "--", color=style.VERMILION, linewidth=0.9)
    axes.set(yscale="log", ylim=(frequencies[0], frequencies[-1]), ylabel="Frequency [Hz]")
    is_wide = frequencies[-1] > 3 * frequencies[0]
    ticks = LogLocator(subs=(1, 1.5, 2, 3, 4, 5, 7)) if is_wide else MaxNLocator(6)
    axes.yaxis.set_major_locator(ticks)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set_xlim(times[-1], times[0])
    style.plain_log_axis(axes, f"Time before GPS {trace.epoch:.1f} [s]")
    axes.invert_xaxis()


@styled()
def shift_figure(traces: Sequence[Trace]) -> Figure:
    """Each detector's SNR, if the fitted track is moved in time."""
    figure = new_figure(_WIDTH, 2.7)
    axes = figure.subplots()
    for index, trace in enumerate(traces):
        look = style.series_style(index)
        look.update(marker="", linewidth=0.9, label=style.plain(trace.detector))
        axes.plot(1000 * SHIFTS, trace.shifted_snr, **look)
    axes.set(xlim=1000 * SHIFTS[[0, -1]], ylim=(0, None))
    axes.set(xlabel="Time after the fitted arrival in that detector [ms]", ylabel="SNR")
    axes.legend(loc="upper right")
    return figure


@styled()
def sky_figure(sky: SkyMap) -> Figure:
    """The probability over the whole sky, with right ascension rising to the left."""
    figure = new_figure(_WIDTH, 2.7)
    axes = figure.add_subplot(projection="mollweide")
    x, dec = np.meshgrid(np.linspace(-np.pi, np.pi, 361), np.linspace(-np.pi / 2, np.pi / 2, 181))
    density = sky.density_at(np.pi - x, dec)
    axes.pcolormesh(x, dec, density, cmap="Oranges", vmin=0, vmax=sky.level(0.2))
    if density.min() < (level := sky.level(0.9)) < density.max():
        axes.contour(x, dec, density, [level], colors=style.BLACK, linewidths=0.5)
    best = np.pi - np.radians(sky.ra_deg), np.radians(sky.dec_deg)
    (likeliest,) = axes.plot(*best, "+", color=style.BLUE, markersize=8, label="Likeliest")
    hours = np.arange(4, 24, 4)
    axes.set_xticks(np.pi - hours * np.pi / 12, [f"{hour} h" for hour in hours], color=style.GREY)
    axes.set_yticks(np.radians([-60, -30, 0, 30, 60]))
    axes.grid(linewidth=0.3)
    region = Line2D([], [], color=style.BLACK, linewidth=0.5, label="90% region")
    figure.legend(handles=[likeliest, region], loc="outside lower center", ncols=2)
    return figure
