"""The semi-coherent stages, region by region: from the data's spectra to a few candidates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from binarygfh.coherent.template import Template
from binarygfh.cores import spread
from binarygfh.kernels.lanes import WIDE
from binarygfh.physics.chirp import Floats
from binarygfh.statistics.deep.bank import threshold
from binarygfh.statistics.deep.channels import Channels, Integers, dechirped_channels
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.kernels.refinement import refine
from binarygfh.statistics.deep.plan import Allowance, Near, Scope, plan
from binarygfh.statistics.deep.refinement import doublings_of
from binarygfh.statistics.deep.spectra import Spectra
from binarygfh.statistics.deep.templates import (
    chirp_mass_of,
    dwell_basis,
    mass_ratio_of,
    template_of,
)
from binarygfh.statistics.deep.tree import Layout, Tree, Workspace
from binarygfh.statistics.interface import Progress, ignore_progress

_BATCH_SECONDS = 1.0  # Of work that goes to an idle core at once. A fork needs fresh buffers.
_RUN = 24  # Templates of a chain summed in a row: so the next chain's find the cache warm.


class Candidate(NamedTuple):
    """A track that passed every semi-coherent stage.

    Attributes:
        template: The best phase of the last stage. It need not be quite a binary's.
        sigma: The normal deviate that is as rare as its excess power, in one trial.
        threshold: The `sigma` that passes the last stage of its sub-bank.
        width: Of the last stage's sub-bands at 50 Hz [Hz].
        trials: Its sub-bank's templates, times coalescence times.
    """

    template: Template
    sigma: float
    threshold: float
    width: float
    trials: float


def candidates(
    spectra: Spectra, scope: Scope, progress: Progress = ignore_progress
) -> list[Candidate]:
    """The tracks that pass every semi-coherent stage, the most significant first."""
    workspace = Workspace()
    searches = [_SubBankSearch(spectra, own, scope.near, workspace) for own in plan(spectra, scope)]
    batches = _batches(searches)
    seconds = sum(batch.seconds for batch in batches)
    found: list[Candidate] = []
    for batch, own in zip(batches, spread(_Batch.run, batches), strict=True):
        found += own
        progress(batch.seconds / seconds)
    if not batches:
        progress(1.0)
    return sorted(found, key=lambda candidate: candidate.threshold - candidate.sigma)


@dataclass
class _Batch:
    """Patches that one core searches in a row, and about how many `seconds` that takes."""

    patches: list[tuple["_SubBankSearch", list[Integers]]] = field(default_factory=list)
    seconds: float = 0.0

    def run(self) -> list[Candidate]:
        return [candidate for search, patch in self.patches for candidate in search.run(patch)]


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
        self, spectra: Spectra, allowance: Allowance, near: Near | None, workspace: Workspace
    ) -> None:
        bank = allowance.bank
        self.spectra = spectra
        self.allowance = allowance
        self.bank = bank
        self.near = near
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

    def run(self, patch: list[Integers]) -> list[Candidate]:
        """Search the templates of a patch at all the region's coalescence times."""
        parts = [_part(*bounds) for bounds in patch]
        trees = [Tree(self.layout, self.bank.coefficients(*part), part.chains) for part in parts]
        first = np.min(patch, axis=(0, 1))
        end = np.max(patch, axis=(0, 1))
        chains = np.flatnonzero(end > first)
        extremes = self.bank.coefficients(chains, np.array([first[chains], end[chains] - 1]))
        extremes = extremes.reshape(-1, extremes.shape[-1])
        found: list[Candidate] = []
        for start, count in self._cells():
            channels = dechirped_channels(self.spectra, self.layout.tiling, extremes, start, count)
            if not channels.size.any():
                continue
            for part, tree in zip(parts, trees, strict=True):
                loud = tree.search(channels, count, self.sigma, self.workspace)
                trials = len(part.chains) * count * self.layout.phases
                found += self._refine(channels, start, part, loud, trials)
        return found

    def _refine(
        self, channels: Channels, start: float, part: _Part, loud: Floats, trials: int
    ) -> list[Candidate]:
        """The candidates among one tree's `loud` sums, in the span that begins at `start`."""
        if len(loud) == 0:
            return []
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
        passed = np.flatnonzero(doublings == len(self.doublings.thresholds))
        passed = passed[np.argsort(-sigmas[passed], kind="stable")]
        moment = self._passage(terms[passed], times[passed]) // DESIGN.same_moment
        best = passed[np.sort(np.unique(moment, return_index=True)[1])][: DESIGN.most_per_tree]
        return [
            self._candidate(
                chains[kept[i]], indices[kept[i]], terms[i], start + times[i], sigmas[i]
            )
            for i in best
        ]

    def _candidate(
        self, chain: int, index: int, terms: Floats, time: float, sigma: float
    ) -> Candidate:
        bank = self.bank
        binary = Template(
            chirp_mass=float(chirp_mass_of(bank.chirp_times[index])),
            mass_ratio=float(mass_ratio_of(bank.chirp_times[index], bank.primaries[chain])),
            coalescence=self.spectra.origin + float(time),
            spin=float(bank.spins[chain]),
        )
        return Candidate(
            template=template_of(binary, terms),
            sigma=float(sigma),
            threshold=float(self.doublings.thresholds[-1]),
            width=bank.widths.band * 2 ** len(self.doublings.thresholds),
            trials=bank.trials,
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
