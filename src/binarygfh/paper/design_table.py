"""A search design with its predicted reach."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from binarygfh.physics.design import Configuration, band_merit, best_band, derive_configurations
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.sensitivity.theory import distance_reach, distance_scale


def design_table(configurations: Sequence[Configuration]) -> pd.DataFrame:
    """The paper's Table 1 for these configurations."""
    return pd.DataFrame(
        {
            "configuration": c.name,
            "t_fft_s": c.t_fft,
            "duration_s": c.duration,
            "chirp_mass_min_msun": c.chirp_mass[0],
            "chirp_mass_max_msun": c.chirp_mass[1],
            "f_min_hz": c.band[0],
            "f_max_hz": c.band[1],
        }
        for c in configurations
    )


def merit_share(curve: NoiseCurve, band: tuple[float, float]) -> float:
    """F of `band` over F of the best band."""
    chosen, best = (band_merit(curve, np.array(b))[0, 1] for b in (band, best_band(curve)))
    return float(chosen / best)


def describe_design(
    curve: NoiseCurve, band: tuple[float, float] | None, chirp_mass: tuple[float, float]
) -> str:
    """The text of `binarygfh design`."""
    best = best_band(curve)
    lines = [f"Noise curve: {curve.name}", "Best band:   {:g}-{:g} Hz".format(*best)]
    if band:
        share = merit_share(curve, band)
        lines.append(f"Band used:   {band[0]:g}-{band[1]:g} Hz ({share:.1%} of the best F)")
    lines += ["", "configuration  T_FFT [s]  duration [s]  chirp mass [Msun]    reach [kpc]"]
    for c in derive_configurations(band or best, chirp_mass):
        near, far = (distance_reach(distance_scale(c, m, curve), 7, 0.95) for m in c.chirp_mass)
        masses = "{:#.4g} - {:#.4g}".format(*c.chirp_mass)
        reach = f"{near:.0f} - {far:.0f}"
        lines.append(f"{c.name:<13}  {c.t_fft:>9g}  {c.duration:>12.1f}  {masses:<19}  {reach}")
    lines += ["", "Reach: where 95% of sources of average response exceed CR = 7, in theory."]
    return "\n".join(lines)
