"""One Hough map as a panel of a figure."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from binarygfh.paper.summary.examples import CaseMap
from binarygfh.plots import style
from binarygfh.plots.marks import mass_edges, ring

_LABELS = {
    "counts": "Number count",
    "mean": "Expected number count",
    "critical_ratio": "Critical ratio",
}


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
    values, edges = case.arrays[name], case.arrays["x0_edges"]
    uniform = case.metadata["method"] == "gfh-v2"
    exponent = int(np.floor(np.log10(edges[-1] / 2)))
    x = edges / 10.0**exponent if uniform else edges ** (-3 / 8)
    y = mass_edges(case.arrays["k"])
    rows, columns = slice(0, len(y) - 1), slice(0, len(x) - 1)
    if zoom:
        row, column = case.injection_pixel or divmod(int(values.argmax()), values.shape[1])
        rows = _around(row, 20, len(y) - 1)
        columns = _around(column, 100 if uniform else 12, len(x) - 1)
    order = 1 if uniform else -1
    x_shown, y_shown = x[columns.start : columns.stop + 1][::order], y[rows.start : rows.stop + 1]
    image = axes.pcolorfast(x_shown, y_shown, values[rows, columns][:, ::order])
    if limits:
        image.set_clim(*limits)
    axes.figure.colorbar(image, ax=axes, label=_LABELS[name], pad=0.02)
    if case.injection_pixel:
        at_y, at_x = (
            np.interp(index + 0.5, np.arange(len(axis)), axis, left=np.nan, right=np.nan)
            for index, axis in zip(case.injection_pixel, (y, x), strict=True)
        )
        ring(axes, float(at_x), float(at_y))
    x_label = f"$x_0$ [$10^{{{exponent}}}$ Hz$^{{-8/3}}$]" if uniform else "$f_0$ at mid-time [Hz]"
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
    c, method = case.configuration, style.method_name(case.metadata["method"])
    return rf"{method}, $T_\mathrm{{FFT}}$ = {c.t_fft:g} s, $T_\mathrm{{PM}}$ = {c.duration:.0f} s"
