"""Figures 9 and 10: amplitude, distance, volume and rate against chirp mass."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from binarygfh.paper.outcome import COVERS
from binarygfh.plots import style
from binarygfh.plots.style import new_figure, styled
from binarygfh.sensitivity.rates import rate_limit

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
_ARROW = 1.5  # The length of an open-ended bar, as a factor.
_LONGEST_BAR = 6  # A bar of the theory that spans more than this factor is drawn open-ended.
_MASS_MARGIN = 1.2  # The axis of mass reaches this factor beyond the masses.
_SHIFT = 0.015  # Of that axis: the step between series that would otherwise hide each other.


def _mass_limits(masses: ArrayLike) -> tuple[float, float]:
    return np.min(masses) / _MASS_MARGIN, np.max(masses) * _MASS_MARGIN


def _step(masses: ArrayLike) -> float:
    """The factor in mass that moves a point by _SHIFT."""
    low, high = _mass_limits(masses)
    return (high / low) ** _SHIFT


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


def estimates_of(table: pd.DataFrame, name: str, unit: str = "") -> np.ndarray:
    """Rows (value, low, high) from the three columns of a quantity."""
    return table[[f"{name}{end}{unit}" for end in ("", "_low", "_high")]].to_numpy(float)


def _draw_counted(
    axes: Axes, rows: pd.DataFrame, x: np.ndarray, name: str, unit: str, look: dict[str, Any]
) -> None:
    """The direct counts: a point, or a bound where 95% lies outside the injected amplitudes."""
    reached = rows.direct_count == "reached"
    draw_estimates(axes, x[reached], estimates_of(rows[reached], f"{name}_95", unit), **look)

    at_most = rows.direct_count == "at most"
    bound = rows[f"{name}_95{unit}"][at_most]
    axes.plot(x[at_most], bound, linestyle="", **look)
    _arrows(axes, x[at_most], bound, name != "h0", look["color"])

    missed = rows.direct_count == "not reached"
    loudest = rows[f"loudest_{name}"][missed]
    axes.plot(x[missed], loudest, linestyle="", marker="x", color=look["color"])
    _arrows(axes, x[missed], loudest, name == "h0", look["color"])


def _draw_methods(axes: Axes, table: pd.DataFrame, name: str, unit: str) -> list[Line2D]:
    """Each method's measurements of `name`, "h0" or "distance". Returns the legend's keys."""
    keys = []
    for i, method in enumerate(style.in_legend_order(table.method)):
        rows = table[table.method == method]
        mass = rows.chirp_mass_msun.to_numpy()
        colour, marker = METHOD_LOOKS[method]
        counted: dict[str, Any] = {"color": colour, "marker": marker}
        fitted: dict[str, Any] = counted | {"mfc": "white", "linestyle": style.LINE_STYLES[i]}
        _draw_counted(axes, rows, mass / _step(mass) ** (i + 1), name, unit, counted)
        estimates = estimates_of(rows, f"{name}_95_averaged", unit)
        draw_estimates(axes, mass, estimates, **fitted, linewidth=0.8)
        label = style.method_name(method)
        keys.append(Line2D([], [], **counted, linestyle="", label=f"{label}, counted"))
        keys.append(Line2D([], [], **fitted, label=f"{label}, orientation-averaged"))
    return keys


def _draw_theory(axes: Axes, table: pd.DataFrame, name: str, unit: str) -> list[Line2D]:
    """The theory by the paper's recipe, by our stricter one, and for an average source."""
    theory = table.drop_duplicates("configuration")
    mass = theory.chirp_mass_msun
    keys = []
    for i, (recipe, (label, look)) in enumerate(_RECIPES.items()):
        estimates = estimates_of(theory, f"{name}_95_{recipe}", unit)
        value = estimates[:, :1]
        too_far = (estimates > _LONGEST_BAR * value) | (estimates < value / _LONGEST_BAR)
        estimates = np.where(too_far, np.nan, estimates)
        draw_estimates(axes, mass * _step(mass) ** (i + 1), estimates, **look)
        keys.append(Line2D([], [], **look, linestyle="", label=label))
    plain: dict[str, Any] = {"color": style.BLACK, "linestyle": ":", "marker": "+"}
    label = "Theory, source of average response"
    return keys + axes.plot(mass, theory[f"{name}_95_theory{unit}"], **plain, label=label)


