"""One case on one page: its peakmap, and both methods' counts and critical ratios."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from binarygfh.io.products import Product
from binarygfh.paper.figures.panels import draw_map, injection_key
from binarygfh.paper.setup import Setup
from binarygfh.paper.summary.examples import CaseMap
from binarygfh.plots import style
from binarygfh.plots.style import for_journal, new_figure

# How much the detail of the peakmap shows on either side of the track's middle.
_DETAIL_FFTS = 40
_DETAIL_BINS = 15


def _extent(centres: NDArray) -> tuple[float, float]:
    """The outer edges of evenly spaced pixels."""
    half_step = (centres[1] - centres[0]) / 2
    return centres[0] - half_step, centres[-1] + half_step


def _draw_peakmap(whole: Axes, detail: Axes, peakmap: Product) -> None:
    setup = Setup.from_dict(peakmap.metadata["setup"])
    times = peakmap.arrays["times"] - setup.gps_start
    frequencies = peakmap.arrays["frequencies"]
    track = setup.track.frequency(times) if peakmap.metadata["source"] else None
    middle_fft = len(times) // 2
    middle_bin = len(frequencies) // 2
    if track is not None:
        middle_bin = min(int(np.searchsorted(frequencies, track[middle_fft])), len(frequencies) - 1)
    near_ffts = slice(max(middle_fft - _DETAIL_FFTS, 0), middle_fft + _DETAIL_FFTS + 1)
    near_bins = slice(max(middle_bin - _DETAIL_BINS, 0), middle_bin + _DETAIL_BINS + 1)

    for axes, ffts, bins in ((whole, slice(None), slice(None)), (detail, near_ffts, near_bins)):
        span = _extent(times[ffts])
        band = _extent(frequencies[bins])
        axes.imshow(
            peakmap.arrays["peaks"][ffts, bins].T.astype(np.float32),
            origin="lower",
            aspect="auto",
            extent=(*span, *band),
            cmap="Greys",
            vmin=0,
            vmax=1,
            interpolation_stage="data",
        )
        if track is not None:
            axes.plot(times, track, "--", color=style.VERMILION, lw=0.9, label="Injected track")
        axes.set(xlim=span, ylim=band, xlabel="Time from the start [s]", ylabel="Frequency [Hz]")
    t_fft = setup.configuration.t_fft
    whole.set_title(rf"Peakmap (peaks are dark), $T_\mathrm{{FFT}}$ = {t_fft:g} s")
    detail.set_title("Peakmap at mid-time")


@for_journal()
def overview_figure(name: str, peakmap: Product, maps: Mapping[str, CaseMap]) -> Figure:
    """The case called `name`, from its peakmap and its maps by method."""
    figure = new_figure(10.5, 2.6 * (1 + len(maps)))
    top, bottom = figure.subfigures(2, squeeze=False, height_ratios=[1, len(maps)])[:, 0]
    whole, detail = top.subplots(1, 2, width_ratios=[2.2, 1])
    _draw_peakmap(whole, detail, peakmap)
    source = peakmap.metadata["source"]
    rows = bottom.subplots(len(maps), 3, squeeze=False)
    for (counts, ratios, zoom), (method, case) in zip(rows, maps.items(), strict=True):
        draw_map(counts, case, "counts")
        draw_map(ratios, case, "critical_ratio")
        draw_map(zoom, case, "critical_ratio", zoom=True)
        counts.set_title(f"{style.method_name(method)}: Hough map")
        ratios.set_title(f"Highest CR = {case.arrays['critical_ratio'].max():.1f}")
        near = case.metadata.get("injection_critical_ratio")
        zoom.set_title(f"At the injection: CR = {near:.1f}" if source else "At the highest CR")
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
