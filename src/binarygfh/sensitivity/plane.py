"""The masses and spins that a search gets limits for, and coordinates in which they fill a box."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from binarygfh.data.segments import Segments, time_before, total_time
from binarygfh.physics.chirp import Floats, Real, mass_ratio_of_primary

_EQUAL = 2**0.2  # Either body's mass over the chirp mass, if they are equal.
_ROUNDING = 1e-9  # So that a mass that was computed to lie on an edge is inside.


def chirp_mass_of(m1: Real, m2: Real) -> Real:
    """(m1 m2)^(3/5) / (m1 + m2)^(1/5)."""
    return (m1 * m2) ** 0.6 / (m1 + m2) ** 0.2


def ordered(m1: ArrayLike, m2: ArrayLike) -> tuple[Floats, Floats]:
    """The heavier and the lighter of two masses, broadcast against each other."""
    return np.maximum(m1, m2, dtype=float), np.minimum(m1, m2, dtype=float)


@dataclass(frozen=True, eq=False)
class Plane:
    """Binaries by their chirp mass M and their asymmetry u, in solar masses.

        u = ln(m1 / m_equal) / ln(primary_mass / m_equal),    m_equal = 2^(1/5) M

    So u runs from 0 at equal masses to 1 at the heaviest body.

    Attributes:
        ranges: Of chirp mass [range, 2], ascending and apart.
        primary_mass: The greatest m1. Below m_equal, it leaves only equal masses.
        spin: The greatest aligned spin, of either sign.
    """

    ranges: Segments
    primary_mass: float
    spin: float

    @property
    def chirp_mass(self) -> tuple[float, float]:
        """The least and the greatest."""
        return float(self.ranges[0, 0]), float(self.ranges[-1, 1])

    @property
    def width(self) -> float:
        """The measure of the `ranges` in ln M."""
        return total_time(np.log(self.ranges))

    def covers(self, m1: Floats, m2: Floats) -> NDArray[np.bool_]:
        """Which binaries lie in it. Here and below, m1 is the heavier."""
        mass = chirp_mass_of(m1, m2)
        edges = self.ranges * [1 - _ROUNDING, 1 + _ROUNDING]
        in_a_range = np.searchsorted(edges.ravel(), mass) % 2 == 1
        return in_a_range & (m1 <= np.maximum(self.primary_mass, _EQUAL * mass) * (1 + _ROUNDING))

    def place(self, m1: Floats, m2: Floats) -> tuple[Floats, Floats]:
        """(ln M, u), moved to the nearest edge if they lie beyond one."""
        mass = chirp_mass_of(m1, m2)
        asymmetry = np.log(m1 / (_EQUAL * mass)) / np.maximum(self._height(mass), _ROUNDING)
        return np.log(np.clip(mass, *self.chirp_mass)), np.clip(asymmetry, 0, 1)

    def masses(self, log_mass: Real, asymmetry: Real) -> tuple[Floats, Floats]:
        """(m1, m2): the inverse of `place`."""
        mass = np.exp(log_mass)
        m1 = _EQUAL * mass * np.exp(asymmetry * self._height(mass))
        return m1, m1 * np.minimum(mass_ratio_of_primary(mass, m1), 1)  # type: ignore[arg-type]

    def draw(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """(m1, m2) for two uniform numbers in [0, 1).

        ln M is uniform. u has the arcsine distribution, which pins a polynomial down best, and
        crowds towards equal masses, where narrow mass functions lie.
        """
        edges = np.log(self.ranges)
        log_mass = np.interp(first * self.width, time_before(edges, edges.ravel()), edges.ravel())
        return self.masses(log_mass, np.sin(np.pi / 2 * second) ** 2)

    def density(self, m1: Floats, m2: Floats) -> Floats:
        """That of `draw`, for each dm1 dm2. It is infinite where there are only equal masses."""
        _, u = self.place(m1, m2)
        jacobian = (0.6 / m2 - 0.2 / (m1 + m2)) / m1  # d(ln M, ln m1) / d(m2, m1)
        stretch = np.pi * np.sqrt(u * (1 - u)) * self._height(chirp_mass_of(m1, m2))
        with np.errstate(divide="ignore"):
            return jacobian / (self.width * stretch)

    def nodes(self) -> tuple[Floats, Floats]:
        """A grid of ln M and u, between whose nodes a horizon's volume is log-linear to 1%."""
        low, high = np.log(self.chirp_mass)
        return np.linspace(low, high, 1 + math.ceil((high - low) / 0.2)), np.linspace(
            0, 1, 7
        ) ** 0.5

    def _height(self, chirp_mass: Real) -> Real:
        return np.maximum(np.log(self.primary_mass / (_EQUAL * chirp_mass)), 0)
