"""The ways in which a signal's phase may differ from a seed's, as a few linear directions.

The binaries near a seed fill a thin, curved sheet in the space of phase coefficients. Its principal
components, with time, chirp mass and the direction to the source, are the coordinates of a fit.
"""

from dataclasses import dataclass, replace

import numpy as np

from binarygfh.coherent.design import FIT
from binarygfh.coherent.heterodyned import HeterodynedData
from binarygfh.coherent.neighbours import Distance, neighbours
from binarygfh.coherent.template import SearchSpace, Template
from binarygfh.physics.chirp import Floats
from binarygfh.physics.detector import displacements
from binarygfh.physics.waveform import (
    BY_LOG_MASS,
    NEWTONIAN,
    TERMS,
    TIME,
    Phasing,
    delay_terms,
    phase_terms,
)

SKY_AXES = 3
"""The last coordinates are the components of the direction to the source."""


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Coefficients `centre` + x @ `axes` added to the seed's, and a direction n to the source.

    The coordinates y = (x, n) of the signals that it stands for lie between -1 and 1.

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

    @classmethod
    def around(
        cls, seed: Template, errors: Floats, space: SearchSpace | None, coherent: Floats
    ) -> "Coordinates":
        """The principal components of the signals near a seed.

        Args:
            seed: The template.
            errors: [row, term]. The signal's coefficients c obey |errors (c - c_seed)| < 1.
            space: The binaries that it may be. None allows a free form, far beyond them.
            coherent: `phase_errors` of the data that will be fitted.
        """
        if space is None:
            centre = np.zeros(len(TERMS))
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
            middles[sizes * extents < FIT.negligible_phase] = 0
            centre = centre + middles @ scores.T @ shapes
        components = (extents[:, None] * (scores.T @ shapes))[
            sizes * extents >= FIT.negligible_phase
        ]

        sky = np.zeros((SKY_AXES, len(TERMS)))
        axes = np.concatenate([FIT.free_range * free, components, sky])
        physical = np.eye(len(axes)) / FIT.corner_radius**2
        seen = errors @ axes.T
        return cls(seed, centre, axes, physical + seen.T @ seen, physical)

    def centred(self) -> "Coordinates":
        """The same, counted from a seed at their centre."""
        return replace(self, seed=self.seed.shifted(self.centre), centre=0 * self.centre)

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
        elapsed = self.seed.time(frequencies) - self.seed.coalescence
        earth = np.linalg.norm(displacements(["L1"], self.seed.coalescence, elapsed)[:, 0], axis=0)
        return np.abs(self.centre @ terms) + spread + earth


def sky_basis(data: HeterodynedData) -> Floats:
    """The phase [axis, detector, bin] that each component of the source's direction adds."""
    return -2 * np.pi * data.frequencies * displacements(*data.motion)


def time_and_mass(template: Template) -> Floats:
    """The coefficients' derivatives [2, term] by coalescence time and by ln(chirp mass)."""
    return np.array([np.arange(len(TERMS)) == TIME, template.coefficients @ BY_LOG_MASS])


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


def _free_form(seed: Template) -> Floats:
    """The range [direction, term] of each post-Newtonian term, and of the eccentric one."""
    primary, spin, eccentricity = FIT.free_form
    mass_ratio = min((seed.chirp_mass / primary) ** (5 / 3), 1.0)
    extreme = Phasing(seed.chirp_mass, mass_ratio, "3.5PN", spin, eccentricity)
    return np.diag(np.abs(extreme.coefficients))[NEWTONIAN + 1 :]
