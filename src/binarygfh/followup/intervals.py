"""Confidence intervals from the profile likelihood, which holds at the edge of the search space."""

import math
from typing import NamedTuple

import numpy as np

from binarygfh.followup.earth import ORBITAL_DOPPLER
from binarygfh.followup.neighbours import neighbours
from binarygfh.followup.network import CoherentFit
from binarygfh.followup.phase_model import time_and_mass
from binarygfh.followup.template import TIME, SearchSpace, Template

_CHI_SQUARE_90 = 2.706  # The rise in -2 ln L that bounds a 90% interval of one parameter.
_SPINS = 41
_POINTS = 9


class Estimate(NamedTuple):
    """The best binary, and the 90% intervals of its parameters."""

    best: Template
    chirp_mass: tuple[float, float]
    coalescence: tuple[float, float]
    spin: tuple[float, float]


def estimate(fit: CoherentFit, space: SearchSpace) -> Estimate:
    """Each interval holds the values for which the other parameters can be chosen to fit."""
    likelihood = fit.likelihood()
    allowed = neighbours(likelihood, math.sqrt(_CHI_SQUARE_90), space, _SPINS, _POINTS)
    best = allowed.nearest(likelihood.seed)
    # At each mass ratio and spin, time and chirp mass may use up what is left of the rise.
    rise = allowed.squared_distance - allowed.squared_distance.min()
    spare = np.sqrt(np.maximum(_CHI_SQUARE_90 - rise, 0))
    slopes = likelihood.matrix @ time_and_mass(best).T
    time_error, mass_error = np.linalg.norm(np.linalg.pinv(slopes), axis=1)

    times = likelihood.seed.coalescence + allowed.offsets[:, TIME]
    mass_reach = np.exp(np.minimum(mass_error * spare + ORBITAL_DOPPLER, 1.0))
    spins = np.unique(allowed.spin)
    half_step = np.min(np.diff(spins), initial=2 * space.largest_spin / (_SPINS - 1)) / 2
    return Estimate(
        best=best,
        chirp_mass=_span(allowed.chirp_mass / mass_reach, allowed.chirp_mass * mass_reach),
        coalescence=_span(times - time_error * spare, times + time_error * spare),
        spin=_span(
            np.maximum(spins - half_step, -space.largest_spin),
            np.minimum(spins + half_step, space.largest_spin),
        ),
    )


def _span(lows: np.ndarray, highs: np.ndarray) -> tuple[float, float]:
    return float(lows.min()), float(highs.max())
