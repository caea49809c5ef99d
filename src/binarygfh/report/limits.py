"""What the terminal, the pages and a notebook show of limits."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from binarygfh.errors import InputError
from binarygfh.io.notes import listed
from binarygfh.io.tables.mass_tables import Bound
from binarygfh.physics.mass_function import MassFunction
from binarygfh.physics.pbh_rates import KPC3_PER_GPC3
from binarygfh.plots.style import save, styled
from binarygfh.report import limits_plots as plots
from binarygfh.report.page import render
from binarygfh.report.page_outcome import threshold_caveat
from binarygfh.report.page_text import duration_text, rounded_up
from binarygfh.sensitivity import limits as plain
from binarygfh.sensitivity.abundance import EXTREME
from binarygfh.sensitivity.constraints import CASES, OUTSIDE, RATE_MODEL, WAVEFORM, Constraints
from binarygfh.sensitivity.survey import Survey

FIGURES = ("f_pbh", "r90", "vt", "found_missed")
"""Of any limits."""

_REASONS = {
    "too few sources": "too few injections lie near their masses; raise --per-amplitude",
    "nothing found": "no injection near their masses was found",
    "not bracketed": "an injection near their masses was found however far it was put",
    "no sources": "no injection met the data",
    OUTSIDE: "none of their binaries were searched for",
    WAVEFORM: "the waveform may miss 10% of the SNR or more at their masses",
    RATE_MODEL: (
        f"they rest on pairs whose m1 / m2, or total mass over the mean mass, exceeds {EXTREME:g}"
    ),
}


def figure_files(names: Sequence[str]) -> tuple[str, ...]:
    """Each figure is written in two formats."""
    return tuple(f"{name}.{suffix}" for name in names for suffix in ("png", "pdf"))


SEARCH_FIGURE_FILES = figure_files([*FIGURES, "range"])
"""In the folder of one search's limits."""


class Report:
    """The limits of a `survey` in words and figures. The next two arguments are `Constraints`'s.

    Args:
        bounds: The user's limits, to draw beside ours.
    """

    def __init__(
        self,
        survey: Survey,
        function: MassFunction | None = None,
        dismissed: Collection[str] = (),
        bounds: Sequence[Bound] = (),
    ) -> None:
        caveats = (threshold_caveat(own.searched.record) for own in survey.sets)
        self.threshold_caveats = list(dict.fromkeys(filter(None, caveats)))
        self.constraints = Constraints(survey, function, dismissed, bool(self.threshold_caveats))
        self.dismissed = list(dict.fromkeys(dismissed))
        self.bounds = bounds

    def headline(self) -> list[str]:
        """The strongest limits that are firm; or the one population's, whatever they are."""
        table = self.constraints.f_pbh
        if len(table) == 1:
            return _of_one_population(table.iloc[0])
        firm = table[plots.is_firm(table)]
        sentences = []
        for case, words in zip(CASES, ("Without suppression", "With suppression"), strict=True):
            column = firm[f"f_pbh_{case}"]
            if (column < 1).any():
                row = firm.loc[column.idxmin()]
                limit = f"the strongest limit is f_PBH < {rounded_up(column.min()):g}"
                sentences.append(f"{words}, {limit}, for {_population(row)}.")
        if len(sentences) == 1:
            sentences.append("With suppression there is no limit.")
        elif len(firm) and not sentences:
            sentences.append("These data do not constrain f_PBH below 1.")
        vt = self.constraints.vt
        rates = vt[plots.is_firm(vt) & (vt.m1_msun == vt.m2_msun)]
        if len(rates):
            row = rates.loc[rates.r90_per_gpc3_yr.idxmin()]
            sentences.append(
                f"Equal masses merge at under {rounded_up(row.r90_per_gpc3_yr):.2g} Gpc^-3 yr^-1 "
                f"(90%), at a chirp mass of {row.chirp_mass_msun:.3g} Msun."
            )
        return sentences or ["No limit is measured for equal masses or a log-normal."]

    def warnings(self) -> list[str]:
        """What a reader must know to trust them."""
        sentences = list(self.threshold_caveats)
        if len(counted := self.constraints.detections):
            names = listed([name or "one without a name" for name in counted.name], 5)
            sentences.append(
                f"Detections weaken the limits at the masses that they could have: {names}."
            )
        if self.dismissed:
            sentences.append(
                f"Dismissed by the user, and not counted: {', '.join(self.dismissed)}."
            )
        vt, f_pbh = self.constraints.vt, self.constraints.f_pbh
        counts = [
            Counter([*own.status, *own.caveats.str.split("; ").explode()]) for own in (f_pbh, vt)
        ]
        for word, reason in _REASONS.items():
            parts = [
                f"{count[word]} of {len(table)} limits on {name}"
                for count, table, name in zip(
                    counts, (f_pbh, vt), ("f_PBH", "the rate"), strict=True
                )
                if count[word]
            ]
            if parts:
                sentences.append(f'"{word.capitalize()}" marks {" and ".join(parts)}: {reason}.')
        return sentences

    def summary(self) -> str:
        """For the terminal."""
        return "\n".join(self.headline() + self.warnings())

    @property
    def title(self) -> str:
        """Over each figure, so that it keeps its conditions wherever it goes."""
        survey = self.constraints.survey
        detectors = sorted({name for own in survey.sets for name in own.observer})
        parts = [f"{', '.join(detectors)}: {duration_text(survey.live_seconds)} of live time"]
        parts += ["extrapolated threshold"] * bool(self.threshold_caveats)
        parts += [f"{len(self.dismissed)} dismissed"] * bool(self.dismissed)
        return "; ".join(parts).replace("\N{NO-BREAK SPACE}", " ")

    @styled()
    def figures(self) -> dict[str, Figure]:
        """The `FIGURES`, newly drawn."""
        return {
            "f_pbh": plots.f_pbh_figure(self.constraints.f_pbh, self.bounds, self.title),
            "r90": plots.r90_figure(self.constraints.vt, self.title),
            "vt": plots.vt_figure(self.constraints, self.title),
            "found_missed": plots.found_missed_figure(self.constraints.survey.sources, self.title),
        }


