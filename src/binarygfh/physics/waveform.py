"""The inspiral's phase, for templates, fits and injections alike.

It is TaylorF2 at 3.5PN, plus all that a test mass around a Kerr black hole has beyond that.

A binary's spectrum goes as exp(-i (psi(f) + 2 pi f t_coalescence)). Its Fourier phase is that of
Eq. 1, times a series in the orbital speed v = (pi G M f)^(1/3) / c, for the total mass M:

    psi(f) = 9 pi / (20 k) f^(-5/3) * sum over TERMS of a(eta, spin) v^(power + 5) [ln v]

The factor in front equals the usual 3 / (128 eta v^5). `Phasing` sums the series for one binary.
Banks and fits need the same sum as a product of what depends on the binary and on the frequency:

    psi(f) = `coefficients(binary)` @ `phase_terms(f)` + a constant

The test mass's own series converges too slowly to be of use. Its exact adiabatic phase, with
absorption by the horizon, is fitted instead, by the terms from 2.5PN on and four more. The fit is
good to 0.05 rad rms up to `LAST_SPEED`, for chirp masses from 0.003 and total masses up to 10. It
counts the time to merger up to the last stable orbit.

Masses are in solar masses, frequencies in Hz, times in s and phases in rad.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

import lal
import numpy as np
from numpy import pi
from numpy.polynomial.polynomial import polyval

from binarygfh.physics.chirp import (
    Floats,
    PowerLaw,
    Real,
    k_of_chirp_mass,
    leading_order_track,
    symmetric_mass_ratio,
)

Order = Literal["0PN", "3.5PN", "test mass"]
"""How far the series goes. The paper's campaign uses the first, its Eq. 1, and the second."""


class Term(NamedTuple):
    """One term of the phase: a v^`power`, times ln v if it is `logarithmic`.

    Both bodies have the aligned spin chi, and a = `orbit` + chi `spin` + chi^2 `spin_spin`. Each of
    those three is a polynomial in the symmetric mass ratio eta, lowest power first.
    """

    power: float
    orbit: tuple[float, ...] = ()
    spin: tuple[float, ...] = ()
    spin_spin: tuple[float, ...] = ()
    logarithmic: bool = False


TERMS = {
    # A shift of the coalescence adds 2 pi f times that shift, which goes as v^3.
    "time": Term(power=3),
    "0PN": Term(power=-5, orbit=(1,)),
    "1PN": Term(power=-3, orbit=(3715 / 756, 55 / 9)),
    "1.5PN": Term(power=-2, orbit=(-16 * pi,), spin=(113 / 3, -76 / 3)),
    "2PN": Term(
        power=-1, orbit=(15293365 / 508032, 27145 / 504, 3085 / 72), spin_spin=(-405 / 8, 5 / 2)
    ),
    # Without the logarithm, a term of this order is a constant phase.
    "2.5PN log": Term(
        power=0,
        orbit=(38645 * pi / 252, -65 * pi / 3),
        spin=(-732985 / 756, 24260 / 27, 340 / 3),
        logarithmic=True,
    ),
    "3PN": Term(
        power=1,
        orbit=(
            11583231236531 / 4694215680 - 640 * pi**2 / 3 - 6848 / 21 * (lal.GAMMA + np.log(4)),
            -15737765635 / 3048192 + 2255 * pi**2 / 12,
            76055 / 1728,
            -127825 / 1296,
        ),
        spin=(2270 * pi / 3, -520 * pi),
        spin_spin=(75515 / 288, -232415 / 504, 1255 / 9),
    ),
    "3PN log": Term(power=1, orbit=(-6848 / 21,), logarithmic=True),
    "3.5PN": Term(
        power=2,
        orbit=(77096675 * pi / 254016, 378515 * pi / 1512, -74045 * pi / 756),
        spin=(-25150083775 / 3048192, 10566655595 / 762048, -1042165 / 3024, 5345 / 36),
    ),
    # Only the test mass has these. They serve a fit, and are not post-Newtonian coefficients.
    "v^2 log": Term(power=2, logarithmic=True),
    "v^3": Term(power=3),
    "v^6": Term(power=6),
    "v^11": Term(power=11),
    # The leading effect of an eccentricity. Its coefficient is `Phasing`'s, and zero otherwise.
    "eccentric": Term(power=-5 - 19 / 3),
}
"""The terms, in the order of every axis [term]. The tests hold them to LALSimulation's TaylorF2.

Stored templates list their `deviation` in this order: see `Template.from_stored`.
"""

