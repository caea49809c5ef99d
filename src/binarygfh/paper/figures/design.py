"""Figures 1 and 7: how long a signal lasts, and which band to search."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from binarygfh.paper.notes import observing_time
from binarygfh.physics.chirp import time_to_merger
from binarygfh.physics.curve_artefacts import CALIBRATED
from binarygfh.physics.design import band_merit, best_band, merit_of
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.plots import style
from binarygfh.plots.style import for_journal, new_figure

_DURATIONS = {"minute": 60.0, "hour": 3600.0, "day": 86400.0, "year": 365.25 * 86400}
_EDGES = 160  # Frequencies along each axis of Fig. 7.


def _band(design: pd.DataFrame) -> tuple[float, float]:
    return float(design.f_min_hz.iloc[0]), float(design.f_max_hz.iloc[0])


@for_journal()
def time_to_merger_figure(design: pd.DataFrame) -> Figure:
    """Fig. 1: Eq. 8 from the edges and the middle of the band in the `design` table."""
    figure = new_figure(style.COLUMN, 2.8)
    axes = figure.subplots()
    f_min, f_max = _band(design)
    searched = design.chirp_mass_min_msun.min(), design.chirp_mass_max_msun.max()
    masses = np.array([1e-7, max(1.0, 10 * max(searched))])
    for i, frequency in enumerate((f_min, round(np.sqrt(f_min * f_max)), f_max)):
        look = style.series_style(i) | {"marker": ""}
        axes.loglog(masses, time_to_merger(masses, frequency), **look, label=f"{frequency:g} Hz")
    axes.axvspan(*searched, color=style.SHADE, zorder=0, label="Masses searched")
    for name, seconds in _DURATIONS.items():
        axes.axhline(seconds, color=style.GREY, linewidth=0.4, zorder=1)
        axes.text(1.3e-7, seconds * 1.2, f"1 {name}", color=style.GREY, size="small", va="bottom")
    axes.set(xlim=masses, xlabel=style.CHIRP_MASS, ylabel="Time to merger [s]")
    axes.legend(title="Starting frequency", loc="upper right")
    return figure


def _shown_range(curve: NoiseCurve, edges: list[float]) -> tuple[float, float]:
    """Frequencies [Hz] well around `edges`, as far as the curve is measured and calibrated."""
    lowest, highest = curve.measured_part().frequencies[[0, -1]]
    low = min(max(min(CALIBRATED), lowest, min(edges) / 3), *edges)
    high = max(min(highest, max(edges) * 4), *edges)
    return low, high


@for_journal()
def band_figure(curve: NoiseCurve, design: pd.DataFrame, observing_days: float) -> Figure:
    """Fig. 7: F(f_min, f_max) of `curve` (Eq. 17), with its best band and the band in `design`."""
    used = _band(design)
    best = best_band(curve)
    best_merit = merit_of(curve, best)
    low, high = _shown_range(curve, [*used, *best])
    edges = np.geomspace(low, high, _EDGES)
    merit = np.ma.masked_equal(band_merit(curve, edges).T / best_merit, 0)

    figure = new_figure(style.COLUMN, 3.3)
    axes = figure.subplots()
    mesh = axes.pcolormesh(edges, edges, merit, vmin=0, vmax=1, rasterized=True)
    contours = axes.contour(
        edges, edges, merit, [0.9, 0.99], colors="k", linewidths=0.5, linestyles=["dashed", "solid"]
    )
    figure.colorbar(mesh, label=r"$F\,/\,F_\mathrm{best}$")
    contour_keys, _ = contours.legend_elements()
    handles = [
        *axes.plot(*best, "k+", markersize=6, clip_on=False),
        *axes.plot(*used, "o", color=style.VERMILION, fillstyle="none", clip_on=False),
        *contour_keys,
    ]
    labels = [
        "Best: {:g}–{:g} Hz".format(*best),
        "Used: {:g}–{:g} Hz ({:.1%})".format(*used, merit_of(curve, used) / best_merit),
        "90% of best",
        "99% of best",
    ]
    figure.legend(handles, labels, loc="outside lower center", ncols=2)
    axes.set(xscale="log", yscale="log", xlim=(low, high), ylim=(low, high))
    axes.set(xlabel=r"$f_\mathrm{min}$ [Hz]", ylabel=r"$f_\mathrm{max}$ [Hz]")
    axes.set_title(f"Noise curve: {style.plain(Path(curve.name).name)}")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 60 else (1,)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    style.footnote(figure, [f"Observing time {observing_time(observing_days)}; F holds for any."])
    return figure
