"""Stage 3: each candidate follows its peak as the sub-bands double, until they span the band.

A signal of power P = SNR^2 / 2 has an unknown phase in each sub-band of each detector. With S the
sum of the data there, scaled as `Sheet.values` are, its likelihood ratio L obeys

    ln L = sum of ln I0(2 sqrt(P) |S|) - P,    ln I0(2 a) = 2 sqrt(1 + a^2) - 2  to 0.5 for a < 12.

That adds powers while the sub-bands are faint, and amplitudes once they are loud.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from binarygfh.coherent.heterodyned import phasor
from binarygfh.physics.chirp import Floats
from binarygfh.statistics.deep.along import Turns
from binarygfh.statistics.deep.coherent_design import COHERENT
from binarygfh.statistics.deep.kernels.ladder import trial_likelihoods
from binarygfh.statistics.deep.sheets import Sheet

_BATCH = 64  # Tracks at once. Their arrays fit in the cache.


class Tracks(NamedTuple):
    """Some of a sheet's candidates on their way up. Each array has a row for each track.

    Attributes:
        rows: Which candidate it is. The background has many copies of one.
        points: [track, axis], its coordinates.
        turns: [track, detector, pair of bins], the phases that the background gave its data [rad].
        scores: ln L plus the log of the prior, with the sub-bands that it has reached.
    """

    rows: NDArray[np.int64]
    points: Floats
    turns: NDArray[np.float32]
    scores: Floats

    def take(self, chosen: NDArray) -> "Tracks":
        """Those at the indices `chosen`, which may repeat."""
        return Tracks(*(array[chosen] for array in self))


class Ladder:
    """The doublings of one sheet. At `level` k, a sub-band has 2^k bins."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.top = round(math.log2(sheet.values.shape[-1]))
        batches = _batches(len(sheet.values))
        # Moves x = scales @ u have u of unit variance, for a signal's posterior at each level.
        self._scales = np.concatenate([self._posterior_scales(own) for own in batches], axis=1)

    def start(self) -> Tracks:
        """Every candidate at its peak at level 1: the sub-bands with which it was handed over."""
        sheet = self.sheet
        count, detectors, bins = sheet.values.shape
        scale = self._scales[0]
        pull = sheet.precisions @ sheet.centres[..., None]
        points = (scale @ (scale.mT @ pull))[..., 0]
        turns = np.zeros((count, detectors, bins // 2), np.float32)
        return self.climb(Tracks(np.arange(count), points, turns, np.zeros(count)), 1)

    def climb(self, tracks: Tracks, level: int) -> Tracks:
        """From their peaks at the level below to those at this one. None is above the top."""
        if level > self.top or len(tracks.rows) == 0:
            return tracks
        found = [self._peaks(tracks.take(own), level) for own in _batches(len(tracks.rows))]
        points, scores = map(np.concatenate, zip(*found, strict=True))
        return tracks._replace(points=points, scores=scores)

    def promise(self, tracks: Tracks, level: int) -> Floats:
        """The log of the odds for a signal near each track, to a constant of the whole search.

        It is the score less the log of the number of templates at this level. A sub-bank has
        `density` of them at the top, and fewer below as its peaks are wider.
        """
        scales = self._scales[[min(level, self.top) - 1, -1]][:, tracks.rows]
        here, at_the_top = np.log(np.diagonal(scales, axis1=-2, axis2=-1)).sum(axis=-1)
        return tracks.scores + here - at_the_top - self.trials_factor

    @property
    def trials_factor(self) -> float:
        """The log of the sub-bank's number of templates, over that of heavy equal masses."""
        return math.log(self.sheet.candidates.density / COHERENT.plain_density)

    def turned(self, tracks: Tracks, level: int, rng: np.random.Generator) -> Tracks:
        """With a random phase added to the data in each sub-band of `level` and each detector."""
        count, detectors, pairs = tracks.turns.shape
        size = 2 ** (min(level, self.top) - 1)
        phases = 2 * np.pi * rng.random((count, detectors, pairs // size), np.float32)
        return tracks._replace(turns=tracks.turns + np.repeat(phases, size, axis=-1))

    def turns_of(self, tracks: Tracks, index: int) -> Turns:
        """One track's, for cutting its data again."""
        return Turns(self.sheet.edges[::2], tracks.turns[index].astype(float))

    def _posterior_scales(self, rows: NDArray[np.int64]) -> Floats:
        """[level - 1, row, axis, axis], from a signal's Fisher matrix and the prior.

        A sub-band with the power p adds 2 p^2 / (1 + p) times the variance of the phase in it.
        """
        basis = self.sheet.basis(rows)
        shares = self.sheet.shares[rows].reshape(len(rows), 1, -1)
        weighted = basis * shares
        sums, held = weighted, shares
        scales = []
        for level in range(1, self.top + 1):
            sums, held = sums[..., ::2] + sums[..., 1::2], held[..., ::2] + held[..., 1::2]
            gains = 2 * COHERENT.power**2 * held / (1 + COHERENT.power * held)
            squares = (weighted * np.repeat(gains, 2**level, axis=-1)) @ basis.mT
            fisher = squares - (sums * (gains / np.maximum(held, 1e-300))) @ sums.mT
            # The last term keeps the difference of the two from rounding to less than zero.
            fisher += self.sheet.precisions[rows] + 1e-12 * squares * np.eye(len(squares[0]))
            scales.append(np.linalg.inv(np.linalg.cholesky(fisher)).mT)
        return np.array(scales)

    def _peaks(self, tracks: Tracks, level: int) -> tuple[Floats, Floats]:
        """The best of many trial points around each track, and then Newton's steps from there."""
        sheet = self.sheet
        rows = tracks.rows
        basis = sheet.basis(rows)
        turns = np.repeat(tracks.turns, 2, axis=-1).reshape(len(rows), -1)
        values = math.sqrt(COHERENT.power) * sheet.values[rows].reshape(len(rows), -1)
        centres, precisions = sheet.centres[rows, None], sheet.precisions[rows]

        def aligned_at(points: Floats) -> NDArray[np.complex64]:
            return values * phasor(turns + (points[:, None] @ basis)[:, 0])

        def log_prior(points: Floats) -> Floats:
            return -np.einsum("tpx,tpx->tp", (points - centres) @ precisions, points - centres) / 2

        points = tracks.points
        trials = _trials(points.shape[1])
        for factor in COHERENT.first_searches if level == 1 else [1.0]:
            below = factor * self._scales[max(level - 2, 0), rows]
            directions = (basis.mT @ (below / (2 * np.pi))).astype(np.float32)
            scores = 2 * trial_likelihoods(aligned_at(points), directions, trials, 2**level)
            tried = points[:, None] + (below @ trials).mT
            points = tried[np.arange(len(rows)), np.argmax(scores + log_prior(tried), axis=1)]

        scale = self._scales[level - 1, rows]
        best, best_scores = points, np.full(len(rows), -np.inf)
        for _ in range(1 + COHERENT.newton_steps):
            aligned = aligned_at(points).reshape(len(rows), -1, 2**level)
            sums = aligned.sum(axis=-1, keepdims=True)
            roots = np.sqrt(1 + np.abs(sums) ** 2)
            scores = 2 * np.sum(roots - 1, axis=(1, 2)) + log_prior(points[:, None])[:, 0]
            is_better = scores > best_scores
            best = np.where(is_better[:, None], points, best)
            best_scores = np.maximum(scores, best_scores)
            pulls = (-2 * (aligned * (sums.conj() / roots)).imag).reshape(len(rows), -1, 1)
            slope = basis @ pulls - precisions @ (points[:, None] - centres).mT
            # A signal far louder than the design has a sharper peak, by its amplitude.
            sharper = np.maximum(scores / (2 * COHERENT.power), 1)[:, None]
            points = points + (scale @ (scale.mT @ slope))[..., 0] / sharper
        return best, best_scores - COHERENT.power


def _batches(count: int) -> list[NDArray[np.int64]]:
    return np.array_split(np.arange(count), math.ceil(count / _BATCH))


@cache
def _trials(axes: int) -> NDArray[np.float32]:
    """[axis, trial]: the origin, and evenly spread normal deviates from Roberts's sequence."""
    ratio = max(np.roots([1, *[0] * (axes - 1), -1, -1]).real)
    uniform = (0.5 + np.outer(ratio ** -np.arange(1.0, axes + 1), np.arange(COHERENT.trials))) % 1
    spread = np.geomspace(*COHERENT.trial_spread, COHERENT.trials)
    return (spread * ndtri(uniform)).astype(np.float32)
