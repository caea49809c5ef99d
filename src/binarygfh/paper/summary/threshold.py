"""What the chosen CR threshold costs in false alarms, in words."""

import pandas as pd

from binarygfh.paper.false_alarms import AMPLITUDE_FACTOR, at_false_alarms
from binarygfh.paper.setup import Setup
from binarygfh.paper.summary.statement import METHODS, span

_EQUAL_COST = 0.01  # False alarms per map. The comparison with deep takes the same.


def _cost(method: str, rows: pd.DataFrame) -> str:
    """`rows` are one method's at the chosen threshold, one for each configuration."""
    known = rows.dropna(subset="per_map")
    unknown = rows[rows.per_map.isna()]
    text = f"{METHODS[method]}:"
    if len(known):
        text += (
            f" a map of noise passes CR = {rows.critical_ratio.iloc[0]:g} with a probability of "
            f"{span(known.per_map, '.2g')}. That is {float(f'{known.per_year.sum():.2g}'):g} false "
            f"alarms a year in {', '.join(known.configuration)}"
            f"{' together' if len(known) > 1 else ''}."
        )
    if not known.extrapolated.all():
        counted = known[~known.extrapolated]
        text += (
            f" It is counted in {len(counted)} of {len(known)} configurations, from "
            f"{span(counted.maps, '.0f')} maps."
        )
    if known.extrapolated.any():
        factors = (known.per_map_high / known.per_map)[known.extrapolated]
        text += (
            f" It is extrapolated in {len(factors)} of {len(known)} configurations, with a 68% "
            f"error of a factor {span(factors, '.2g')}."
        )
    for row in unknown.itertuples():
        text += f" In {row.configuration}, 0 of {row.maps} noise maps pass: too few to give a rate."
    return text


def threshold_cost(false_alarms: pd.DataFrame, setup: Setup) -> list[str]:
    """Paragraphs on each method's false alarms, and on the methods at equal false alarms."""
    chosen = false_alarms[false_alarms.chosen]
    lines = [_cost(str(method), rows) for method, rows in chosen.groupby("method", sort=False)]
    if setup.gfh_v2_selection == "loudest-in-box" and "gfh-v2" in set(chosen.method):
        lines[-1] += " But its other results apply no threshold, so every map gives candidates."
    equal = []
    for method, own in false_alarms.groupby("method", sort=False):
        parts = [rows for _, rows in own.groupby("configuration")]
        thresholds, found = (
            pd.Series([at_false_alarms(rows, _EQUAL_COST, column) for rows in parts])
            for column in ("critical_ratio", "efficiency")
        )
        if found.notna().any():
            equal.append(
                f"{METHODS[str(method)]} needs CR = {span(thresholds, '.1f')} and finds "
                f"{span(found, '.0%')}"
            )
    if equal:
        lines.append(
            f"At {_EQUAL_COST:.0%} false alarms per map, of the injections within a factor "
            f"{AMPLITUDE_FACTOR:g} of the theory's amplitude for CR = 7: {'; '.join(equal)}. "
            "false_alarms.csv has every threshold, with its errors."
        )
    return lines
