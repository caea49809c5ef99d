"""The campaign's tables of efficiency, sensitivity and rates, from its table of injections."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from binarygfh.paper.setup import Setup
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.physics.response import AVERAGE_RESPONSE, isotropic_responses
from binarygfh.sensitivity.efficiency import (
    Estimate,
    Floats,
    counted_amplitude,
    counted_volume,
    fit_efficiency,
    summarise,
    wilson_interval,
)
from binarygfh.sensitivity.rates import (
    DAYS_PER_YEAR,
    laplace_volume,
    predicted_volume,
    rate_limit,
)
from binarygfh.sensitivity.theory import distance_reach, distance_scale, last_frequency


def with_errors(name: str, unit: str, estimate: Sequence[float]) -> dict[str, float]:
    """Three columns for a value and the ends of its interval."""
    return {f"{name}{end}{unit}": x for end, x in zip(("", "_low", "_high"), estimate, strict=True)}


def amplitude_and_distance(name: str, h0: Estimate, amplitude_at_kpc: float) -> dict[str, float]:
    """Columns for an amplitude, and for the distance at which a source has it."""
    distance = [amplitude_at_kpc / h0[i] for i in (0, 2, 1)]
    return with_errors(f"h0_{name}", "", h0) | with_errors(f"distance_{name}", "_kpc", distance)


def count_found(injections: pd.DataFrame, found: np.ndarray) -> pd.DataFrame:
    """Found and total at each amplitude, with the binomial interval of their ratio."""
    table = (
        injections.assign(found=found)
        .groupby("h0", as_index=False)
        .agg(distance_kpc=("distance_kpc", "first"), found=("found", "sum"), total=("h0", "size"))
    )
    low, high = wilson_interval(table.found.to_numpy(), table.total.to_numpy())
    return table.assign(efficiency=table.found / table.total, low=low, high=high).rename(
        columns={"low": "efficiency_low", "high": "efficiency_high"}
    )


@dataclass(frozen=True)
class Criteria:
    """When an injection is found, the share to be found, and the observing time for <VT>."""

    critical_ratio: float = 7.0
    observing_days: float = 237.0
    confidence: float = 0.95


class _Outcome:
    """The injections of one configuration and method."""

    def __init__(
        self, rows: pd.DataFrame, setup: Setup, scale: float, responses: Floats, criteria: Criteria
    ) -> None:
        self.rows, self.setup, self.scale = rows, setup, scale
        self.responses, self.criteria = responses, criteria
        self.head = {"configuration": setup.configuration.name, "method": rows.method.iloc[0]}
        found = (rows.critical_ratio >= criteria.critical_ratio).to_numpy()
        seen = (rows.h0 * rows.response).to_numpy() / AVERAGE_RESPONSE
        # Sources that add less than 0.1 to the CR are found only by false alarm.
        silent = seen < np.sqrt(0.1) * setup.amplitude_at_kpc / scale
        self.floor = float(found[silent].mean()) if silent.any() else 0.0
        self.fit = fit_efficiency(seen, found, self.floor)
        self.counts = count_found(rows, found)
        self.found_total = self.counts.found.to_numpy(), self.counts.total.to_numpy()

    def efficiency(self) -> pd.DataFrame:
        averaged = self.fit.averaged(self.counts.h0.to_numpy(), self.responses)
        table = self.counts.assign(**self.head, efficiency_averaged=averaged)
        return table[[*self.head, *self.counts.columns, "efficiency_averaged"]]

    def sensitivity(self) -> dict[str, object]:
        s, level, threshold = self.setup, self.criteria.confidence, self.criteria.critical_ratio
        unit, c = s.amplitude_at_kpc, s.configuration
        counted = counted_amplitude(self.counts.h0.to_numpy(), *self.found_total, level)
        averaged = self.fit.averaged_amplitude(level, self.responses)
        reach = distance_reach(self.scale, threshold, level)
        factors = AVERAGE_RESPONSE / self.rows.response.to_numpy()
        factor = np.array([factors.mean(), *np.quantile(factors, [0.16, 0.84])])
        everywhere = self.counts.efficiency.iloc[0] >= level
        status = "not reached" if np.isnan(counted[0]) else "at most" if everywhere else "reached"
        f_last = last_frequency(c, s.chirp_mass)
        return {
            **self.head,
            "chirp_mass_msun": s.chirp_mass,
            "direct_count": status,
            **amplitude_and_distance("95", counted, unit),
            **amplitude_and_distance("95_averaged", averaged, unit),
            **with_errors("h0_50_seen", "", self.fit.half_amplitude()),
            "h0_50_theory": unit * np.sqrt(threshold) / self.scale,
            "distance_scale_kpc": self.scale,
            "h0_95_theory": unit / reach,
            "distance_95_theory_kpc": reach,
            "last_frequency_hz": f_last,
            "h0_95_theory_at_last_frequency": unit / reach * (f_last / c.band[0]) ** (2 / 3),
            "source_factor": factor[0],
            "source_factor_sigma": factors.std(),
            **amplitude_and_distance("95_corrected", tuple(factor * unit / reach), unit),
        }

    def rates(self) -> dict[str, object]:
        years = self.criteria.observing_days / DAYS_PER_YEAR
        threshold = self.criteria.critical_ratio
        volumes = self.fit.volumes(self.setup.amplitude_at_kpc, self.responses)
        full = years * np.array(summarise(volumes))
        distances = self.counts.distance_kpc.to_numpy()
        counted = years * np.array(counted_volume(distances, *self.found_total, self.floor))
        laplace = years * laplace_volume(self.scale, threshold)
        return {
            "configuration": self.head["configuration"],
            "chirp_mass_msun": self.setup.chirp_mass,
            "observing_time_yr": years,
            **with_errors("vt_full", "_kpc3_yr", full.tolist()),
            **with_errors("vt_counted", "_kpc3_yr", counted.tolist()),
            "vt_theory_kpc3_yr": years * predicted_volume(self.scale, threshold),
            "vt_laplace_kpc3_yr": laplace,
            "r90_full_per_kpc3_yr": float(rate_limit(full[0])),
            "r90_laplace_per_kpc3_yr": float(rate_limit(laplace)),
        }


def campaign_tables(
    injections: pd.DataFrame, setups: Sequence[Setup], noise: NoiseCurve, criteria: Criteria
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The tables of efficiency, of sensitivity, and of BinaryGFH-v2's volumes and rates."""
    outcomes = []
    for setup in setups:
        c = setup.configuration
        scale = distance_scale(c, setup.chirp_mass, noise, setup.peak_threshold)
        responses = isotropic_responses(setup.detector, c.duration)
        by_method = injections[injections.configuration == c.name].groupby("method", sort=False)
        outcomes += [_Outcome(rows, setup, scale, responses, criteria) for _, rows in by_method]
    return (
        pd.concat([outcome.efficiency() for outcome in outcomes], ignore_index=True),
        pd.DataFrame([outcome.sensitivity() for outcome in outcomes]),
        pd.DataFrame([o.rates() for o in outcomes if o.head["method"] == "binarygfh"]),
    )


def injections_table(rows: pd.DataFrame, per_amplitude: int) -> pd.DataFrame:
    """The first `per_amplitude` injections of the batches, in an order that ignores batching."""
    rows = rows[rows.injection < per_amplitude]
    rank = {name: i for i, name in enumerate(rows.configuration.unique())}
    keys = ["configuration", "method", "amplitude_index", "injection"]
    rows = rows.sort_values(keys, key=lambda c: c.map(rank) if c.name == "configuration" else c)
    return rows[keys + [name for name in rows if name not in keys]].reset_index(drop=True)
