"""Figures 2 to 6: the worked examples' Hough maps and the distributions of their pixels."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from binarygfh.paper.figures.panels import describe, draw_map, injection_key
from binarygfh.paper.summary.examples import CaseMap
from binarygfh.plots import style
from binarygfh.plots.style import for_journal, new_figure

_TAIL = 5.0  # The CR from which the inset of Fig. 6 counts pixels.


def _normal(x: NDArray, mean: float = 0.0, sigma: float = 1.0) -> NDArray:
    return np.exp(-0.5 * ((x - mean) / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))


def _histogram(axes: Axes, values: NDArray, edges: NDArray, label: str) -> None:
    density, _ = np.histogram(values, edges, density=True)
    axes.stairs(density, edges, fill=True, color=style.SKY, label=label)
    axes.set_ylabel("Probability density")


def _critical_ratio_histogram(axes: Axes, cr: NDArray, label: str) -> None:
    """Every pixel, unscaled, against the unit normal on a logarithmic axis."""
    edges = np.arange(np.floor(cr.min()), np.floor(cr.max()) + 1.1, 0.25)
    _histogram(axes, cr, edges, label)
    x = np.linspace(-6, 6, 241)
    axes.plot(x, _normal(x), color=style.BLACK, linestyle="--", label="Unit normal")
    axes.set(yscale="log", ylim=(1 / cr.size, 1), xlabel="Critical ratio")


@for_journal()
def uniform_noise_figure(case: CaseMap) -> Figure:
    """Fig. 2: GFH-v2's map of noise, and the histogram of its counts."""
    figure = new_figure(style.PAGE, 2.7)
    left, right = figure.subplots(1, 2)
    draw_map(left, case, "counts")
    left.set_title(f"(a) {describe(case)}")
    counts = case.arrays["counts"]
    step = 1 + counts.max() // 150  # Whole counts in each bin, or the bins would beat with them.
    edges = np.arange(-0.5, counts.max() + step, step)
    _histogram(right, counts, edges, "Noise alone")
    x = np.linspace(0, edges[-1], 200)
    mean = counts.mean()
    sigma = counts.std() or 1.0
    label = f"Normal, mean {mean:.1f}, s.d. {sigma:.1f}"
    right.plot(x, _normal(x, mean, sigma), color=style.BLACK, linestyle="--", label=label)
    right.set(xlabel="Number count", xlim=edges[[0, -1]], title="(b) All pixels of the map")
    right.set_ylim(0, 1.2 * right.get_ylim()[1])
    right.legend(loc="upper right")
    return figure


@for_journal()
def uniform_signal_figure(case: CaseMap) -> Figure:
    """Fig. 3: GFH-v2's map around an injection."""
    figure = new_figure(style.COLUMN, 2.9)
    axes = figure.subplots()
    draw_map(axes, case, "counts", zoom=True)
    axes.set_title(describe(case))
    radius = case.metadata["setup"]["radius_bins"]
    counts = f"{case.counts_at_injection():.0f} counts at most within {radius:g} bins"
    label = f"Injection: {counts}\n" rf"$N_\mathrm{{max}}$ = {case.most_counts:.0f}"
    figure.legend([injection_key()], [label], loc="outside lower center")
    return figure


@for_journal()
def noise_and_mean_figure(case: CaseMap) -> Figure:
    """Fig. 4: BinaryGFH-v2's map of noise and its expected value, on one colour scale."""
    figure = new_figure(style.PAGE, 2.7)
    limits = 0, max(case.arrays[name].max() for name in ("counts", "mean"))
    titles = {"counts": f"(a) {describe(case)}", "mean": "(b) Expected in noise"}
    for axes, (name, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        draw_map(axes, case, name, limits=limits)
        axes.set_title(title)
    return figure


@for_journal()
def noise_histogram_figure(case: CaseMap) -> Figure:
    """Fig. 5: the CR of one map of noise, as measured, beside the unit normal."""
    figure = new_figure(style.COLUMN, 2.9)
    axes = figure.subplots()
    cr = case.arrays["critical_ratio"]
    _critical_ratio_histogram(axes, cr, f"Measured: mean {cr.mean():.3f}, s.d. {cr.std():.3f}")
    axes.set_title(describe(case))
    figure.legend(loc="outside lower center", ncols=2, columnspacing=1)
    return figure


@for_journal()
def signal_figure(case: CaseMap, uniform: CaseMap | None = None) -> Figure:
    """Fig. 6: the CR around an injection, and the histogram of the whole map with its tail.

    The legend compares it with the CR in `uniform`, GFH-v2's map of the same data.
    """
    figure = new_figure(style.PAGE, 2.9)
    left, right = figure.subplots(1, 2)
    draw_map(left, case, "critical_ratio", zoom=True)
    left.set_title(f"(a) {describe(case)}")
    cr = case.arrays["critical_ratio"]
    _critical_ratio_histogram(right, cr, "Noise and injection")
    top = max(np.floor(cr.max()) + 1, 15)
    right.set(xlim=(min(-5, cr.min()), top + 0.5), title="(b) All pixels of the map")

    inset = right.inset_axes((0.6, 0.56, 0.37, 0.4))
    pixels, edges = np.histogram(cr, np.linspace(_TAIL, top, 1 + min(int(top - _TAIL), 30)))
    inset.stairs(pixels, edges, fill=True, color=style.BLUE)
    inset.set(xlim=(_TAIL, top), ylim=(0, 1.1 * max(pixels.max(), 1)))
    inset.set_xlabel(f"CR above {_TAIL:g}", size="small", labelpad=1)
    inset.set_ylabel("Pixels", size="small", labelpad=1)
    inset.tick_params(labelsize=6)
    inset.locator_params(integer=True, nbins=4)

    handles, labels = right.get_legend_handles_labels()
    found = f"Injection: CR = {case.metadata['injection_critical_ratio']:.1f}"
    if uniform:
        per_pixel = uniform.metadata["injection_critical_ratio_by_rule"]["per-pixel"]
        found += rf" ({per_pixel:.1f} on the uniform grid, with per-pixel $\mu$ and $\sigma$)"
    figure.legend(
        [injection_key(), *handles], [found, *labels], loc="outside lower center", ncols=3
    )
    return figure
