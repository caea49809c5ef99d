"""What a threshold costs, and the methods at equal false alarms. The paper has no such figure."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from binarygfh.paper.false_alarms import AMPLITUDE_FACTOR
from binarygfh.paper.figures.sensitivity import METHOD_LOOKS
from binarygfh.plots import style
from binarygfh.plots.style import for_journal, new_figure

_RAREST = 1e-7  # The axis of false alarms ends here, or a decade below the chosen threshold's.


def _draw(axes: Axes, rows: pd.DataFrame, x: str, y: str) -> None:
    """One method's `y` with its interval: solid where its false alarms were counted."""
    colour, marker = METHOD_LOOKS[rows.method.iloc[0]]
    band: dict[str, Any] = {"color": colour, "alpha": 0.15, "linewidth": 0}
    axes.fill_between(rows[x], rows[f"{y}_low"], rows[f"{y}_high"], **band)
    axes.plot(rows[x], rows[y], color=colour, linestyle=":")
    axes.plot(rows[x], rows[y].mask(rows.extrapolated), color=colour, marker=".", markersize=2)
    point = rows[rows.chosen]
    axes.plot(point[x], point[y], color=colour, marker=marker, linestyle="")


@for_journal()
def false_alarm_figure(table: pd.DataFrame) -> Figure:
    """The table `false_alarms`, one column for each configuration."""
    configurations = table.groupby("configuration", sort=False)
    figure = new_figure(max(style.PAGE, 1.3 * len(configurations)), 4.4)
    panels = figure.subplots(2, len(configurations), sharex="row", sharey="row", squeeze=False)
    for (top, bottom), (name, both) in zip(panels.T, configurations, strict=True):
        for _, rows in both.groupby("method", sort=False):
            _draw(top, rows, "critical_ratio", "per_map")
            _draw(bottom, rows, "per_map", "efficiency")
        per_year = (both.per_year_high / both.per_map_high).max()
        top.set(title=f"{style.plain(name)}\n{per_year:,.0f} maps a year", xlabel="CR threshold")
        bottom.set_xlabel("False alarms per map")
    at_chosen = table.per_map[table.chosen & (table.per_map > 0)]
    limits = np.fmin(_RAREST, at_chosen.min() / 10), 2
    top, bottom = panels[:, 0]
    top.set(yscale="log", ylim=limits, ylabel="False alarms per map")
    bottom.set(xscale="log", xlim=limits, ylabel="Efficiency")
    bottom.set_ylim(bottom=0)
    top.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    for axis in (top.yaxis, bottom.xaxis):
        axis.set_minor_locator(NullLocator())

    keys = []
    chosen = table.critical_ratio[table.chosen].iloc[0]
    for method in style.in_legend_order(table.method):
        colour, marker = METHOD_LOOKS[method]
        label = f"{style.method_name(method)}, marked at CR = {chosen:g}"
        keys.append(Line2D([], [], color=colour, marker=marker, label=label))
    keys.append(Line2D([], [], color=style.GREY, marker=".", markersize=2, label="Counted"))
    keys.append(Line2D([], [], color=style.GREY, linestyle=":", label="Extrapolated"))
    figure.legend(handles=keys, loc="outside lower center", ncols=4)
    meaning = (
        f"Bands are 68% intervals. The efficiency is that of injections within a factor "
        f"{AMPLITUDE_FACTOR:g} of the amplitude at which the theory gives CR = 7."
    )
    style.footnote(figure, [meaning])
    return figure
