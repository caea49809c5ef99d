"""The campaigns that Figs. 8 to 10 overlay: the base one, and its variants."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from binarygfh.paper import notes
from binarygfh.paper.summary.statement import span
from binarygfh.plots import style

TABLES = "efficiency", "sensitivity", "rates", "design", "false_alarms"


@dataclass(frozen=True, eq=False)
class Campaign:
    """One campaign's TABLES.

    Attributes:
        differences: Its settings that differ from the base campaign's, as "key = value".
    """

    efficiency: pd.DataFrame
    sensitivity: pd.DataFrame
    rates: pd.DataFrame
    design: pd.DataFrame
    false_alarms: pd.DataFrame
    name: str = "base"
    differences: Sequence[str] = ()

    @property
    def label(self) -> str:
        """What a legend calls it."""
        real = self.sensitivity.stretches.notna().any()
        return style.plain(self.name) + (" (real noise)" if real else "")


def amplitude_label(campaigns: Sequence[Campaign]) -> str:
    """The label of an axis of h0."""
    edges = {f"{campaign.design.f_min_hz.iloc[0]:g} Hz" for campaign in campaigns}
    return "Strain amplitude $h_0$ at " + (
        edges.pop() if len(edges) == 1 else "the band's low edge"
    )


def _false_alarms(table: pd.DataFrame) -> str:
    """A lower threshold always looks more sensitive, so its price stands beside it."""
    rows = table[table.chosen & (table.method == "binarygfh")]
    how = " (extrapolated)" if rows.extrapolated.any() else ""
    return f"BinaryGFH-v2's false alarms per map: {span(rows.per_map, '.2g')}{how}."


def campaign_notes(campaigns: Sequence[Campaign], settings: Sequence[str]) -> list[str]:
    """For a footnote: each campaign's settings, what it rests on, and what it cannot measure.

    `settings` are sentences on those of the base campaign, which comes first.
    """
    lines = []
    for campaign in campaigns:
        changes = f"as base, but {'; '.join(campaign.differences) or 'for its name'}."
        own = settings if campaign is campaigns[0] else [changes]
        table = campaign.sensitivity
        cost = _false_alarms(campaign.false_alarms)
        text = " ".join([*own, cost, *notes.stretches(table), *notes.grid_warnings(table)])
        lines.append(f"{campaign.name}: {text}" if len(campaigns) > 1 else text)
    return lines
