"""From a limit on the merger rate to the fraction of dark matter in primordial black holes.

f_PBH is that fraction. The rate depends on it only through f-tilde (Eq. 29), which also holds
what is uncertain: the suppression of mergers, and the black holes' mass function.
"""

from typing import Any

import numpy as np

from binarygfh.physics.chirp import Real, component_masses, mass_ratio_of_primary

LOCAL_BOOST = 3.3e5
"""Merger rate at the Sun's dark-matter density over the cosmological one (Sec. VI)."""

SUN_KPC = 8.2
"""The Sun's distance from the Galactic centre (Sec. VI)."""

SCALE_RADIUS_KPC = 20.0
"""Of the Navarro-Frenk-White (NFW) profile that we take for the Galaxy's halo."""

HALO_RADIUS_KPC = 200.0
"""Where that halo ends: about the Galaxy's virial radius."""

_RATE_SCALE = 1.6e-12  # kpc^-3 yr^-1, in Eq. 28.
_EXPONENT = 37 / 53  # f-tilde goes as the rate to this power (Eq. 28).

# The worst case of Sec. VI: f_sup = 2.3e-3 f_PBH^-0.65.
_SUPPRESSION_SCALE = 2.3e-3
_SUPPRESSION_SLOPE = 0.65

_HALF_AT_EACH_MASS = 0.5 * 0.5  # The paper's mass function of asymmetric binaries (Fig. 12).
_QUADRATURE_NODES = 64


def _halo_density(radius_kpc: Real) -> Real:
    """The NFW profile, in arbitrary units."""
    return 1 / (radius_kpc * (1 + radius_kpc / SCALE_RADIUS_KPC) ** 2)


def _halo_mass(radius_kpc: float) -> float:
    """The integral of `_halo_density` over a sphere around the Galactic centre."""
    x = radius_kpc / SCALE_RADIUS_KPC
    return 4 * np.pi * SCALE_RADIUS_KPC**2 * (np.log1p(x) - x / (1 + x))


def halo_factor(distance_kpc: float) -> float:
    """F(d): the halo's mean density within `distance_kpc` of the Sun, over its density at the Sun.

    The paper does not give its F; this one is our reconstruction, from an NFW halo that ends at
    200 kpc.
    """
    d = distance_kpc
    # Shells around the Galactic centre that lie wholly inside the sphere.
    mass = _halo_mass(min(max(d - SUN_KPC, 0.0), HALO_RADIUS_KPC))
    # Those of which a cap lies inside it, by Gauss's quadrature.
    innermost = abs(d - SUN_KPC)
    outermost = min(d + SUN_KPC, HALO_RADIUS_KPC)
    if innermost < outermost:
        nodes, weights = np.polynomial.legendre.leggauss(_QUADRATURE_NODES)
        half_width = (outermost - innermost) / 2
        r = innermost + half_width * (1 + nodes)
        cap_area = np.pi * r * (d**2 - (r - SUN_KPC) ** 2) / SUN_KPC
        mass += half_width * np.sum(weights * _halo_density(r) * cap_area)
    return float(mass / (4 / 3 * np.pi * d**3) / _halo_density(SUN_KPC))


def halo_boost(distance_kpc: float) -> float:
    """The mean rate within this distance of the Sun over the cosmological rate.

    The halo's binaries merge in addition to those everywhere: the boost is 1 + 3.3e5 F(d).
    """
    return 1 + LOCAL_BOOST * halo_factor(distance_kpc)


def cosmological_rate(f_tilde: float, m1: float, m2: float) -> float:
    """The merger rate [kpc^-3 yr^-1] of early two-body binaries of these solar masses (Eq. 28).

    R = 1.6e-12 f-tilde^(53/37) (m1 + m2)^(-32/37) [m1 m2 / (m1 + m2)^2]^(-34/37)
    """
    total = m1 + m2
    symmetric_ratio = m1 * m2 / total**2
    return _RATE_SCALE * f_tilde ** (53 / 37) * total ** (-32 / 37) * symmetric_ratio ** (-34 / 37)


def effective_fraction(rate: float, m1: float, m2: float, boost: float) -> float:
    """The f-tilde at which `boost` times the rate of Eq. 28 is `rate` [kpc^-3 yr^-1]."""
    return float((rate / (boost * cosmological_rate(1.0, m1, m2))) ** _EXPONENT)


def pbh_fractions(f_tilde: float, mass_function: float) -> tuple[float, float]:
    """f_PBH in the best case and in the worst, by solving Eq. 29.

        f-tilde = f_PBH [f_sup * mass_function]^(37/53)

    The best case has f_sup = 1, and the worst f_sup = min(1, 2.3e-3 f_PBH^-0.65).
    `mass_function` is the product of the fractions of black holes at m1 and at m2.
    """
    best = f_tilde / mass_function**_EXPONENT
    power = 1 / (1 - _SUPPRESSION_SLOPE * _EXPONENT)
    suppressed = (best / _SUPPRESSION_SCALE**_EXPONENT) ** power
    return best, max(best, suppressed)


def constraint(
    chirp_mass: float, rate: float, boost: float, primary_mass: float | None = None
) -> dict[str, Any]:
    """The limits on f-tilde and f_PBH, as a row of a table.

    Args:
        chirp_mass: In solar masses.
        rate: The upper limit on the merger rate [kpc^-3 yr^-1].
        boost: The rate within reach over the cosmological rate.
        primary_mass: m1 [solar masses]; None for equal masses.
    """
    if primary_mass is None:
        mass_ratio = 1.0
        mass_function = 1.0
    else:
        mass_ratio = mass_ratio_of_primary(chirp_mass, primary_mass)
        mass_function = _HALF_AT_EACH_MASS
    m1, m2 = component_masses(chirp_mass, mass_ratio)
    f_tilde = effective_fraction(rate, m1, m2, boost)
    best, worst = pbh_fractions(f_tilde, mass_function)
    if worst < 1:
        verdict = "both cases"
    elif best < 1:
        verdict = "best case only"
    else:
        verdict = "no constraint"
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
