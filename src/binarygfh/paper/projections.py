"""The paper's projected constraints: theory and Laplace's method on a detector's noise curve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from binarygfh.paper.setup import Setup
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.physics.pbh_rates import constraint, halo_boost
from binarygfh.sensitivity.rates import DAYS_PER_YEAR, laplace_volume, rate_limit
from binarygfh.sensitivity.theory import distance_scale

# Places in a configuration's range of ln(mass). The ends stay inside, so no mass is listed twice.
_MASS_PLACES = np.linspace(0.001, 0.999, 5)


@dataclass(frozen=True)
class ObservingRun:
    """A detector and how long it observes. With `halo`, the Galaxy's halo raises the rate."""

    name: str
    noise: NoiseCurve
    days: float
    halo: bool


def _masses(setup: Setup) -> list[float]:
    lightest, heaviest = setup.configuration.chirp_mass
    spread = lightest * (heaviest / lightest) ** _MASS_PLACES
    return sorted({*spread.tolist(), setup.chirp_mass})


def _projection(
    run: ObservingRun, mass: float, primary: float | None, scale: float, critical_ratio: float
) -> dict[str, Any]:
    """From D = `scale` to <VT> (Eq. 26), R90 (Eq. 27), f-tilde (Eq. 28) and f_PBH (Eq. 29)."""
    volume_time = laplace_volume(scale, critical_ratio) * run.days / DAYS_PER_YEAR
    reach = scale / np.sqrt(critical_ratio)
    boost = halo_boost(reach) if run.halo else 1.0
    return {
        **constraint(mass, rate_limit(volume_time), boost, primary),
        "distance_scale_kpc": scale,
        "vt_kpc3_yr": volume_time,
    }


def constraints_table(
    runs: Sequence[ObservingRun],
    setups: Sequence[Setup],
    critical_ratio: float,
    primary_mass: float,
    gains: Mapping[tuple[str, str], float] | None = None,
) -> pd.DataFrame:
    """One row for each detector, population and chirp mass: the injected one and five more.

    Args:
        critical_ratio: The threshold for a detection.
        primary_mass: m1 of the asymmetric population [solar masses].
        gains: Factors on the volumes, by (configuration, masses). Rows without one are left out.
    """
    rows = []
    for run in runs:
        for setup in setups:
            name = setup.configuration.name
            for mass in _masses(setup):
                scale = distance_scale(setup.configuration, mass, run.noise, setup.peak_threshold)
                for population, primary in (("equal", None), ("asymmetric", primary_mass)):
                    gain = 1.0 if gains is None else gains.get((name, population), np.nan)
                    row = _projection(run, mass, primary, scale * gain ** (1 / 3), critical_ratio)
                    rows.append({"detector": run.name, "configuration": name, **row})
    return pd.DataFrame(rows).dropna(subset="vt_kpc3_yr")
