"""The sensitive volume, V = integral of 4 pi r^2 efficiency(r) dr (Eq. 24), from counts.

The campaign counts injections on a grid of distances (`counted_volume`). A search's limits are
checked by a count of weighted sources (`summed_volume`).
"""

import numpy as np

from binarygfh.physics.chirp import Real
from binarygfh.sensitivity.efficiency import Estimate, Floats

_LEAST_SCATTER = 1.0  # Of a count's terms, of which about half are zero, over their mean.


def sphere(radius: Real) -> Real:
    """The volume within `radius`."""
    return 4 / 3 * np.pi * radius**3


def radius_of(volume: Real) -> Real:
    """Inverse of `sphere`."""
    return np.cbrt(volume / sphere(1.0))


def truncated(volumes: Floats) -> Floats:
    """The weighted `volumes` [source], none above the root of their number times the usual one.

    A source that happens to lie on a fluctuation of the noise is found from twice as far, and could
    outweigh ten others. This is truncated importance sampling: its bias is towards a weaker limit,
    and vanishes as the sources grow many.
    """
    found = volumes[volumes > 0]
    return np.minimum(volumes, np.sqrt(len(volumes)) * np.median(found)) if len(found) else volumes


def summed_volume(terms: Floats) -> Estimate:
    """A count's sum of the weighted `terms` [source], which are zero for those that were missed.

    Its 68% interval is symmetric in the logarithm. With nothing found, the upper end is unknown.
    """
    value = float(np.sum(terms))
    if value == 0:
        return 0.0, 0.0, np.nan
    variance = np.sum((terms / value) ** 2) - 1 / len(terms)
    factor = float(np.exp(np.sqrt(max(variance, _LEAST_SCATTER**2 / len(terms)))))
    return value, value / factor, value * factor


def counted_volume(distance: Floats, efficiency: Floats, floor: float = 0.0) -> float:
    """V [kpc^3] from the `efficiency` at each `distance` [kpc].

        V = sum of shell volume * (efficiency - floor) / (1 - floor)

    Each distance stands for the shell halfway, in the logarithm, to its neighbours. The nearest
    also stands for all that is nearer, and nothing counts beyond the farthest shell. `floor` is the
    chance that noise alone passes for an injection, with which the integral would diverge.
    """
    order = np.argsort(distance)
    log = np.log(distance[order])
    outer_radii = np.exp(np.append(log[1:] + log[:-1], 3 * log[-1] - log[-2]) / 2)
    shells = np.diff(sphere(outer_radii), prepend=0)
    return float(shells @ (efficiency[order] - floor) / (1 - floor))
