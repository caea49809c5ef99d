"""The merger rate of primordial black holes that paired up in the early universe.

f_PBH is the fraction of dark matter in them. The model is that of Hütsi, Raidal, Vaskonen and
Veermäe (arXiv:2012.02786). For a mass function psi, and over both orders of (m1, m2),

    dR / dm1 dm2 = early_rate(m1, m2) f_PBH^(53/37) suppression psi(m1) psi(m2)

The paper's Eqs. 28 and 29 are its case of one or two masses, in which f-tilde holds all that is
uncertain. `constraint` solves those, in the paper's units and with its conventions.
"""

from typing import Any

import numpy as np
from scipy.special import gamma, hyperu

from binarygfh.physics.chirp import Real, component_masses, mass_ratio_of_primary

LOCAL_BOOST = 3.3e5
"""Merger rate at the Sun's dark-matter density over the cosmological one (Sec. VI)."""

SUN_KPC = 8.2
"""The Sun's distance from the Galactic centre (Sec. VI)."""

SCALE_RADIUS_KPC = 20.0
"""Of the Navarro-Frenk-White (NFW) profile that we take for the Galaxy's halo."""

HALO_RADIUS_KPC = 200.0
"""Where that halo ends: about the Galaxy's virial radius."""

RATE_POWER = 53 / 37
"""Without suppression, the rate goes as f_PBH to this power."""

KPC3_PER_GPC3 = 1e18

_EXPONENT = 37 / 53  # So f-tilde goes as the rate to this one.
_MATTER_FLUCTUATION = 0.004  # sigma: of the other matter's density, when the binaries form.

# The worst case of Sec. VI: f_sup = 2.3e-3 f_PBH^-0.65.
_SUPPRESSION_SCALE = 2.3e-3
_SUPPRESSION_SLOPE = 0.65

# The paper's mass function of asymmetric binaries (Fig. 12). Both orders of a pair would give 0.5.
_HALF_AT_EACH_MASS = 0.5 * 0.5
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


def early_rate(m1: Real, m2: Real) -> Real:
    """The merger rate [Gpc^-3 yr^-1] of these solar masses, at f_PBH = 1 and without suppression.

    R = 1.6e6 M^(-32/37) eta^(-34/37),  with M = m1 + m2 and eta = m1 m2 / M^2
    """
    total = m1 + m2
    return 1.6e6 * total ** (-32 / 37) * (m1 * m2 / total**2) ** (-34 / 37)


def suppression(f: Real, total_over_mean: Real, spread: float) -> Real:
    """S = S1 S2, the factor by which a binary's surroundings lower the rate. It is at most 1.

    S1 is for the matter and the black holes near a binary as it forms, and S2 for the clusters in
    which it may later be disturbed. With Tricomi's function U, and sigma = 0.004,

        S1 = 1.42 [spread / (N + C) + sigma^2 / f^2]^(-21/74) exp(-N)
        N  = total_over_mean f / (f + sigma)
        C  = spread (f / sigma)^2 / (u^(-74/21) - 1)
        u  = Gamma(29/37) / sqrt(pi) U(21/74, 1/2, 5 f^2 / (6 sigma^2))
        S2 = min(1, 9.6e-3 f^-0.65 exp(0.03 ln^2 f))

    Args:
        f: f_PBH, at most 1.
        total_over_mean: (m1 + m2) / <m>. Means are over the number of black holes.
        spread: <m^2> / <m>^2.
    """
    x = f / _MATTER_FLUCTUATION
    neighbours = total_over_mean * x / (x + 1)
    u = gamma(29 / 37) / np.sqrt(np.pi) * hyperu(21 / 74, 1 / 2, 5 / 6 * x**2)
    c = spread * x**2 / (u ** (-74 / 21) - 1)
    early = 1.42 * (spread / (neighbours + c) + x**-2) ** (-21 / 74) * np.exp(-neighbours)
    late = np.minimum(1, 9.6e-3 * f**-0.65 * np.exp(0.03 * np.log(f) ** 2))
    return np.minimum(1, early * late)


def cosmological_rate(f_tilde: float, m1: float, m2: float) -> float:
    """The merger rate [kpc^-3 yr^-1] of early two-body binaries of these solar masses (Eq. 28)."""
    return f_tilde**RATE_POWER * early_rate(m1, m2) / KPC3_PER_GPC3


def effective_fraction(rate: float, m1: float, m2: float, boost: float) -> float:
    """The f-tilde at which `boost` times the rate of Eq. 28 is `rate` [kpc^-3 yr^-1]."""
    return float((rate / (boost * cosmological_rate(1.0, m1, m2))) ** _EXPONENT)


def pbh_fractions(f_tilde: float, mass_function: float) -> tuple[float, float]:
    """f_PBH in the best case and in the worst, by solving Eq. 29.

        f-tilde = f_PBH [f_sup * mass_function]^(37/53)

    The best case has f_sup = 1, and the worst f_sup = min(1, 2.3e-3 f_PBH^-0.65).
    `mass_function` is the product of the fractions of black holes at m1 and at m2.

    That worst case is the `suppression` of one mass. A heavy body among many light ones is
    suppressed far more, so for unequal masses it is no bound.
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
