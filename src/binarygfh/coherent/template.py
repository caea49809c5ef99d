"""Templates, and their Fourier phase as a sum of fixed functions of frequency.

A template's spectrum goes as exp(-i Psi(f)), with Psi(f) = sum_k c_k g_k(f). The functions g_k
are the same for every binary, so differences of phase are linear in the coefficients c_k.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import lal
import lalsimulation
import numpy as np
from numpy.typing import NDArray

from binarygfh.physics.chirp import Real, component_masses, mass_ratio_of_primary
from binarygfh.physics.post_newtonian import Phasing

Floats = NDArray[np.float64]

PIVOT = 100.0
"""The frequency [Hz] in which the functions g_k are written: x = f / PIVOT."""

EXPONENTS = np.array([3, -5, -3, -2, -1, 0, 1, 1, 2, -34 / 3]) / 3
"""g_k is x to this power; two of them carry a factor ln x, and the first is 2 pi f."""

TIME = 0
"""Index of the coefficient that is a shift of the coalescence [s]."""

NEWTONIAN = 1
"""Index of the leading order's coefficient. Those of 1PN to 3.5PN follow it."""

ECCENTRIC = 9
"""Index of the leading term of an eccentric orbit, which is zero for the search's templates."""

_LOGARITHMIC = [5, 7]


class Template(NamedTuple):
    """A 3.5PN inspiral, with masses in solar masses and `coalescence` in GPS seconds.

    `spin` is the dimensionless spin of both bodies along the orbital angular momentum.
    `deviation`, if not empty, is added to the phase coefficients: the track is then no circular
    binary's.
    """

    chirp_mass: float
    mass_ratio: float
    coalescence: float
    spin: float = 0.0
    deviation: tuple[float, ...] = ()

    @property
    def phasing(self) -> Phasing:
        """The binary's phasing, without the deviation."""
        return Phasing(self.chirp_mass, self.mass_ratio, spin=self.spin)

    @property
    def coefficients(self) -> Floats:
        """The c_k [term], for time counted from the coalescence."""
        eta = symmetric_mass_ratio(self.mass_ratio)
        circular = scale_series(self.chirp_mass, eta, dimensionless_series(eta, self.spin))
        return circular + self.deviation if self.deviation else circular

    def shifted(self, offset: Floats) -> "Template":
        """The template whose coefficients are greater by `offset` [term]."""
        deviation = offset + (self.deviation or 0.0)
        coalescence = self.coalescence + float(deviation[TIME])
        deviation[TIME] = 0
        return self._replace(coalescence=coalescence, deviation=tuple(deviation.tolist()))

    def offset_from(self, other: "Template") -> Floats:
        """Its coefficients minus those of `other` [term], the coalescence included."""
        offset = self.coefficients - other.coefficients
        offset[TIME] = self.coalescence - other.coalescence
        return offset

    def time(self, frequencies: Floats) -> Floats:
        """The GPS times at which the signal passes `frequencies` [Hz]."""
        return self.coalescence + self.coefficients @ delay_terms(frequencies)


@dataclass(frozen=True)
class SearchSpace:
    """The binaries that a fit allows: from equal masses to a heavier body of `heaviest_primary`
    solar masses, with aligned spins between -`largest_spin` and `largest_spin`."""

    heaviest_primary: float = 3.0
    largest_spin: float = 0.1

    def least_eta(self, chirp_mass: float) -> float:
        """The smallest symmetric mass ratio at this chirp mass."""
        if self.heaviest_primary <= component_masses(chirp_mass, 1.0)[0]:
            return 0.25
        return symmetric_mass_ratio(mass_ratio_of_primary(chirp_mass, self.heaviest_primary))


def symmetric_mass_ratio(mass_ratio: Real) -> Real:
    """eta = m1 m2 / (m1 + m2)^2."""
    return mass_ratio / (1 + mass_ratio) ** 2


def mass_ratio_of_eta(eta: Real) -> Real:
    """m2 / m1, in a form that keeps its digits for small eta."""
    return 4 * eta / (1 + np.sqrt(np.maximum(1 - 4 * eta, 0))) ** 2


def phase_terms(frequencies: Floats) -> Floats:
    """The functions g_k [term, frequency]."""
    log_x = np.log(frequencies / PIVOT)
    terms = np.exp(np.outer(EXPONENTS, log_x))
    terms[_LOGARITHMIC] *= log_x
    terms[TIME] = 2 * np.pi * frequencies
    return terms


def delay_terms(frequencies: Floats) -> Floats:
    """(dg_k / df) / 2 pi [term, frequency]: how much later [s] each coefficient puts the track."""
    log_x = np.log(frequencies / PIVOT)
    powers = np.exp(np.outer(EXPONENTS, log_x))
    slopes = EXPONENTS[:, None] * powers
    slopes[_LOGARITHMIC] = slopes[_LOGARITHMIC] * log_x + powers[_LOGARITHMIC]
    slopes /= 2 * np.pi * frequencies
    slopes[TIME] = 1
    return slopes


def dimensionless_series(eta: Real, spin: Real) -> Floats:
    """TaylorF2's coefficients over its leading one [..., term], for arrays of one shape."""
    eta = np.asarray(eta)[..., None]
    spin = np.asarray(spin)[..., None]
    square = eta * eta
    in_eta = np.concatenate([np.ones_like(eta), eta, square, square * eta], axis=-1)
    monomials = np.concatenate([in_eta, in_eta * spin, in_eta * (spin * spin)], axis=-1)
    return monomials @ _series_polynomials()


def scale_series(chirp_mass: Real, eta: Real, series: Floats) -> Floats:
    """The c_k [..., term] of binaries whose `dimensionless_series` is `series`."""
    log_eta = np.log(eta)
    # v is the orbital speed over c at the pivot; the total mass is chirp_mass / eta^(3/5).
    log_v = (np.log(np.pi * lal.MTSUN_SI * PIVOT * chirp_mass) - 0.6 * log_eta) / 3
    log_scale = np.multiply.outer(log_v, 3 * EXPONENTS) - np.asarray(log_eta)[..., None]
    coefficients = 3 / 128 * series * np.exp(log_scale)
    coefficients[..., 6] += 3 * log_v * coefficients[..., 7]  # 3PN: ln v = ln v_pivot + ln x / 3.
    return coefficients


@cache
def _series_polynomials() -> Floats:
    """The series as polynomials [monomial, term], cubic in eta and quadratic in spin.

    For equal spins they are exactly that, so twelve calls of LALSimulation determine them.
    """
    monomials = []
    values = []
    for spin in (-0.5, 0.0, 0.5):
        for mass_ratio in (0.02, 0.1, 0.3, 1.0):
            eta = symmetric_mass_ratio(mass_ratio)
            series = lalsimulation.SimInspiralTaylorF2AlignedPhasing(
                1.0, mass_ratio, spin, spin, lal.CreateDict()
            )
            plain = series.v / series.v[0]
            logs = series.vlogv / series.v[0] / 3
            values.append([0, 1, *plain[2:5], logs[5], plain[6], logs[6], plain[7], 0])
            monomials.append(np.outer(spin ** np.arange(3), eta ** np.arange(4)).ravel())
    return np.linalg.solve(monomials, values)
