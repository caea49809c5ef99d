"""The campaign's tables of efficiency, sensitivity and rates, from its table of injections."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from binarygfh.paper.outcome import Criteria, Outcome
from binarygfh.paper.setup import Setup, count_stretches
from binarygfh.physics.detector import AVERAGE_RESPONSE, isotropic_responses
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.sensitivity.columns import amplitude_and_distance, with_errors
from binarygfh.sensitivity.rates import (
    DAYS_PER_YEAR,
    laplace_volume,
    predicted_volume,
    rate_limit,
)
from binarygfh.sensitivity.theory import distance_reach, last_frequency, minimum_amplitude


class CampaignTables(NamedTuple):
    """The tables that docs/outputs.md describes under these names."""

    efficiency: pd.DataFrame
    sensitivity: pd.DataFrame
    rates: pd.DataFrame


def _efficiency_rows(outcome: Outcome) -> pd.DataFrame:
    counts = outcome.counts
    table = counts.assign(
        configuration=outcome.setup.configuration.name,
        method=outcome.method,
        efficiency_averaged=outcome.fit.averaged(counts.h0.to_numpy(), outcome.responses),
    )
    return table[["configuration", "method", *counts.columns, "efficiency_averaged"]]


def _measured_sensitivity(outcome: Outcome) -> dict[str, object]:
    at_kpc = outcome.setup.amplitude_at_kpc
    status, counted = outcome.counted_amplitude()
    averaged = outcome.fit.averaged_amplitude(outcome.criteria.confidence, outcome.responses)
    return {
        "direct_count": status,
        **amplitude_and_distance("95", counted, at_kpc),
        **amplitude_and_distance("95_averaged", averaged, at_kpc),
        **with_errors("h0_50_seen", "", outcome.fit.half_amplitude()),
    }


def _predicted_sensitivity(outcome: Outcome) -> dict[str, object]:
    setup = outcome.setup
    at_kpc = setup.amplitude_at_kpc
    threshold = outcome.criteria.critical_ratio
    reach = distance_reach(outcome.scale, threshold, outcome.criteria.confidence)
    h0_min = minimum_amplitude(setup.configuration, setup.chirp_mass, reach)
    # Each source needs this factor more amplitude than one of average response.
    factors = AVERAGE_RESPONSE / outcome.rows.response.to_numpy()
    mean_and_percentiles = np.array([factors.mean(), *np.quantile(factors, [0.16, 0.84])])
    corrected = tuple(mean_and_percentiles * at_kpc / reach)
    return {
        "h0_50_theory": at_kpc * np.sqrt(threshold) / outcome.scale,
        "distance_scale_kpc": outcome.scale,
        "h0_95_theory": at_kpc / reach,
        "distance_95_theory_kpc": reach,
        "last_frequency_hz": last_frequency(setup.configuration, setup.chirp_mass),
        "h0_95_theory_at_last_frequency": h0_min,
        "source_factor": factors.mean(),
        "source_factor_sigma": factors.std(),
        **amplitude_and_distance("95_corrected", corrected, at_kpc),
        **_papers_recipe(h0_min, reach, factors.mean(), factors.std()),
    }


def _papers_recipe(h0_min: float, reach: float, mean: float, sigma: float) -> dict[str, float]:
    """Fig. 9's theory: Eq. 23 times, and Eq. 19 over, the source factor's mean -+ 1 sigma."""
    lowest = mean - sigma if mean > sigma else np.nan  # Else the bar has no end on that side.
    highest = mean + sigma
    h0 = [h0_min * factor for factor in (mean, lowest, highest)]
    distance = [reach / factor for factor in (mean, highest, lowest)]
    return with_errors("h0_95_paper", "", h0) | with_errors("distance_95_paper", "_kpc", distance)


def _stretches(outcome: Outcome) -> float:
    """How many independent stretches of the user's strain the injections lie in; else NaN."""
    if "gps_start" not in outcome.rows:
        return np.nan
    return count_stretches(outcome.rows.gps_start.tolist(), outcome.setup.configuration.duration)


