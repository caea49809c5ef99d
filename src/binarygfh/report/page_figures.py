"""The page's figures of a whole search: its background, its noise, and its course in time.

Each is one column wide, so that it can be read on a phone. None grows with the data.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import NDArray
from scipy.special import ndtr, pdtr

from binarygfh.data.lines import merged
from binarygfh.data.segments import as_segments, time_before
from binarygfh.plots import style
from binarygfh.plots.style import new_figure, styled
from binarygfh.report.page_text import time_unit, utc_text
from binarygfh.report.time_budget import TimeBudget

_SIZE = 4.4, 3.5  # inch
_BANDS = {3: "#EEEEEE", 2: "#DCDCDC", 1: "#C4C4C4"}  # The grey of each Poisson band, by its sigmas.
_MOST_COUNTED = 200  # Events in the figure of the background.
_LEAST_COUNT = 2e-3  # The foot of its axis: below the count at which an event is a detection.
_TIME_BINS = 300
_FREQUENCY_BINS = 800  # In which listed lines are marked.


def _colours(detectors: Iterable[str]) -> dict[str, str]:
    return {name: style.series_style(index)["color"] for index, name in enumerate(detectors)}


@styled()
def background_figure(network: Mapping[str, Any], realisations: int) -> Figure:
    """The number of unvetoed events above each ranking, against what the background predicts.

    Args:
        network: That entry of the record.
        realisations: How many the background holds. A record of format 2 has no counts.
    """
    ranking, expected = _expected_curve(network)
    rejected = network.get("rejected_sigmas", [])
    events = np.sort([*network["event_sigmas"], *rejected])[::-1]
    threshold = network["event_sigma_at_1_percent"]
    low = min([ranking[0], *events[:1]])
    high = ranking[-1]

    figure = new_figure(*_SIZE)
    axes = figure.subplots()
    cumulative = pdtr(np.arange(2 * _MOST_COUNTED)[:, None], expected)  # Poisson's.
    for sigmas, grey in _BANDS.items():
        fewest, most = (np.sum(cumulative < ndtr(z), axis=0) for z in (-sigmas, sigmas))
        axes.fill_between(ranking, fewest, most, step="post", color=grey, linewidth=0)

    is_measured = expected >= -np.log1p(-min(network["extrapolated_below"], 1 - 1e-15))
    beyond = max(np.sum(is_measured) - 1, 0)
    axes.plot(ranking[is_measured], expected[is_measured], color=style.BLACK, label="Expected")
    axes.plot(ranking[beyond:], expected[beyond:], "--", color=style.BLACK, label="Extrapolated")
    noise = network["background_sigmas"]
    counts = network.get("background_counts", np.arange(1, len(noise) + 1) / realisations)
    axes.step(noise, counts, where="post", color=style.SKY, label="Background, counted")
    axes.axvline(threshold, color=style.GREY, linestyle=":", label="Detection threshold")

    shown = events[events >= low][:_MOST_COUNTED]
    _draw_events(axes, shown, high, color=style.VERMILION, label="Events")
    if (crossed := np.flatnonzero(np.isin(shown, rejected))).size:
        at = np.minimum(shown[crossed], high), crossed + 1
        axes.plot(*at, "x", color=style.BLACK, markersize=7, label="Rejected by the follow-up")
    if shown[shown >= threshold].size and shown[shown < threshold].size:
        look = {"color": style.VERMILION, "markerfacecolor": "white", "markersize": 3}
        _draw_events(axes, shown[shown < threshold], high, label="Below the threshold", **look)

    margin = 0.03 * (high - low)
    top = 2.5 * max(expected[0], len(shown), 2)
    axes.set(xlim=(low - margin, high + margin), xlabel="Ranking (event_sigma)")
    axes.set(yscale="log", ylim=(_LEAST_COUNT, top), ylabel="Number at least this loud")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    keys, _ = axes.get_legend_handles_labels()
    keys.append(Patch(color=_BANDS[2], label="Poisson 1, 2, 3σ"))
    figure.legend(handles=keys, loc="outside lower center", ncols=3, columnspacing=1.2)
    return figure


def _expected_curve(network: Mapping[str, Any]) -> tuple[NDArray, NDArray]:
    """Rankings, and the mean number of noise events above each, where the background tells."""
    ranking = np.array(network["expected_count"]["event_sigma"])
    count = np.array(network["expected_count"]["count"])
    # Below the faintest value that the background kept, the count only seems to stop rising.
    is_known = (np.append(count[1:], 0) < count[0]) & (count <= _MOST_COUNTED)
    is_known[-2:] = True
    return ranking[is_known], count[is_known]


def _draw_events(axes: Axes, rankings: NDArray, edge: float, **look: Any) -> None:
    """Descending `rankings` against their count. Those beyond the `edge` become arrows on it."""
    counts = np.arange(1, len(rankings) + 1)
    inside = rankings <= edge
    axes.plot(rankings[inside], counts[inside], "o", **look)
    arrows: dict[str, Any] = look | {"label": None, "markersize": 6}
    axes.plot(np.full(np.sum(~inside), edge), counts[~inside], ">", **arrows)


@styled()
def spectra_figure(
    detectors: Mapping[str, Any], lines: Mapping[str, NDArray], band: tuple[float, float]
) -> Figure:
    """The median ASD of each of the record's `detectors`, over the `lines` that it lost."""
    colours = _colours(detectors)
    listed = {name: own for name, own in lines.items() if len(own)}
    figure = new_figure(*_SIZE)
    if listed:
        heights = [12, len(listed)]
        axes, strip = figure.subplots(2, sharex=True, height_ratios=heights)
        _draw_lines(strip, listed, colours, band)
    else:
        axes = strip = figure.subplots()
    for name, entry in detectors.items():
        spectrum = entry["spectrum"]
        look = {"color": colours[name], "linewidth": 0.8, "label": style.plain(name)}
        axes.plot(spectrum["frequency_hz"], spectrum["asd"], **look)
    axes.set(yscale="log", xlim=band, ylabel="Median ASD [Hz$^{-1/2}$]")
    bottom, top = axes.get_ylim()
    axes.set_ylim(bottom / 1.2, max(top, 2.5 * bottom))
    if top < 30 * bottom:
        steps = (1, 2, 3, 4, 5, 6, 8) if top < 5 * bottom else (1, 2, 3, 5)
        axes.yaxis.set_major_locator(LogLocator(subs=steps))
        axes.yaxis.set_major_formatter(FuncFormatter(_power_of_ten))
        axes.yaxis.set_minor_formatter(NullFormatter())
    strip.set_xlabel("Frequency [Hz]")
    figure.legend(loc="outside lower center", ncols=len(detectors))
    return figure


