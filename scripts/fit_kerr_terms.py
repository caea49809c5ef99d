"""Write physics/kerr_terms.txt: what a test mass's exact phasing adds to the 3.5PN series.

    pip install '.[tables]' && python scripts/fit_kerr_terms.py        # about a minute

A light body spirals into a Kerr black hole through circular, equatorial orbits of energy E, as
fast as its flux F carries energy to infinity and into the horizon: dt/dv = -(dE/dv) / F. The
Teukolsky solver pybhpt (Z. Nasipak) gives F. Two integrals give the Fourier phase, and the terms of
`waveform.TERMS` from 2.5PN on are fitted to what the 3.5PN series lacks.

Here G = c = M = 1, times are in units of 1 / eta, and phases of 3 / (128 eta).
"""

from collections.abc import Iterable
from itertools import count

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev, legendre, polynomial
from pybhpt.flux import FluxMode
from pybhpt.geo import KerrGeodesic
from pybhpt.teuk import TeukolskyMode
from scipy.integrate import cumulative_simpson
from scipy.optimize import brentq

from binarygfh.physics import waveform
from binarygfh.physics.chirp import Floats, Real
from binarygfh.physics.waveform import KERR_SPIN, KERR_TABLE, LAST_SPEED, TERMS, series

SLOWEST = 0.014  # Equal masses of chirp mass 0.003, at 25 Hz.
SPEEDS = np.geomspace(LAST_SPEED, SLOWEST, 4001)  # Descending, as the integrals run.
FITTED = [name for name, term in TERMS.items() if term.power >= 0 and name != "time"]
SPIN_NODES, SPEED_NODES = 11, 26


def radius(spin: float, v: Real) -> Real:
    """Of the circular orbit whose angular velocity is v^3, in Boyer-Lindquist coordinates."""
    return (v**-3 - spin) ** (2 / 3)


def flux(spin: float, v: float, tolerance: float) -> float:
    """F over the Newtonian 32/5 v^10. Modes are added until they fall below the `tolerance`."""
    orbit = KerrGeodesic(abs(spin), radius(spin, v), 0.0, np.copysign(1, spin), nsamples=4)
    total = 0.0
    for degree in count(2):
        for m in range(degree, 0, -1):
            mode = TeukolskyMode(-2, degree, m, 0, 0, orbit)
            mode.solve(orbit, nsamples=4)
            share = 2 * FluxMode(orbit, mode).totalfluxes[0] / (32 / 5 * v**10)  # With -m.
            total += share
            if abs(share) < tolerance:
                break
        if m == degree:
            break
    return total


def stability(spin: float, v: Real) -> Real:
    """Zero at the last stable orbit (Bardeen, Press & Teukolsky 1972)."""
    r = radius(spin, v)
    return 1 - 6 / r + 8 * spin / r**1.5 - 3 * spin**2 / r**2


def time_per_log_speed(spin: float, v: Floats, relative_flux: Floats) -> Floats:
    """dt / d ln v = -(dE/dr) (dr / d ln v) / F."""
    r = radius(spin, v)
    energy_per_radius = stability(spin, v) / (2 * r**2 * (1 - 3 / r + 2 * spin / r**1.5) ** 1.5)
    return energy_per_radius * 2 / (v**3 * np.sqrt(r)) / (32 / 5 * v**10 * relative_flux)


def time_left(spin: float) -> float:
    """From `LAST_SPEED` to the last stable orbit, by Gauss's quadrature."""
    last = brentq(lambda v: stability(spin, v), LAST_SPEED, 0.5)
    nodes, weights = legendre.leggauss(6)
    half = np.log(last / LAST_SPEED) / 2
    v = LAST_SPEED * np.exp(half * (nodes + 1))
    return half * weights @ time_per_log_speed(spin, v, np.vectorize(flux)(spin, v, 1e-6))


def term_derivatives(names: Iterable[str], order: int) -> Floats:
    """Of each term [term, speed], by ln v."""
    rows = []
    for term in map(TERMS.get, names):
        plain, logarithmic = (0, 1) if term.logarithmic else (1, 0)
        for _ in range(order):
            plain, logarithmic = term.power * plain + logarithmic, term.power * logarithmic
        rows.append((plain + logarithmic * np.log(SPEEDS)) * SPEEDS**term.power)
    return np.array(rows)


def missing_phase(spin: float) -> Floats:
    """The exact phase minus the 3.5PN one [speed], for a coalescence at the last stable orbit."""
    fluxes = Chebyshev.interpolate(
        lambda v: np.vectorize(flux)(spin, v, 1e-13), SPEED_NODES - 1, (SLOWEST, LAST_SPEED)
    )
    # The time to merger is -d psi / (2 pi df), and 2 pi df = 6 v^3 d ln v.
    per_time = 6 * SPEEDS**3 * 128 / 3
    first, second = (series(0.0, spin, "3.5PN") @ term_derivatives(TERMS, n) for n in (1, 2))
    rate = time_per_log_speed(spin, SPEEDS, fluxes(SPEEDS)) - (second - 3 * first) / per_time
    at_the_end = time_left(spin) + first[0] / per_time[0]
    time = cumulative_simpson(rate, x=-np.log(SPEEDS), initial=at_the_end)
    return cumulative_simpson(time * per_time, x=-np.log(SPEEDS), initial=0)


def fit(phases: Floats) -> tuple[Floats, float]:
    """The factors [term, spin] that match `phases` [spin, speed], and the largest error [rad].

    Each speed counts by 1 / eta of the most unequal binary that has it above 25 Hz, among those of
    chirp mass 0.003 or more and total mass 10 or less.
    """
    total_mass = np.minimum(SPEEDS**3 / waveform.speed_cubed(1.0, 1.0, 25.0), 10)
    weights = 3 / 128 * (total_mass / 0.003) ** (5 / 3)
    design = np.vstack([term_derivatives(FITTED, 0), np.ones(len(SPEEDS))]) * weights
    sizes = np.linalg.norm(design, axis=1, keepdims=True)
    factors = np.linalg.lstsq((design / sizes).T, (phases * weights).T, rcond=1e-15)[0] / sizes
    return factors[:-1], np.abs(factors.T @ design - phases * weights).max()


def main() -> None:
    """Fit each of some spins, and interpolate between them."""
    spins = KERR_SPIN * chebyshev.chebpts1(SPIN_NODES)
    factors, error = fit(np.array([missing_phase(spin) for spin in spins]))
    header = (
        "What a test mass around a Kerr black hole adds to the factors of waveform.TERMS.\n"
        "Written by scripts/fit_kerr_terms.py, from fluxes computed with pybhpt.\n"
        f"Row n multiplies spin^n. Columns: {', '.join(FITTED)}."
    )
    np.savetxt(
        KERR_TABLE, polynomial.polyfit(spins, factors.T, SPIN_NODES - 1), "% .15e", header=header
    )
    print(f"{KERR_TABLE}: the phase is off by {error:.2g} rad at most")


if __name__ == "__main__":
    main()
