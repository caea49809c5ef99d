"""The sensitive volume, V = integral of 4 pi r^2 efficiency(r) dr (Eq. 24), from counts.

The campaign counts injections on a grid of distances (`counted_volume`). A search's limits sum the
volumes in which single sources are found (`summed_volume`).
"""

import numpy as np

from binarygfh.physics.chirp import Real
from binarygfh.sensitivity.efficiency import Estimate, Floats

# Noise moves a source's threshold by about 10% in amplitude, so its volume by this fraction.
_LEAST_SCATTER = 0.3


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


def summed_volume(volumes: Floats) -> Estimate:
    """The sum of the weighted `volumes` [source] in which single sources are found.

    The sources are spread evenly and come in order of time, so the 68% interval is from successive
    differences, as usual for systematic sampling. A few sources cannot make it implausibly small.
    It is symmetric in the logarithm. If no source was found, its upper end is unknown.
    """
    value = float(np.sum(volumes))
    if value == 0:
        return 0.0, 0.0, np.nan
    differences = np.diff(volumes) / np.mean(volumes)
    scatter = np.sqrt(np.mean(differences**2) / 2) if len(differences) else 1.0
    factor = float(np.exp(max(scatter, _LEAST_SCATTER) / np.sqrt(len(volumes))))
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
