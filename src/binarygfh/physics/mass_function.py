"""The mass function psi(m) of primordial black holes: the fraction of their total mass in dm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from binarygfh.physics.chirp import Floats, Real

WIDEST = 3.0
"""Of a log-normal. In a wider one, tails that `_SIGMAS` cuts off would decide the mean mass."""

_SIGMAS = np.linspace(-8, 8, 1601)  # Beyond 8, the normal distribution is 1 to the last digit.
_NARROWEST = 1e-5  # The width that stands for one mass.
_TABLE_STEP = 0.005  # In ln m, to which a table's rows are subdivided.


@dataclass(frozen=True, eq=False)
class MassFunction:
    """Held as its integral, so that sums over it stay right however narrow its peaks are.

    Attributes:
        log_mass: ln(m / solar mass), ascending.
        below: The fraction of the mass that is in lighter black holes, from 0 to 1.
        centre, width: exp of the mean of ln m, and its standard deviation, under psi.
    """

    log_mass: Floats
    below: Floats
    centre: float
    width: float

    @classmethod
    def lognormal(cls, centre: float, width: float) -> "MassFunction":
        """psi = exp(-ln^2(m / centre) / (2 width^2)) / (sqrt(2 pi) width m).

        A width of 0 is one mass.
        """
        return cls(np.log(centre) + max(width, _NARROWEST) * _SIGMAS, ndtr(_SIGMAS), centre, width)

    @classmethod
    def tabulated(cls, mass: Floats, psi: Floats) -> "MassFunction":
        """From psi, in any normalisation, at ascending masses. Beyond them it is zero.

        Between two rows it is a power law, or a straight line if one of them is zero.
        """
        rows = np.log(mass)
        parts = np.ceil(np.diff(rows) / _TABLE_STEP).clip(8).astype(int)
        pieces = map(np.linspace, rows[:-1], rows[1:], parts + 1)
        edges = np.unique(np.concatenate(list(pieces)))
        middles = (edges[1:] + edges[:-1]) / 2
        psi = psi / psi.max()
        power_law = np.exp(np.interp(middles, rows, np.log(np.where(psi > 0, psi, 1))))
        line = np.interp(np.exp(middles), mass, psi)
        density = np.where(np.interp(middles, rows, psi == 0) > 0, line, power_law)
        shares = density * np.diff(np.exp(edges))
        centre = np.average(middles, weights=shares)
        width = np.sqrt(np.average((middles - centre) ** 2, weights=shares))
        below = np.append(0, np.cumsum(shares))
        return cls(edges, below / below[-1], float(np.exp(centre)), float(width))

    def fraction_below(self, mass: Real) -> Real:
        """The integral of psi up to `mass`."""
        return np.interp(np.log(mass), self.log_mass, self.below)

    def split(self, edges: Floats) -> tuple[Floats, Floats]:
        """The median mass between neighbouring `edges` (the last axis), and the fraction there."""
        below = self.fraction_below(edges)
        middle = (below[..., 1:] + below[..., :-1]) / 2
        return np.exp(np.interp(middle, self.below, self.log_mass)), np.diff(below)

    def nodes(self, edges: Floats) -> tuple[Floats, Floats]:
        """Like `split`, but more finely where psi is steep. Empty pieces are left out."""
        quantiles = np.exp(np.interp(ndtr(_SIGMAS[::10]), self.below, self.log_mass))
        mass, share = self.split(np.union1d(edges, quantiles.clip(edges[0], edges[-1])))
        return mass[share > 0], share[share > 0]

    @cached_property
    def mean(self) -> float:
        """<m> = 1 / integral of psi / m, the mean over the number of black holes."""
        return 1 / self._moment(-1)

    @cached_property
    def spread(self) -> float:
        """<m^2> / <m>^2, which is the integral of m psi over <m>."""
        return self._moment(1) / self.mean

    def _moment(self, power: int) -> float:
        middles = (self.log_mass[1:] + self.log_mass[:-1]) / 2
        return float(np.diff(self.below) @ np.exp(power * middles))
