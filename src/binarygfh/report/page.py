"""The candidates page: one HTML file that needs no other."""

import base64
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from binarygfh.followup.result import FollowUp
from binarygfh.pipeline import stages
from binarygfh.pipeline.record import DETECTION_FALSE_ALARM
from binarygfh.pipeline.result import SearchResult, leading
from binarygfh.pipeline.schedule import Strains, network_of
from binarygfh.plots.style import styled
from binarygfh.sensitivity.limits import Limits
from binarygfh.settings import SearchSettings
from binarygfh.statistics.interface import Statistic, statistic_for

_DRAWN = 10  # Candidates that get a figure.
_LISTED = 200  # Rows of a table.


@styled()
def _picture(
    strains: Strains, row: Mapping[str, Any], statistic: Statistic, follow_up: FollowUp | None
) -> str:
    """The statistic's figure of a candidate as base64 PNG; empty if it draws none."""
    span = statistic.figure_span(row)
    if span is None:
        return ""
    own = {name: strains[name] for name in network_of(row["detector"])}
    data = stages.condition_all(stages.load_raw(own, *span, statistic.band), statistic)
    figure = statistic.figure(data, row, follow_up)
    if figure is None:
        return ""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=120)
    return base64.b64encode(image.getvalue()).decode()


def probability_text(value: float) -> str:
    """Two digits, down to where the extrapolated tail has stopped meaning anything."""
    return f"{value:.2g}" if value >= 1e-10 else "< 1e-10"


def headline(result: SearchResult) -> str:
    """The outcome of a search in one sentence."""
    count = result.record["network"]["detections"]
    subject = {0: "No unvetoed event has", 1: "1 unvetoed event has"}
    start = subject.get(count, f"{count} unvetoed events have")
    return f"{start} a false-alarm probability below {DETECTION_FALSE_ALARM:g}."


def candidates_page(strains: Strains, result: SearchResult, limits: Limits | None = None) -> str:
    """The page. It reads the strain again, around the leading candidates."""
    settings = SearchSettings.from_dict(result.record["settings"])
    statistic = statistic_for(settings)
    rows = result.candidates.to_dict("records")
    drawn = leading(rows, _DRAWN)
    pictures = {
        row["candidate"]: _picture(strains, row, statistic, result.follow_ups.get(row["candidate"]))
        for row in drawn
    }
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["probability"] = probability_text
    template = environment.from_string(Path(__file__).with_suffix(".html").read_text("utf-8"))
    return template.render(
        headline=headline(result),
        record=result.record,
        settings=settings,
        statistic=statistic,
        total=len(rows),
        listed=rows[:_LISTED],
        drawn=drawn,
        pictures=pictures,
        pairs=result.coincidences.head(_LISTED).to_dict("records"),
    )
