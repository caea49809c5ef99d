"""Stage 1: sub-band powers summed along every template, at every time.

Neighbouring templates differ, within a part of the band, by little more than a shift in time. So
the sums form a tree, as in the fast dispersion measure transform of radio astronomy. A few trial
chirps serve each sub-band; a few hundred partial sums serve each group of sub-bands; and a template
only adds one partial sum from each group.

Times are counted in steps of 1 / `SubBank.rate` from the start of the channels' span.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.kernels.lanes import WIDE
from binarygfh.physics.chirp import Floats
from binarygfh.statistics.deep.bank import SubBank
from binarygfh.statistics.deep.channels import Channels, Integers, Tiling, Workspace
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.kernels.powers import subband_powers
from binarygfh.statistics.deep.kernels.sums import AXES, GROUPS, link, loud_sums, partial_sums
from binarygfh.statistics.deep.regions import relative_width


class Lattices(NamedTuple):
    """For each of some parts of the band, the points whose rows stand for all templates there.

    They are `centre` plus whole `steps` [part, coordinate, axis] along the principal axes of the
    templates' differences in that part.

    Attributes:
        axes: They turn an offset from the centre into steps [part, axis, coordinate].
        delay: The part's mean, in steps of time [part, coordinate].
        term: Its place among the parts that are added up.
    """

    centre: Floats
    steps: Floats
    axes: Floats
    delay: Floats
    term: Integers


@dataclass(frozen=True, eq=False)
class Layout:
    """How a sub-bank's channels form sub-bands, and its sub-bands groups.

    Attributes:
        bands: The first channel of each sub-band, and the end.
        group_of: Each sub-band's group.
        phases: Steps of time in one sample of a channel.
        unit: The power that one count stands for.
    """

    tiling: Tiling
    bands: Integers
    group_of: Integers
    band_lattices: Lattices
    group_lattices: Lattices
    phases: int
    unit: float

    @classmethod
    def of(cls, bank: SubBank) -> "Layout":
        """Sub-bands that widen with frequency, in groups that are evenly spaced in 1 / f."""
        region, widths = bank.geometry.region, bank.widths
        tiling = Tiling.of(bank.geometry, widths.channel)
        band_widths = widths.band * relative_width(tiling.centres)
        share = widths.channel / band_widths
        band = np.floor(np.cumsum(share) - share / 2)
        bands = np.append(np.unique(band, return_index=True)[1], len(band))
        period = 1 / tiling.centres[bands[:-1]]
        group = np.floor(GROUPS * (period[0] - period) / (1e-9 + 1.0001 * np.ptp(period)))
        _, groups, group_of = np.unique(group, return_index=True, return_inverse=True)

        # An error in the delay that is the same throughout a sub-band loses (pi w dt)^2 / 3 of its
        # power. One that grows evenly through it, with the same variance, loses a fifth of that.
        weights = bank.geometry.region.mean_deflection(tiling.centres)
        losses = (np.pi * band_widths) ** 2 / 3
        terms = np.arange(len(group_of)) - groups[group_of]
        by_band = _lattices(bank, tiling, weights, losses / 5 / widths.step**2, bands, terms)
        bounds = np.append(bands[groups], bands[-1])
        by_group = _lattices(
            bank, tiling, weights, losses / DESIGN.group_step**2, bounds, np.arange(len(groups))
        )

        edges = tiling.centres[0] + widths.channel * (bands - 0.5)
        running = np.pad(np.cumsum(region.weights, axis=1), [(0, 0), (1, 0)])
        means = np.diff([np.interp(edges, region.edges, own) for own in running]) / widths.channel
        unit = np.sqrt(np.max(np.sum(means**2, axis=1))) / DESIGN.counts_per_sigma
        phases = bank.geometry.phases(widths)
        return cls(tiling, bands, group_of, by_band, by_group, phases, float(unit))


def _lattices(
    bank: SubBank,
    tiling: Tiling,
    weights: Floats,
    losses: Floats,
    bounds: Integers,
    terms: Integers,
) -> Lattices:
    """Of the parts between the channels `bounds`. A delay dt counts as `losses` dt^2 steps^2."""
    outline = np.concatenate(bank.geometry.outline)
    centre = (outline.min(axis=0) + outline.max(axis=0)) / 2
    offsets = outline - centre
    parts = []
    for low, high in pairwise(bounds):
        own = weights[low:high] / weights[low:high].sum()
        delay = tiling.delay[:, low:high] @ own
        within = tiling.dwell[:, low:high] * tiling.width / np.sqrt(12)
        errors = np.hstack([tiling.delay[:, low:high] - delay[:, None], within])
        errors *= np.tile(np.sqrt(own * losses[low:high]), 2)
        errors = np.pad(errors, [(0, 0), (0, AXES)])
        left, sizes, right = np.linalg.svd(offsets @ errors, full_matrices=False)
        places = left[:, :AXES] * sizes[:AXES]
        used = np.abs(places).max(axis=0) > 0.5
        steps = offsets.T @ left[:, :AXES] * used / np.where(used, sizes[:AXES], 1)
        parts.append((centre, steps, right[:AXES] @ errors.T * used[:, None], delay * bank.rate))
    return Lattices._make([*(np.array(own, order="C") for own in zip(*parts, strict=True)), terms])


class Links(NamedTuple):
    """The rows that some sums add up.

    Attributes:
        source, shift: Each term's row, or -1, and how much later it is read [sum, term].
        points, lattice: Of each row.
        reach: Each row is needed from so long after a span's start to so long after its end.
    """

    source: Integers
    shift: Integers
    points: Floats
    lattice: Integers
    reach: Integers

    @classmethod
    def of(cls, points: Floats, users: Integers, reach: Integers, lattices: Lattices) -> "Links":
        """See `kernels.sums.link`."""
        shape = len(points), lattices.term.max() + 1
        most = np.sum(np.diff(users))
        room = cls(
            np.full(shape, -1),
            np.zeros(shape, np.int64),
            np.empty((most, points.shape[1])),
            np.empty(most, np.int64),
            np.empty((most, 2), np.int64),
        )
        rows = link(points, users, reach, lattices, room)
        return cls._make([room.source, room.shift, *(own[:rows] for own in room[2:])])


class SubBands(NamedTuple):
    """The rows of power. See `kernels.powers.subband_powers`."""

    points: Floats
    low: Integers
    high: Integers
    first: Integers
    lanes: Integers
    phases: int


class Rows(NamedTuple):
    """Series of excess power against time.

    Attributes:
        counts: Row r lies between `bounds[r]` and `bounds[r + 1]`, which are multiples of WIDE.
        second, third: For every WIDE counts, the sums of the squares and cubes of the terms' means.
        live: Whether the row holds any data. One of power that does not is left unfilled.
    """

    bounds: Integers
    counts: NDArray[np.int16]
    second: NDArray[np.float32]
    third: NDArray[np.float32]
    live: NDArray[np.bool_]

    @classmethod
    def of(cls, lengths: Integers, name: str, workspace: Workspace) -> "Rows":
        """Room for rows of these `lengths`."""
        # Rows an even number of vectors apart would compete for the same lines of the cache.
        vectors = np.append(0, np.cumsum(lengths // WIDE + 3 | 1))
        return cls(
            bounds=WIDE * vectors,
            counts=workspace.take(f"{name} counts", WIDE * vectors[-1], np.int16),
            second=workspace.take(f"{name} second", vectors[-1], np.float32),
            third=workspace.take(f"{name} third", vectors[-1], np.float32),
            live=np.zeros(len(lengths), bool),
        )


class Sums(NamedTuple):
    """The templates' sums.

    Attributes:
        places: Of their terms among the partial sums [template, group].
        spans: The first time of each, and the end.
        is_new: Whether it meets other noise than the one before, and so needs its own thresholds.
    """

    places: Integers
    spans: Integers
    is_new: NDArray[np.bool_]


class Tree:
    """The sums for neighbouring templates at `points`, each for its span of time."""

    def __init__(
        self,
        layout: Layout,
        channels: Channels,
        points: Floats,
        spans: Integers,
        workspace: Workspace,
    ) -> None:
        self.span = int(spans[:, 0].min()), int(spans[:, 1].max())
        self.times = int(np.sum(np.diff(spans)))
        groups = len(layout.group_lattices.term)
        everyone = np.tile([0, len(points)], (groups, 1))
        self.to_groups = Links.of(points, everyone, np.zeros_like(spans), layout.group_lattices)
        users = np.searchsorted(self.to_groups.lattice, layout.group_of[:, None] + [0, 1])
        reach = self.to_groups.reach
        self.to_bands = Links.of(self.to_groups.points, users, reach, layout.band_lattices)

        phases = layout.phases
        first, last = (self.to_bands.reach + self.span).T // phases
        lattice = self.to_bands.lattice
        low, high = layout.bands[lattice], layout.bands[lattice + 1]
        self.bands = SubBands(
            self.to_bands.points, low, high, first.copy(), last - first + 1, phases
        )
        self.powers = Rows.of(self.bands.lanes * phases, "bands", workspace)
        subband_powers(channels, layout.tiling, self.bands, layout.unit, self.powers)

        # One more partial sum, of no terms, stands for the groups that a narrow band lacks.
        source = self.to_bands.source
        places = (self.powers.bounds[:-1] - first * phases)[source] + self.to_bands.shift
        is_term = (source >= 0) & self.powers.live[source]
        self.places = (places + reach[:, :1])[is_term]
        self.bounds = np.pad(np.cumsum(is_term.sum(axis=1)), 1, mode="edge")
        self.bounds[0] = 0
        self.margins = np.append(np.diff(reach), 0)
        self.partial = Rows.of(DESIGN.tile + self.margins, "groups", workspace)
        places = np.full((len(points), GROUPS), self.partial.bounds[-2])
        starts = self.partial.bounds[:-2] - reach[:, 0]
        places[:, :groups] = starts[self.to_groups.source] + self.to_groups.shift
        at_the_foot = points @ layout.group_lattices.delay[0] // DESIGN.shared_threshold
        self.sums = Sums(places, spans, np.diff(at_the_foot, prepend=np.inf) != 0)

    def add_groups(self, first: int, end: int) -> None:
        """Make the partial sums for the times of one tile."""
        lengths = end - first + self.margins
        partial_sums(self.powers, self.bounds, self.places, lengths, first, self.partial)

    def search(self, sigma: float, most: int) -> Floats:
        """Rows (template, time, normal deviate) of the sums that are rarer than `sigma`.

        Where one tile of time would give the `most` or more, it gets a higher threshold.
        """
        least = DESIGN.least_variance * DESIGN.counts_per_sigma**2
        room = np.empty((most, 3))
        found = [np.empty((0, 3))]
        for first in range(*self.span, DESIGN.tile) if len(self.places) else ():
            tile = first, min(first + DESIGN.tile, self.span[1])
            self.add_groups(*tile)
            own = sigma
            while (number := loud_sums(self.partial, self.sums, tile, own, least, room)) == most:
                loudest = room[np.argsort(-room[:, 2])[: most // 8]]
                own = max(loudest[-1, 2], 1.02 * own)
                found.append(loudest)  # The new threshold may lie above them all.
            found.append(room[:number].copy())
        return np.vstack(found)
