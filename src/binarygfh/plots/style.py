"""The look that all figures share, and how they are written.

Draw inside `styled` or `for_journal` (decorators, or `with` blocks), start from `new_figure`, and
finish with `save`.
"""

import io
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullFormatter
from matplotlib.transforms import Bbox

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
# The serif of journals. It also embeds in a PDF in a fifth of the time that DejaVu takes.
_JOURNAL = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titley": 1,  # Saves measuring every tick for a title's place.
    "legend.fontsize": 8,
    "legend.title_fontsize": 8,
}
_FOOTNOTE_POINTS = 7.5
_UNDATED: dict[str, dict[str, None]] = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


@contextmanager
def styled() -> Iterator[None]:
    """Our style in place of the user's matplotlibrc. Also a decorator: `@styled()`."""
    with matplotlib.style.context(["default", _SETTINGS]):
        yield


@contextmanager
def for_journal() -> Iterator[None]:
    """`styled`, for a figure that is also written as a PDF."""
    with matplotlib.style.context(["default", _SETTINGS, _JOURNAL]):
        yield


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """For Jupyter, which draws a plain `Figure` only once pyplot has been used."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=130)
        return image.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """An empty figure [inch] that needs no display and that pyplot does not keep alive."""
    return _Figure(figsize=(width, height), layout="constrained")


def plain(text: object) -> str:
    """A user's text, such that matplotlib draws it as it is and not as mathematics."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped  # Else a legend hides it.


@for_journal()
def footnote(figure: Figure, lines: Iterable[str]) -> None:
    """Add `lines` of plain text below `figure`. `save` makes room for them."""
    # A character is on average less than half as wide as the font's size.
    characters = int(72 * figure.get_figwidth() / (0.45 * _FOOTNOTE_POINTS))
    look: dict[str, Any] = {"size": _FOOTNOTE_POINTS, "color": GREY, "va": "top"}
    for line in lines:
        for part in textwrap.wrap(line, characters, subsequent_indent="    "):
            y = -_footnote_height(figure) / figure.get_figheight()
            figure.text(0.01, y, part, gid="footnote", parse_math=False, **look)


def _footnote_height(figure: Figure) -> float:
    """In inches."""
    return 1.25 * _FOOTNOTE_POINTS / 72 * sum(text.get_gid() == "footnote" for text in figure.texts)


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
    for legend in figure.legends:  # Else it would follow the page's edge, down over the footnote.
        legend.set_bbox_to_anchor((0, 0, 1, 1), figure.transFigure)
    width, height = figure.get_size_inches()
    below = _footnote_height(figure)
    page = Bbox.from_extents(0, -below - 0.03, width, height) if below else None
    for path in [paths] if isinstance(paths, str | Path) else paths:
        with atomic_path(path) as temporary:
            metadata = _UNDATED.get(temporary.suffix)
            figure.savefig(temporary, dpi=dpi, metadata=metadata, bbox_inches=page)


def save_named(
    figures: Mapping[str, Figure], paths: Iterable[str | Path], notes: Sequence[str] = ()
) -> None:
    """Write each of `paths` from the figure that its stem names, with `notes` as a footnote."""
    for figure in figures.values():
        footnote(figure, notes)
    for path in paths:
        save(figures[Path(path).stem], path)