def _power_of_ten(value: float, _: object) -> str:
    mantissa, exponent = f"{value:.0e}".split("e")
    return f"{mantissa}×10$^{{{int(exponent)}}}$"


def _draw_lines(
    axes: Axes, listed: Mapping[str, NDArray], colours: Mapping[str, str], band: tuple[float, float]
) -> None:
    """A row for each detector. A line is drawn wide enough to be seen."""
    least = (band[1] - band[0]) / _FREQUENCY_BINS
    for row, (name, intervals) in enumerate(listed.items()):
        drawn = merged([(low - least / 2, high + least / 2) for low, high in intervals])
        bars = [(low, high - low) for low, high in drawn]
        axes.broken_barh(bars, (row - 0.4, 0.8), color=colours[name], linewidth=0)
    axes.set_yticks(range(len(listed)), [f"{style.plain(name)} lines" for name in listed])
    axes.set_ylim(len(listed) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)


@styled()
def timeline_figure(
    budget: TimeBudget,
    ranges: Mapping[str, pd.Series],
    label: str,
    detections: Sequence[float],
) -> Figure:
    """Range against time, over the fraction of each moment that was live or judged bad.

    Args:
        budget: The live time and the gaps.
        ranges: By detector, its range [kpc] by GPS time.
        label: Of the range's axis.
        detections: GPS times to mark.
    """
    unit, length = time_unit(budget.seconds)
    edges = np.linspace(budget.start, budget.end, _TIME_BINS + 1)
    colours = _colours(budget.detectors)

    def elapsed(gps: Any) -> NDArray[np.float64]:
        return (np.asarray(gps, float) - budget.start) / length

    figure = new_figure(*_SIZE)
    rows = {name: own.live for name, own in budget.detectors.items()}
    if len(rows) > 1:
        rows["Both" if len(rows) == 2 else "2 or more"] = budget.coincident
    axes, strip = figure.subplots(2, sharex=True, height_ratios=[7, len(rows)])

    for index, (name, history) in enumerate(ranges.items()):
        bins = np.searchsorted(edges, history.index)
        medians = history.rename("kpc").rename_axis("gps").reset_index().groupby(bins).median()
        look = style.series_style(index) | {"linestyle": "", "label": style.plain(name)}
        axes.plot(
            elapsed(medians.gps), medians.kpc, markersize=4 if len(bins) < 30 else 1.5, **look
        )
    axes.set(ylim=(0, 1.08 * axes.get_ylim()[1]), ylabel=label)
    if marked := [gps for gps in detections if budget.start <= gps <= budget.end]:
        on_axis = {"transform": axes.get_xaxis_transform(), "color": style.BLACK}
        axes.plot(elapsed(marked), [0.04] * len(marked), "v", label="Detection", **on_axis)

    for row, (name, live) in enumerate(rows.items()):
        foot = -row - 0.4
        level = foot + 0.8 * _fractions(live, edges)
        strip.stairs(
            level, elapsed(edges), baseline=foot, fill=True, color=colours.get(name, style.GREY)
        )
        if name in budget.detectors and (judged := budget.detectors[name].judged):
            top = level + 0.8 * _fractions([gap[:2] for gap in judged], edges)
            strip.stairs(top, elapsed(edges), baseline=level, fill=True, color=style.BLACK)
    strip.set_yticks(-np.arange(len(rows)), [f"{style.plain(name)} live" for name in rows])
    strip.tick_params(axis="y", length=0)
    strip.set(xlim=elapsed(edges[[0, -1]]), ylim=(0.45 - len(rows), 0.55))
    strip.set_xlabel(f"Time from {utc_text(budget.start)} UTC [{unit}]")

    keys, _ = axes.get_legend_handles_labels()
    if any(own.judged for own in budget.detectors.values()):
        keys.append(Patch(color=style.BLACK, label="Bad data"))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), columnspacing=1.2)
    return figure


def _fractions(times: Iterable[Any], edges: NDArray[np.float64]) -> NDArray[np.float64]:
    """How much of each bin lies within `times`, which are ordered and do not overlap."""
    return np.diff(time_before(as_segments(times), edges)) / np.diff(edges)
