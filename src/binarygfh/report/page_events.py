"""The events that the page lists, and those that it describes and draws."""

import logging
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from binarygfh.errors import InputError
from binarygfh.events.result import SearchResult, leading
from binarygfh.events.tables import Row
from binarygfh.followup.result import FollowUp
from binarygfh.pipeline import stages
from binarygfh.pipeline.schedule import Strains
from binarygfh.statistics.interface import Network, Statistic

_DESCRIBED = 10  # Leading events that get a section.
_DRAWN = 4  # Of those, the ones with figures. Their strain is read again, or downloaded again.

_log = logging.getLogger(__name__)


class Described(NamedTuple):
    """One of the leading events.

    Attributes:
        event: Its row of the events table.
        candidates: Its rows of the candidates table.
        follow_up: Its coherent fit, if it has one.
        figures: The statistic's figures, by the detectors that each shows.
        failure: Why the strain for its figures could not be read; empty if it could.
    """

    event: Row
    candidates: list[Row]
    follow_up: FollowUp | None
    figures: dict[Network, Figure]
    failure: str


def unvetoed_events(result: SearchResult) -> list[Row]:
    """Those of the events table, and the loudest that are too faint for it, loudest first.

    The faint ones have no number (`event` is None) and no follow-up.
    """
    rows = result.events[result.events.veto == ""].to_dict("records")
    listed = set(result.events.event_sigma)
    unlisted = {"event": None, "snr_is_lower_bound": False, "follow_up": "", "veto": ""}
    for loud in result.record["network"]["loudest_events"]:
        if loud["event_sigma"] not in listed:
            rows.append(loud | unlisted | {"network_snr": loud["network_snr"] or math.nan})
    return sorted(rows, key=lambda row: -row["event_sigma"])


def described_events(
    strains: Strains, result: SearchResult, statistic: Statistic
) -> list[Described]:
    """The leading events, the unvetoed first. It reads the strain around the first few."""
    described = []
    for place, event in enumerate(leading(result.events.to_dict("records"), _DESCRIBED)):
        own = result.candidates[result.candidates.event == event["event"]].to_dict("records")
        follow_up = result.follow_ups.get(own[0]["candidate"])
        if follow_up and follow_up.failure:
            follow_up = None
        figures = {}
        failure = ""
        try:
            if place < _DRAWN:
                figures = _figures(strains, own, follow_up, statistic)
        except (InputError, OSError) as error:  # A picture is not worth the search's results.
            failure = str(error)
            _log.warning("event %d has no figure: %s", event["event"], failure)
        described.append(Described(event, own, follow_up, figures, failure))
    return described


def _figures(
    strains: Strains, candidates: list[Row], follow_up: FollowUp | None, statistic: Statistic
) -> dict[Network, Figure]:
    """One for each group of detectors that is searched together and saw the event."""
    figures = {}
    for network in statistic.networks(strains):
        seen = [row for row in candidates if row["detector"] in network]
        own = {name: strains[name] for name in network}
        if seen and (figure := _figure(own, seen[0], follow_up, statistic)) is not None:
            figures[network] = figure
    return figures


def _figure(
    strains: Strains, candidate: Mapping[str, Any], follow_up: FollowUp | None, statistic: Statistic
) -> Figure | None:
    span = statistic.figure_span(candidate)
    if span is None:
        return None
    data = stages.condition_all(stages.load_raw(strains, *span, statistic.band), statistic)
    return statistic.figure(data, candidate, follow_up)
