"""The 90% upper limit on f_PBH, for any mass function.

At a fraction f, the searches should have detected

    expected(f) = integral of dR / dm1 dm2 * halo boost * <VT> dm1 dm2

mergers. f is excluded if that exceeds the Poisson limit for the detections that the population
could have made, which is 2.303 if there are none.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.physics.chirp import Floats, Real
from binarygfh.physics.mass_function import MassFunction
from binarygfh.physics.pbh_rates import RATE_POWER, early_rate, suppression
from binarygfh.sensitivity.rates import rate_limit

EQUAL_OVER_CHIRP = 2 ** (1 / 5)
"""Each of two equal masses, over their chirp mass."""

EXTREME = 10.0
"""We distrust the rate where m1 / m2, or m1 + m2 over the mean mass, exceeds this.

The model is a fit for black holes of like masses. Beyond, its exp(-N) is under 5e-5 and counts on
an emptiness around the binary that light neighbours would hardly disturb.
"""

# Steps in the logarithm. <VT> goes as the chirp mass to the power 2.5, so it is within 1.3% of the
# value at a cell's middle, and it depends only weakly on m1.
_CHIRP_STEP = 0.01
_PRIMARY_STEP = 0.1
_TOTAL_STEP = 0.02  # Pairs whose total masses are this near share one suppression.
_TRIAL_FRACTIONS = 200

_UNLIKELY = 1e-3
"""A detection is none of a population's if it lies where so few of its detections would."""


def lighter_mass(chirp_mass: Real, m1: Real) -> Real:
    """m2, or m1 if even that gives a lower chirp mass. Cardano's root of q^3 = c (1 + q)."""
    c = np.minimum((chirp_mass / m1) ** 5, 0.5)
    root = np.cbrt(c / 2 + c * np.sqrt(1 / 4 - c / 27))
    return m1 * np.minimum(root + c / (3 * root), 1)


def log_steps(ends: Sequence[float], step: float) -> Floats:
    """The `ends`, ascending, and even steps of at most `step` in the logarithm between them."""
    knots = np.unique(ends)
    counts = np.ceil(np.diff(np.log(knots)) / step).astype(int) + 1
    return np.unique(np.concatenate(list(map(np.geomspace, knots[:-1], knots[1:], counts))))


@dataclass(frozen=True, eq=False)
class Cells:
    """The searched masses, cut into cells [chirp mass, m1] in each of which <VT> is one number.

    Attributes:
        ends: The chirp masses at which a search's bank begins or ends.
        primary_mass: The heaviest m1. Equal masses are searched even if they are heavier.
    """

    ends: Sequence[float]
    primary_mass: float

    @cached_property
    def chirp_edges(self) -> Floats:
        """In solar masses."""
        return log_steps(self.ends, _CHIRP_STEP)

    @cached_property
    def primary_edges(self) -> Floats:
        """In solar masses."""
        lightest, heaviest = EQUAL_OVER_CHIRP * self.chirp_edges[[0, -1]]
        primary = max(self.primary_mass, lightest)
        return log_steps([lightest, primary, max(primary, heaviest)], _PRIMARY_STEP)

    @property
    def chirp_masses(self) -> Floats:
        """At the cells' middles, as a column."""
        return _middles(self.chirp_edges)[:, None]

    @cached_property
    def masses(self) -> tuple[Floats, Floats]:
        """m1 and m2 at each cell's middle, or at the nearest searched point of its chirp mass."""
        m1 = np.minimum(_middles(self.primary_edges), self.primary_mass)
        m1 = np.maximum(m1, EQUAL_OVER_CHIRP * self.chirp_masses)
        return m1, lighter_mass(self.chirp_masses, m1)


def _middles(edges: Floats) -> Floats:
    return np.sqrt(edges[1:] * edges[:-1])


class Limit(NamedTuple):
    """An upper limit on f_PBH, and what it rests on.

    Attributes:
        value: Infinite if there is none.
        scaled: Gives what it would be if <VT> were so many times as large.
        detections: How many it allows for.
        shares: The share of the expected detections that each cell holds.
        extreme_share: The share from pairs that are `EXTREME`.
        excluded_below: The lowest f that is excluded, if that is below `value`; else NaN.
    """

    value: float
    scaled: Callable[[float], float]
    detections: int
    shares: Floats
    extreme_share: float
    excluded_below: float = np.nan


