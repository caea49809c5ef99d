"""One Hough map as a panel of a figure."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from binarygfh.paper.summary.examples import CaseMap
from binarygfh.plots import style
from binarygfh.plots.marks import mass_edges, ring

_LABELS = {
    "counts": "Number count",
    "mean": "Expected number count",
    "critical_ratio": "Critical ratio",
}

# How many pixels a zoom shows on either side. The uniform grid's columns are far narrower.
_ZOOM_ROWS = 20
_ZOOM_COLUMNS = 12
_ZOOM_UNIFORM_COLUMNS = 100


def _position(index: float, edges: NDArray) -> float:
    """Where a fractional pixel index lies on an axis with these `edges`; NaN if off the axis."""
    return float(np.interp(index + 0.5, np.arange(len(edges)), edges, left=np.nan, right=np.nan))


def _around(centre: float, half_width: int, size: int) -> slice:
    middle = int(np.clip(round(centre), 0, size - 1))
    return slice(max(middle - half_width, 0), min(middle + half_width + 1, size))


def draw_map(
    axes: Axes,
    case: CaseMap,
    name: str,
    *,
    zoom: bool = False,
    limits: tuple[float, float] | None = None,
) -> None:
    """Draw the array `name` with its colour bar, and ring the injection if there is one.

    The x axis is the one in which the method's bins are equal: x0 for GFH-v2, frequency otherwise.
    `zoom` shows the pixels around the injection, or around the highest pixel in noise.
    """
    values = case.arrays[name]
    x0_edges = case.arrays["x0_edges"]
    uniform = case.metadata["method"] == "gfh-v2"
    if uniform:
        exponent = int(np.floor(np.log10(x0_edges[-1] / 2)))
        x = x0_edges / 10.0**exponent
        x_label = f"$x_0$ [$10^{{{exponent}}}$ Hz$^{{-8/3}}$]"
    else:
        x = x0_edges ** (-3 / 8)  # Eq. 9.
        x_label = "$f_0$ at mid-time [Hz]"
    y = mass_edges(case.arrays["k"])

    n_rows, n_columns = values.shape
    rows = slice(0, n_rows)
    columns = slice(0, n_columns)
    if zoom:
        row, column = case.injection_pixel or divmod(int(values.argmax()), n_columns)
        rows = _around(row, _ZOOM_ROWS, n_rows)
        columns = _around(column, _ZOOM_UNIFORM_COLUMNS if uniform else _ZOOM_COLUMNS, n_columns)
    ascending = slice(None, None, 1 if uniform else -1)  # Frequency falls as x0 rises.
    x_shown = x[columns.start : columns.stop + 1][ascending]
    y_shown = y[rows.start : rows.stop + 1]
    image = axes.pcolorfast(x_shown, y_shown, values[rows, columns][:, ascending])
    if limits:
        image.set_clim(*limits)
    axes.figure.colorbar(image, ax=axes, label=_LABELS[name], pad=0.02)
    if case.injection_pixel:
        row, column = case.injection_pixel
        ring(axes, _position(column, x), _position(row, y))
    axes.set(xlim=x_shown[[0, -1]], ylim=y_shown[[0, -1]], xlabel=x_label, ylabel=style.CHIRP_MASS)
    axes.locator_params(nbins=5)


def injection_key() -> Line2D:
    """The legend's entry for the ring that `draw_map` puts on an injection."""
    look = {"markersize": 7, "fillstyle": "none", "color": style.VERMILION, "linestyle": ""}
    key = Line2D([], [], marker="o", label="Injection")
    key.set(**look)
    return key


def describe(case: CaseMap) -> str:
    """The method and configuration of a map, for a title."""
    t_fft = rf"$T_\mathrm{{FFT}}$ = {case.configuration.t_fft:g} s"
    t_peakmap = rf"$T_\mathrm{{PM}}$ = {case.configuration.duration:.0f} s"
    return f"{style.method_name(case.metadata['method'])}, {t_fft}, {t_peakmap}"
