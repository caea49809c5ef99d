"""Figure 8: the fraction of injections found at each amplitude."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from binarygfh.plots import style
from binarygfh.plots.style import new_figure, styled

# The 95% points stand in two rows above the curves, where they hide no data.
_COUNTED_ROW = 1.09
_AVERAGED_ROW = 1.18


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
    states = limits.direct_count.replace("at most", "below the range")
    others = [f"{n} {state}" for state, n in states.value_counts().items() if state != "reached"]
    counted = "95% by count" + (f" ({', '.join(others)})" if others else "")
    missing = limits.h0_95_averaged.isna().sum()
    averaged = "95% from the fit" + (f" ({missing} undetermined)" if missing else "")
    for height, text in ((_COUNTED_ROW, counted), (_AVERAGED_ROW, averaged)):
        axes.text(0.01, height, text, transform=axes.get_yaxis_transform(), va="center", size=7)
    axes.axhspan(1.04, 1.23, color=style.SHADE, alpha=0.6, linewidth=0, zorder=0)
    axes.axhline(0.95, color=style.GREY, linewidth=0.5, zorder=0)
    axes.set(ylim=(-0.03, 1.23), yticks=[0, 0.25, 0.5, 0.75, 0.95], ylabel="Efficiency")


@styled()
def efficiency_figure(
    efficiency: pd.DataFrame, sensitivity: pd.DataFrame, design: pd.DataFrame
) -> Figure:
    """Fig. 8, with one panel for each method in `efficiency`."""
    methods = style.in_legend_order(efficiency.method)
    symbol_keys = [
        Line2D([], [], color=style.GREY, marker="o", ms=2.5, ls="", label="Counted, 68% binomial"),
        Line2D([], [], color=style.GREY, label="Fit, averaged over orientations"),
    ]
    keys = []
    figure = new_figure(style.PAGE, 2.5 * len(methods) + 0.7 + 0.06 * len(design))
    panels = figure.subplots(len(methods), sharex=True, squeeze=False)[:, 0]
    for letter, axes, method in zip("abcdef", panels, methods, strict=False):
        limits = sensitivity[sensitivity.method == method].set_index("configuration")
        for i, row in enumerate(design.itertuples()):
            rows = (efficiency.method == method) & (efficiency.configuration == row.configuration)
            limit = limits.loc[row.configuration]
            look = style.series_style(i)
            _draw_curve(axes, efficiency[rows], limit, look)
            if axes is panels[0]:
                mass = rf"{limit.chirp_mass_msun:.3g} $M_\odot$"
                label = f"{mass}, {row.t_fft_s:g} s, {row.duration_s:.0f} s"
                keys.append(Line2D([], [], **look, label=label))
        _label_rows(axes, limits)
        axes.set_title((f"({letter}) " if len(methods) > 1 else "") + style.method_name(method))
    panels[-1].set(xscale="log", xlabel=f"Strain amplitude $h_0$ at {design.f_min_hz.iloc[0]:g} Hz")
    figure.legend(
        handles=[*keys, *symbol_keys],
        title=r"Chirp mass, $T_\mathrm{FFT}$, $T_\mathrm{PM}$",
        title_fontsize=7,
        loc="outside lower center",
        ncols=3,
        handlelength=3.5,
    )
    return figure
