"""The deep statistic beside the paper's two methods."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from binarygfh.paper.figures.constraints import Runs, f_pbh_figure
from binarygfh.paper.figures.sensitivity import METHOD_LOOKS, draw_estimates
from binarygfh.plots import style
from binarygfh.plots.style import for_journal, new_figure
from binarygfh.sensitivity.columns import estimates_of


@for_journal()
def cost_figure(comparison: pd.DataFrame) -> Figure:
    """Volume against CPU time, and the gain over BinaryGFH-v2."""
    figure = new_figure(style.PAGE, 3.3)
    left, right = figure.subplots(1, 2)
    equal = comparison[comparison.masses == "equal"]
    for name, rows in equal.dropna(subset="volume_kpc3").groupby("configuration", sort=False):
        left.plot(rows.cpu_per_window_s, rows.volume_kpc3, color=style.GREY, linewidth=0.5)
        end = rows.cpu_per_window_s.iloc[-1], rows.volume_kpc3.iloc[-1]
        left.annotate(style.plain(name), end, (5, -2), textcoords="offset points", size="small")
    keys = []
    for method, rows in comparison.groupby("method", sort=False):
        colour, marker = METHOD_LOOKS[method]
        look: dict[str, Any] = {"color": colour, "marker": marker, "linestyle": ""}
        own, others = rows[rows.masses == "equal"], rows[rows.masses != "equal"]
        draw_estimates(left, own.cpu_per_window_s, estimates_of(own, "volume", "_kpc3"), **look)
        keys.append(Line2D([], [], **look, label=style.method_name(method)))
        if method != "binarygfh":
            draw_estimates(right, own.chirp_mass_msun, estimates_of(own, "gain"), **look)
            shifted = 1.06 * others.chirp_mass_msun
            draw_estimates(right, shifted, estimates_of(others, "gain"), **look, mfc="white")
    hollow: dict[str, Any] = {"color": style.GREY, "marker": "o", "mfc": "white", "linestyle": ""}
    keys.append(Line2D([], [], **hollow, label="Hollow: asymmetric masses"))
    right.axhline(1, color=METHOD_LOOKS["binarygfh"][0], linewidth=0.8)
    left.set(xscale="log", yscale="log", xlabel="CPU time for one window [s]", xmargin=0.15)
    left.set(title="(a) Equal masses, 1% false alarms a window", ylabel="Volume [kpc$^3$]")
    right.set(title="(b) Gain", yscale="log", ylabel="Volume over BinaryGFH-v2's")
    style.plain_log_axis(right)
    figure.legend(handles=keys, loc="outside lower center", ncols=4)
    return figure


def deep_f_pbh_figure(paper: pd.DataFrame, deep: pd.DataFrame, runs: Runs) -> Figure:
    """Fig. 12, with the deep statistic's limits beside the paper's."""
    both = pd.concat([paper, deep.assign(detector=deep.detector + ", deep")], ignore_index=True)
    return f_pbh_figure(
        both.infer_objects(), {**runs, **{f"{name}, deep": runs[name] for name in runs}}
    )
