"""The semi-coherent stages, region by region: from the data's spectra to their candidates."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from binarygfh.cores import spread
from binarygfh.physics.chirp import Floats
from binarygfh.statistics.deep.bank import place_templates
from binarygfh.statistics.deep.candidates import Candidates
from binarygfh.statistics.deep.channels import Channels, Integers, Workspace, dechirped_channels
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.kernels.refinement import refine
from binarygfh.statistics.deep.plan import Allowance, Near, Scope, plan
from binarygfh.statistics.deep.refinement import doubling_of
from binarygfh.statistics.deep.spectra import Spectra
from binarygfh.statistics.deep.tree import Layout, Tree
from binarygfh.statistics.interface import Progress, ignore_progress

_BATCH_SECONDS = 3.0  # Of work that goes to an idle core at once. A fork needs fresh buffers.
_COHERENT_WIDTH = 50.0  # Hz. Sub-bands this wide tell as many templates apart as a matched filter.
_MOMENT = 16  # Samples whose candidates are refined in a row, to spare the cache.
_RUN = 32  # Templates of a chain summed in a row: so the next chain's find the cache warm.


def candidates(
    spectra: Spectra, scope: Scope, progress: Progress = ignore_progress
) -> list[Candidates]:
    """The tracks that pass stages 1 and 2, for each sub-bank that has any."""
    batches: list[list[_Unit]] = []
    weights = {}
    for number, allowance in enumerate(plan(spectra, scope)):
        search = _laid_out(allowance)
        units = search.units(scope.near)
        count = math.ceil(scope.share * len(units))
        weights[search] = len(units) / max(count, 1)
        # Evenly spread from a random start, so that each has the same chance.
        start = np.random.default_rng([*scope.key, number, round(search.bank.trials)]).random()
        for index in ((np.arange(count) + start) * weights[search]).astype(int):
            if not batches or sum(own.seconds for own in batches[-1]) > _BATCH_SECONDS:
                batches.append([])
            batches[-1].append(units[index])
    workspace = Workspace()

    def run(batch: list[_Unit]) -> list[list[Floats]]:
        return [unit.search.run(spectra, unit, workspace) for unit in batch]

    seconds = sum(unit.seconds for batch in batches for unit in batch)
    found: dict[_SubBankSearch, list[Floats]] = defaultdict(list)
    for batch, tracks in zip(batches, spread(run, batches), strict=True):
        for unit, own in zip(batch, tracks, strict=True):
            found[unit.search] += own
        progress(sum(unit.seconds for unit in batch) / seconds)
    if not batches:
        progress(1.0)
    return [
        search.handed_over(np.vstack(own), spectra)._replace(weight=weights[search])
        for search, own in found.items()
        if own
    ]


class _Unit(NamedTuple):
    """A patch of templates in a cell of time, which share their channels.

    Attributes:
        bounds: The indices at which each chain passes from one tree to the next [bound, chain].
        span: The cell, in samples of a channel.
        times: The coalescences that are wanted [s].
        seconds: About its CPU time, in a blind search.
    """

    search: "_SubBankSearch"
    bounds: Integers
    span: tuple[int, int]
    times: Floats
    seconds: float


@lru_cache(maxsize=32)  # The limits search one region near thousands of sources.
def _laid_out(allowance: Allowance) -> "_SubBankSearch":
    return _SubBankSearch(allowance)


class _SubBankSearch:
    def __init__(self, allowance: Allowance) -> None:
        self.allowance = allowance
        self.bank = place_templates(allowance.sizes.geometry, allowance.widths)
        self.layout = Layout.of(self.bank)
        self.doublings = [
            doubling_of(self.bank, self.layout, allowance.thresholds, number)
            for number in range(1, len(allowance.thresholds))
        ]

    def units(self, near: Near | None) -> list[_Unit]:
        """All of the sub-bank once, or what lies `near` a track."""
        bank = self.bank
        patches, trees, cell = self.allowance.sizes.cuts(bank.widths)
        count = len(bank.chirp_times)
        chains = np.arange(len(bank.primaries))
        # A tree's templates lie together on the first axis, so they share most.
        first, last = (bank.points(chains, chains * 0 + end)[0][:, 0] for end in (0, count - 1))
        along = np.linspace(first.min(), last.max(), patches * trees + 1)[:, None]
        bounds = np.ceil((along - first) / (last - first) * (count - 1)).astype(int)
        bounds[-1] = count
        wanted = np.array([0, count])
        times = np.array(bank.geometry.region.times)
        margins = np.array([-1, 1]) * (bank.time_margin + 1 / bank.rate)
        if near is not None:
            step = bank.chirp_times[1] - bank.chirp_times[0]
            reach = 2 * (bank.chirp_times[-1] - bank.geometry.region.chirp_times[1] + step)
            wanted = np.searchsorted(bank.chirp_times, np.add(near.chirp_times, [-reach, reach]))
            times = np.clip(near.times + margins, *times)
        bounds = np.clip(bounds, *wanted)
        times = times + margins

        cells = []
        for patch in range(patches):
            own = bounds[patch * trees :][: trees + 1]
            if len(lags := self._ends(own)[1]):
                low, high = (times - [lags.max(), lags.min()]) * bank.widths.channel + [-1, 2]
                edges = np.linspace(low, high, 1 + math.ceil((high - low) / cell)).astype(int)
                cells += [(own, span) for span in pairwise(edges.tolist())]
        return [_Unit(self, *own, times, self.allowance.seconds / len(cells)) for own in cells]

    def _ends(self, bounds: Integers) -> tuple[Floats, Floats]:
        """The points and lags of the first and last templates of a patch on each chain."""
        chains = np.flatnonzero(bounds[-1] > bounds[0])
        indices = np.append(bounds[0, chains], bounds[-1, chains] - 1)
        return self.bank.points(np.tile(chains, 2), indices)

    def run(self, spectra: Spectra, unit: _Unit, workspace: Workspace) -> list[Floats]:
        """The unit's rows of `Candidates.tracks`."""
        bank, layout = self.bank, self.layout
        ends = self._ends(unit.bounds)[0]
        channels = dechirped_channels(spectra, layout.tiling, ends, unit.span, workspace)
        start = unit.span[0] / bank.widths.channel
        steps = (unit.span[1] - unit.span[0]) * layout.phases
        chances = self.allowance.passing / self.allowance.sizes.trials(bank.widths)
        _, in_a_tile, tile_flood = DESIGN.most_loud_sums
        fewest, flood = DESIGN.most_refined
        found: list[Floats] = []
        for chains, indices in _trees(unit.bounds) if channels.size.any() else ():
            points, lags = bank.points(chains, indices)
            spans = np.ceil((unit.times - start - lags[:, None]) * bank.rate)
            spans = np.clip(spans, 0, steps).astype(np.int64)
            if not (is_inside := spans[:, 1] > spans[:, 0]).all():
                chains, indices = chains[is_inside], indices[is_inside]
                points, spans = points[is_inside], spans[is_inside]
            if len(points) == 0:
                continue
            tree = Tree(layout, channels, points, spans, workspace)
            room = in_a_tile + round(tile_flood * chances[0] * len(points) * DESIGN.tile)
            loud = tree.search(self.allowance.thresholds[0], room)
            loud = loud[np.argsort(-loud[:, 2])]
            template, times = loud[:, 0].astype(int), loud[:, 1] / bank.rate
            kept = self._distinct(chains[template], points[template, 0], start + times)
            most = (fewest + flood * chances * tree.times).astype(int)
            kept = kept[: most[0]]
            moments = times[kept] * bank.widths.channel // _MOMENT
            kept = kept[np.argsort(moments * len(points) + template[kept])]
            templates = chains[template[kept]], indices[template[kept]]
            found += self._refine(channels, start, templates, times[kept], most[1:])
        return found

    def _distinct(self, chains: Integers, along: Floats, times: Floats) -> Integers:
        """The first candidate in each small cell of the metric, in their order."""
        bank = self.bank
        step = np.ptp(bank.points(np.array([0, 0]), np.array([0, 1]))[0][:, 0])
        places = [
            times * bank.geometry.time_length * bank.widths.band,
            along / step * DESIGN.template_step,
            *bank.places[chains].T,
        ]
        cells = np.floor(np.array(places) / DESIGN.neighbourhood).astype(np.int64)
        cells -= cells.min(axis=1, keepdims=True, initial=2**62)
        cell = np.append(1, np.cumprod(cells.max(axis=1, initial=0) + 1)[:-1]) @ cells
        return np.sort(np.unique(cell, return_index=True)[1])

    def _refine(
        self,
        channels: Channels,
        start: float,
        templates: tuple[Integers, Integers],
        times: Floats,
        most: Integers,
    ) -> Iterator[Floats]:
        """The tracks that pass stage 2, if any, of (chains, indices) at `times` after `start` [s].

        At `most` so many pass each doubling.
        """
        bank = self.bank
        chains, indices = templates
        points = bank.points(chains, indices)[0]
        for doubling, room in zip(self.doublings, most, strict=True):
            sigmas = refine(channels, self.layout.tiling, doubling, points, times)
            passes = sigmas >= doubling.threshold
            passes[np.argsort(-sigmas)[room:]] = False
            if not passes.any():
                return
            chains, indices = chains[passes], indices[passes]
            points, times, sigmas = points[passes], times[passes], sigmas[passes]
        axes = bank.geometry.axes
        terms = bank.coefficients(chains, indices)
        terms += (points - terms @ axes.projection) @ axes.directions
        binaries = bank.chirp_times[indices], bank.primaries[chains], bank.spins[chains]
        yield np.column_stack([*binaries, start + times + terms @ axes.lag, sigmas, terms])

    def handed_over(self, tracks: Floats, spectra: Spectra) -> Candidates:
        """These `tracks`, with what the later stages need to know of the sub-bank."""
        bank = self.bank
        region = bank.geometry.region
        tiling = self.layout.tiling
        last = self.doublings[-1]
        widths = np.array([bank.widths.band, min(_COHERENT_WIDTH, region.bandwidth)])
        counts = widths**2 * np.prod(1 + np.outer(widths, bank.geometry.extents), axis=1)
        extent = region.seconds * math.log(bank.chirp_times[-1] / bank.chirp_times[0])
        return Candidates(
            tracks=tracks,
            origin=spectra.origin,
            edges=tiling.centres[0] + tiling.width * (last.bins[last.bands] - 0.5),
            width=bank.widths.band * 2 ** len(self.doublings),
            threshold=last.threshold,
            trials=bank.trials,
            density=float(bank.trials * counts[1] / counts[0] / extent),
        )


def _trees(bounds: Integers) -> Iterator[tuple[Integers, Integers]]:
    """The templates of each tree of a patch: the chain of each, and its index along the chain."""
    count = bounds.shape[1]
    blocks = np.array_split(np.arange(count), math.ceil(count / DESIGN.tree_size[0]))
    for first, end in pairwise(bounds):
        for block in blocks:
            counts = end[block] - first[block]
            runs = np.arange(-(-counts.max() // _RUN) * _RUN).reshape(-1, 1, _RUN)
            run, chain, along = np.nonzero(runs < counts[:, None])
            if len(run):
                yield block[chain], first[block[chain]] + run * _RUN + along
