"""Figure 8: the fraction of injections found at each amplitude."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from binarygfh.paper.figures.campaigns import Campaign, amplitude_label
from binarygfh.plots import style
from binarygfh.plots.style import for_journal, new_figure

# The 95% points stand in two rows above the curves, where they hide no data.
_COUNTED_ROW = 1.09
_AVERAGED_ROW = 1.19
_STATES = {"at most": "below the range", "too few injections": "with too few injections"}


def _draw_curve(axes: Axes, curve: pd.DataFrame, limit: pd.Series, look: dict[str, Any]) -> None:
    errors = [curve.efficiency - curve.efficiency_low, curve.efficiency_high - curve.efficiency]
    points: dict[str, Any] = look | {"linestyle": ""}
    line: dict[str, Any] = look | {"marker": ""}
    axes.errorbar(curve.h0, curve.efficiency, np.abs(errors), **points, ms=2.5, elinewidth=0.5)
    axes.plot(curve.h0, curve.efficiency_averaged, **line, linewidth=1)
    if limit.direct_count == "reached":
        axes.plot(limit.h0_95, _COUNTED_ROW, **points, markersize=5)
    axes.plot(limit.h0_95_averaged, _AVERAGED_ROW, **points, markersize=5, fillstyle="none")


def _label_rows(axes: Axes, limits: pd.DataFrame) -> None:
    states = limits.direct_count.replace(_STATES)
    others = [f"{n} {state}" for state, n in states.value_counts().items() if state != "reached"]
    counted = "95% by count" + (f" ({', '.join(others)})" if others else "")
    missing = limits.h0_95_averaged.isna().sum()
    averaged = "95% from the fit" + (f" ({missing} undetermined)" if missing else "")
    for height, text in ((_COUNTED_ROW, counted), (_AVERAGED_ROW, averaged)):
        axes.text(
            0.01, height, text, transform=axes.get_yaxis_transform(), va="center", size="small"
        )
    axes.axhspan(1.04, 1.25, color=style.SHADE, alpha=0.6, linewidth=0, zorder=0)
    axes.axhline(0.95, color=style.GREY, linewidth=0.5, zorder=0)
    axes.set(ylim=(-0.03, 1.25), yticks=[0, 0.25, 0.5, 0.75, 0.95], ylabel="Efficiency")


def _draw_panel(axes: Axes, method: str, series: Iterable[tuple[int, Campaign, str]]) -> None:
    """One method's curves. A series is the number of its look, a campaign and a configuration."""
    limits = []
    for number, campaign, configuration in series:
        curve, limit = (
            table[(table.method == method) & (table.configuration == configuration)]
            for table in (campaign.efficiency, campaign.sensitivity)
        )
        if len(limit):
            _draw_curve(axes, curve, limit.iloc[0], style.series_style(number))
            limits.append(limit)
    if limits:
        _label_rows(axes, pd.concat(limits))


def _by_configuration(campaign: Campaign, methods: list[str]) -> tuple[Figure, list[str]]:
    """A panel for each method, as in the paper. Returns the series' labels too."""
    design = campaign.design
    figure = new_figure(style.PAGE, 2.5 * len(methods) + 0.7 + 0.06 * len(design))
    panels = figure.subplots(len(methods), sharex=True, squeeze=False)[:, 0]
    for axes, method in zip(panels, methods, strict=True):
        _draw_panel(axes, method, [(i, campaign, c) for i, c in enumerate(design.configuration)])
        axes.set_title(style.method_name(method))
    rows = design.merge(campaign.sensitivity.drop_duplicates("configuration"), on="configuration")
    return figure, [
        rf"{row.chirp_mass_msun:.3g} $M_\odot$, $T_\mathrm{{FFT}}$ = {row.t_fft_s:g} s, "
        rf"$T_\mathrm{{PM}}$ = {row.duration_s:.0f} s"
        for row in rows.itertuples()
    ]


def _by_campaign(campaigns: Sequence[Campaign], methods: list[str]) -> tuple[Figure, list[str]]:
    """A panel for each configuration and method, in which the campaigns are overlaid."""
    names = pd.concat([campaign.design for campaign in campaigns]).configuration.unique()
    figure = new_figure(style.PAGE, 1.1 + 0.06 * len(campaigns) + 1.7 * len(names))
    panels = figure.subplots(len(names), len(methods), sharex=True, sharey=True, squeeze=False)
    for axes, (name, method) in zip(panels.flat, product(names, methods), strict=True):
        _draw_panel(axes, method, [(i, campaign, name) for i, campaign in enumerate(campaigns)])
        for text in axes.texts:  # A narrow panel has no room to say what is missing. Fig. 9 does.
            text.set_text(text.get_text().partition(" (")[0])
        axes.set_title(f"{style.method_name(method)}, {style.plain(name)}")
    return figure, [campaign.label for campaign in campaigns]


@for_journal()
def efficiency_figure(campaigns: Sequence[Campaign]) -> Figure:
    """Fig. 8, of the base campaign and any variants."""
    methods = style.in_legend_order(m for c in campaigns for m in c.sensitivity.method)
    if len(campaigns) == 1:
        figure, labels = _by_configuration(campaigns[0], methods)
    else:
        figure, labels = _by_campaign(campaigns, methods)
    for axes in figure.axes:
        axes.set(xscale="log", xlabel=amplitude_label(campaigns))
        axes.label_outer()
    keys = [Line2D([], [], **style.series_style(i), label=text) for i, text in enumerate(labels)]
    keys += [
        Line2D([], [], color=style.GREY, marker="o", ms=2.5, ls="", label="Counted, 68% binomial"),
        Line2D([], [], color=style.GREY, label="Fit, averaged over orientations"),
    ]
    figure.legend(
        handles=keys, loc="outside lower center", ncols=3, handlelength=3, columnspacing=1
    )
    return figure
