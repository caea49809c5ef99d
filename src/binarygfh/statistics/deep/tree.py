"""Stage 1: sub-band powers summed along every template, at every coalescence time.

Neighbouring templates differ, within a part of the band, by little more than a shift in time. So
the sums form a tree, as in the fast dispersion measure transform of radio astronomy. A few trial
chirps serve each sub-band; a few hundred partial sums serve each group of sub-bands; and a template
only adds one partial sum from each group.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.kernels.lanes import WIDE
from binarygfh.physics.chirp import Floats
from binarygfh.statistics.deep.bank import Widths
from binarygfh.statistics.deep.channels import Channels, Integers, Tiling
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.kernels.powers import subband_powers
from binarygfh.statistics.deep.kernels.sums import loud_sums, partial_sums
from binarygfh.statistics.deep.regions import Region, relative_width

_STRIDE_PADDING = 32  # Rows a multiple of 4 kB apart would compete for the same cache lines.


@dataclass(frozen=True, eq=False)
class Layout:
    """How a sub-bank's channels form sub-bands, and its sub-bands groups.

    Attributes:
        bands: The first channel of each sub-band, and the end.
        groups: The first sub-band of each group, and the end.
        weights: What each channel typically adds to the excess power, to a factor.
        phases: Coalescence times in one sample of a channel.
        unit: The power that one count stands for.
    """

    tiling: Tiling
    bands: Integers
    groups: Integers
    weights: Floats
    phases: int
    unit: float

    @classmethod
    def of(cls, region: Region, widths: Widths, phases: int) -> "Layout":
        """Sub-bands that widen with frequency, in groups that are evenly spaced in 1 / f."""
        tiling = Tiling.covering(*region.band, widths.channel)
        share = widths.channel / (widths.band * relative_width(tiling.centres))
        band = np.floor(np.cumsum(share) - share / 2)
        bands = np.append(np.unique(band, return_index=True)[1], len(band))
        period = 1 / tiling.centres[bands[:-1]]
        group = np.floor(DESIGN.groups * (period[0] - period) / (1e-9 + 1.0001 * np.ptp(period)))
        groups = np.append(np.unique(group, return_index=True)[1], len(group))

        deflection = region.importance @ region.deflections() / np.diff(region.edges)
        weights = np.interp(tiling.centres, region.frequencies, deflection)
        weights += 1e-3 * weights.max()
        edges = tiling.centres[0] + widths.channel * (bands - 0.5)
        running = np.pad(np.cumsum(region.weights, axis=1), [(0, 0), (1, 0)])
        means = np.diff([np.interp(edges, region.edges, own) for own in running]) / widths.channel
        unit = np.sqrt(np.max(np.sum(means**2, axis=1))) / DESIGN.counts_per_sigma
        return cls(tiling, bands, groups, weights, phases, float(unit))

    def mean_delay(self, low: int, high: int) -> Floats:
        """The delay basis, averaged over the channels from `low` to `high`."""
        return (
            self.tiling.delay[:, low:high] @ self.weights[low:high] / self.weights[low:high].sum()
        )


class SubBands(NamedTuple):
    """For each row of power: its template [row, term], and its first channel and their end."""

    coefficients: Floats
    low: Integers
    high: Integers


class Links(NamedTuple):
    """Which rows each sum adds up: those from `bounds[n]` to `bounds[n + 1]` in `source`.

    Each is read later by `lanes` samples of a channel and by `phases` coalescence times.
    `new_chain` marks the sums whose template is no neighbour of the one before.
    """

    bounds: Integers
    source: Integers
    lanes: Integers
    phases: Integers
    new_chain: NDArray[np.bool_]


class Rows(NamedTuple):
    """Series of excess power against a template's coalescence time.

    Row r begins `first[r]` lanes after the span that is searched, and is `extra[r]` lanes longer.

    Attributes:
        counts: From `phases * start[r]` on, row r as [time phase, `stride[r]` lanes].
        second, third: From `start[r]` on, the sums of the squares and cubes of its terms' means.
        live: Whether the row holds any data.
    """

    phases: int
    first: Integers
    extra: Integers
    start: Integers
    stride: Integers
    counts: NDArray[np.int16]
    second: NDArray[np.float32]
    third: NDArray[np.float32]
    live: NDArray[np.bool_]


class Workspace:
    """Buffers that are used again and again, since fresh memory costs as much as the sums."""

    def __init__(self) -> None:
        self._buffers: dict[str, NDArray] = {}

    def take(self, name: str, size: int, dtype: type) -> NDArray:
        """A buffer of `size` elements, with whatever it held before."""
        if len(self._buffers.get(name, ())) < size:
            self._buffers[name] = np.zeros(size + size // 4, dtype)
        return self._buffers[name][:size]

    def rows(self, name: str, phases: int, first: Integers, extra: Integers, count: int) -> Rows:
        """Room for rows of `count` lanes and their margins."""
        stride = WIDE * -(-(count + extra) // WIDE) + _STRIDE_PADDING
        size = int(stride.sum()) + 2 * WIDE  # Vectors overshoot the end of a row.
        return Rows(
            phases=phases,
            first=first,
            extra=extra,
            start=np.cumsum(stride) - stride,
            stride=stride,
            counts=self.take(f"{name} counts", phases * size, np.int16),
            second=self.take(f"{name} second", size, np.float32),
            third=self.take(f"{name} third", size, np.float32),
            live=np.zeros(len(first), bool),
        )


class Tree:
    """The sums for some neighbouring templates. It serves any span of coalescence times."""

    def __init__(self, layout: Layout, templates: Floats, chains: Integers) -> None:
        """`templates` are coefficients [template, term], ordered along each of their `chains`."""
        self.layout = layout
        rate = layout.phases * layout.tiling.width
        bands: list[SubBands] = []
        to_bands: list[tuple[Integers, Integers]] = []
        to_groups: list[tuple[Integers, Integers]] = []
        band_rows = 0
        group_rows = 0
        for first, end in pairwise(layout.groups.tolist()):
            bounds = layout.bands[first : end + 1].tolist()
            chosen, own = _representatives(templates @ _group_axes(layout, templates, bounds))
            delays = templates @ layout.mean_delay(bounds[0], bounds[-1])
            to_groups.append((group_rows + own, np.rint(rate * (delays[chosen][own] - delays))))
            group_rows += len(chosen)

            sums = templates[chosen]
            sources, shifts = [], []
            for low, high in pairwise(bounds):
                stays = sums @ layout.tiling.dwell[:, low:high].sum(axis=1) * layout.tiling.width
                chosen, own = _representatives(
                    stays[:, None] * (high - low) * layout.tiling.width / DESIGN.stay_step
                )
                delays = sums @ layout.mean_delay(low, high)
                sources.append(band_rows + own)
                shifts.append(np.rint(rate * (delays[chosen][own] - delays)))
                bands.append(SubBands(sums[chosen], *np.full((len(chosen), 2), [low, high]).T))
                band_rows += len(chosen)
            to_bands.append((np.transpose(sources), np.transpose(shifts)))

        self.bands = SubBands(*map(np.concatenate, zip(*bands, strict=True)))
        self.to_bands = _links(to_bands, layout.phases)
        sources, shifts = np.transpose(to_groups, (1, 2, 0))
        new_chain = np.diff(chains, prepend=-1) != 0
        self.to_groups = _links([(sources, shifts)], layout.phases)._replace(new_chain=new_chain)
        none = np.zeros(len(templates), np.int64)
        self.group_margins = _margins(self.to_groups, none, none, group_rows)
        self.band_margins = _margins(self.to_bands, *self.group_margins, band_rows)

    def rows(self, channels: Channels, count: int, workspace: Workspace) -> tuple[Rows, Rows]:
        """The sub-bands' powers and the groups' partial sums, for `count` lanes."""
        layout = self.layout
        powers = workspace.rows("bands", layout.phases, *self.band_margins, count)
        subband_powers(channels, layout.tiling, self.bands, count, layout.unit, powers)
        sums = workspace.rows("groups", layout.phases, *self.group_margins, count)
        partial_sums(powers, self.to_bands, count, sums)
        return powers, sums

    def search(self, channels: Channels, count: int, sigma: float, workspace: Workspace) -> Floats:
        """Rows (template, time [s], normal deviate) of the sums that are rarer than `sigma`."""
        _, sums = self.rows(channels, count, workspace)
        found = workspace.take("found", 3 * DESIGN.most_loud_sums[1], np.float64).reshape(-1, 3)
        least = DESIGN.least_variance * DESIGN.counts_per_sigma**2
        # A louder threshold serves as well where so many pass that there is no room for them.
        while (number := loud_sums(sums, self.to_groups, count, sigma, least, found)) == len(found):
            sigma = max(np.quantile(found[:, 2], 0.9), 1.2 * sigma)
        return found[:number] / [1, self.layout.phases * self.layout.tiling.width, 1]


def _group_axes(layout: Layout, templates: Floats, bounds: list[int]) -> Floats:
    """Two axes [term, axis] along which partial sums differ most, in units of their step: a PCA."""
    channels = slice(bounds[0], bounds[-1])
    widths = np.repeat(np.diff(bounds), np.diff(bounds)) * layout.tiling.width
    loss = layout.weights[channels] / layout.weights[channels].sum() * (np.pi * widths) ** 2 / 3
    delays = layout.tiling.delay[:, channels].T - layout.mean_delay(bounds[0], bounds[-1])
    errors = delays.T * np.sqrt(loss) / DESIGN.group_step
    sample = templates[:: 1 + len(templates) // 64]
    axes = np.linalg.svd((sample - sample.mean(axis=0)) @ errors, full_matrices=False)[2]
    return errors @ axes[:2].T


def _representatives(places: Floats) -> tuple[Integers, Integers]:
    """Cut `places` [point, axis] into cells at most 1 wide, and take the most central of each.

    Returns the points taken, and for each point which of them stands for it.
    """
    places = places - places.min(axis=0)
    extent = places.max(axis=0) + 1e-9
    cells = np.ceil(extent)
    places *= cells / extent
    corner = np.floor(places)
    cell = corner @ np.append(1, np.cumprod(cells[:-1]))
    off_centre = np.sum((places - corner - 0.5) ** 2, axis=1)
    order = np.argsort(cell + off_centre)
    starts = np.diff(cell[order], prepend=-1) != 0
    own = np.empty(len(places), np.int64)
    own[order] = np.cumsum(starts) - 1
    return order[starts], own


def _links(blocks: list[tuple[Integers, Integers]], phases: int) -> Links:
    """From blocks of (sources, shifts), each of shape [sum, term]."""
    terms = np.concatenate([np.full(len(source), source.shape[1]) for source, _ in blocks])
    source = np.concatenate([source.ravel() for source, _ in blocks]).astype(np.int64)
    shift = np.concatenate([shift.ravel() for _, shift in blocks]).astype(np.int64)
    bounds = np.append(0, np.cumsum(terms))
    return Links(bounds, source, shift // phases, shift % phases, np.ones(len(terms), bool))


def _margins(
    links: Links, first: Integers, extra: Integers, rows: int
) -> tuple[Integers, Integers]:
    """The (first, extra) lanes that the linked rows need, for sums that have these."""
    terms = np.diff(links.bounds)
    starts = np.repeat(first, terms) + links.lanes
    lowest = np.full(rows, np.iinfo(np.int64).max)
    highest = np.full(rows, np.iinfo(np.int64).min)
    np.minimum.at(lowest, links.source, starts)
    np.maximum.at(highest, links.source, starts + np.repeat(extra, terms) + 1)
    return lowest, highest - lowest
