"""Figures 11 and 12: projected limits on the share of dark matter in primordial black holes."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from binarygfh.plots import style
from binarygfh.plots.style import new_figure, styled

_SUPPRESSION: dict[str, tuple[str, dict[str, Any]]] = {
    "f_pbh_best": ("no suppression", {"linestyle": "-"}),
    "f_pbh_worst": ("worst case", {"linestyle": "--", "markerfacecolor": "white"}),
}


def _detectors(
    table: pd.DataFrame, halo: Collection[str]
) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """Each detector's label, rows and line style."""
    for i, (name, rows) in enumerate(table.groupby("detector", sort=False)):
        label = style.plain(name) + (" (halo factor: our reconstruction)" if name in halo else "")
        yield label, rows, style.series_style(i) | {"linestyle": "-", "markersize": 2.8}


def _draw(panels: dict[str, Axes], rows: pd.DataFrame, y: pd.Series, look: dict[str, Any]) -> None:
    """One line for each configuration: the limit jumps from one to the next."""
    for (masses, _), part in rows.groupby(["masses", "configuration"], sort=False):
        panels[masses].plot(part.m2_msun, y[part.index], **look, linewidth=1)


def _two_panels(table: pd.DataFrame, legend_rows: int) -> tuple[Figure, dict[str, Axes]]:
    figure = new_figure(style.PAGE, 2.9 + 0.15 * legend_rows)
    left, right = figure.subplots(1, 2, sharey=True)
    primary = table.m1_msun[table.masses == "asymmetric"].max()
    left.set(title="(a) Equal masses", yscale="log")
    right.set_title(rf"(b) Asymmetric, $m_1$ = {primary:g} $M_\odot$")
    return figure, {"equal": left, "asymmetric": right}


def _label_panels(
    panels: dict[str, Axes], limits: tuple[float, float], label: str, above_one: str
) -> None:
    style.plain_log_axis(panels["equal"], r"$M_\mathrm{PBH} = 2^{1/5}\mathcal{M}$ [$M_\odot$]")
    style.plain_log_axis(panels["asymmetric"], r"$m_2$ [$M_\odot$]")
    panels["equal"].set(ylim=limits, ylabel=label)
    _, top = limits
    for axes in panels.values():
        axes.axhspan(1, top, color=style.SHADE, linewidth=0, zorder=0)
        axes.axhline(1, color=style.GREY, linewidth=0.5, zorder=1)
        axes.text(0.02, 0.98, above_one, transform=axes.transAxes, va="top", size=7)


@styled()
def f_tilde_figure(constraints: pd.DataFrame, halo: Collection[str]) -> Figure:
    """Fig. 11. `halo` names the detectors whose rate the Galaxy's halo raises."""
    figure, panels = _two_panels(constraints, (constraints.detector.nunique() + 1) // 2)
    keys = []
    for label, rows, look in _detectors(constraints, halo):
        _draw(panels, rows, rows.f_tilde, look)
        keys.append(Line2D([], [], **look, label=label))
    low = min(constraints.f_tilde.min(), 0.2) / 2
    high = max(constraints.f_tilde.max(), 1)
    limits = low, high * (high / low) ** 0.12
    _label_panels(panels, limits, r"Upper limit on $\tilde{f}$", "No constraint")
    figure.legend(handles=keys, loc="outside lower center", ncols=2)
    return figure


@styled()
def f_pbh_figure(constraints: pd.DataFrame, halo: Collection[str]) -> Figure:
    """Fig. 12. A limit of 1 or more has no value to show: it stands in a row above the scale."""
    figure, panels = _two_panels(constraints, constraints.detector.nunique())
    low = min(constraints.f_pbh_best.min(), 0.2) / 2
    step = low**-0.045  # The factor between those rows: 4.5% of the axis below 1.
    height = 1.0
    keys = []
    for label, rows, detector_look in _detectors(constraints, halo):
        for column, (case, case_look) in _SUPPRESSION.items():
            look = detector_look | case_look
            limit = rows[column]
            _draw(panels, rows, limit.where(limit < 1), look)
            if (limit >= 1).any():
                height *= step
                beyond = pd.Series(height, rows.index).where(limit >= 1)
                _draw(panels, rows, beyond, look | {"linestyle": ""})
            keys.append(Line2D([], [], **look, label=f"{label}, {case}"))
    limits = low, height * step**2.5
    label = r"Upper limit on $f_\mathrm{PBH}$"
    _label_panels(panels, limits, label, "No constraint (not to scale)")
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), 1)
    steps = np.outer(decades[:-1], np.arange(2, 10)).ravel()
    axis = panels["equal"].yaxis
    axis.set_ticks(decades[decades >= low])
    axis.set_ticks(steps[steps >= low], minor=True)
    figure.legend(handles=keys, loc="outside lower center", ncols=2, handlelength=3)
    return figure
