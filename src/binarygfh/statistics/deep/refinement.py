"""Stage 2: local searches around the candidates of stage 1, with ever wider sub-bands.

Each doubling of the width halves the number of noisy terms in the sum, and keeps a signal's power.
About one candidate of noise in ten passes each, so the whole costs little more than the first.
"""

import math
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.physics.chirp import Floats
from binarygfh.statistics.deep.bank import SubBank, threshold
from binarygfh.statistics.deep.channels import Integers
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.kernels.refinement import DIRECTIONS
from binarygfh.statistics.deep.regions import relative_width
from binarygfh.statistics.deep.tree import Layout


class Doublings(NamedTuple):
    """The local searches of one sub-bank: one for each doubling of the coherence bandwidth.

    Attributes:
        thresholds: The normal deviate that passes each doubling.
        margins: A template that falls short by no more than this gets another grid around it.
        bands: For each doubling the first channel of each sub-band, and then their end, repeated.
        points, sizes: The trial offsets [doubling, axis, point], and how many each doubling has.
        directions: The phase [cycles] of a unit move, with shape (channels, DIRECTIONS).
        products: For each channel 1, the directions, and their mean products over the channel.
        longest_steps: In each direction.
    """

    thresholds: Floats
    margins: Floats
    bands: Integers
    points: NDArray[np.float32]
    sizes: Integers
    directions: Floats
    products: Floats
    longest_steps: Floats


def doublings_of(
    bank: SubBank, layout: Layout, first_candidates: float, candidates: float
) -> Doublings:
    """Doublings that thin the `first_candidates` of noise, by equal factors, to `candidates`."""
    region = bank.geometry.region
    live_bands = np.count_nonzero(region.weights, axis=1) * np.log(
        region.edges[1] / region.edges[0]
    )
    middle = math.sqrt(math.prod(region.band))
    live_width = live_bands.max() * middle / relative_width(np.array(middle))
    count = max(math.ceil(math.log2(min(DESIGN.last_bandwidth, live_width) / bank.widths.band)), 1)
    widths = bank.widths.band * 2.0 ** np.arange(count + 1)

    # The number of templates that each width tells apart, along the heavier mass and the spin.
    resolved = 1 + np.outer(widths, bank.geometry.extents)
    trials = widths**2 * resolved.prod(axis=1)
    independent, kept = DESIGN.effective_trials
    trials *= independent * bank.trials / trials[0]
    trials *= kept ** np.arange(count + 1)
    expected = np.geomspace(max(first_candidates, candidates), candidates, count + 1)
    thresholds = np.array([threshold(*pair) for pair in zip(expected, trials, strict=True)])
    dimensions = 2 + np.count_nonzero(resolved[1:] > 2, axis=1)

    tiling = layout.tiling
    ones = np.ones(len(tiling.centres))
    merged = np.arange(len(layout.bands)) << np.arange(1, count + 1)[:, None]
    directions = np.column_stack([tiling.centres, *tiling.phase[: DIRECTIONS - 1]])
    directions -= directions.mean(axis=0)
    slopes = np.column_stack([ones, *-tiling.delay[: DIRECTIONS - 1]]) * tiling.width
    a, b = np.tril_indices(DIRECTIONS)
    products = directions[:, a] * directions[:, b] + slopes[:, a] * slopes[:, b] / 12
    return Doublings(
        thresholds=thresholds[1:],
        margins=np.take(DESIGN.retry_margins, np.arange(count), mode="clip"),
        bands=layout.bands.take(merged, mode="clip"),
        points=np.array([_ball(dimension) for dimension in dimensions]),
        sizes=np.array([DESIGN.grid_points[dimension - 2] for dimension in dimensions]),
        directions=directions,
        products=np.column_stack([ones, directions, products]),
        longest_steps=_longest_steps(bank),
    )


def _longest_steps(bank: SubBank) -> Floats:
    geometry = bank.geometry
    terms = geometry.higher_terms(*geometry.trial_chains(2))
    chirp_time_step = (bank.chirp_times[1] - bank.chirp_times[0]) * geometry.per_chirp_time
    # The last two chains have the heaviest primary, and spins half their range apart.
    by_spin = abs(terms[-1, 1] - terms[-2:][0, 1])
    return (
        np.array([1 / bank.widths.channel, chirp_time_step, np.ptp(terms[:, 0]) / 4, by_spin])
        + 1e-9
    )


@cache
def _ball(dimension: int) -> NDArray[np.float32]:
    """The points of the integer lattice that are nearest to the origin, as [axis, point]."""
    lattice = np.array(list(product(range(-3, 4), repeat=dimension)))
    order = np.argsort(np.sum(lattice**2, axis=1), kind="stable")
    nearest = lattice[order[: DESIGN.grid_points[dimension - 2]]]
    points = np.zeros((DIRECTIONS, max(DESIGN.grid_points)), np.float32)
    points[:dimension, : len(nearest)] = nearest.T
    return points
