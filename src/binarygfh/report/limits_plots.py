"""The figures of limits, in Mpc and Gpc^-3 yr^-1. Call them inside `styled`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from binarygfh.io.tables.mass_tables import Bound
from binarygfh.physics.pbh_rates import RATE_POWER, early_rate
from binarygfh.plots import style
from binarygfh.report.limits_published import (
    MATCHED_FILTER_CHIRP_MASS,
    MATCHED_FILTER_R90,
    PUBLISHED,
)
from binarygfh.report.page_text import time_unit, utc_text, visible
from binarygfh.sensitivity.abundance import EQUAL_OVER_CHIRP
from binarygfh.sensitivity.constraints import RATE_MODEL, WAVEFORM, Constraints

_MASS_MARGIN = 1.1  # Of an axis, beyond the lightest and heaviest points.
_FAINT = 0.3  # The opacity of what is not measured, or is in doubt.
_DWARFED = 1e4  # A rate limit that is so much lower than ours would flatten our curves.
_LEGEND: dict[str, Any] = {"loc": "outside right upper", "alignment": "left"}


def _key(label: str, **look: Any) -> Line2D:
    look.setdefault("color", style.GREY)
    return Line2D([], [], label=label, **look)


def _curve(axes: Axes, x: pd.Series, y: pd.Series, is_firm: pd.Series, **look: Any) -> None:
    """A line that is faint where it is not firm, and broken where it is infinite."""
    y = y.where(np.isfinite(y))
    axes.plot(x, y, alpha=_FAINT, **look)
    axes.plot(x, y.where(is_firm), **look)


def _in_mpc(axes: Axes, label: str) -> None:
    """Plain numbers on a logarithmic y axis, and between the decades if it is short."""
    low, high = axes.get_ylim()
    axes.set_ylabel(f"{label} [Mpc]")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("{x:g}" if high < 8 * low else "")


def is_firm(table: pd.DataFrame) -> pd.Series:
    """Which rows are measured, and at masses where neither waveform nor rate is in doubt."""
    return (table.status == "measured") & ~table.caveats.str.contains(f"{WAVEFORM}|{RATE_MODEL}")


def _faint_key(table: pd.DataFrame) -> list[Line2D]:
    """Says why some rows are not firm, if any are not."""
    reasons = ["not measured"] * any(table.status != "measured")
    reasons += [
        word for word in (WAVEFORM, RATE_MODEL) if word in "".join(table.get("caveats", ""))
    ]
    return [_key("Faint: " + ", or\n".join(reasons), alpha=_FAINT)] if reasons else []


def f_pbh_figure(table: pd.DataFrame, bounds: Sequence[Bound], title: str) -> Figure:
    """The rows of f_pbh.csv, beside the published limits and the user's `bounds`."""
    figure = style.new_figure(style.PAGE, 3.6)
    axes = figure.subplots()
    keys = _own_limits(axes, table)
    ends = [min(table.centre_msun.min() / 1.5, 0.005), max(table.centre_msun.max() * 1.5, 2)]
    for bound in bounds:  # Each shows at least its nearest part.
        ends = [min(ends[0], bound.mass.max() / 2), max(ends[1], bound.mass.min() * 2)]
    keys += _others_limits(axes, bounds)

    values = np.append(table.f_pbh_unsuppressed, table.f_pbh_suppressed)
    lowest = [each.f_pbh[_spanning(each.mass, *ends)].min() for each in bounds]
    best = values.min() if np.isfinite(values.min()) else 1
    bottom, top = min(1e-3, best / 2, *np.divide(lowest, 2), 1), max(10, 30 * best, *lowest)
    axes.axhspan(1, top, color=style.SHADE, linewidth=0, zorder=0)
    axes.text(0.99, 0.98, "No constraint", transform=axes.transAxes, ha="right", va="top")
    axes.set(xlim=ends, ylim=(bottom, top), yscale="log", title=title)
    axes.set_ylabel(r"Upper limit on $f_\mathrm{PBH}$")
    style.plain_log_axis(axes, r"Mass, or centre of the mass function [$M_\odot$]")
    figure.legend(handles=keys, **_LEGEND)
    return figure


def _spanning(mass: np.ndarray, low: float, high: float) -> np.ndarray:
    """The points between two masses; all, if a line only passes through."""
    inside = (low <= mass) & (mass <= high)
    return inside | ~inside.any()


