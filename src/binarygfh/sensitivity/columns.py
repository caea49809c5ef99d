"""Columns that the tables of the limits and of the paper's campaign share."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from binarygfh.sensitivity.efficiency import Estimate, wilson_interval

Value = TypeVar("Value")


def with_errors(name: str, unit: str, estimate: Iterable[Value]) -> dict[str, Value]:
    """Three columns for a value and the ends of its interval."""
    value, low, high = estimate
    return {f"{name}{unit}": value, f"{name}_low{unit}": low, f"{name}_high{unit}": high}


def estimates_of(table: pd.DataFrame, name: str, unit: str = "") -> NDArray[np.float64]:
    """Rows (value, low, high) from the three columns that `with_errors` names."""
    return table[[f"{name}{end}{unit}" for end in ("", "_low", "_high")]].to_numpy(float)


def amplitude_and_distance(name: str, h0: Estimate, amplitude_at_kpc: float) -> dict[str, float]:
    """Columns for an amplitude, and for the distance at which a source has it."""
    value, low, high = h0
    distance = [amplitude_at_kpc / amplitude for amplitude in (value, high, low)]
    return with_errors(f"h0_{name}", "", h0) | with_errors(f"distance_{name}", "_kpc", distance)


def count_found(injections: pd.DataFrame, found: NDArray[np.bool_]) -> pd.DataFrame:
    """Found and total at each amplitude, with the binomial interval of their ratio."""
    table = (
        injections.assign(found=found)
        .groupby("h0", as_index=False)
        .agg(distance_kpc=("distance_kpc", "first"), found=("found", "sum"), total=("h0", "size"))
    )
    low, high = wilson_interval(table.found.to_numpy(), table.total.to_numpy())
    return table.assign(
        efficiency=table.found / table.total, efficiency_low=low, efficiency_high=high
    )