def _population(row: pd.Series) -> str:
    if not row.width:
        return f"one mass of {row.centre_msun:.3g} Msun"
    return f"a log-normal of centre {row.centre_msun:.3g} Msun and width {row.width:g}"


def _of_one_population(row: pd.Series) -> list[str]:
    def stated(value: float) -> str:
        return f"f_PBH < {rounded_up(value):g}" if value < 1 else "there is no limit below 1"

    best, worst = stated(row.f_pbh_unsuppressed), stated(row.f_pbh_suppressed)
    status = "" if row.status == "measured" else f"Not measured ({row.status}). "
    sentences = [f"{status}Without suppression, {best}. With suppression, {worst}."]
    if np.isfinite(first := row.f_pbh_suppressed_first_excluded):
        sentences.append(
            f"With it, a range from {first:.2g} is excluded, but higher values are not."
        )
    share = row.share_outside_bank
    percent = "Over 99.9%" if 0.999 < share < 1 else f"{share:.1%}"
    return [*sentences, f"{percent} of this population's mergers lie outside the bank."]


class Limits(plain.Limits):
    """The tables `injections`, `efficiency` and `limits` of one search, and its `record`.

    Printed, it gives the summary that `binarygfh search --limits` ends with.
    """

    @classmethod
    def of(cls, limits: plain.Limits) -> "Limits":
        """The same tables."""
        if isinstance(limits, cls):
            return limits
        return cls(*(getattr(limits, field.name) for field in fields(limits)))

    def __repr__(self) -> str:
        columns = ["detector", "masses", "chirp_mass_msun", "range_mpc", "vt_gpc3_yr"]
        table = _in_mpc(self.limits)[[*columns, "r90_per_gpc3_yr", "status"]]
        text = table.to_string(index=False, float_format="{:.3g}".format)
        return f"{text}\n{self._report.summary()}" if self._report else text

    @styled()
    def figures(self) -> dict[str, Figure]:
        """The figures of its page, newly drawn, by the names of their files in DIR/limits."""
        if self._report is None:
            return {"range": plots.range_figure(self.limits, "")}
        ranges = plots.range_figure(self.limits, self._report.title)
        return self._report.figures() | {"range": ranges}

    @cached_property
    def _report(self) -> Report | None:
        """None for an earlier release's tables, whose injections lie only at their rows' masses."""
        return Report(Survey.of(self)) if "sampling_pdf" in self.injections else None


def write_figures(folder: str | Path, limits: plain.Limits) -> None:
    """Write the `SEARCH_FIGURE_FILES`."""
    for name, figure in Limits.of(limits).figures().items():
        save(figure, [Path(folder, file) for file in figure_files([name])])


def _in_mpc(table: pd.DataFrame) -> pd.DataFrame:
    """limits.csv, with more columns for the units that we show."""
    return table.assign(
        **{f"range{end}_mpc": table[f"range{end}_kpc"] / 1000 for end in ("", "_low", "_high")},
        vt_gpc3_yr=table.vt_kpc3_yr / KPC3_PER_GPC3,
        r90_per_gpc3_yr=table.r90_per_kpc3_yr * KPC3_PER_GPC3,
    )


@styled()
def with_limits(page: str, limits: Limits) -> str:
    """A search's `page`, with its `limits` in place of any that it had."""
    report = limits._report
    page = _filled(page, "strongest_limit", render("limits_headline.html", report=report))
    if "<!-- notes -->" in page:  # That of an earlier release has no place for them.
        page = _filled(page, "notes", render("notes.html", record=limits.record))
    by_observer = dict(list(_in_mpc(limits.limits).groupby("detector")))
    # The network's name is the longest, and its limits are the search's.
    names = sorted(by_observer, key=len, reverse=True)
    tables: dict[str, Any] = {name: by_observer[name].to_dict("records") for name in names}
    values = {"report": report, "figures": limits.figures(), "tables": tables}
    return _filled(page, "limits", render("limits_of_search.html", **values))


def _filled(page: str, part: str, content: str) -> str:
    """The `page`, with this `content` between the two comments that mark the `part`."""
    # A user's text cannot imitate them, since "<" is escaped.
    begin = f"<!-- {part} -->"
    end = f"<!-- end of {part} -->"
    before, _, rest = page.partition(begin)
    _, found, after = rest.partition(end)
    if not found:
        raise InputError("candidates.html: has no place for limits; run the search again")
    return before + begin + content + end + after
