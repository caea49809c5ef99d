"""Figures 11 and 12: projected limits on the share of dark matter in primordial black holes."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from binarygfh.paper.notes import observing_time
from binarygfh.plots import style
from binarygfh.plots.style import for_journal, new_figure

_SUPPRESSION: dict[str, tuple[str, dict[str, Any]]] = {
    "f_pbh_best": ("no suppression", {"linestyle": "-"}),
    "f_pbh_worst": ("worst case", {"linestyle": "--", "markerfacecolor": "white"}),
}


Runs = Mapping[str, Mapping[str, Any]]
"""The config's observing runs by name: each has a `curve`, `observing_days` and `halo`."""


def _detectors(
    table: pd.DataFrame, runs: Runs
) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    """Each detector's label, rows and line style."""
    for i, (name, rows) in enumerate(table.groupby("detector", sort=False)):
        label = f"{style.plain(name)}, {observing_time(runs[str(name)]['observing_days'])}"
        yield label, rows, style.series_style(i) | {"linestyle": "-", "markersize": 2.8}


def _run_notes(runs: Runs) -> Iterator[str]:
    """For a footnote: each run's noise curve, and whether the Galaxy's halo raises its rate."""
    for name, run in runs.items():
        halo = "with a halo factor that is our reconstruction" if run["halo"] else "no halo factor"
        yield f"{name}: noise curve {Path(run['curve']).name}, {halo}."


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
        axes.text(0.02, 0.98, above_one, transform=axes.transAxes, va="top", size="small")


@for_journal()
def f_tilde_figure(constraints: pd.DataFrame, runs: Runs) -> Figure:
    """Fig. 11."""
    figure, panels = _two_panels(constraints, (constraints.detector.nunique() + 1) // 2)
    keys = []
    for label, rows, look in _detectors(constraints, runs):
        _draw(panels, rows, rows.f_tilde, look)
        keys.append(Line2D([], [], **look, label=label))
    low = min(constraints.f_tilde.min(), 0.2) / 2
    high = max(constraints.f_tilde.max(), 1)
    limits = low, high * (high / low) ** 0.12
    _label_panels(panels, limits, r"Upper limit on $\tilde{f}$", "No constraint")
    figure.legend(handles=keys, loc="outside lower center", ncols=2)
    style.footnote(figure, _run_notes(runs))
    return figure


@for_journal()
def f_pbh_figure(constraints: pd.DataFrame, runs: Runs) -> Figure:
    """Fig. 12. A limit of 1 or more has no value to show: it stands in a row above the scale."""
    figure, panels = _two_panels(constraints, constraints.detector.nunique())
    low = min(constraints.f_pbh_best.min(), 0.2) / 2
    step = low**-0.045  # The factor between those rows: 4.5% of the axis below 1.
    height = 1.0
    keys = []
    for label, rows, detector_look in _detectors(constraints, runs):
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
    style.footnote(figure, _run_notes(runs))
    return figure