TIME, NEWTONIAN, ECCENTRIC = map(list(TERMS).index, ("time", "0PN", "eccentric"))

CIRCULAR = slice(NEWTONIAN, ECCENTRIC)
"""The terms that a circular binary has."""

EXPONENTS = np.array([term.power for term in TERMS.values()]) / 3
"""Each term goes as this power of the frequency, and of the chirp mass at fixed eta [term]."""

LAST_SPEED = 0.36
"""The v at which a track ends. The last stable orbit has 0.367 to 0.477, for spins of +-0.5."""

KERR_SPIN = 0.5
"""The test mass's terms are known up to this spin, either way. Beyond it they keep that value."""

KERR_TABLE = Path(__file__).with_name("kerr_terms.txt")
"""Those terms, as polynomials in the spin. scripts/fit_kerr_terms.py writes it."""

PIVOT = 100.0
"""The frequency [Hz] at which `coefficients` are the terms' values."""

ECCENTRICITY_FREQUENCY = 71.0
"""Where an eccentricity is stated [Hz]: the foot of the paper's band."""

_LOGARITHMIC = np.flatnonzero([term.logarithmic for term in TERMS.values()])
_ORDERS = np.array([term.power + 5 for term in TERMS.values()])  # Twice the post-Newtonian order.
# Pairs (plain, logarithmic) of terms with the same power.
_PAIRS = [(i, j) for j in _LOGARITHMIC for i in range(NEWTONIAN, j) if _ORDERS[i] == _ORDERS[j]]
# Each a as a sum over the monomials chi^(0..2) eta^(0..3) [monomial, term].
_POLYNOMIALS = np.array(
    [
        [(*in_eta, 0, 0, 0, 0)[:4] for in_eta in (term.orbit, term.spin, term.spin_spin)]
        for term in TERMS.values()
    ]
).reshape(len(TERMS), -1).T  # fmt: skip
_KERR = np.loadtxt(KERR_TABLE)  # [power of the spin, one of the last circular terms]

BY_LOG_MASS = np.diag(EXPONENTS)
"""`coefficients` @ this is their derivative by ln(chirp mass), at fixed eta and spin."""
for _plain, _logarithmic in _PAIRS:
    BY_LOG_MASS[_logarithmic, _plain] = 1

_TRACK_SAMPLES = 20_000  # In the table that turns time into frequency.
_FIT_SAMPLES = 512  # In the fit of a leading-order track.


def series(eta: Real, spin: Real, order: Order = "test mass") -> Floats:
    """Each term's a [..., term], for `eta` and `spin` of one shape."""
    eta = np.asarray(eta)[..., None]
    spin = np.asarray(spin)[..., None]
    square = eta * eta
    in_eta = np.concatenate([np.ones_like(eta), eta, square, square * eta], axis=-1)
    monomials = np.concatenate([in_eta, in_eta * spin, in_eta * (spin * spin)], axis=-1)
    factors = monomials @ _POLYNOMIALS
    if order in ("0PN", True):
        factors[..., NEWTONIAN + 1 :] = 0
    elif order in ("test mass", False):
        known = np.minimum(np.maximum(spin, -KERR_SPIN), KERR_SPIN)
        powers = np.cumprod(known.repeat(len(_KERR) - 1, axis=-1), axis=-1)
        factors[..., ECCENTRIC - _KERR.shape[1] : ECCENTRIC] += _KERR[0] + powers @ _KERR[1:]
    return factors


def coefficients(chirp_mass: Real, eta: Real, spin: Real, order: Order = "test mass") -> Floats:
    """What multiplies `phase_terms` [..., term] for circular binaries: arrays of one shape."""
    return scaled(series(eta, spin, order), chirp_mass, eta)


