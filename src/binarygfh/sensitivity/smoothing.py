"""A smooth function of the masses and the spin, through the scattered outcomes of single sources.

The model is ln mean = a Chebyshev series in ln M, the asymmetry and the spin. A Gaussian prior
holds back the higher terms, so that few sources give a stiff fit, and its errors include what they
leave unknown. It assumes that nothing changes abruptly within a fifth or so of the plane's width.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander3d

from binarygfh.physics.chirp import Floats, Real
from binarygfh.sensitivity.plane import Plane

DRAWS = 200
"""Of a fit's error. They give its size to 5%."""

_DEGREES = (4, 4, 2)
# What the scatter of single sources is taken to be, and the number of them that this belief is
# worth. It keeps two or three that happen to agree from claiming a small error.
_USUAL_SCATTER = 0.5
_ITS_WEIGHT = 3
_ITERATIONS = 40


class Smooth:
    """The fit to `values`, whose mean is `exposures` times the function.

    An outcome is zero or scatters about a positive value, so its variance is taken to go as
    exposure * function^1.5: Tweedie's compound Poisson-gamma model, as a quasi-likelihood.

    Args:
        at: m1, m2 and the spin of each source.
        rng: For the draws of the error.
    """

    def __init__(
        self,
        plane: Plane,
        at: tuple[Floats, Floats, Floats],
        values: Floats,
        exposures: Floats,
        rng: np.random.Generator,
    ) -> None:
        self._plane = plane
        self._scale = values.sum() / exposures.sum() if values.any() else 0.0
        terms = self._terms(*at)
        best = np.zeros(terms.shape[1])
        identity = curvature = np.eye(len(best))
        dispersion = _USUAL_SCATTER**2
        for _ in range(_ITERATIONS if self._scale else 0):
            root = np.exp(terms @ best / 2)
            observed = values / self._scale / root
            expected = exposures * root
            curvature = identity + (terms.T * (observed + expected) / 2) @ terms / dispersion
            inverse = np.linalg.inv(curvature)
            step = inverse @ (terms.T @ (observed - expected) / dispersion - best)
            best += step / max(1, np.abs(terms @ step).max())
            # Pearson's estimate. The fit takes up as many sources as it has free terms.
            freedom = max(exposures.sum() - np.trace(identity - inverse), 0)
            squares = np.sum((observed - expected) ** 2 / root)
            dispersion = (squares + _ITS_WEIGHT * _USUAL_SCATTER**2) / (freedom + _ITS_WEIGHT)
        noise = rng.standard_normal((len(best), DRAWS))
        errors = np.linalg.solve(np.linalg.cholesky(curvature).T, noise).T
        self._coefficients = best + np.vstack([np.zeros(len(best)), errors])

    def __call__(self, m1: Floats, m2: Floats, spin: Real = 0.0) -> Floats:
        """The function [1 + DRAWS, point]: first the estimate, and then draws of its error."""
        return self._scale * np.exp(self._coefficients @ self._terms(m1, m2, spin).T)

    def _terms(self, m1: Floats, m2: Floats, spin: Real) -> Floats:
        """The series' terms [point, term], each times the deviation of its coefficient's prior.

        The prior lets the function change by a factor of about 3 over a decade of chirp mass, and
        as much from equal masses to the heaviest body, or over spins of +-0.5.
        """
        plane = self._plane
        log_mass, asymmetry = plane.place(m1, m2)
        low, high = np.log(plane.chirp_mass)
        spins = np.clip(np.broadcast_to(spin, np.shape(m1)) / (plane.spin or 1), -1, 1)
        terms = chebvander3d(
            2 * (log_mass - low) / (high - low) - 1, 2 * asymmetry - 1, spins, _DEGREES
        )
        slopes = max((high - low) / 4, 0.2), 0.5, plane.spin
        priors = [
            np.append(1, slope * np.arange(1, degree + 1) ** -1.5)
            for slope, degree in zip(slopes, _DEGREES, strict=True)
        ]
        deviations = np.einsum("i,j,k", *priors).ravel()
        deviations[0] = 3  # The level is all but free.
        return terms * deviations