def _own_limits(axes: Axes, table: pd.DataFrame) -> list[Line2D]:
    is_single = len(table) == 1
    best: dict[str, Any] = {"marker": "v", "linestyle": ""} if is_single else {}
    worst = best | ({"markerfacecolor": "white"} if is_single else {"linestyle": "--"})
    keys = []
    for colour, (width, rows) in zip(style.PALETTE, table.groupby("width"), strict=False):
        for column, look in (rows.f_pbh_unsuppressed, best), (rows.f_pbh_suppressed, worst):
            _curve(axes, rows.centre_msun, column, is_firm(rows), color=colour, **look)
        label = f"Width {width:.2g}" if width else "One mass"
        keys.append(_key(f"{label}, no suppression", color=colour, **best))
    if np.isfinite(table.f_pbh_suppressed).any():
        keys.append(_key("With suppression", **worst))
    else:
        keys.append(_key("With suppression: no limit", linestyle=""))
    return keys + _faint_key(table)


def _others_limits(axes: Axes, bounds: Sequence[Bound]) -> list[Line2D]:
    keys = [_key("", linestyle=""), _key("Published, for one mass:", linestyle="")]
    for bound, dashes in zip(PUBLISHED, ("-", "-.", ":"), strict=True):
        look: dict[str, Any] = {"color": style.BLACK, "linewidth": 0.8, "linestyle": dashes}
        keys += axes.plot(bound.mass, bound.f_pbh, label=bound.name, **look)
    name, rate = min(MATCHED_FILTER_R90.items(), key=lambda item: item[1])
    mass = EQUAL_OVER_CHIRP * MATCHED_FILTER_CHIRP_MASS
    label = f"{name}: their rate\nlimit in our model, no suppression"
    fraction = (rate / early_rate(mass, mass)) ** (1 / RATE_POWER)
    keys += axes.plot(mass, fraction, "*", color=style.BLACK, markersize=6, label=label)
    keys += [_key("", linestyle="")] if bounds else []
    for number, bound in enumerate(bounds):
        look = style.series_style(number) | {"color": (style.ORANGE, style.SKY)[number % 2]}
        look["markevery"] = 0.2 if len(bound.mass) > 1 else None
        name = visible(bound.name)
        label = style.plain(name if len(name) <= 36 else f"{name[:17]}…{name[-18:]}")
        keys += axes.plot(bound.mass, bound.f_pbh, label=label, **look)
    return keys


def vt_figure(constraints: Constraints, title: str) -> Figure:
    """<VT> over the plane of masses, and where the sources were drawn."""
    figure = style.new_figure(style.PAGE, 3.4)
    axes = figure.subplots()
    cells = constraints.cells
    x, y = cells.chirp_edges, cells.primary_edges
    vt = np.ma.masked_less_equal(constraints.cell_vt[0], 0)
    vt[:, y[:-1] >= max(cells.primary_mass, EQUAL_OVER_CHIRP * x[-1])] = np.ma.masked
    if vt.count():
        mesh = axes.pcolormesh(x, y, vt.T, norm=LogNorm(), rasterized=True)
        figure.colorbar(mesh, label=r"$\langle VT\rangle$ [Gpc$^3$ yr]")
    is_weak = (constraints.cell_status != "measured") & ~np.ma.getmaskarray(vt)
    veil = np.zeros((*is_weak.T.shape, 4))
    veil[is_weak.T] = 1, 1, 1, 1 - _FAINT
    axes.pcolormesh(x, y, veil, rasterized=True)
    # Blank where no binary exists, and where only equal masses were searched.
    equal = EQUAL_OVER_CHIRP * x
    axes.fill_between(x, y[0], equal, color="white", linewidth=0)
    axes.fill_between(x, np.maximum(equal * 1.02, cells.primary_mass), y[-1], color="white")
    sources = constraints.survey.sources
    dots: dict[str, Any] = {"color": style.BLACK, "markersize": 2, "label": "Injected sources"}
    keys = axes.plot(x, equal, color=style.GREY, label="Equal masses")
    keys += axes.plot(sources.chirp_mass_msun, sources.m1_msun, ".", **dots)
    keys += [_key("Pale: not measured", linestyle="")] if is_weak.any() else []
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]], yscale="log", title=title)
    axes.set_ylabel(r"Heavier mass $m_1$ [$M_\odot$]")
    style.plain_log_axis(axes)
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
    return figure


