"""The paper's projected constraints: theory and Laplace's method on a detector's noise curve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from binarygfh.paper.setup import Setup
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.physics.pbh_rates import constraint, halo_boost
from binarygfh.sensitivity.rates import DAYS_PER_YEAR, laplace_volume, rate_limit
from binarygfh.sensitivity.theory import distance_scale


@dataclass(frozen=True)
class ObservingRun:
    """A detector and how long it observes. With `halo`, the Galaxy's halo raises the rate."""

    name: str
    noise: NoiseCurve
    days: float
    halo: bool


def constraints_table(
    runs: Sequence[ObservingRun],
    setups: Sequence[Setup],
    critical_ratio: float,
    primary_mass: float,
    gains: Mapping[tuple[str, str], float] | None = None,
) -> pd.DataFrame:
    """One row for each detector, population and chirp mass: the injected one and five more.

    `gains` multiply the volumes, by (configuration, masses); those that it lacks are left out.
    """
    rows = []
    for run in runs:
        for setup in setups:
            c = setup.configuration
            low, high = c.chirp_mass
            masses = low * (high / low) ** np.linspace(0.001, 0.999, 5)
            for mass in sorted({*masses.tolist(), setup.chirp_mass}):
                plain = distance_scale(c, mass, run.noise, setup.peak_threshold)
                for name, primary in (("equal", None), ("asymmetric", primary_mass)):
                    gain = 1.0 if gains is None else gains.get((c.name, name), np.nan)
                    scale = plain * gain ** (1 / 3)
                    vt = laplace_volume(scale, critical_ratio) * run.days / DAYS_PER_YEAR
                    boost = halo_boost(scale / np.sqrt(critical_ratio)) if run.halo else 1.0
                    head = {"detector": run.name, "configuration": c.name}
                    tail = {"distance_scale_kpc": scale, "vt_kpc3_yr": vt}
                    rows.append(head | constraint(mass, rate_limit(vt), boost, primary) | tail)
    return pd.DataFrame(rows).dropna(subset="vt_kpc3_yr")