@styled()
def sensitivity_figure(
    efficiency: pd.DataFrame, sensitivity: pd.DataFrame, design: pd.DataFrame
) -> Figure:
    """Fig. 9: the amplitude and the distance at which 95% of sources are found."""
    loudest = efficiency.groupby("configuration").agg(
        loudest_h0=("h0", "max"), loudest_distance=("distance_kpc", "min")
    )
    table = sensitivity.join(loudest, on="configuration").sort_values("chirp_mass_msun")
    figure = new_figure(style.PAGE, 3.7)
    left, right = figure.subplots(1, 2)
    for axes, name, unit in ((left, "h0", ""), (right, "distance", "_kpc")):
        keys = _draw_methods(axes, table, name, unit) + _draw_theory(axes, table, name, unit)
        axes.set(yscale="log", xlim=_mass_limits(table.chirp_mass_msun))
        style.plain_log_axis(axes)
    if (table.direct_count == "not reached").any():
        label = "Not reached at the loudest injection"
        keys.append(Line2D([], [], color=style.GREY, marker="x", linestyle="", label=label))
    keys.append(Line2D([], [], color=style.GREY, marker=r"$\uparrow$", ls="", label="Open-ended"))
    left.set(title="(a) Amplitude at 95%", ylabel=f"$h_0$ at {design.f_min_hz.iloc[0]:g} Hz")
    right.set(title="(b) Distance at 95%", ylabel="Distance [kpc]")
    figure.legend(handles=keys, loc="outside lower center", ncols=3, columnspacing=1)
    return figure


@styled()
def volume_figure(rates: pd.DataFrame) -> Figure:
    """Fig. 10: <VT> and R90 from the full integral, fitted and counted, and by Laplace's method."""
    rates = rates.sort_values("chirp_mass_msun")
    mass = rates.chirp_mass_msun.to_numpy()
    figure = new_figure(style.PAGE, 3.0)
    left, right = figure.subplots(1, 2)
    fitted = {"color": style.BLUE, "marker": "o", "markerfacecolor": "white", "linestyle": "-"}
    counted = {"color": style.VERMILION, "marker": "s", "markersize": 3}
    series: list[tuple[str, str, float, dict[str, Any]]] = [
        ("vt_full", "Full integral, orientation-averaged fit", 1, fitted),
        ("vt_counted", "Full integral, counted", _step(mass), counted),
    ]
    for name, label, shift, look in series:
        volumes = estimates_of(rates, name, "_kpc3_yr")
        missing = np.count_nonzero(~(rates[f"{name}_kpc3_yr"] > 0))
        label += f" ({missing} undetermined)" if missing else ""
        draw_estimates(left, mass * shift, volumes, **look, label=label)
        value, high, low = rate_limit(volumes).T  # The least volume gives the highest rate.
        draw_estimates(right, mass * shift, np.column_stack([value, low, high]), **look)
    laplace: dict[str, Any] = {"color": style.BLACK, "marker": "+", "linestyle": ":"}
    left.plot(mass, rates.vt_laplace_kpc3_yr, **laplace, label="Laplace")
    right.plot(mass, rates.r90_laplace_per_kpc3_yr, **laplace)
    years = rates.observing_time_yr.iloc[0]
    left.set(
        title=f"(a) Space-time volume in {years:.3g} yr", ylabel=r"$\langle VT\rangle$ [kpc$^3$ yr]"
    )
    right.set(
        title="(b) Upper limit on the rate density",
        ylabel=r"$\mathcal{R}_{90\%}$ [kpc$^{-3}$ yr$^{-1}$]",
    )
    for axes in (left, right):
        axes.set(yscale="log", xlim=_mass_limits(mass))
        style.plain_log_axis(axes)
    if faults := sorted(set(rates.amplitude_grid) - {COVERS}):
        warning = f"The injected amplitudes are {' or '.join(faults)}: see summary.md"
        figure.suptitle(warning, color=style.VERMILION, size=8)
    figure.legend(loc="outside lower center", ncols=3)
    return figure