class Mergers:
    """The binaries of one mass function that lie in the `cells`, as a list of pairs.

    m1 runs over the mass function's nodes. For each, the integral of psi(m2) across every cell of
    chirp mass is exact, so the bank's sharp ends cost no accuracy.
    """

    def __init__(self, function: MassFunction, cells: Cells) -> None:
        self.function = function
        self.cells = cells
        primary, share = function.nodes(cells.primary_edges)
        m2, partners = function.split(lighter_mass(cells.chirp_edges, primary[:, None]))
        m1 = np.broadcast_to(primary[:, None], m2.shape)
        is_searched = (partners > 0) & (m1 <= np.maximum(cells.primary_mass, 1.001 * m2))
        node, row = np.nonzero(is_searched)
        m1, m2 = m1[is_searched], m2[is_searched]
        self._cell = row, np.searchsorted(cells.primary_edges[1:-1], m1)
        self._total = (m1 + m2) / function.mean
        self._is_extreme = np.maximum(m1 / m2, self._total) > EXTREME
        # The 2 is for both orders of a pair.
        self._rate = 2 * share[node] * partners[is_searched] * early_rate(m1, m2)

    def meets(self, is_covered: NDArray[np.bool_]) -> bool:
        """Whether any of them lie in a cell that `is_covered`."""
        return bool(is_covered[self._cell].any())

    def share_outside(self, is_covered: NDArray[np.bool_]) -> float:
        """Of all the mergers without suppression, the share in no cell that `is_covered`."""
        support = np.exp(self.function.log_mass[[0, -1]]).tolist()
        mass, share = self.function.nodes(log_steps(support, 2 * _PRIMARY_STEP))
        every = share @ early_rate(mass[:, None], mass) @ share
        return float(np.clip(1 - self._rate @ is_covered[self._cell] / every, 0, 1))

    def unsuppressed(self, volume: Floats, detections: Floats) -> Limit:
        """The limit for S = 1. It is a power of <VT>, and is given also where it exceeds 1.

        Args:
            volume: Each cell's <VT> [Gpc^3 yr] times the halo's boost.
            detections: The least and greatest chirp mass that each could have [detection, 2].
        """
        expected = self._rate * volume[self._cell]
        by_mass = np.bincount(self._cell[0], expected, len(volume)).astype(float)
        count = int(self._count(by_mass[None], detections)[0])
        value = float(rate_limit(expected.sum(), count) ** (1 / RATE_POWER))
        return Limit(value, lambda x: value / x ** (1 / RATE_POWER), count, *self._shares(expected))

    def suppressed(self, volume: Floats, detections: Floats) -> Limit:
        """The f from which all up to 1 are excluded, with suppression. Arguments as above.

        Suppression can grow faster with f than the rate does. A lower range of f may then be
        excluded too, with an allowed one above it.
        """
        expected = self._rate * volume[self._cell]
        least = rate_limit(expected.sum()) ** (1 / RATE_POWER)  # As S <= 1, no lower f is excluded.
        if least >= 1:
            return Limit(np.inf, lambda _: np.inf, 0, np.zeros(volume.shape), 0.0)
        f = np.geomspace(least / 10, 1, _TRIAL_FRACTIONS)  # With room for `scaled`.

        steps, group = np.unique(np.round(np.log(self._total) / _TOTAL_STEP), return_inverse=True)
        weight = np.maximum(expected, 1e-300)
        total = np.bincount(group, weight * self._total) / np.bincount(group, weight)
        table = np.zeros((len(steps), len(volume)))  # [total mass, chirp mass]
        np.add.at(table, (group, self._cell[0]), expected)
        factor = suppression(f[:, None], total, self.function.spread)
        by_mass = f[:, None] ** RATE_POWER * (factor @ table)  # [f, chirp mass]

        counts = self._count(by_mass, detections)
        excess = 1 / rate_limit(by_mass.sum(axis=1), counts)  # Above 1, f is excluded.
        value = _last_crossing(f, excess)
        at = min(int(np.searchsorted(f, value)), len(f) - 1)
        lower = f[(excess >= 1) & (f < value)]
        return Limit(
            value,
            lambda x: _last_crossing(f, x * excess),
            int(counts[at]),
            *self._shares(expected * factor[at, group]),
            excluded_below=float(lower[0]) if len(lower) else np.nan,
        )

    def _shares(self, expected: Floats) -> tuple[Floats, float]:
        share = expected / (expected.sum() or 1)
        by_cell = np.zeros(self.cells.masses[0].shape)
        np.add.at(by_cell, self._cell, share)
        return by_cell, float(share @ self._is_extreme)

    def _count(self, expected: Floats, detections: Floats) -> NDArray[np.int_]:
        """How many `detections` the population could have made, for `expected` [case, chirp mass].

        Its likeliest chirp masses, which hold all but `_UNLIKELY` of what is expected, are chosen
        without regard to the data. So a count of the detections there is a plain Poisson count.
        """
        edges = self.cells.chirp_edges
        density = expected / np.diff(np.log(edges))
        counts = np.zeros(len(expected), int)
        for low, high in detections:
            possible = (edges[1:] >= low) & (edges[:-1] <= high)
            best = density.max(axis=1, where=possible, initial=0, keepdims=True)
            counts += expected.sum(axis=1, where=density <= best) > _UNLIKELY * expected.sum(axis=1)
        return counts


def _last_crossing(f: Floats, excess: Floats) -> float:
    """The f above which `excess` stays at 1 or more; infinite if it ends below."""
    if not excess[-1] >= 1:
        return np.inf
    last = np.flatnonzero(excess < 1).max(initial=0)
    pair = slice(last, last + 2)
    return float(np.exp(np.interp(0, np.log(excess[pair]), np.log(f[pair]))))
