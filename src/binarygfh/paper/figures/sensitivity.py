"""Figures 9 and 10: amplitude, distance, volume and rate against chirp mass."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from binarygfh.paper.figures.campaigns import Campaign, amplitude_label
from binarygfh.paper.notes import observing_time
from binarygfh.plots import style
from binarygfh.plots.style import for_journal, new_figure
from binarygfh.sensitivity.columns import estimates_of
from binarygfh.sensitivity.rates import DAYS_PER_YEAR, rate_limit

METHOD_LOOKS = {
    "binarygfh": (style.BLUE, "o"),
    "gfh-v2": (style.VERMILION, "s"),
    "deep": (style.GREEN, "D"),
}
_RECIPES: dict[str, tuple[str, dict[str, Any]]] = {
    "paper": (
        r"Theory, the paper's recipe (last $f$, $\pm 1\sigma$)",
        {"color": style.PURPLE, "marker": "p", "markersize": 5.5},
    ),
    "corrected": (
        "Theory, our stricter recipe (16–84%)",
        {"color": style.GREY, "marker": "h", "markerfacecolor": "white", "markersize": 4.5},
    ),
}
_POINTS: dict[str, Any] = {"linestyle": ""}
_FITTED: dict[str, Any] = {"linestyle": "-", "linewidth": 0.8, "markerfacecolor": "white"}
_THEORY: dict[str, Any] = {"linestyle": ":", "marker": "+"}
_ARROW = 1.5  # The length of an open-ended bar, as a factor.
_LONGEST_BAR = 6  # A bar of the theory that spans more than this factor is drawn open-ended.
_MASS_MARGIN = 1.2  # The axis of mass reaches this factor beyond the masses.
_SHIFT = 0.015  # Of that axis: the step between series that would otherwise hide each other.


def _mass_limits(masses: ArrayLike) -> tuple[float, float]:
    return np.min(masses) / _MASS_MARGIN, np.max(masses) * _MASS_MARGIN


def _step(masses: ArrayLike, series: int) -> float:
    """The factor in mass that moves a point by _SHIFT, or by less if the `series` are many."""
    low, high = _mass_limits(masses)
    return min((high / low) ** _SHIFT, _MASS_MARGIN ** (1 / (series + 1)))


def _arrows(axes: Axes, x: ArrayLike, y: ArrayLike, up: bool, colour: str) -> None:
    end = np.asarray(y) * (_ARROW if up else 1 / _ARROW)
    axes.vlines(x, y, end, color=colour, linewidth=0.8)
    axes.plot(x, end, linestyle="", marker="^" if up else "v", markersize=3, color=colour)


def draw_estimates(axes: Axes, x: ArrayLike, estimates: ArrayLike, **look: Any) -> None:
    """Points with bars from rows (value, low, high), for a logarithmic axis.

    An end that is missing or not positive becomes an arrow. Such a value is left out.
    """
    x = np.asarray(x)
    numbers = np.asarray(estimates, float)
    value, low, high = np.where(np.isfinite(numbers) & (numbers > 0), numbers, np.nan).T
    shown = ~np.isnan(value)
    bottom = np.fmin(low, value)
    top = np.fmax(high, value)
    axes.vlines(x[shown], bottom[shown], top[shown], color=look["color"], linewidth=0.8)
    for end, up in ((low, False), (high, True)):
        open_ended = shown & np.isnan(end)
        if open_ended.any():
            _arrows(axes, x[open_ended], value[open_ended], up, look["color"])
    axes.plot(x, value, **{"linestyle": "", **look})


def _draw_counted(
    axes: Axes, rows: pd.DataFrame, x: np.ndarray, name: str, unit: str, look: dict[str, Any]
) -> None:
    """The direct counts: a point, or a bound where 95% lies outside the injected amplitudes."""
    reached = rows.direct_count == "reached"
    draw_estimates(axes, x[reached], estimates_of(rows[reached], f"{name}_95", unit), **look)

    at_most = rows.direct_count == "at most"
    bound = rows[f"{name}_95{unit}"][at_most]
    axes.plot(x[at_most], bound, **look)
    _arrows(axes, x[at_most], bound, name != "h0", look["color"])

    missed = rows.direct_count == "not reached"
    loudest = rows[f"loudest_{name}"][missed]
    axes.plot(x[missed], loudest, linestyle="", marker="x", color=look["color"])
    _arrows(axes, x[missed], loudest, name == "h0", look["color"])


def _draw_recipes(axes: Axes, table: pd.DataFrame, step: float, name: str, unit: str) -> None:
    """The theory for a population, by the paper's recipe and by our stricter one."""
    theory = table.drop_duplicates("configuration")
    for i, (recipe, (_, look)) in enumerate(_RECIPES.items()):
        estimates = estimates_of(theory, f"{name}_95_{recipe}", unit)
        value = estimates[:, :1]
        too_far = (estimates > _LONGEST_BAR * value) | (estimates < value / _LONGEST_BAR)
        estimates = np.where(too_far, np.nan, estimates)
        draw_estimates(axes, theory.chirp_mass_msun * step ** (i + 1), estimates, **look)


def _with_loudest(campaign: Campaign) -> pd.DataFrame:
    """Its table of sensitivity by mass, with the loudest injection of each configuration."""
    loudest = campaign.efficiency.groupby("configuration").agg(
        loudest_h0=("h0", "max"), loudest_distance=("distance_kpc", "min")
    )
    return campaign.sensitivity.join(loudest, on="configuration").sort_values("chirp_mass_msun")


def _key(label: str, **look: Any) -> Line2D:
    return Line2D([], [], **{"color": style.GREY, "linestyle": "", **look}, label=label)


