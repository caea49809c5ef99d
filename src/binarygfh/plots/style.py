"""The look that all figures share, and how they are written.

Draw inside `styled` (a decorator or a `with` block), start from `new_figure`, finish with `save`.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullFormatter

from binarygfh.io.atomic import atomic_path

# Okabe and Ito's colours, without their yellow, which is faint on white.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
BLACK = "#000000"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK)

GREY = "#666666"
SHADE = "#E8E8E8"
MARKERS = ("o", "s", "D", "^", "v", "P", "X", "p", "<", ">", "h", "*")
LINE_STYLES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
COLOUR_MAP = "viridis"

COLUMN = 3.4
"""The width [inch] of one column in a two-column journal."""

PAGE = 7.0
"""The width [inch] of both columns."""

METHOD_NAMES = {"binarygfh": "BinaryGFH-v2", "gfh-v2": "GFH-v2", "deep": "Deep (not in the paper)"}
CHIRP_MASS = r"Chirp mass $\mathcal{M}$ [$M_\odot$]"

_SETTINGS = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.formatter.useoffset": False,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "image.cmap": COLOUR_MAP,
    "figure.dpi": 200,
    "pdf.fonttype": 42,
    "svg.hashsalt": "binarygfh",
}
_UNDATED: dict[str, dict[str, None]] = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


@contextmanager
def styled() -> Iterator[None]:
    """Our style in place of the user's matplotlibrc. Also a decorator: `@styled()`."""
    with matplotlib.style.context(["default", _SETTINGS]):
        yield


def new_figure(width: float, height: float) -> Figure:
    """An empty figure [inch] that needs no display and that pyplot does not keep alive."""
    return Figure(figsize=(width, height), layout="constrained")


def plain(text: object) -> str:
    """A user's text, such that matplotlib draws it as it is and not as mathematics."""
    return str(text).replace("$", r"\$")


def method_name(method: str) -> str:
    """What a legend calls a method."""
    return METHOD_NAMES.get(method, plain(method))


def in_legend_order(methods: Iterable[str]) -> list[str]:
    """Each of `methods` once, with the paper's two first."""
    return sorted(set(methods), key=lambda name: (name != "binarygfh", name != "gfh-v2", name))


def series_style(index: int) -> dict[str, Any]:
    """Colour, marker and line style of a series: they differ in grey too."""
    choices = {"color": PALETTE, "marker": MARKERS, "linestyle": LINE_STYLES}
    return {key: values[index % len(values)] for key, values in choices.items()}


def plain_log_axis(axes: Axes, label: str = CHIRP_MASS) -> None:
    """A logarithmic x axis with plain numbers, however narrow. Call it after plotting."""
    axes.set(xscale="log", xlabel=label)
    low, high = axes.get_xlim()
    if high / low > 150:
        steps = [1.0]
    elif high / low > 4:
        steps = [1, 2, 5]
    else:
        steps = [1, 1.5, 2, 3, 5, 7]
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    ticks = np.outer(decades, steps).ravel()
    ticks = ticks[(ticks >= low) & (ticks <= high)]
    axes.xaxis.set_major_locator(FixedLocator(ticks.tolist()) if len(ticks) > 1 else MaxNLocator(4))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


@styled()
def save(figure: Figure, paths: Iterable[str | Path] | str | Path, dpi: float = 200) -> None:
    """Write `figure` atomically in each path's format. The same figure gives the same bytes."""
    if engine := figure.get_layout_engine():  # Laid out once, not again for every format.
        engine.execute(figure)
        figure.set_layout_engine(None)
    for path in [paths] if isinstance(paths, str | Path) else paths:
        with atomic_path(path) as temporary:
            figure.savefig(temporary, dpi=dpi, metadata=_UNDATED.get(temporary.suffix))


def save_named(figures: Mapping[str, Figure], paths: Iterable[str | Path]) -> None:
    """Write each of `paths` from the figure that its stem names."""
    for path in paths:
        save(figures[Path(path).stem], path)
