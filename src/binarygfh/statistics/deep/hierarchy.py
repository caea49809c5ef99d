"""The semi-coherent stages, region by region: from the data's spectra to a few candidates."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from binarygfh.cores import spread
from binarygfh.kernels.lanes import WIDE
from binarygfh.physics.chirp import Floats
from binarygfh.statistics.deep.bank import threshold
from binarygfh.statistics.deep.candidates import Candidates
from binarygfh.statistics.deep.channels import Channels, Integers, dechirped_channels
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.kernels.refinement import refine
from binarygfh.statistics.deep.plan import Allowance, Scope, plan
from binarygfh.statistics.deep.refinement import doublings_of
from binarygfh.statistics.deep.spectra import Spectra
from binarygfh.statistics.deep.templates import dwell_basis
from binarygfh.statistics.deep.tree import Layout, Tree, Workspace
from binarygfh.statistics.interface import Progress, ignore_progress

_BATCH_SECONDS = 1.0  # Of work that goes to an idle core at once. A fork needs fresh buffers.
_COHERENT_WIDTH = 50.0  # Hz. Sub-bands this wide tell as many templates apart as a matched filter.
_RUN = 24  # Templates of a chain summed in a row: so the next chain's find the cache warm.


def candidates(
    spectra: Spectra, scope: Scope, progress: Progress = ignore_progress
) -> list[Candidates]:
    """The tracks that pass stages 1 and 2, for each sub-bank that has any."""
    workspace = Workspace()
    searches = [_SubBankSearch(spectra, own, scope, workspace) for own in plan(spectra, scope)]
    batches = _batches(searches)
    seconds = sum(batch.seconds for batch in batches)
    found = defaultdict(list)
    for batch, tracks in zip(batches, spread(_Batch.run, batches), strict=True):
        for (search, _), own in zip(batch.patches, tracks, strict=True):
            found[search] += own
        progress(batch.seconds / seconds)
    if not batches:
        progress(1.0)
    return [search.handed_over(np.vstack(own)) for search, own in found.items() if own]


@dataclass
class _Batch:
    """Patches that one core searches in a row, and about how many `seconds` that takes."""

    patches: list[tuple["_SubBankSearch", list[Integers]]] = field(default_factory=list)
    seconds: float = 0.0

    def run(self) -> list[list[Floats]]:
        return [search.run(patch) for search, patch in self.patches]


def _batches(searches: list["_SubBankSearch"]) -> list[_Batch]:
    batches: list[_Batch] = []
    for search in searches:
        patches = search.patches()
        seconds = search.bank.geometry.cost(search.bank.widths)
        for patch in patches:
            if not batches or batches[-1].seconds > _BATCH_SECONDS:
                batches.append(_Batch())
            batches[-1].patches.append((search, patch))
            batches[-1].seconds += seconds / len(patches)
    return batches


class _Part(NamedTuple):
    """The templates of one tree: the chain of each, and its index along the chain."""

    chains: Integers
    indices: Integers


class _SubBankSearch:
    def __init__(
        self, spectra: Spectra, allowance: Allowance, scope: Scope, workspace: Workspace
    ) -> None:
        bank = allowance.bank
        self.spectra = spectra
        self.allowance = allowance
        self.bank = bank
        self.scope = scope
        self.near = scope.near
        self.workspace = workspace
        self.layout = Layout.of(
            bank.geometry.region, bank.widths, bank.geometry.phases(bank.widths)
        )
        self.sigma = threshold(allowance.first_candidates, bank.trials)
        self.doublings = doublings_of(
            bank, self.layout, allowance.first_candidates, allowance.candidates
        )

    def patches(self) -> list[list[Integers]]:
        """Sets of trees that share their channels. A tree is the (first, end) index on each chain.

        The templates of a tree dwell equally long at the foot of the band, so they share most.
        """
        bank = self.bank
        chains = np.arange(len(bank.primaries))
        foot = np.array([bank.geometry.region.band[0]])
        lightest = bank.coefficients(chains, np.array([-1]))
        # For a unit of chirp time:
        dwells = (lightest @ dwell_basis(foot))[:, 0] / bank.chirp_times[-1]
        lowest = dwells.min() * bank.chirp_times[0]
        highest = dwells.max() * bank.chirp_times[-1] * (1 + 1e-12)
        patches = bank.geometry.patches(bank.widths)
        most_chains, most_along = DESIGN.tree_size
        trees = math.ceil(len(bank.chirp_times) / most_along / patches)
        bounds = np.linspace(lowest * (1 - 1e-12), highest, patches * trees + 1)
        ranges = list(pairwise(np.searchsorted(bank.chirp_times, bounds[:, None] / dwells)))
        block = chains * math.ceil(len(chains) / most_chains) // len(chains)
        wanted = [
            [
                np.array([first, np.where(block == own, end, first)])
                for first, end in ranges[start : start + trees]
                for own in range(block[-1] + 1)
            ]
            for start in range(0, len(ranges), trees)
        ]
        wanted = [[tree for tree in patch if self._is_wanted(*tree)] for patch in wanted]
        return [patch for patch in wanted if patch]

    def _near_indices(self) -> tuple[int, int]:
        assert self.near is not None
        chirp_times = self.bank.chirp_times
        margin = chirp_times[-1] - self.bank.geometry.region.chirp_times[1]
        reach = 2 * (margin + chirp_times[1] - chirp_times[0])
        first, end = np.searchsorted(chirp_times, np.add(self.near.chirp_times, [-reach, reach]))
        return int(first), int(end)

    def _is_wanted(self, first: Integers, end: Integers) -> bool:
        if self.near is not None:
            low, high = self._near_indices()
            return bool(np.any(np.minimum(end, high) > np.maximum(first, low)))
        return bool(np.any(end > first))

    def _cells(self) -> Iterator[tuple[float, int]]:
        """(start [s], lanes) of the spans of coalescence time that are searched at once."""
        width = self.bank.widths.channel
        margin = self.bank.time_margin
        start, end = self.bank.geometry.region.times
        if self.near is not None:
            start = max(start, self.near.times[0] - margin)
            end = min(end, self.near.times[1] + margin)
        first = math.floor((start - margin) * width)
        lanes = math.ceil((end + margin) * width) - first
        step = WIDE * math.ceil(lanes / math.ceil(lanes / DESIGN.cell) / WIDE)
        for done in range(0, lanes, step):
            yield (first + done) / width, min(step, lanes - done)

    def run(self, patch: list[Integers]) -> list[Floats]:
        """Search a patch at all the region's coalescence times, for rows of `Candidates.tracks`."""
        parts = [_part(*bounds) for bounds in patch]
        trees = [Tree(self.layout, self.bank.coefficients(*part), part.chains) for part in parts]
        first = np.min(patch, axis=(0, 1))
        end = np.max(patch, axis=(0, 1))
        chains = np.flatnonzero(end > first)
        extremes = self.bank.coefficients(chains, np.array([first[chains], end[chains] - 1]))
        extremes = extremes.reshape(-1, extremes.shape[-1])
        found = []
        rng = np.random.default_rng([*self.scope.key, round(self.bank.trials), *first])
        for start, count in self._cells():
            if rng.random() >= self.scope.share:
                continue
            channels = dechirped_channels(self.spectra, self.layout.tiling, extremes, start, count)
            if not channels.size.any():
                continue
            for part, tree in zip(parts, trees, strict=True):
                loud = tree.search(channels, count, self.sigma, self.workspace)
                trials = len(part.chains) * count * self.layout.phases
                if len(loud):
                    found.append(self._refine(channels, start, part, loud, trials))
        return [tracks for tracks in found if len(tracks)]

    def _refine(
        self, channels: Channels, start: float, part: _Part, loud: Floats, trials: int
    ) -> Floats:
        """The candidates among one tree's `loud` sums, in the span that begins at `start`."""
        bank = self.bank
        loud = loud[np.argsort(-loud[:, 2], kind="stable")]
        template = loud[:, 0].astype(int)
        chains = part.chains[template]
        indices = part.indices[template]
        terms = bank.coefficients(chains, indices)
        times = loud[:, 1]
        fewest, flood = DESIGN.most_refined
        most = fewest + round(flood * self.allowance.first_candidates * trials / bank.trials)
        kept = self._distinct(chains, terms, start + times)[:most]
        kept = kept[np.argsort(self._passage(terms[kept], times[kept]))]  # It spares the cache.
        terms = terms[kept]
        times = times[kept]
        doublings, sigmas = refine(channels, self.layout.tiling, self.doublings, terms, times)
        chains = chains[kept]
        binaries = bank.chirp_times[indices[kept]], bank.primaries[chains], bank.spins[chains]
        tracks = np.column_stack([*binaries, start + times, sigmas, terms])
        return tracks[doublings == len(self.doublings.thresholds)]

    def handed_over(self, tracks: Floats) -> Candidates:
        """These `tracks`, with what the later stages need to know of the sub-bank."""
        bank = self.bank
        region = bank.geometry.region
        tiling = self.layout.tiling
        widths = np.array([bank.widths.band, min(_COHERENT_WIDTH, region.bandwidth)])
        counts = widths**2 * np.prod(1 + np.outer(widths, bank.geometry.extents), axis=1)
        extent = region.seconds * math.log(bank.chirp_times[-1] / bank.chirp_times[0])
        return Candidates(
            tracks=tracks,
            origin=self.spectra.origin,
            edges=tiling.centres[0] + tiling.width * (np.unique(self.doublings.bands[-1]) - 0.5),
            width=bank.widths.band * 2 ** len(self.doublings.thresholds),
            threshold=float(self.doublings.thresholds[-1]),
            trials=bank.trials,
            density=float(bank.trials * counts[1] / counts[0] / extent),
        )

    def _passage(self, terms: Floats, times: Floats) -> Floats:
        """The mean time [s] at which tracks are seen, which the data fix best."""
        return times - terms @ self.layout.mean_delay(0, len(self.layout.weights))

    def _distinct(self, chains: Integers, terms: Floats, times: Floats) -> Integers:
        """The first candidate in each small cell of the metric, in their order."""
        geometry = self.bank.geometry
        width = self.bank.widths.band
        passage = self._passage(terms, times)
        chirp_time = (
            terms[:, 0] + terms[:, 1:] @ (geometry.region.importance @ geometry.absorbed[:, 1])
        ) / geometry.per_chirp_time
        places = [
            passage * geometry.time_length * width,
            chirp_time * geometry.chirp_time_length * width,
            self.bank.places[chains, 0],
        ]
        cells = np.floor(np.array(places) / DESIGN.neighbourhood)
        cells -= cells.min(axis=1, keepdims=True)
        cell = np.append(1, np.cumprod(cells.max(axis=1) + 1)[:-1]) @ cells
        return np.sort(np.unique(cell, return_index=True)[1])


def _part(first: Integers, end: Integers) -> _Part:
    counts = end - first
    chains = np.repeat(np.arange(len(counts)), counts)
    along = np.arange(len(chains)) - (np.cumsum(counts) - counts)[chains]
    order = np.argsort(along // _RUN, kind="stable")
    return _Part(chains[order], (first[chains] + along)[order])
