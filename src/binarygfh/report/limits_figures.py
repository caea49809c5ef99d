"""The range, <VT>, R90 and f_PBH of a search, against chirp mass."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from binarygfh.plots import style
from binarygfh.plots.style import new_figure, styled
from binarygfh.sensitivity.searched import PRIMARY_MASS

FIGURE_FILES = tuple(
    f"{name}.{suffix}" for name in ("range", "vt", "r90", "f_pbh") for suffix in ("png", "pdf")
)
"""What `write_limits_figures` writes."""

_TITLES = {"equal": "(a) Equal masses", "asymmetric": rf"(b) $m_1$ = {PRIMARY_MASS:g} $M_\odot$"}
_MASS_MARGIN = 1.1  # Of the axis, beyond the lightest and heaviest points.
_SERIES_OFFSET = 0.006  # Of the axis's length, between series whose bars would hide each other.


def write_limits_figures(folder: str | Path, limits: pd.DataFrame) -> None:
    """Write `FIGURE_FILES` from the table limits.csv."""
    style.save_named(limits_figures(limits), [Path(folder, name) for name in FIGURE_FILES])


@styled()
def limits_figures(limits: pd.DataFrame) -> dict[str, Figure]:
    """The figures by name. Each has a panel for equal masses, and one for asymmetric binaries."""
    vt = limits.vt_kpc3_yr.where(limits.vt_kpc3_yr > 0)
    events = limits.r90_per_kpc3_yr * vt  # Eq. 27
    table = limits.assign(
        r90_low_per_kpc3_yr=events / limits.vt_high_kpc3_yr,
        r90_high_per_kpc3_yr=events / limits.vt_low_kpc3_yr,
    )
    rate_label = r"Rate limit $\mathcal{R}_{90\%}$ [kpc$^{-3}$ yr$^{-1}$]"
    return {
        "range": _with_bars(table, "range", "_kpc", "Range [kpc]"),
        "vt": _with_bars(table, "vt", "_kpc3_yr", r"$\langle VT\rangle$ [kpc$^3$ yr]"),
        "r90": _with_bars(table, "r90", "_per_kpc3_yr", rate_label),
        "f_pbh": _fractions(table),
    }


def _with_bars(table: pd.DataFrame, name: str, unit: str, label: str) -> Figure:
    figure, panels = _panels(table, label)
    for axes, rows, look in _series(table, panels):
        mass = rows.drawn_mass
        axes.plot(mass, rows[name + unit], **look)
        ends = rows[f"{name}_low{unit}"], rows[f"{name}_high{unit}"]
        axes.vlines(mass, *ends, color=look["color"], linewidth=0.8)
    _finish(figure, table, [])
    return figure


def _fractions(table: pd.DataFrame) -> Figure:
    figure, panels = _panels(table, r"Upper limit on $f_\mathrm{PBH}$")
    best: dict[str, Any] = {"linestyle": "-"}
    worst: dict[str, Any] = {"linestyle": "--", "markerfacecolor": "white"}
    for axes, rows, look in _series(table, panels):
        axes.plot(rows.drawn_mass, rows.f_pbh_best, **look | best)
        # The worst case is a formula for f_PBH below 1, and beyond it grows without meaning.
        axes.plot(rows.drawn_mass, rows.f_pbh_worst.where(rows.f_pbh_worst < 1), **look | worst)
    finite = table.f_pbh_best[np.isfinite(table.f_pbh_best)]
    bottom = min([0.3, *finite / 2])
    top = max([3.0, *finite * 2])
    top *= (top / bottom) ** 0.1  # Room for the words.
    for axes in panels.values():
        axes.set_ylim(bottom, top)
        axes.axhspan(1, top, color=style.SHADE, linewidth=0, zorder=0)
        axes.text(0.98, 0.98, "No constraint", transform=axes.transAxes, ha="right", va="top")
    cases = [Line2D([], [], color=style.GREY, label="No suppression", **best)]
    if (table.f_pbh_worst < 1).any():
        cases.append(Line2D([], [], color=style.GREY, marker="o", label="Worst case", **worst))
    _finish(figure, table, cases)
    return figure


def _panels(table: pd.DataFrame, label: str) -> tuple[Figure, dict[str, Axes]]:
    figure = new_figure(style.PAGE, 3.0)
    panels = dict(zip(_TITLES, figure.subplots(1, 2, sharey=True), strict=True))
    masses = table.chirp_mass_msun.min() / _MASS_MARGIN, table.chirp_mass_msun.max() * _MASS_MARGIN
    for family, axes in panels.items():
        axes.set(title=_TITLES[family], xlim=masses, yscale="log")
        style.plain_log_axis(axes)
    panels["equal"].set_ylabel(label)
    return figure, panels


def _looks(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    names = table.detector.unique()
    return {
        name: style.series_style(index) | {"linestyle": "-"} for index, name in enumerate(names)
    }


def _series(
    table: pd.DataFrame, panels: dict[str, Axes]
) -> Iterator[tuple[Axes, pd.DataFrame, dict[str, Any]]]:
    """The rows of each line, blank where nothing was measured. Those get a cross on the axis."""
    looks = _looks(table)
    span = table.chirp_mass_msun.max() / table.chirp_mass_msun.min()
    for index, (detector, look) in enumerate(looks.items()):
        shift = span ** (_SERIES_OFFSET * (index - (len(looks) - 1) / 2))
        for family, axes in panels.items():
            rows = table[(table.detector == detector) & (table.masses == family)]
            mass = rows.chirp_mass_msun * shift
            measured = rows.status == "measured"
            on_axis = {"transform": axes.get_xaxis_transform(), "color": look["color"]}
            axes.plot(mass[~measured], np.full(np.sum(~measured), 0.03), "x", **on_axis)
            yield axes, rows.select_dtypes("number").where(measured).assign(drawn_mass=mass), look


def _finish(figure: Figure, table: pd.DataFrame, more: list[Line2D]) -> None:
    keys = [Line2D([], [], label=style.plain(name), **look) for name, look in _looks(table).items()]
    if unmeasured := sorted(set(table.status) - {"measured"}):
        label = ", or ".join(unmeasured).capitalize()
        more = [*more, Line2D([], [], color=style.GREY, marker="x", linestyle="", label=label)]
    figure.legend(handles=keys + more, loc="outside lower center", ncols=len(keys + more))
