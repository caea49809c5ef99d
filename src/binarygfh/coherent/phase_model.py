"""The ways in which a signal's phase may differ from a seed's, as a few linear directions."""

from dataclasses import dataclass

import numpy as np

from binarygfh.coherent.earth import displacements
from binarygfh.coherent.heterodyned import HeterodynedData
from binarygfh.coherent.neighbours import Distance, neighbours
from binarygfh.coherent.template import (
    ECCENTRIC,
    EXPONENTS,
    NEWTONIAN,
    PIVOT,
    TIME,
    Floats,
    SearchSpace,
    Template,
    delay_terms,
    phase_terms,
)

SKY_AXES = 3
"""The last coordinates of a model are the components of the direction to the source."""

_FREE_RANGE = 3.0  # Time and chirp mass may move this many times what the seed's error allows.
_NEGLIGIBLE = 0.02  # rad rms. A direction that cannot change the phase by more is left out.
_CORNERS = 1.4  # The radius of the ellipsoid that stands for coordinates between -1 and 1.

# A free-form phase allows each post-Newtonian term the size that it has in this binary,
_FREE_PRIMARY = 15.0
_FREE_SPIN = -0.9
# and the leading term of this eccentricity at this frequency [Hz].
_FREE_ECCENTRICITY = 0.15
_ECCENTRICITY_AT = 71.0


@dataclass(frozen=True, eq=False)
class PhaseModel:
    """Coefficients `centre` + x @ `axes` added to the seed's, and a direction n to the source.

    The coordinates (x, n) of the signals that it stands for lie between -1 and 1.

    Attributes:
        seed: The template from which it counts.
        centre: [term].
        axes: [coordinate, term], with rows of zeros for n.
        region: [coordinate, coordinate]. The signal is where y @ region @ y < 1.
        physical: [coordinate, coordinate]. The part of `region` that the bounds alone give.
    """

    seed: Template
    centre: Floats
    axes: Floats
    region: Floats
    physical: Floats

    def basis(self, data: HeterodynedData) -> Floats:
        """The phase [coordinate, detector, bin] that a unit of each coordinate adds."""
        shape = len(self.axes), *data.values.shape
        basis = np.broadcast_to((self.axes @ phase_terms(data.frequencies))[:, None], shape).copy()
        basis[-SKY_AXES:] = sky_basis(data)
        return basis

    def offset(self, point: Floats) -> Floats:
        """The phase coefficients [term] at the coordinates `point`, minus the seed's."""
        return self.centre + point @ self.axes

    def greatest_delay(self, frequencies: Floats) -> Floats:
        """How far [s] from the seed's track the signal may be at each frequency."""
        terms = delay_terms(frequencies)
        delays = self.axes @ terms
        spread = np.sqrt(np.sum(delays * np.linalg.solve(self.region, delays), axis=0))
        return np.abs(self.centre @ terms) + spread


def sky_basis(data: HeterodynedData) -> Floats:
    """The phase [axis, detector, bin] that each component of the source's direction adds."""
    where = displacements(data.detectors, data.seed.coalescence, data.times)
    return -2 * np.pi * data.frequencies * where


def time_and_mass(template: Template) -> Floats:
    """The coefficients' derivatives [2, term] by coalescence time and by ln(chirp mass)."""
    return np.array([np.arange(len(EXPONENTS)) == TIME, template.coefficients * EXPONENTS])


def triangular_factor(matrix: Floats) -> Floats:
    """R of a QR decomposition: |R x| = |matrix x|, without the digits that a Gram matrix loses."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def delay_errors(frequencies: Floats, weights: Floats, error: Floats | float) -> Floats:
    """The matrix [row, term] that turns coefficients into an rms delay over `error` [s].

    The mean is taken over `frequencies` with these `weights`.
    """
    scale = np.sqrt(weights / weights.sum()) / error
    return triangular_factor((delay_terms(frequencies) * scale).T)


def phase_errors(frequencies: Floats, weights: Floats) -> Floats:
    """The matrix [row, term] that turns coefficients into an rms phase [rad] about its mean."""
    weights = weights / weights.sum()
    terms = phase_terms(frequencies)
    terms -= (terms @ weights)[:, None]
    return triangular_factor((terms * np.sqrt(weights)).T)


def phase_model(
    seed: Template, errors: Floats, space: SearchSpace | None, coherent: Floats
) -> PhaseModel:
    """The principal components of the signals near a seed.

    Args:
        seed: The template.
        errors: [row, term]. The signal's coefficients c obey |errors (c - c_seed)| < 1.
        space: The binaries that it may be. None allows a free form, far beyond them.
        coherent: `phase_errors` of the data that will be fitted.
    """
    if space is None:
        centre = np.zeros(len(EXPONENTS))
        shapes = _free_form(seed)
    else:
        near = neighbours(Distance(seed, errors, np.zeros(len(errors))), 1.0, space)
        centre = near.offsets.mean(axis=0)
        shapes = near.offsets - centre

    # Time and chirp mass are bounded by the seed's errors alone.
    free = time_and_mass(seed)
    free = np.linalg.inv(triangular_factor(errors @ free.T).T).astype(float) @ free
    shapes = shapes - (shapes @ errors.T) @ (errors @ free.T) @ free

    scores, sizes, _ = np.linalg.svd(shapes @ coherent.T, full_matrices=False)
    if space is None:
        extents = np.ones(len(sizes))
    else:
        middles = (scores.max(axis=0) + scores.min(axis=0)) / 2
        extents = scores.max(axis=0) - middles
        middles[sizes * extents < _NEGLIGIBLE] = 0
        centre = centre + middles @ scores.T @ shapes
    components = (extents[:, None] * (scores.T @ shapes))[sizes * extents >= _NEGLIGIBLE]

    axes = np.concatenate([_FREE_RANGE * free, components, np.zeros((SKY_AXES, len(EXPONENTS)))])
    physical = np.eye(len(axes)) / _CORNERS**2
    seen = errors @ axes.T
    return PhaseModel(seed, centre, axes, physical + seen.T @ seen, physical)


def _free_form(seed: Template) -> Floats:
    """The range [direction, term] of each term of the phase but the time and the leading order."""
    mass_ratio = min((seed.chirp_mass / _FREE_PRIMARY) ** (5 / 3), 1.0)
    ranges = np.abs(Template(seed.chirp_mass, mass_ratio, 0.0, _FREE_SPIN).coefficients)
    # Eccentricity e at f0 multiplies the leading order by 1 - (2355 / 1462) e^2 (f0 / f)^(19/9).
    at_pivot = _FREE_ECCENTRICITY**2 * (_ECCENTRICITY_AT / PIVOT) ** (19 / 9)
    ranges[ECCENTRIC] = 2355 / 1462 * at_pivot * ranges[NEWTONIAN]
    return np.diag(ranges)[NEWTONIAN + 1 :]
