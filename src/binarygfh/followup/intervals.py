"""Confidence intervals from the profile likelihood, which holds at the edge of the search space."""

import math
from typing import NamedTuple

import numpy as np

from binarygfh.coherent.coordinates import time_and_mass
from binarygfh.coherent.design import FIT
from binarygfh.coherent.likelihood import Peak
from binarygfh.coherent.neighbours import Distance, neighbours
from binarygfh.coherent.template import SearchSpace, Template
from binarygfh.physics.detector import ORBITAL_DOPPLER
from binarygfh.physics.waveform import TIME

_CHI_SQUARE_90 = 2.706  # The rise in -2 ln L that bounds a 90% interval of one parameter.
_MOST_PEAKS = 8
_SPINS = 41  # The grid on which the likelihood is profiled: spins,
_POINTS = 9  # and mass ratios in each allowed range of them.


class Estimate(NamedTuple):
    """The best binary, and the 90% intervals of its parameters."""

    best: Template
    chirp_mass: tuple[float, float]
    coalescence: tuple[float, float]
    spin: tuple[float, float]


def estimate(fit: Peak, space: SearchSpace) -> Estimate:
    """Each interval holds the values for which the other parameters can be chosen to fit.

    Where the likelihood has several peaks of nearly one height, it spans them all.
    """
    peaks = [_Summit.of(own, space, fit.temperature) for own in _distinct([fit, *fit.rivals])]
    top = min(peaks, key=lambda peak: peak.depth)
    whole = _CHI_SQUARE_90 * (1 + (FIT.weak_snr / max(fit.snr, FIT.weak_snr / 2)) ** 2)
    rises = [whole - FIT.peak_scatter * (peak.depth - top.depth) for peak in peaks]
    own = [_around(peak, rise, space) for peak, rise in zip(peaks, rises, strict=True) if rise > 0]
    ends = np.array(own)  # [peak, parameter, end]
    spans = [_span(ends[:, i, 0], ends[:, i, 1]) for i in range(3)]
    return Estimate(top.best, *spans)


class _Summit(NamedTuple):
    """A peak of the likelihood, its best binary, and -2 ln L there."""

    likelihood: Distance
    best: Template
    depth: float

    @classmethod
    def of(cls, fit: Peak, space: SearchSpace, temperature: float) -> "_Summit":
        likelihood = fit.likelihood
        near = neighbours(likelihood, 1.0, space, _SPINS)
        further = near.squared_distance.min() - likelihood.squared(fit.offset)
        depth = further - 2 * fit.log_likelihood / temperature
        return cls(likelihood, near.nearest(likelihood.seed), float(depth))


def _distinct(fits: list[Peak]) -> list[Peak]:
    """The first few `fits` that are more than one standard deviation from all before them."""
    matrix = fits[0].likelihood.matrix
    kept = fits[:1]
    for fit in fits[1:]:
        if all(np.linalg.norm(matrix @ (fit.offset - other.offset)) > 1 for other in kept):
            kept.append(fit)
    return kept[:_MOST_PEAKS]


def _around(peak: _Summit, rise: float, space: SearchSpace) -> list[tuple[float, float]]:
    """The ranges of chirp mass, coalescence and spin in which -2 ln L rises by `rise` at most."""
    likelihood = peak.likelihood
    allowed = neighbours(likelihood, math.sqrt(rise), space, _SPINS, _POINTS)
    # At each mass ratio and spin, time and chirp mass may use up what is left of the rise.
    used = allowed.squared_distance - allowed.squared_distance.min()
    spare = np.sqrt(np.maximum(rise - used, 0))
    slopes = likelihood.matrix @ time_and_mass(peak.best).T
    time_error, mass_error = np.linalg.norm(np.linalg.pinv(slopes), axis=1)

    times = likelihood.seed.coalescence + allowed.offsets[:, TIME]
    mass_reach = np.exp(np.minimum(mass_error * spare + ORBITAL_DOPPLER, 1.0))
    spins = np.unique(allowed.spin)
    half_step = np.min(np.diff(spins), initial=2 * space.largest_spin / (_SPINS - 1)) / 2
    bound = space.largest_spin
    return [
        _span(allowed.chirp_mass / mass_reach, allowed.chirp_mass * mass_reach),
        _span(times - time_error * spare, times + time_error * spare),
        _span(np.maximum(spins - half_step, -bound), np.minimum(spins + half_step, bound)),
    ]


def _span(lows: np.ndarray, highs: np.ndarray) -> tuple[float, float]:
    return float(lows.min()), float(highs.max())
