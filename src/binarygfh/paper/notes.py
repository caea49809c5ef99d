"""What a reader must know of a campaign, in the words that its figures and its summary share."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from binarygfh.paper.outcome import TOO_COARSE, TOO_LOUD, TOO_WEAK
from binarygfh.sensitivity.rates import DAYS_PER_YEAR

_REMEDIES = {
    TOO_LOUD: "lower injections.amplitudes.min",
    TOO_WEAK: "raise injections.amplitudes.max",
    TOO_COARSE: "raise injections.amplitudes.count",
}


def changed_settings(differences: Sequence[str]) -> list[str]:
    """A line for settings such as "seed = 7" that differ from the paper's; none if none does."""
    return [f"Differs from the paper: {'; '.join(differences)}."] if differences else []


def search_settings(noise: Mapping[str, Any], critical_ratio: float) -> str:
    """The threshold, and the config's section `noise`."""
    if noise.get("strain"):
        kind = "Gaussian noise of the strain's spectrum" if noise["gaussian"] else "real strain"
    elif noise["curve"] == "flat":
        kind = f"flat Gaussian noise of {noise['flat_asd']:g} per root Hz"
    else:
        kind = f"Gaussian noise of the curve {Path(noise['curve']).name}"
    return f"CR threshold {critical_ratio:g}, in {kind}."


def observing_time(days: float) -> str:
    """For example "237 days (0.649 yr)", or "4 yr"."""
    years = f"{days / DAYS_PER_YEAR:.3g} yr"
    return years if days >= DAYS_PER_YEAR else f"{days:g} days ({years})"


def stretches(sensitivity: pd.DataFrame) -> list[str]:
    """A line on how much real noise the table `sensitivity` rests on; none if it is simulated."""
    rows = sensitivity.dropna(subset="stretches").drop_duplicates("configuration")
    counts = ", ".join(f"{row.stretches:.0f} for {row.configuration}" for row in rows.itertuples())
    line = (
        f"Independent stretches of real noise: {counts}. The error bars hold for these stretches; "
        "others may differ by more."
    )
    return [line] if counts else []


def grid_warnings(sensitivity: pd.DataFrame) -> Iterator[str]:
    """A line for each way in which a method's injected amplitudes miss its threshold."""
    falls = sensitivity.falls_above_h0.notna()
    for method, rows in sensitivity[falls].groupby("method", sort=False):
        ends = ", ".join(f"{r.falls_above_h0:.2g} in {r.configuration}" for r in rows.itertuples())
        yield (
            f"The injected amplitudes are too loud for {method}: its efficiency falls again above "
            f"h0 = {ends}. Louder injections are left out of its results: lower "
            "injections.amplitudes.max."
        )
    for fault, remedy in _REMEDIES.items():
        missed = sensitivity[~falls & (sensitivity.amplitude_grid == fault)]
        for method, rows in missed.groupby("method", sort=False):
            yield (
                f"The injected amplitudes are {fault} to count a volume for {method} in "
                f"{', '.join(rows.configuration)}: {remedy}."
            )