@for_journal()
def sensitivity_figure(campaigns: Sequence[Campaign]) -> Figure:
    """Fig. 9: the amplitude and the distance at which 95% of sources are found.

    One campaign has one row of panels, as in the paper. With variants, each method has a row.
    """
    tables = [_with_loudest(campaign) for campaign in campaigns]
    every = pd.concat(tables)
    methods = style.in_legend_order(every.method)
    alone = len(campaigns) == 1
    if alone:
        looks = [dict(zip(("color", "marker"), METHOD_LOOKS[m], strict=True)) for m in methods]
        labels = [style.method_name(method) for method in methods]
        series = {"": [every[every.method == method] for method in methods]}
    else:
        looks = [style.series_style(i) | _POINTS for i in range(len(campaigns))]
        labels = [campaign.label for campaign in campaigns]
        series = {f", {style.method_name(m)}": [t[t.method == m] for t in tables] for m in methods}

    step = _step(every.chirp_mass_msun, len(looks))
    figure = new_figure(style.PAGE, 1.1 + 2.6 * len(series))
    panels = figure.subplots(len(series), 2, sharey="col", squeeze=False)
    for (left, right), (title, parts) in zip(panels, series.items(), strict=True):
        for axes, name, unit in ((left, "h0", ""), (right, "distance", "_kpc")):
            for i, (rows, look) in enumerate(zip(parts, looks, strict=True)):
                mass = rows.chirp_mass_msun.to_numpy()
                _draw_counted(axes, rows, mass / step ** (i + 1), name, unit, look | _POINTS)
                fitted = estimates_of(rows, f"{name}_95_averaged", unit)
                x = mass / step ** (i / len(looks))
                draw_estimates(axes, x, fitted, **look | _FITTED)
                colour = style.BLACK if alone else look["color"]
                theory = rows[f"{name}_95_theory{unit}"]
                axes.plot(mass if alone else x, theory, color=colour, **_THEORY)
            _draw_recipes(axes, tables[0], step, name, unit)
            axes.set(yscale="log", xlim=_mass_limits(every.chirp_mass_msun))
            style.plain_log_axis(axes)
        left.set(title=f"(a) Amplitude at 95%{title}", ylabel=amplitude_label(campaigns))
        right.set(title=f"(b) Distance at 95%{title}", ylabel="Distance [kpc]")

    whose = "" if alone else ", base"
    keys = [_key(label, **look) for label, look in zip(labels, looks, strict=True)]
    keys += [_key("Counted", marker="o"), _key("Orientation-averaged fit", marker="o", **_FITTED)]
    keys.append(_key("Theory, source of average response", color=style.BLACK, **_THEORY))
    keys += [_key(label + whose, **look) for label, look in _RECIPES.values()]
    if (every.direct_count == "not reached").any():
        keys.append(_key("Not reached at the loudest injection", marker="x"))
    keys.append(_key("Open-ended", marker=r"$\uparrow$"))
    figure.legend(handles=keys, loc="outside lower center", ncols=3, columnspacing=1)
    return figure


@for_journal()
def volume_figure(campaigns: Sequence[Campaign]) -> Figure:
    """Fig. 10: <VT> and R90 from the full integral, fitted and counted, and by Laplace's method."""
    every = pd.concat([campaign.rates for campaign in campaigns])
    step = _step(every.chirp_mass_msun, len(campaigns))
    figure = new_figure(style.PAGE, 3.2)
    left, right = figure.subplots(1, 2)
    keys = []
    for i, campaign in enumerate(campaigns):
        rates = campaign.rates.sort_values("chirp_mass_msun")
        mass = rates.chirp_mass_msun.to_numpy()
        look = style.series_style(i) | _POINTS
        for name, steps, kind in (("full", i / len(campaigns), _FITTED), ("counted", i + 1, {})):
            x = mass * step**steps
            volumes = estimates_of(rates, f"vt_{name}", "_kpc3_yr")
            draw_estimates(left, x, volumes, **look | kind)
            value, high, low = rate_limit(volumes).T  # The least volume gives the highest rate.
            draw_estimates(right, x, np.column_stack([value, low, high]), **look | kind)
        x = mass * step ** (i / len(campaigns))
        left.plot(x, rates.vt_laplace_kpc3_yr, color=look["color"], **_THEORY)
        right.plot(x, rates.r90_laplace_per_kpc3_yr, color=look["color"], **_THEORY)
        keys += [_key(campaign.label, **look)] if len(campaigns) > 1 else []
    colour = style.GREY if keys else style.PALETTE[0]
    for name, label, kind in (("full", "fitted", _FITTED), ("counted", "counted", {})):
        missing = every[f"vt_{name}_kpc3_yr"].isna().sum()
        label += f" ({missing} undetermined)" if missing else ""
        keys.append(_key(f"Full integral, {label}", color=colour, marker="o", **kind))
    keys.append(_key("Laplace", color=colour, **_THEORY))

    times = dict.fromkeys(map(observing_time, DAYS_PER_YEAR * every.observing_time_yr))
    during = f" in {next(iter(times))}" if len(times) == 1 else ""
    left.set(title=f"(a) Space-time volume{during}", ylabel=r"$\langle VT\rangle$ [kpc$^3$ yr]")
    right.set(
        title="(b) Upper limit on the rate density",
        ylabel=r"$\mathcal{R}_{90\%}$ [kpc$^{-3}$ yr$^{-1}$]",
    )
    for axes in (left, right):
        axes.set(yscale="log", xlim=_mass_limits(every.chirp_mass_msun))
        style.plain_log_axis(axes)
    figure.legend(handles=keys, loc="outside lower center", ncols=3)
    return figure
