"""The binaries of a search space whose phase is near to a given one.

For each spin they lie in one or two short ranges of the mass ratio, which may be far apart: a very
unequal binary can mimic a nearly equal one. Branch and bound along the mass ratio finds them all.
"""

from dataclasses import dataclass

import numpy as np

from binarygfh.coherent.template import SearchSpace, Template
from binarygfh.physics.chirp import Floats, mass_ratio_of_eta
from binarygfh.physics.waveform import BY_LOG_MASS, TIME, Order, scaled, series

_FIRST_POINTS = 25  # Along the whole range of mass ratios.
_FINER_POINTS = 13  # Along a piece of it that is too curved to be taken as straight.
_MOST_LEVELS = 6
_STRAIGHT = 0.1  # A piece is straight if it leaves its chord by less than this many radii.
_LARGEST_STEP = 0.1  # In the logarithm of the chirp mass, for one step of Newton's method.


@dataclass(frozen=True, eq=False)
class Distance:
    """The distance |`matrix` (c - c_seed) - `target`| of phase coefficients c from a wanted phase.

    `matrix` is [row, term] and `target` [row].
    """

    seed: Template
    matrix: Floats
    target: Floats

    def squared(self, offset: Floats) -> float:
        """The squared distance at c - c_seed = `offset`."""
        return float(np.sum((self.matrix @ offset - self.target) ** 2))


@dataclass(frozen=True, eq=False)
class Binaries:
    """Binaries, each with the chirp mass and coalescence that bring it nearest.

    `offsets` [..., term] are their phase coefficients minus the seed's, and `residuals` [..., row]
    the vectors whose length is their distance.
    """

    chirp_mass: Floats
    eta: Floats
    spin: Floats
    offsets: Floats
    residuals: Floats
    order: Order

    @property
    def squared_distance(self) -> Floats:
        """Of each binary."""
        return _dot(self.residuals, self.residuals)

    def nearest(self, seed: Template) -> Template:
        """The one at the least distance."""
        best = int(np.argmin(self.squared_distance))
        return Template(
            chirp_mass=float(self.chirp_mass[best]),
            mass_ratio=float(mass_ratio_of_eta(self.eta[best])),
            coalescence=float(seed.coalescence + self.offsets[best, TIME]),
            spin=float(self.spin[best]),
            order=self.order,
        )


def neighbours(
    distance: Distance, radius: float, space: SearchSpace, spins: int = 9, points: int = 3
) -> Binaries:
    """Binaries that span all whose squared distance exceeds the least by `radius`^2 at most.

    They lie on a grid of `spins` spins, which is narrowed until they fill half of it. At each spin,
    each range of mass ratios gives `points` binaries, from end to end.
    """
    fit = _MassAndTimeFit(distance, space.order)
    least_eta = space.least_eta(distance.seed.chirp_mass)
    grid = np.unique(np.linspace(-space.largest_spin, space.largest_spin, spins))
    for _ in range(_MOST_LEVELS):
        binaries = _at_spins(fit, radius, least_eta, grid, points)
        low = max(int(np.searchsorted(grid, binaries.spin.min())) - 1, 0)
        high = min(int(np.searchsorted(grid, binaries.spin.max())) + 1, len(grid) - 1)
        if high - low > len(grid) / 2 or len(grid) == 1:
            break
        grid = np.linspace(grid[low], grid[high], spins)
    return binaries


def _at_spins(
    fit: "_MassAndTimeFit", radius: float, least_eta: float, spins: Floats, points: int
) -> Binaries:
    # A piece is a row of [piece, point]: one spin, and a range of ln eta.
    log_eta = np.tile(np.linspace(np.log(least_eta), np.log(0.25), _FIRST_POINTS), (len(spins), 1))
    spin = np.repeat(spins[:, None], _FIRST_POINTS, axis=1)
    chirp_mass = np.full(log_eta.shape, fit.distance.seed.chirp_mass)
    least = np.inf
    straight = []
    for level in range(_MOST_LEVELS):
        binaries = fit(chirp_mass, np.exp(log_eta), spin, steps=3 if level == 0 else 1)
        chords = _chords(binaries, log_eta)
        least = min(least, np.min(chords["miss"] + chords["sagitta"]))
        chords = chords[chords["miss"] - chords["sagitta"] <= np.hypot(least, radius)]
        curved = (chords["sagitta"] > _STRAIGHT * radius) & (level < _MOST_LEVELS - 1)
        straight.append(chords[~curved])
        if not curved.any():
            break
        chirp_mass, log_eta, spin = _along(chords[curved], np.linspace(0, 1, _FINER_POINTS))

    chords = np.concatenate(straight)
    spare = np.min(chords["miss"]) ** 2 + radius**2 - chords["miss"] ** 2
    chords = chords[spare >= 0]
    across = np.sqrt(spare[spare >= 0] + (chords["miss"] ** 2 - chords["line_miss"] ** 2))
    places = chords["foot"][:, None] + np.outer(
        across / chords["length"], np.linspace(-1, 1, points)
    )
    chirp_mass, log_eta, spin = _along(chords, np.clip(places, 0, 1))
    return fit(chirp_mass.ravel(), np.exp(log_eta.ravel()), spin.ravel(), steps=1)


