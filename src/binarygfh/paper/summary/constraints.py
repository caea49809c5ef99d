"""The paper's statements on where the projected limits fall below 1."""

from collections.abc import Iterator

import pandas as pd

from binarygfh.paper.summary.statement import (
    MAJORITY,
    NOT_TESTED,
    Statement,
    by_majority,
    graded,
    span,
    tally,
)

O4A, EXPLORER = "O4a", "Cosmic Explorer"
_BOTH = ("equal", "asymmetric")

# Key, detector, column, populations, at which masses the limit is below 1, and the same in words.
_CLAIMS = (
    ("f_tilde_equal_o4a", O4A, "f_tilde", _BOTH[:1], "none", "cannot reach f̃ < 1 for equal masses"),
    ("f_tilde_equal_ce", EXPLORER, "f_tilde", _BOTH[:1], "some", "reaches f̃ < 1 for equal masses"),
    ("f_tilde_asymmetric_o4a", O4A, "f_tilde", _BOTH[1:], "all", "has f̃ < 1 at every m2"),
    ("f_tilde_asymmetric_ce", EXPLORER, "f_tilde", _BOTH[1:], "all", "has f̃ < 1 at every m2"),
    ("f_pbh_best_o4a", O4A, "f_pbh_best", _BOTH, "some", "reaches f_PBH < 1 without suppression"),
    (
        "f_pbh_worst_o4a",
        O4A,
        "f_pbh_worst",
        _BOTH,
        "none",
        "cannot reach f_PBH < 1 in the worst case",
    ),
    (
        "f_pbh_best_ce",
        EXPLORER,
        "f_pbh_best",
        _BOTH,
        "some",
        "reaches f_PBH < 1 without suppression",
    ),
    (
        "f_pbh_worst_ce",
        EXPLORER,
        "f_pbh_worst",
        _BOTH,
        "some",
        "reaches f_PBH < 1 in the worst case",
    ),
)
_CRITERIA = {
    "none": "Agrees if no limit is below 1.",
    "some": "Agrees if each population has a limit below 1, partly if one of two has.",
    "all": f"The limit at a mass is below 1. {MAJORITY}",
}


def _describe(masses: str, rows: pd.DataFrame, column: str) -> str:
    below = rows[column] < 1
    text = f"{masses.capitalize()} masses: {span(rows[column], '.3g')}, below 1 at {tally(below)}"
    if below.any() and not below.all():
        return f"{text} chirp masses (spanning {span(rows.chirp_mass_msun[below], '.3g')} M☉)."
    return f"{text} chirp masses."


def constraint_statements(constraints: pd.DataFrame) -> Iterator[tuple[str, Statement]]:
    """Each statement, with the name of the detector that it is about."""
    for key, detector, column, populations, extent, claim in _CLAIMS:
        rows = constraints[
            (constraints.detector == detector) & constraints.masses.isin(populations)
        ]
        below = rows[column] < 1
        if rows.empty:
            verdict = NOT_TESTED
        elif extent == "none":
            verdict = graded(not below.any(), False, rows[column])
        else:
            holds = below if extent == "all" else below.groupby(rows.masses).any()
            verdict = by_majority(holds, rows[column])
        parts = [_describe(name, part, column) for name, part in rows.groupby("masses", sort=False)]
        halo = (rows.halo_boost > 1).any()
        statement = Statement(
            key,
            f"Sec. VI, Fig. {11 if column == 'f_tilde' else 12}",
            f"{detector} {claim}.",
            " ".join(parts) or "No projection for this detector.",
            verdict,
            _CRITERIA[extent],
            "Depends on the halo factor, which is our reconstruction." if halo else "",
        )
        yield detector, statement