def r90_figure(table: pd.DataFrame, title: str) -> Figure:
    """The rate limits of vt.csv, for equal masses and for the heaviest m1."""
    figure = style.new_figure(style.PAGE, 3.0)
    axes = figure.subplots()
    is_equal = table.m1_msun == table.m2_msun
    heaviest = table.m1_msun.max()
    families = {
        "Equal masses": table[is_equal],
        rf"$m_1$ = {heaviest:g} $M_\odot$": table[~is_equal & (table.m1_msun == heaviest)],
    }
    keys = []
    for colour, (label, rows) in zip(style.PALETTE, families.items(), strict=False):
        mass, rate = rows.chirp_mass_msun, rows.r90_per_gpc3_yr
        _curve(axes, mass, rate, is_firm(rows), color=colour, marker=".")
        ends = (rate * rows.vt_gpc3_yr / rows[f"vt_gpc3_yr_{end}"] for end in ("low", "high"))
        axes.fill_between(mass, *ends, color=colour, alpha=0.12, linewidth=0)
        keys += [_key(label, color=colour, marker=".")] if len(rows) else []
    keys += _faint_key(pd.concat(families.values()))
    for marker, (name, published) in zip("P*", MATCHED_FILTER_R90.items(), strict=True):
        if not _DWARFED * published < table.r90_per_gpc3_yr.min() < np.inf:
            keys += axes.plot(MATCHED_FILTER_CHIRP_MASS, published, marker, color="k", label=name)
    axes.set(xscale="log", yscale="log", title=title)
    axes.set_ylabel(r"Rate limit $\mathcal{R}_{90}$ [Gpc$^{-3}$ yr$^{-1}$]")
    style.plain_log_axis(axes)
    figure.legend(handles=keys, **_LEGEND)
    return figure


def found_missed_figure(sources: pd.DataFrame, title: str) -> Figure:
    """Each source's drawn distance, against its chirp mass and its time."""
    figure = style.new_figure(style.PAGE, 3.0)
    by_mass, by_time = figure.subplots(1, 2, sharey=True)
    start = sources.gps_coalescence.min()
    unit, seconds = time_unit(sources.gps_coalescence.max() - start)
    is_found = sources.found.astype(bool)
    kinds = ("Found", is_found, "o", style.BLUE), ("Missed", ~is_found, "x", style.VERMILION)
    for label, chosen, marker, colour in kinds:
        rows = sources[chosen]
        look: dict[str, Any] = {"marker": marker, "color": colour, "linestyle": "", "markersize": 3}
        by_mass.plot(rows.chirp_mass_msun, rows.distance_mpc, label=f"{label}: {len(rows)}", **look)
        by_time.plot((rows.gps_coalescence - start) / seconds, rows.distance_mpc, **look)
    by_mass.set(xscale="log", yscale="log")
    _in_mpc(by_mass, "Distance")
    style.plain_log_axis(by_mass)
    by_time.set_xlabel(f"Coalescence [{unit} from {utc_text(start)} UTC]")
    figure.suptitle(title, x=0.01, ha="left", size="medium")
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def range_figure(table: pd.DataFrame, title: str) -> Figure:
    """The ranges of limits.csv, for each detector and their network."""
    figure = style.new_figure(style.PAGE, 3.0)
    axes = figure.subplots()
    colours = dict(zip(table.detector.unique(), style.PALETTE, strict=False))
    keys = []
    for (detector, masses), rows in table.groupby(["detector", "masses"], sort=False):
        is_equal = masses == "equal"
        look = {"color": colours[detector], "marker": "o", "linestyle": "-" if is_equal else "--"}
        mass = rows.chirp_mass_msun
        mpc = rows[["range_kpc", "range_low_kpc", "range_high_kpc"]] / 1000
        value, low, high = (column.where(column > 0) for _, column in mpc.items())
        _curve(axes, mass, value, rows.status == "measured", **look)
        axes.vlines(mass, low, high, color=look["color"], linewidth=0.8, alpha=0.5)
        family = "equal masses" if is_equal else rf"$m_1$ = {rows.m1_msun.max():.2g} $M_\odot$"
        keys.append(_key(f"{style.plain(detector)}, {family}", **look))
    ends = table.chirp_mass_msun.min() / _MASS_MARGIN, table.chirp_mass_msun.max() * _MASS_MARGIN
    axes.set(xlim=ends, title=title)
    axes.set_yscale("log" if (table.range_kpc > 0).any() else "linear")
    _in_mpc(axes, "Range")
    style.plain_log_axis(axes)
    figure.legend(handles=keys + _faint_key(table), **_LEGEND)
    return figure
