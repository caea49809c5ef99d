"""One case on one page: its peakmap, and both methods' counts and critical ratios."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from binarygfh.io.products import Product
from binarygfh.paper.figures.panels import draw_map, injection_key
from binarygfh.paper.setup import Setup
from binarygfh.paper.summary.examples import CaseMap
from binarygfh.plots import style
from binarygfh.plots.style import new_figure, styled


def _draw_peakmap(whole: Axes, detail: Axes, peakmap: Product) -> None:
    setup = Setup.from_dict(peakmap.metadata["setup"])
    c, peaks = setup.configuration, peakmap.arrays["peaks"]
    t, f = peakmap.arrays["times"] - setup.gps_start, peakmap.arrays["frequencies"]
    half_t, half_f = (t[1] - t[0]) / 2, (f[1] - f[0]) / 2
    track = setup.track.frequency(t) if peakmap.metadata["source"] else None
    middle = len(t) // 2
    centre = len(f) // 2 if track is None else min(np.searchsorted(f, track[middle]), len(f) - 1)
    near = slice(max(middle - 40, 0), middle + 41), slice(max(centre - 15, 0), centre + 16)
    for axes, (when, where) in ((whole, (slice(None), slice(None))), (detail, near)):
        times = t[when][0] - half_t, t[when][-1] + half_t
        band = f[where][0] - half_f, f[where][-1] + half_f
        shown = peaks[when, where].T.astype(np.float32)
        look: dict[str, Any] = {
            "cmap": "Greys",
            "vmin": 0,
            "vmax": 1,
            "interpolation_stage": "data",
        }
        axes.imshow(shown, origin="lower", aspect="auto", extent=(*times, *band), **look)
        if track is not None:
            axes.plot(t, track, "--", color=style.VERMILION, linewidth=0.9, label="Injected track")
        axes.set(xlim=times, ylim=band, xlabel="Time from the start [s]", ylabel="Frequency [Hz]")
    whole.set_title(rf"Peakmap (peaks are dark), $T_\mathrm{{FFT}}$ = {c.t_fft:g} s")
    detail.set_title("Peakmap at mid-time")


@styled()
def overview_figure(name: str, peakmap: Product, maps: Mapping[str, CaseMap]) -> Figure:
    """The case called `name`, from its peakmap and its maps by method."""
    figure = new_figure(10.5, 2.6 * (1 + len(maps)))
    top, bottom = figure.subfigures(2, squeeze=False, height_ratios=[1, len(maps)])[:, 0]
    whole, detail = top.subplots(1, 2, width_ratios=[2.2, 1])
    _draw_peakmap(whole, detail, peakmap)
    source = peakmap.metadata["source"]
    for row, (method, case) in zip(
        bottom.subplots(len(maps), 3, squeeze=False), maps.items(), strict=True
    ):
        draw_map(row[0], case, "counts")
        draw_map(row[1], case, "critical_ratio")
        draw_map(row[2], case, "critical_ratio", zoom=True)
        row[0].set_title(f"{style.method_name(method)}: Hough map")
        row[1].set_title(f"Highest CR = {case.arrays['critical_ratio'].max():.1f}")
        near = case.metadata.get("injection_critical_ratio")
        row[2].set_title(f"At the injection: CR = {near:.1f}" if source else "At the highest CR")
    subject = "noise alone"
    if source:
        subject = (
            rf"$\mathcal{{M}}$ = {source['chirp_mass_msun']:.4g} $M_\odot$, "
            f"$h_0$ = {source['h0']:.3g} at the band's low edge, "
            f"distance {source['distance_kpc']:.4g} kpc, response $Q$ = {source['response']:.2f}"
        )
        figure.legend(handles=[*whole.lines, injection_key()], loc="outside lower center", ncols=2)
    figure.suptitle(f"{style.plain(name)}: {subject}")
    return figure
