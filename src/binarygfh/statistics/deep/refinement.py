"""Stage 2: local searches around the candidates of stage 1, with ever wider sub-bands.

Each doubling of the width halves the number of noisy terms in the sum, and keeps a signal's power.
About one candidate of noise in ten passes each, so the whole costs little more than the first.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.kernels.lanes import SHORT
from binarygfh.physics.chirp import Floats
from binarygfh.statistics.deep.bank import SubBank
from binarygfh.statistics.deep.channels import Integers
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.kernels.refinement import DIRECTIONS
from binarygfh.statistics.deep.tree import Layout


class Doubling(NamedTuple):
    """The local search with one coherence bandwidth.

    Attributes:
        threshold: The normal deviate that passes.
        margin: A track that falls short by no more than this gets another grid around it.
        bins: The first channel of each bin, and the end. A trial's phase is constant in a bin.
        bands: The first bin of each sub-band, and the end.
        grid: Offsets [axis, point] within a unit ball. Their opposites are tried too.
        turns: The phase [cycles] of a unit move, less its sub-band's mean [bin, direction].
        products: For each bin 1, the turns, and their mean products over the bin.
        longest_steps: In each direction.
    """

    threshold: float
    margin: float
    bins: Integers
    bands: Integers
    grid: NDArray[np.float32]
    turns: NDArray[np.float32]
    products: Floats
    longest_steps: Floats


def doubling_of(bank: SubBank, layout: Layout, thresholds: Floats, number: int) -> Doubling:
    """The one that has `thresholds[number]`. Stage 1 is number 0."""
    tiling = layout.tiling
    edges = np.append(layout.bands[: -1 : 2**number], layout.bands[-1])
    lengths = np.diff(edges)
    in_a_band, in_a_track = DESIGN.least_bins
    live = bank.geometry.region.live_bandwidth / tiling.width
    counts = np.clip(np.rint(lengths * in_a_track / live).astype(int), in_a_band, None)
    counts = np.minimum(counts, lengths)
    bands = np.append(0, np.cumsum(counts))
    band = np.repeat(np.arange(len(counts)), counts)
    bins = edges[band] + (np.arange(len(band)) - bands[band]) * lengths[band] // counts[band]
    bins = np.append(bins, edges[-1])

    def means(values: Floats, bounds: Integers) -> Floats:
        return np.add.reduceat(values[: bounds[-1]], bounds[:-1]) / np.diff(bounds)[:, None]

    phases = np.column_stack([tiling.centres, *tiling.phase[: DIRECTIONS - 1, : edges[-1]]])
    turns = means(phases, bins) - means(phases, edges)[band]
    delays = np.column_stack([np.ones(tiling.delay.shape[1]), *-tiling.delay[: DIRECTIONS - 1]])
    slopes = means(delays, bins) * np.diff(bins)[:, None] * tiling.width
    a, b = np.tril_indices(DIRECTIONS)
    products = turns[:, a] * turns[:, b] + slopes[:, a] * slopes[:, b] / 12
    products = np.column_stack([np.ones(len(band)), turns, products])
    return Doubling(
        threshold=float(thresholds[number]),
        margin=DESIGN.retry_margins[number == len(thresholds) - 1],
        bins=bins,
        bands=bands,
        grid=_half_ball(bank.geometry.dimensions(bank.widths.band * 2**number)),
        turns=np.ascontiguousarray(turns, np.float32),
        products=np.ascontiguousarray(np.pad(products, [(0, 0), (0, SHORT - products.shape[1])])),
        longest_steps=_longest_steps(bank),
    )


def _longest_steps(bank: SubBank) -> Floats:
    """Two samples of a channel, two templates of a chain, and half of the chains' range."""
    along = np.ptp(bank.points(np.array([0, 0]), np.array([0, 1]))[0][:, 0])
    across = np.ptp(bank.geometry.outline[-1, :, 1 : DIRECTIONS - 1], axis=0)
    return np.array([2 / bank.widths.channel, 2 * along, *across / 2]) + 1e-9


@cache
def _half_ball(dimension: int) -> NDArray[np.float32]:
    """The origin, and one of each two opposite points near it of the checkerboard lattice.

    That is the lattice of whole numbers whose sum is even, the densest in 3 and 4 dimensions.
    """
    lattice = np.array(list(product(range(-7, 8), repeat=dimension)))
    lattice = lattice[len(lattice) // 2 :]
    lattice = lattice[lattice.sum(axis=1) % 2 == 0]
    lengths = np.linalg.norm(lattice, axis=1)
    nearest = np.argsort(lengths, kind="stable")[: DESIGN.grid_points[dimension - 2] // 2]
    points = np.zeros((DIRECTIONS, len(nearest)), np.float32)
    points[:dimension] = lattice[nearest].T / lengths[nearest[-1]]
    return points