def _sensitivity_row(outcome: Outcome) -> dict[str, object]:
    return {
        "configuration": outcome.setup.configuration.name,
        "method": outcome.method,
        "chirp_mass_msun": outcome.setup.chirp_mass,
        **_measured_sensitivity(outcome),
        **_predicted_sensitivity(outcome),
        "amplitude_grid": outcome.amplitude_grid,
        "falls_above_h0": outcome.falls_above,
        "stretches": _stretches(outcome),
    }


def _rates_row(outcome: Outcome) -> dict[str, object]:
    years = outcome.criteria.observing_days / DAYS_PER_YEAR
    threshold = outcome.criteria.critical_ratio
    full = [years * volume for volume in outcome.fitted_volume()]
    counted = [years * volume for volume in outcome.counted_volume()]
    laplace = years * laplace_volume(outcome.scale, threshold)
    full_value, _, _ = full
    return {
        "configuration": outcome.setup.configuration.name,
        "chirp_mass_msun": outcome.setup.chirp_mass,
        "observing_time_yr": years,
        **with_errors("vt_full", "_kpc3_yr", full),
        **with_errors("vt_counted", "_kpc3_yr", counted),
        "vt_theory_kpc3_yr": years * predicted_volume(outcome.scale, threshold),
        "vt_laplace_kpc3_yr": laplace,
        "r90_full_per_kpc3_yr": float(rate_limit(full_value)),
        "r90_laplace_per_kpc3_yr": float(rate_limit(laplace)),
        "amplitude_grid": outcome.amplitude_grid,
    }


def outcomes_of(
    injections: pd.DataFrame, setups: Sequence[Setup], noise: NoiseCurve, criteria: Criteria
) -> list[Outcome]:
    """The outcome of each of `setups` with each method in the table `injections`."""
    outcomes = []
    for setup in setups:
        scale = setup.distance_scale(noise)
        responses = isotropic_responses(setup.detector, setup.configuration.duration)
        own = injections[injections.configuration == setup.configuration.name]
        for _, rows in own.groupby("method", sort=False):
            outcomes.append(Outcome(rows, setup, scale, responses, criteria))
    return outcomes


def campaign_tables(
    injections: pd.DataFrame, setups: Sequence[Setup], noise: NoiseCurve, criteria: Criteria
) -> CampaignTables:
    """The tables of efficiency, of sensitivity, and of BinaryGFH-v2's volumes and rates."""
    outcomes = outcomes_of(injections, setups, noise, criteria)
    binary_gfh = [outcome for outcome in outcomes if outcome.method == "binarygfh"]
    return CampaignTables(
        efficiency=pd.concat(map(_efficiency_rows, outcomes), ignore_index=True),
        sensitivity=pd.DataFrame(map(_sensitivity_row, outcomes)),
        rates=pd.DataFrame(map(_rates_row, binary_gfh)),
    )


def variants_table(campaigns: Mapping[str, CampaignTables]) -> pd.DataFrame:
    """Each named campaign's rows of sensitivity, with its rates beside those of BinaryGFH-v2."""
    parts = []
    for name, (_, sensitivity, rates) in campaigns.items():
        keyed = rates.drop(columns=["chirp_mass_msun", "amplitude_grid"]).assign(method="binarygfh")
        part = sensitivity.merge(keyed, how="left", on=["configuration", "method"])
        part.insert(0, "variant", name)
        parts.append(part)
    return pd.concat(parts, ignore_index=True)


def injections_table(rows: pd.DataFrame, per_amplitude: int) -> pd.DataFrame:
    """The first `per_amplitude` injections of the batches, in an order that ignores batching."""
    rows = rows[rows.injection < per_amplitude]
    rank = {name: place for place, name in enumerate(rows.configuration.unique())}
    keys = ["configuration", "method", "amplitude_index", "injection"]

    def order(column: pd.Series) -> pd.Series:
        return column.map(rank) if column.name == "configuration" else column

    others = [name for name in rows if name not in keys]
    return rows.sort_values(keys, key=order)[keys + others].reset_index(drop=True)
