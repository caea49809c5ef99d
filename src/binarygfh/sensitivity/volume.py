"""The sensitive volume, V = integral of 4 pi r^2 efficiency(r) dr (Eq. 24), from counts.

Every count of injections is turned into a volume here, by importance sampling: each injection, or
each group of them at one distance, stands for a known volume of space.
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


def sensitive_volume(volumes: Floats, found: Floats, total: Floats, floor: float = 0.0) -> Estimate:
    """The volume in which sources are found, with its 68% interval.

    Args:
        volumes: The volume that each group of injections stands for [group].
        found, total: How many of each group were found, and made [group].
        floor: The chance that noise alone passes for an injection. It is taken out, since the
            integral would diverge with it.
    """
    efficiency = found / total
    weights = volumes / (1 - floor)
    value = float(np.sum(weights * (efficiency - floor)))
    error = float(np.sqrt(np.sum(weights**2 * efficiency * (1 - efficiency) / total)))
    return value, value - error, value + error


def counted_volume(distance: Floats, found: Floats, total: Floats, floor: float) -> Estimate:
    """The `sensitive_volume` [kpc^3] of groups of injections at each `distance` [kpc].

    Each distance stands for the shell halfway, in the logarithm, to its neighbours. The nearest
    also stands for all that is nearer, and nothing counts beyond the farthest shell.
    """
    order = np.argsort(distance)
    log = np.log(distance[order])
    halfway = (log[1:] + log[:-1]) / 2
    log_outer_radii = np.append(halfway, log[-1] + (log[-1] - log[-2]) / 2)
    shells = 4 / 3 * np.pi * np.diff(np.exp(3 * log_outer_radii), prepend=0)
    return sensitive_volume(shells, found[order], total[order], floor)
