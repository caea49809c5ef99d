"""From a limit on the merger rate to the share of dark matter in primordial black holes."""

from typing import Any

import numpy as np

from binarygfh.physics.chirp import component_masses, mass_ratio_of_primary

LOCAL_BOOST = 3.3e5
"""Merger rate at the Sun's dark-matter density over the cosmological one."""

_SUN_KPC, _SCALE_RADIUS_KPC = 8.2, 20.0
_EXPONENT = 37 / 53


def halo_factor(distance_kpc: float) -> float:
    """F(d): mean density of an NFW halo in a sphere around the Sun, over the density at the Sun.

    The paper does not give its F; this one is our reconstruction.
    """

    def density(r: Any) -> Any:
        return 1 / (r * (1 + r / _SCALE_RADIUS_KPC) ** 2)

    d, sun = distance_kpc, _SUN_KPC
    # Galactocentric shells: those partly inside the sphere, then those wholly inside it.
    nodes, weights = np.polynomial.legendre.leggauss(64)
    half = min(d, sun)
    r = max(d, sun) + half * nodes
    mass = half * np.sum(weights * density(r) * np.pi * r * (d**2 - (r - sun) ** 2) / sun)
    x = max(d - sun, 0.0) / _SCALE_RADIUS_KPC
    mass += 4 * np.pi * _SCALE_RADIUS_KPC**2 * (np.log1p(x) - x / (1 + x))
    return float(mass / (4 / 3 * np.pi * d**3) / density(sun))


def halo_boost(distance_kpc: float) -> float:
    """The rate within this distance over the cosmological rate, never below 1."""
    return max(1.0, LOCAL_BOOST * halo_factor(distance_kpc))


def effective_fraction(rate: float, m1: float, m2: float, boost: float) -> float:
    """The f-tilde at which early two-body binaries merge at `rate` [kpc^-3 yr^-1]."""
    total = m1 + m2
    unit_rate = 1.6e-12 * total ** (-32 / 37) * (m1 * m2 / total**2) ** (-34 / 37)
    return float((rate / (boost * unit_rate)) ** _EXPONENT)


def pbh_fractions(f_tilde: float, mass_function: float) -> tuple[float, float]:
    """f_PBH without suppression, and with the worst case min(1, 2.3e-3 f_PBH^-0.65).

    `mass_function` is the product of the shares of black holes at m1 and at m2.
    """
    best = f_tilde / mass_function**_EXPONENT
    return best, max(best, (best / 2.3e-3**_EXPONENT) ** (1 / (1 - 0.65 * _EXPONENT)))


def constraint(
    chirp_mass: float, rate: float, boost: float, primary_mass: float | None = None
) -> dict[str, Any]:
    """f-tilde and f_PBH for equal masses, or for m1 = `primary_mass`."""
    ratio = 1.0 if primary_mass is None else mass_ratio_of_primary(chirp_mass, primary_mass)
    m1, m2 = component_masses(chirp_mass, ratio)
    f_tilde = effective_fraction(rate, m1, m2, boost)
    best, worst = pbh_fractions(f_tilde, 1.0 if primary_mass is None else 0.25)
    verdict = "both cases" if worst < 1 else "best case only" if best < 1 else "no constraint"
    return {
        "masses": "equal" if primary_mass is None else "asymmetric",
        "chirp_mass_msun": chirp_mass,
        "m1_msun": m1,
        "m2_msun": m2,
        "r90_per_kpc3_yr": float(rate),
        "halo_boost": boost,
        "f_tilde": f_tilde,
        "f_pbh_best": best,
        "f_pbh_worst": worst,
        "constraint": verdict,
    }