class _MassAndTimeFit:
    """Minimises a distance over chirp mass, by Newton's method, and over coalescence, exactly."""

    def __init__(self, distance: Distance, order: Order) -> None:
        time = distance.matrix[:, TIME]
        self.solve_time = time / (time @ time)
        without_time = np.eye(len(time)) - np.outer(time, self.solve_time)
        self.matrix = (without_time @ distance.matrix).T
        self.target = without_time @ distance.target
        self.seed = distance.seed.coefficients
        self.distance = distance
        self.order = order

    def __call__(self, chirp_mass: Floats, eta: Floats, spin: Floats, steps: int) -> Binaries:
        factors = series(eta, spin, self.order)
        for _ in range(steps):
            coefficients = scaled(factors, chirp_mass, eta)
            tangent = coefficients @ BY_LOG_MASS
            offsets = coefficients - self.seed
            residuals = offsets @ self.matrix - self.target
            slope = tangent @ self.matrix
            step = -_dot(residuals, slope) / _dot(slope, slope)
            step = np.clip(step, -_LARGEST_STEP, _LARGEST_STEP)
            chirp_mass = chirp_mass * np.exp(step)
        offsets += step[..., None] * tangent
        residuals += step[..., None] * slope
        late = (offsets @ self.distance.matrix.T - self.distance.target) @ self.solve_time
        offsets[..., TIME] -= late
        return Binaries(chirp_mass, eta, spin, offsets, residuals, self.order)


_CHORD = np.dtype(
    [
        ("chirp_mass", float, 2),  # At either end.
        ("log_eta", float, 2),
        ("spin", float),
        ("length", float),
        ("foot", float),  # Where its line comes nearest: 0 at one end and 1 at the other.
        ("line_miss", float),  # The distance there.
        ("miss", float),  # The least distance between its ends.
        ("sagitta", float),  # How far the curve may leave it.
    ]
)


def _chords(binaries: Binaries, log_eta: Floats) -> np.ndarray:
    """The straight lines between successive points of each piece."""
    start = binaries.residuals[:, :-1]
    span = binaries.residuals[:, 1:] - start
    chords = np.empty(start.shape[:2], _CHORD)
    for name, values in (("chirp_mass", binaries.chirp_mass), ("log_eta", log_eta)):
        chords[name][..., 0] = values[:, :-1]
        chords[name][..., 1] = values[:, 1:]
    chords["spin"] = binaries.spin[:, 1:]
    squared_length = _dot(span, span) + 1e-30
    foot = -_dot(start, span) / squared_length
    nearest = start + foot[..., None] * span
    line_miss = _dot(nearest, nearest)
    chords["length"] = np.sqrt(squared_length)
    chords["foot"] = foot
    chords["line_miss"] = np.sqrt(line_miss)
    chords["miss"] = np.sqrt(line_miss + (foot - np.clip(foot, 0, 1)) ** 2 * squared_length)
    # A parabola leaves its chord by an eighth of its second difference. Twice that is allowed.
    second = span[:, 1:] - span[:, :-1]
    bend = np.sqrt(_dot(second, second)) / 4
    chords["sagitta"][:, 1:] = bend
    chords["sagitta"][:, 0] = bend[:, 0]
    return chords.ravel()


def _along(chords: np.ndarray, places: Floats) -> tuple[Floats, Floats, Floats]:
    """Chirp mass, ln eta and spin [chord, place], at `places` from 0 to 1 along each chord."""

    def between(ends: Floats) -> Floats:
        return ends[:, :1] + places * (ends[:, 1:] - ends[:, :1])

    log_eta = between(chords["log_eta"])
    return between(chords["chirp_mass"]), log_eta, chords["spin"][:, None] + 0 * log_eta


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("...i,...i", first, second)
