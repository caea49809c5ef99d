"""The second stage: the first stage's survivors, with ever wider sub-bands.

Each doubling of the width halves the number of noisy terms in the sum, and keeps a signal's power.
About one noise survivor in ten passes each, so the whole costs little more than the first.
"""

import math
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.statistics.deep.channels import Integers
from binarygfh.statistics.deep.kernels.screening import DIRECTIONS
from binarygfh.statistics.deep.phase_model import Floats
from binarygfh.statistics.deep.regions import relative_width
from binarygfh.statistics.deep.subbank import SubBank, threshold
from binarygfh.statistics.deep.tree import Layout

_LAST_WIDTH = 10.0  # Hz at 50 Hz, or up to twice that. Wider sub-bands would feel the sky position.
_POINTS = {2: 32, 3: 64, 4: 128}  # By dimension: balls about 2.5 steps in radius.
_HOPE_PER_RUNG = 0.4  # Later rungs have few survivors, and so can afford more grids for each.
_MOST_HOPE = 1.2
_INDEPENDENT = 1.0  # The root of the mismatch at which templates count as separate trials.

# The share of a rung's trials that count, as measured in Gaussian noise. Trials overlap, and each
# earlier rung has dropped some of those that would pass.
_EFFECTIVE_TRIALS = 0.8
_KEPT_BY_A_RUNG = 0.4


class Rungs(NamedTuple):
    """The local searches of one sub-bank.

    Attributes:
        thresholds: The normal deviate that passes each rung.
        hope: A template that falls short by no more than this gets another grid around it.
        bands: For each rung the first channel of each sub-band, and then their end, repeated.
        points, sizes: The trial offsets [rung, axis, point], and how many each rung has.
        directions: The phase [cycles] of a unit move, with shape (channels, DIRECTIONS).
        products: For each channel 1, the directions, and their mean products over the channel.
        longest_steps: In each direction.
    """

    thresholds: Floats
    hope: Floats
    bands: Integers
    points: NDArray[np.float32]
    sizes: Integers
    directions: Floats
    products: Floats
    longest_steps: Floats


def rungs_of(bank: SubBank, layout: Layout, survivors: float, finalists: float) -> Rungs:
    """Rungs that thin so many `survivors` of noise, by equal factors, to so many `finalists`."""
    region = bank.geometry.region
    live_bands = np.count_nonzero(region.weights, axis=1) * np.log(
        region.edges[1] / region.edges[0]
    )
    middle = math.sqrt(math.prod(region.band))
    live_width = live_bands.max() * middle / relative_width(np.array(middle))
    count = max(math.ceil(math.log2(min(_LAST_WIDTH, live_width) / bank.widths.band)), 1)
    widths = bank.widths.band * 2.0 ** np.arange(count + 1)

    # The number of templates that each width tells apart, along the heavier mass and the spin.
    resolved = 1 + np.outer(widths, bank.geometry.extents) / _INDEPENDENT
    trials = widths**2 * resolved.prod(axis=1)
    trials *= _EFFECTIVE_TRIALS * bank.trials / trials[0]
    trials *= _KEPT_BY_A_RUNG ** np.arange(count + 1)
    expected = np.geomspace(max(survivors, finalists), finalists, count + 1)
    thresholds = np.array([threshold(*pair) for pair in zip(expected, trials, strict=True)])
    dimensions = 2 + np.count_nonzero(resolved[1:] > 2, axis=1)

    comb = layout.comb
    ones = np.ones(len(comb.centres))
    merged = np.arange(len(layout.bands)) << np.arange(1, count + 1)[:, None]
    directions = np.column_stack([comb.centres, *comb.phase[: DIRECTIONS - 1]])
    directions -= directions.mean(axis=0)
    slopes = np.column_stack([ones, *-comb.delay[: DIRECTIONS - 1]]) * comb.width
    a, b = np.tril_indices(DIRECTIONS)
    products = directions[:, a] * directions[:, b] + slopes[:, a] * slopes[:, b] / 12
    return Rungs(
        thresholds=thresholds[1:],
        hope=np.minimum(_HOPE_PER_RUNG * np.arange(count), _MOST_HOPE),
        bands=layout.bands.take(merged, mode="clip"),
        points=np.array([_ball(dimension) for dimension in dimensions]),
        sizes=np.array([_POINTS[dimension] for dimension in dimensions]),
        directions=directions,
        products=np.column_stack([ones, directions, products]),
        longest_steps=_longest_steps(bank),
    )


def _longest_steps(bank: SubBank) -> Floats:
    geometry = bank.geometry
    terms = geometry.higher_terms(*geometry.candidates(2))
    scale_step = (bank.scales[1] - bank.scales[0]) * geometry.per_scale
    # The last two candidates have the heaviest primary, and spins half their range apart.
    by_spin = abs(terms[-1, 1] - terms[-2:][0, 1])
    return np.array([1 / bank.widths.channel, scale_step, np.ptp(terms[:, 0]) / 4, by_spin]) + 1e-9


@cache
def _ball(dimension: int) -> NDArray[np.float32]:
    """The points of the integer lattice that are nearest to the origin, as [axis, point]."""
    lattice = np.array(list(product(range(-3, 4), repeat=dimension)))
    nearest = lattice[np.argsort(np.sum(lattice**2, axis=1), kind="stable")[: _POINTS[dimension]]]
    points = np.zeros((DIRECTIONS, max(_POINTS.values())), np.float32)
    points[:dimension, : len(nearest)] = nearest.T
    return points