def last_frequency(chirp_mass: Real, eta: Real, order: Order = "test mass") -> Real:
    """Where a track ends [Hz]: at `LAST_SPEED`, or for a lower order at v^2 = 1/6."""
    return (LAST_SPEED**3 if order == "test mass" else 6**-1.5) / speed_cubed(chirp_mass, eta, 1.0)


def scaled(factors: Floats, chirp_mass: Real, eta: Real) -> Floats:
    """The `coefficients` of binaries whose `series` is `factors`."""
    log_v = np.log(speed_cubed(chirp_mass, eta, PIVOT)) / 3
    leading = np.asarray(_leading_phase(chirp_mass, PIVOT))[..., None]
    result = leading * factors * np.exp(np.multiply.outer(log_v, _ORDERS))
    # ln v = ln v(PIVOT) + ln(f / PIVOT) / 3
    for plain, logarithmic in _PAIRS:
        result[..., plain] += log_v * result[..., logarithmic]
    for logarithmic in _LOGARITHMIC:
        result[..., logarithmic] /= 3
    return result


def phase_terms(frequencies: Floats) -> Floats:
    """g [term, frequency]: x^exponent, or that times ln x, for x = f / PIVOT. "time" has 2 pi f."""
    log_x = np.log(frequencies / PIVOT)
    terms = np.exp(np.outer(EXPONENTS, log_x))
    terms[_LOGARITHMIC] *= log_x
    terms[TIME] = 2 * pi * frequencies
    return terms


def delay_terms(frequencies: Floats) -> Floats:
    """(dg/df) / 2 pi [term, frequency]: how much later [s] each coefficient puts the track."""
    log_x = np.log(frequencies / PIVOT)
    powers = np.exp(np.outer(EXPONENTS, log_x))
    slopes = EXPONENTS[:, None] * powers
    slopes[_LOGARITHMIC] = slopes[_LOGARITHMIC] * log_x + powers[_LOGARITHMIC]
    slopes /= 2 * pi * frequencies
    slopes[TIME] = 1
    return slopes


def _leading_phase(chirp_mass: Real, frequency: Real) -> Real:
    """The psi whose time to merger, -psi' / 2 pi, is Eq. 8."""
    return 9 * pi / (20 * k_of_chirp_mass(chirp_mass)) * frequency ** (-5 / 3)


def speed_cubed(chirp_mass: Real, eta: Real, frequency: Real) -> Real:
    """v^3. The total mass is chirp_mass / eta^(3/5)."""
    return pi * lal.MTSUN_SI * chirp_mass * eta**-0.6 * frequency


