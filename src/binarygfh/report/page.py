"""The page of a search: one HTML file that needs no other. Its words are in templates/."""

import base64
import io
import math
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

from binarygfh.cores import spread
from binarygfh.data.lines import during, merged
from binarygfh.events.ranking import DETECTION_FALSE_ALARM
from binarygfh.events.result import Findings
from binarygfh.events.tables import is_detection
from binarygfh.physics.detector import inspiral_range
from binarygfh.physics.doubt import DOUBTFUL
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.pipeline.kept import describe_cut
from binarygfh.pipeline.schedule import Strains
from binarygfh.plots.style import styled
from binarygfh.report import page_text
from binarygfh.report.page_event_figures import event_figures
from binarygfh.report.page_events import Described, described_events, unvetoed_events
from binarygfh.report.page_figures import background_figure, spectra_figure, timeline_figure
from binarygfh.report.page_outcome import (
    headline,
    stated_probability,
    stated_rate,
)
from binarygfh.report.time_budget import MEANINGS, TimeBudget, recorded_headers, time_budget
from binarygfh.settings import SearchSettings
from binarygfh.statistics.interface import statistic_for

_PNG_PIXELS = 660  # The width of an event's figure.
_LEAST_COVERED_MASS = 0.01  # Sky maps of lighter chirp masses are too small: docs/validation.md.


@styled()
def candidates_page(strains: Strains, result: Findings) -> str:
    """The page of a search. It needs only the headers of the `strains`."""
    record = result.record
    settings = SearchSettings.from_dict(record["settings"])
    budget = time_budget(strains, record)
    described = described_events(result, settings, budget)
    return render(
        "page.html",
        headline=headline(result),
        record=record,
        settings=settings,
        statistic=statistic_for(settings),
        masses=_searched_masses(record),
        events=unvetoed_events(result),
        vetoed=result.events[result.events.veto != ""].to_dict("records"),
        described=described,
        followed=int((result.events.follow_up != "").sum()),
        budget=budget,
        lines=_lines(record, settings, budget),
        range_mass=_range_mass(record),
        ranges=_ranges(record),
        images=_images(_search_figures(result, settings, budget), described),
    )


def images_of(page: str) -> dict[str, bytes]:
    """The figures that a page of `candidates_page` holds, by the names of their files."""
    # A user's text cannot imitate this, since quotes are escaped.
    found = re.findall(r'data-file="(\w+\.(?:png|svg))" src="data:[\w/+]+;base64,([^"]*)"', page)
    return {name: base64.b64decode(text) for name, text in found}


@styled()
def page_figures(result: Findings) -> dict[str, Figure]:
    """The figures of a search's page. They need no strain. A record of format 1 gives none."""
    record = result.record
    if "network" not in record:
        return {}
    settings = SearchSettings.from_dict(record["settings"])
    budget = time_budget(recorded_headers(record), record)
    figures = _search_figures(result, settings, budget)
    for own in described_events(result, settings, budget):
        figures |= event_figures(own)
    return figures


def _images(figures: dict[str, Figure], described: list[Described]) -> dict[str, str]:
    """Data URLs by file name: of the search's own `figures`, and of those of each event."""

    def drawn(own: Described | None) -> dict[str, str]:
        if own is None:
            return {f"{name}.svg": _svg_address(figure) for name, figure in figures.items()}
        return {f"{name}.png": _png_address(figure) for name, figure in event_figures(own).items()}

    parts = [None, *(own for own in described if own.follow_up)]
    return {name: address for part in spread(drawn, parts) for name, address in part.items()}


def _search_figures(
    result: Findings, settings: SearchSettings, budget: TimeBudget
) -> dict[str, Figure]:
    record = result.record
    lines = _lines(record, settings, budget)
    label = rf"SNR-8 range, $\mathcal{{M}}$ = {_range_mass(record):g} $M_\odot$ [kpc]"
    times = result.events.gps_coalescence[is_detection(result.events)].tolist()
    return {
        "background": background_figure(record["network"], record["background"]["copies"]),
        "spectra": spectra_figure(record["detectors"], lines, record["searched"]["band_hz"]),
        "timeline": timeline_figure(budget, _ranges(record), label, times),
    }


def _searched_masses(record: Mapping[str, Any]) -> list[list[float]]:
    """The ranges of chirp mass for which some detector had enough data, joined where they touch."""
    entries = record["detectors"].values()
    ranges = record["searched"]["chirp_mass_msun"]
    used = [name for name in ranges if any(entry["windows"].get(name) for entry in entries)]
    return merged([ranges[name] for name in used]).tolist()


def _lines(
    record: Mapping[str, Any], settings: SearchSettings, budget: TimeBudget
) -> dict[str, NDArray[np.float64]]:
    """By detector, the (low, high) of its lines in the band, joined where they overlap."""
    low, high = record["searched"]["band_hz"]
    lines = {}
    for name in record["detectors"]:
        own = merged(during(settings.lines_of(name), budget.start, budget.end))
        lines[name] = own[(own[:, 1] >= low) & (own[:, 0] <= high)]
    return lines


def _range_mass(record: Mapping[str, Any]) -> float:
    """A round chirp mass in the middle of those searched."""
    masses = _searched_masses(record)
    return float(f"{math.sqrt(masses[0][0] * masses[-1][1]):.2g}")


def _ranges(record: Mapping[str, Any]) -> dict[str, pd.Series]:
    """By detector, its inspiral range [kpc] by GPS time."""
    band = record["searched"]["band_hz"]
    at_unit_asd = inspiral_range(_range_mass(record), NoiseCurve.flat(1.0), band)
    ranges = {}
    for name, entry in record["detectors"].items():
        asd = pd.Series(entry["history"]["effective_asd"], index=entry["history"]["gps"])
        ranges[name] = at_unit_asd / asd
    return ranges


def render(template: str, **values: Any) -> str:
    """A file of templates/, filled in. Text among the `values` stays text."""
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["gap_meanings"] = MEANINGS
    environment.globals["detection_probability"] = DETECTION_FALSE_ALARM
    environment.globals["doubtful"] = DOUBTFUL
    environment.globals["least_covered_mass"] = _LEAST_COVERED_MASS
    environment.globals["is_detection"] = is_detection
    environment.filters |= {
        "abridged": page_text.abridged_command,
        "command": page_text.command_text,
        "cut": describe_cut,
        "duration": page_text.duration_text,
        "fixed": page_text.fixed_text,
        "interval": page_text.interval_text,
        "number": page_text.number_text,
        "percent": page_text.percent_text,
        "stated_probability": stated_probability,
        "stated_rate": stated_rate,
        "utc": page_text.utc_text,
        "svg": _svg_address,
    }
    return environment


def _shown(value: Any) -> Any:
    """What a template prints for `value`, before that is escaped. Its own markup stays."""
    is_text = isinstance(value, str) and not hasattr(value, "__html__")
    return page_text.visible(value) if is_text else value


def _png_address(figure: Figure) -> str:
    return _address(figure, "image/png", format="png", dpi=_PNG_PIXELS / figure.get_figwidth())


def _svg_address(figure: Figure) -> str:
    return _address(figure, "image/svg+xml", format="svg", metadata={"Date": None})


def _address(figure: Figure, media_type: str, **options: Any) -> str:
    """A data URL of the figure."""
    image = io.BytesIO()
    figure.savefig(image, **options)
    return f"data:{media_type};base64,{base64.b64encode(image.getvalue()).decode()}"
