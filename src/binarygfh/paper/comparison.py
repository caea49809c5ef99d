"""The three methods' sensitive volumes at one false-alarm probability, from blind searches."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from binarygfh.paper.setup import Setup, reference_distance
from binarygfh.physics.detector import isotropic_responses
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.sensitivity.columns import with_errors
from binarygfh.sensitivity.efficiency import Floats, fit_efficiency, summarise
from binarygfh.sensitivity.volume import sphere
from binarygfh.simulation.baseband import random_stream

FALSE_ALARM = 0.01
"""The share of noise windows that pass each method's threshold."""

_RESAMPLINGS = 1000


class _Volumes:
    """One method's volume for one population, in spheres of the reference distance."""

    def __init__(self, rows: pd.DataFrame, noise: Floats, responses: Floats, seed: int) -> None:
        # The same resamplings for every method, since they searched the same windows.
        rng = random_stream(seed)
        self.threshold = float(_threshold(noise))
        thresholds = _threshold(rng.choice(noise, (_RESAMPLINGS, len(noise))))
        picks = rng.integers(len(rows), size=(_RESAMPLINGS, len(rows)))
        weight, on_track = rows.weight.to_numpy(), rows.on_track.to_numpy()
        self.counted = np.mean(weight * (on_track >= self.threshold))
        self.resampled = np.mean(weight[picks] * (on_track[picks] >= thresholds[:, None]), axis=1)
        fits = [
            fit_efficiency(rows.amplitude.to_numpy(), (rows.loudest >= t).to_numpy(), FALSE_ALARM)
            for t in np.quantile(thresholds, [0.1, 0.3, 0.5, 0.7, 0.9])
        ]
        self.fitted = np.concatenate([fit.volumes(1.0, responses) for fit in fits]) / sphere(1.0)


def _threshold(noise: Floats) -> Floats:
    return np.quantile(noise, 1 - FALSE_ALARM, axis=-1, method="weibull")


def _gains(own: _Volumes, base: _Volumes) -> dict[str, float]:
    others = base.fitted if own is base else random_stream(0).permutation(base.fitted)
    with np.errstate(divide="ignore", invalid="ignore"):
        fitted, resampled = own.fitted / others, own.resampled / base.resampled
        counted = float(np.divide(own.counted, base.counted or np.nan))
    return with_errors("gain", "", summarise(fitted)) | with_errors(
        "gain_counted", "", (counted, *summarise(resampled)[1:])
    )


def comparison_table(
    trials: pd.DataFrame, setups: Sequence[Setup], noise: NoiseCurve
) -> pd.DataFrame:
    """One row for each configuration, population and method, from the rows of `blind_trials`.

    A gain is a volume over BinaryGFH-v2's. The intervals include the thresholds' uncertainty.
    """
    table = []
    for setup in setups:
        c = setup.configuration
        own = trials[trials.configuration == c.name]
        quiet = dict(list(own[own.population == "noise"].fillna({"loudest": 0}).groupby("method")))
        unit = sphere(reference_distance(setup, noise))
        responses = isotropic_responses(setup.detector, c.duration)
        for population, rows in own[own.population != "noise"].groupby("population", sort=False):
            volumes = {
                method: _Volumes(part, quiet[method].loudest.to_numpy(), responses, setup.seed)
                for method, part in rows.groupby("method", sort=False)
            }
            table += [
                {
                    "configuration": c.name,
                    "masses": population,
                    "method": method,
                    "chirp_mass_msun": setup.chirp_mass,
                    "noise_windows": len(quiet[method]),
                    "injections": rows.trial.nunique(),
                    "threshold": volume.threshold,
                    **with_errors("volume", "_kpc3", summarise(unit * volume.fitted)),
                    **_gains(volume, volumes["binarygfh"]),
                    "cpu_per_window_s": quiet[method].cpu_s.median(),
                }
                for method, volume in volumes.items()
            ]
    return pd.DataFrame(table)


def measured_gains(comparison: pd.DataFrame) -> dict[tuple[str, str], float]:
    """The deep statistic's gain by (configuration, masses), where it could be measured."""
    rows = comparison[(comparison.method == "deep") & (comparison.gain > 0)]
    return {(row.configuration, row.masses): row.gain for row in rows.itertuples()}
