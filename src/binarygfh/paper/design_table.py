"""A search design with its predicted reach."""

from collections.abc import Sequence

import pandas as pd

from binarygfh.paper.setup import PAPER_CONFIDENCE, PAPER_CRITICAL_RATIO
from binarygfh.physics.design import Configuration, best_band, derive_configurations, merit_of
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.sensitivity.theory import distance_reach, distance_scale


def design_table(configurations: Sequence[Configuration]) -> pd.DataFrame:
    """The paper's Table 1 for these configurations."""
    rows = []
    for configuration in configurations:
        lightest, heaviest = configuration.chirp_mass
        f_min, f_max = configuration.band
        rows.append(
            {
                "configuration": configuration.name,
                "t_fft_s": configuration.t_fft,
                "duration_s": configuration.duration,
                "chirp_mass_min_msun": lightest,
                "chirp_mass_max_msun": heaviest,
                "f_min_hz": f_min,
                "f_max_hz": f_max,
            }
        )
    return pd.DataFrame(rows)


def relative_merit(curve: NoiseCurve, band: tuple[float, float]) -> float:
    """F of `band` over F of the best band."""
    return merit_of(curve, band) / merit_of(curve, best_band(curve))


def _design_line(configuration: Configuration, curve: NoiseCurve) -> str:
    scales = [distance_scale(configuration, mass, curve) for mass in configuration.chirp_mass]
    reaches = [distance_reach(scale, PAPER_CRITICAL_RATIO, PAPER_CONFIDENCE) for scale in scales]
    masses = "{:#.4g} - {:#.4g}".format(*configuration.chirp_mass)
    reach = "{:.0f} - {:.0f}".format(*reaches)
    lengths = f"{configuration.t_fft:>9g}  {configuration.duration:>12.1f}"
    return f"{configuration.name:<13}  {lengths}  {masses:<19}  {reach}"


def describe_design(
    curve: NoiseCurve, band: tuple[float, float] | None, chirp_mass: tuple[float, float]
) -> str:
    """The text of `binarygfh design`, for `band` [Hz] or else the best one."""
    best = best_band(curve)
    lines = [f"Noise curve: {curve.name}", "Best band:   {:g}-{:g} Hz".format(*best)]
    if band:
        merit = relative_merit(curve, band)
        lines.append("Band used:   {:g}-{:g} Hz ({:.1%} of the best F)".format(*band, merit))
    lines += ["", "configuration  T_FFT [s]  duration [s]  chirp mass [Msun]    reach [kpc]"]
    for configuration in derive_configurations(band or best, chirp_mass):
        lines.append(_design_line(configuration, curve))
    lines += ["", "Reach: where 95% of sources of average response exceed CR = 7, in theory."]
    return "\n".join(lines)
