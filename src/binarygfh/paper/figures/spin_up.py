"""The scan of spin-ups. The paper states its result without a figure."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from binarygfh.paper.figures.sensitivity import METHOD_LOOKS, draw_estimates
from binarygfh.paper.spin_up_table import LOUDEST, PAPER_LIMITS
from binarygfh.plots import style
from binarygfh.plots.style import for_journal, new_figure
from binarygfh.sensitivity.columns import estimates_of

_PANELS = {
    "h0_95_averaged": "(a) Isotropic sources",
    "h0_95_average_source": "(b) Sources of average response",
}


@for_journal()
def spin_up_figure(scan: pd.DataFrame) -> Figure:
    """The amplitude at 95% against the spin-up, from the table `spin_up`."""
    figure = new_figure(style.PAGE, 3.1)
    left, right = figure.subplots(1, 2, sharey=True)
    keys = []
    for i, method in enumerate(style.in_legend_order(scan.method)):
        rows = scan[scan.method == method]
        colour, marker = METHOD_LOOKS[method]
        look: dict[str, Any] = {
            "color": colour,
            "marker": marker,
            "linestyle": style.LINE_STYLES[i],
            "linewidth": 0.8,
        }
        limit: dict[str, Any] = {"color": colour, "linewidth": 3, "alpha": 0.25}
        for axes, column in zip((left, right), _PANELS, strict=True):
            draw_estimates(axes, rows.spin_up_hz_per_s, estimates_of(rows, column), **look)
            never = rows.spin_up_hz_per_s[rows[column].isna()]
            top = axes.get_xaxis_transform()
            axes.plot(never, [0.97 - 0.04 * i] * len(never), "x", color=colour, transform=top)
            axes.axvline(PAPER_LIMITS[method], **limit, zorder=0)
        name = style.method_name(method)
        keys.append(Line2D([], [], **look, label=name))
        keys.append(Line2D([], [], **limit, label=f"The paper's limit for {name}"))

    theory = scan.drop_duplicates("spin_up_hz_per_s")
    plain: dict[str, Any] = {"color": style.BLACK, "linestyle": ":", "label": "Theory (Eq. 19)"}
    keys += right.plot(theory.spin_up_hz_per_s, theory.h0_95_theory, **plain)
    for axes, title in zip((left, right), _PANELS.values(), strict=True):
        loudest = axes.axhline(LOUDEST, color=style.GREY, linewidth=0.6, zorder=0)
        axes.set(yscale="log", title=title)
        style.plain_log_axis(axes, "Spin-up at 169 Hz [Hz/s]")
    loudest.set_label("The paper's loudest injection")
    keys.append(loudest)
    if scan[list(_PANELS)].isna().any(axis=None):
        label = "95% at no amplitude, or undetermined"
        keys.append(Line2D([], [], color=style.GREY, marker="x", linestyle="", label=label))
    left.set_ylabel("$h_0$ at 71 Hz for 95%")
    figure.legend(handles=keys, loc="outside lower center", ncols=(len(keys) + 1) // 2)
    return figure
