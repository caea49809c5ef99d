"""The paper's statements on where the projected limits fall below 1."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import pandas as pd

from binarygfh.paper.summary.statement import (
    MAJORITY,
    NO_VERDICT,
    Measured,
    Statement,
    by_majority,
    graded,
    span,
    tally,
)

O4A = "O4a"
EXPLORER = "Cosmic Explorer"

# The relative error of a limit. A noise curve's sampling moves D by up to 1%, and f-tilde goes as
# D^(-3 * 37/53).
_ERROR = 0.01


class Claim(NamedTuple):
    """That a `detector`'s limit in `column` is below 1 at `extent` of the masses."""

    key: str
    detector: str
    column: str
    extent: Literal["none", "some", "all"]
    words: str
    populations: tuple[str, ...] = ("equal", "asymmetric")


_EQUAL = ("equal",)
_ASYMMETRIC = ("asymmetric",)
_UNSUPPRESSED = "f_PBH < 1 without suppression"
_WORST_CASE = "f_PBH < 1 in the worst case"

_CLAIMS = (
    Claim(
        "f_tilde_equal_o4a", O4A, "f_tilde", "none", "cannot reach f̃ < 1 for equal masses", _EQUAL
    ),
    Claim(
        "f_tilde_equal_ce", EXPLORER, "f_tilde", "some", "reaches f̃ < 1 for equal masses", _EQUAL
    ),
    Claim("f_tilde_asymmetric_o4a", O4A, "f_tilde", "all", "has f̃ < 1 at every m2", _ASYMMETRIC),
    Claim(
        "f_tilde_asymmetric_ce", EXPLORER, "f_tilde", "all", "has f̃ < 1 at every m2", _ASYMMETRIC
    ),
    Claim("f_pbh_best_o4a", O4A, "f_pbh_best", "some", f"reaches {_UNSUPPRESSED}"),
    Claim("f_pbh_worst_o4a", O4A, "f_pbh_worst", "none", f"cannot reach {_WORST_CASE}"),
    Claim("f_pbh_best_ce", EXPLORER, "f_pbh_best", "some", f"reaches {_UNSUPPRESSED}"),
    Claim("f_pbh_worst_ce", EXPLORER, "f_pbh_worst", "some", f"reaches {_WORST_CASE}"),
)
_CRITERIA = {
    "none": "Agrees if no limit is below 1.",
    "some": "Agrees if each population has a limit below 1, partly if one of two has.",
    "all": f"The limit at a mass is below 1. {MAJORITY}",
}
_OUR_HALO = "None: this rests on the halo factor F(d). The paper does not give it; we use our own."


def _describe(masses: str, rows: pd.DataFrame, column: str) -> str:
    rows = rows.sort_values("chirp_mass_msun")
    below = rows[column] < 1
    text = f"{masses.capitalize()} masses: {span(rows[column], '.3g')}, below 1 at {tally(below)}"
    if below.all() or not below.any():
        return f"{text} chirp masses."
    unbroken_runs = rows.chirp_mass_msun[below].groupby((~below).cumsum())
    ranges = ", ".join(span(run, ".3g") for _, run in unbroken_runs)
    return f"{text} chirp masses ({ranges} M☉)."


def _verdict(claim: Claim, rows: pd.DataFrame) -> str:
    limits = rows[claim.column]
    below = Measured.around(limits, _ERROR * limits).between(high=1)
    if claim.extent == "none":
        return graded(1 - below)
    by_population = pd.Series(below, rows.masses).groupby(level=0).max()
    return by_majority(below if claim.extent == "all" else by_population)


def constraint_statements(constraints: pd.DataFrame) -> Iterator[tuple[Claim, Statement]]:
    """Each claim, and its row of the summary."""
    for claim in _CLAIMS:
        rows = constraints[constraints.detector == claim.detector]
        rows = rows[rows.masses.isin(claim.populations)]
        by_population = rows.groupby("masses", sort=False)
        parts = [_describe(str(name), part, claim.column) for name, part in by_population]
        our_halo = (rows.halo_boost > 1).any()
        statement = Statement(
            key=claim.key,
            source=f"Sec. VI, Fig. {11 if claim.column == 'f_tilde' else 12}",
            paper=f"{claim.detector} {claim.words}.",
            ours=" ".join(parts) or "No projection for this detector.",
            verdict=NO_VERDICT if our_halo else _verdict(claim, rows),
            criterion=_OUR_HALO if our_halo else _CRITERIA[claim.extent],
            cause="The paper does not say which noise curve it takes for this detector.",
        )
        yield claim, statement
