"""The candidates page: one HTML file that needs no other."""

import base64
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from binarygfh.data.condition import CONTEXT, condition
from binarygfh.followup.refine import FollowUp
from binarygfh.physics.chirp import PowerLaw, k_of_chirp_mass
from binarygfh.pipeline.result import LIMIT_FALSE_ALARM, SearchResult, leading
from binarygfh.pipeline.scan import span_of
from binarygfh.pipeline.schedule import StrainLike, load
from binarygfh.pipeline.settings import SearchSettings
from binarygfh.plots.style import styled
from binarygfh.statistics.hough.figure import candidate_figure
from binarygfh.statistics.hough.triggers import window_map

_DRAWN, _LISTED = 10, 200


@styled()
def _picture(
    strain: StrainLike, row: Mapping[str, Any], settings: SearchSettings, fit: FollowUp | None
) -> str:
    """The candidate's figure as base64 PNG; empty if its window has no Hough map."""
    c, start = settings.named(row["configuration"]), row["gps_window_start"]
    data = condition(load(strain, start - CONTEXT, start + c.duration + CONTEXT, c.band), c.band)
    found = window_map(span_of(data, c, settings), start)
    if found is None:
        return ""
    peakmap, grid, hough = found
    track = PowerLaw(row["frequency_hz"], k_of_chirp_mass(row["search_chirp_mass_msun"]))
    figure = candidate_figure(peakmap, grid, hough.critical_ratio, track, row["gps_reference"], fit)
    figure.savefig(image := io.BytesIO(), format="png", dpi=120)
    return base64.b64encode(image.getvalue()).decode()


def probability_text(value: float) -> str:
    """Two digits, down to where the extrapolated tail has stopped meaning anything."""
    return f"{value:.2g}" if value >= 1e-10 else "< 1e-10"


def headline(result: SearchResult) -> str:
    """The outcome of a search in one sentence."""
    count = sum(detector["detections"] for detector in result.record["detectors"].values())
    subject = {0: "No unvetoed candidate has", 1: "1 unvetoed candidate has"}
    start = subject.get(count, f"{count} unvetoed candidates have")
    return f"{start} a false-alarm probability below {LIMIT_FALSE_ALARM:g}."


def candidates_page(strains: Mapping[str, StrainLike], result: SearchResult) -> str:
    """The page. It reads the strain again, around the leading candidates."""
    settings = SearchSettings.from_dict(result.record["settings"])
    rows = result.candidates.to_dict("records")
    drawn = leading(rows, _DRAWN)
    pictures = {
        row["candidate"]: _picture(
            strains[row["detector"]], row, settings, result.follow_ups.get(row["candidate"])
        )
        for row in drawn
    }
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["probability"] = probability_text
    template = environment.from_string(Path(__file__).with_suffix(".html").read_text("utf-8"))
    return template.render(
        headline=headline(result),
        record=result.record,
        settings=settings,
        total=len(rows),
        listed=rows[:_LISTED],
        drawn=drawn,
        pictures=pictures,
        pairs=result.coincidences.head(_LISTED).to_dict("records"),
    )