@dataclass(frozen=True)
class Phasing:
    """The Fourier phase of one binary, at frequencies of any shape.

    Attributes:
        chirp_mass: In solar masses.
        mass_ratio: m2 / m1.
        order: How far the series goes.
        spin: Dimensionless spin of both bodies, along the orbital angular momentum.
        eccentricity: At `ECCENTRICITY_FREQUENCY`. Only its leading effect on the phase is kept, of
            order e^2. The other harmonics, with about 5 e^2 of the power, are left out.
    """

    chirp_mass: float
    mass_ratio: float = 1.0
    order: Order = "test mass"
    spin: float = 0.0
    eccentricity: float = 0.0

    @cached_property
    def coefficients(self) -> Floats:
        """What multiplies `phase_terms` [term].

        As in LALSimulation's TaylorF2Ecc, an eccentricity multiplies the leading order by
        1 - 2355/1462 e^2, and e^2 falls as f^(-19/9).
        """
        result = coefficients(self.chirp_mass, self._eta, self.spin, self.order)
        squared = self.eccentricity**2 * (ECCENTRICITY_FREQUENCY / PIVOT) ** (19 / 9)
        result[ECCENTRIC] = -2355 / 1462 * squared * result[NEWTONIAN]
        return result

    def psi(self, frequency: Real) -> Real:
        """psi(f), with LALSimulation's choice of the constant."""
        plain, logarithmic = self._in_speed
        return self._sum(plain, logarithmic, frequency) + self._eccentric_psi(frequency)

    def time_to_merger(self, frequency: Real) -> Real:
        """-psi'(f) / 2 pi, by stationary phase. At leading order this is Eq. 8."""
        plain, logarithmic = self._in_speed
        powers = np.arange(len(plain)) - 5
        per_log_f = self._sum(powers * plain + logarithmic, powers * logarithmic, frequency) / 3
        per_log_f = per_log_f + EXPONENTS[ECCENTRIC] * self._eccentric_psi(frequency)
        return -per_log_f / (2 * pi * frequency)

    @property
    def last_frequency(self) -> float:
        """Where the track ends [Hz]."""
        return last_frequency(self.chirp_mass, self._eta, self.order)

    @property
    def _eta(self) -> float:
        return symmetric_mass_ratio(self.mass_ratio)

    @cached_property
    def _in_speed(self) -> Floats:
        """[2, n]: psi is the sum over n of (plain[n] + logarithmic[n] ln v) v^(n - 5)."""
        factors = series(self._eta, self.spin, self.order)
        table = np.zeros((2, int(_ORDERS[factors != 0].max(initial=5)) + 1))
        for term, factor in zip(TERMS.values(), factors, strict=True):
            if factor:
                table[int(term.logarithmic), int(term.power) + 5] = factor
        table[0, 5] = table[1, 5] / 3  # The constant.
        v_at_1_hz = np.cbrt(speed_cubed(self.chirp_mass, self._eta, 1.0))
        return table * (_leading_phase(self.chirp_mass, 1.0) * v_at_1_hz**5)

    def _sum(self, plain: Floats, logarithmic: Floats, frequency: Real) -> Real:
        """By Horner's rule, as a simulated signal has millions of samples."""
        v = np.cbrt(speed_cubed(self.chirp_mass, self._eta, frequency))
        square = v * v
        return polyval(v, plain) / (square * square * v) + polyval(v, logarithmic[5:]) * np.log(v)

    def _eccentric_psi(self, frequency: Real) -> Real:
        if not self.eccentricity:
            return 0.0
        return self.coefficients[ECCENTRIC] * (frequency / PIVOT) ** EXPONENTS[ECCENTRIC]


@dataclass(frozen=True)
class PostNewtonian:
    """An inspiral that has `start_frequency` at time 0. It has the methods of `PowerLaw`."""

    start_frequency: float
    phasing: Phasing

    @cached_property
    def coalescence(self) -> float:
        """Time of coalescence."""
        return float(self.phasing.time_to_merger(self.start_frequency))

    def frequency(self, time: Real) -> Real:
        """Frequency; infinite after the last stable orbit."""
        table = np.geomspace(self.start_frequency / 2, self.phasing.last_frequency, _TRACK_SAMPLES)
        passed = self.coalescence - self.phasing.time_to_merger(table)
        # Against time, x = f^(-8/3) is nearly straight (Eq. 10).
        x = np.interp(time, passed, table ** (-8 / 3), right=0.0)
        with np.errstate(divide="ignore"):
            return x ** (-3 / 8)

    def phase(self, time: Real) -> Real:
        """Phase [rad], zero at time 0. An error in the frequency enters only at second order."""
        at_start = self._stationary_phase(0.0, self.start_frequency)
        return self._stationary_phase(time, self.frequency(time)) - at_start

    def growth(self, time: Real) -> Real:
        """Amplitude over its value at time 0, at leading order (Eq. 3)."""
        return (self.frequency(time) / self.start_frequency) ** (2 / 3)

    def best_power_law(self, duration: float, f_max: float) -> PowerLaw:
        """The leading-order track nearest in frequency, by least squares.

        The fit ends after `duration` [s] or at `f_max` [Hz], whichever comes first.
        """
        end = min(duration, self.coalescence - self.phasing.time_to_merger(f_max))
        time = np.linspace(0, end, _FIT_SAMPLES)
        return PowerLaw(*leading_order_track(time, self.frequency(time)))

    def _stationary_phase(self, time: Real, frequency: Real) -> Real:
        return 2 * pi * frequency * (time - self.coalescence) - self.phasing.psi(frequency)


Signal = PowerLaw | PostNewtonian
