"""Stage 3: each candidate follows its peak as the sub-bands double, until they span the band.

A signal of power P = SNR^2 / 2 has an unknown phase in each sub-band of each detector. With S the
sum of the data there, scaled as `Sheet.values` are, its likelihood ratio L obeys

    ln L = sum of ln I0(2 sqrt(P) |S|) - P,    ln I0(2 a) = 2 sqrt(1 + a^2) - 2  to 0.5 for a < 12.

That adds powers while the sub-bands are faint, and amplitudes once they are loud.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from binarygfh.coherent.coordinates import SKY_AXES
from binarygfh.coherent.heterodyned import phasor
from binarygfh.coherent.template import SearchSpace
from binarygfh.physics.chirp import Floats
from binarygfh.statistics.deep.along import Turns
from binarygfh.statistics.deep.candidates import Candidates
from binarygfh.statistics.deep.coherent_design import COHERENT
from binarygfh.statistics.deep.kernels.ladder import trial_likelihoods
from binarygfh.statistics.deep.sheets import Sheet, sheet_of
from binarygfh.statistics.deep.spectra import Spectra

_BATCH = 24  # Tracks at once. Their arrays fit in the cache.


class Tracks(NamedTuple):
    """Some of a sheet's candidates on their way up. Each array has a row for each track.

    Attributes:
        rows: Which candidate it is. The background has many copies of one.
        points: [track, axis], its coordinates.
        turns: [track, detector, sub-band], the phases that the background gave its data [rad].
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
    """The doublings of one sheet. Level 0 has the hand-over's sub-bands, and `top` one for all."""

    def __init__(self, sheet: Sheet, top: int | None = None) -> None:
        self.sheet = sheet
        self.top = round(math.log2(sheet.values.shape[-1] / COHERENT.bins)) if top is None else top
        batches = _batches(len(sheet.values))
        # Moves x = scales @ u have u of unit variance, for a signal's posterior at each level.
        self._scales = np.concatenate([self._posterior_scales(own) for own in batches], axis=1)

    @property
    def trials_factor(self) -> float:
        """The log of the sub-bank's number of templates, over that of heavy equal masses."""
        return math.log(self.sheet.candidates.density / COHERENT.plain_density)

    def start(self, searches: Sequence[float] = ()) -> Tracks:
        """Every candidate at its peak at level 0, after `searches` of these relative spreads."""
        sheet = self.sheet
        count, detectors, bins = sheet.values.shape
        scale = self._scales[0]
        points = (scale @ (scale.mT @ sheet.precisions @ sheet.centres[..., None]))[..., 0]
        turns = np.zeros((count, detectors, bins // COHERENT.bins), np.float32)
        return self._peaks(Tracks(np.arange(count), points, turns, np.zeros(count)), 0, searches)

    def climb(self, tracks: Tracks, level: int) -> Tracks:
        """From their peaks at the level below to those at this one. None is above the top."""
        return self._peaks(tracks, level, [1.0]) if level <= self.top else tracks

    def promise(self, tracks: Tracks, level: int) -> Floats:
        """The log of the odds for a signal near each track, to a constant of the whole search.

        It is the score less the log of the number of templates at this level. A sub-bank has
        `density` of them at the top, and fewer below as its peaks are wider.
        """
        widths = np.diagonal(self._scales[[min(level, self.top), -1]], axis1=-2, axis2=-1)
        here, at_the_top = np.log(widths).sum(axis=-1)[:, tracks.rows]
        return tracks.scores + here - at_the_top - self.trials_factor

    def fit_promise(self, tracks: Tracks) -> Floats:
        """At the top, `promise` with a likelihood that foretells the fit's ranking better.

        The ladder's own expects each detector to have its usual share of the SNR. Here their
        responses are Gaussian, of covariance P C. For sums S of variance q, ln L is then about

            S* (q + (P C)^-1)^-1 S - sum over detectors of ln(1 + P q).

        This is a mean of its values for C = 1, and for the correlations `Sheet.overlaps`.
        """
        sheet = self.sheet
        if len(tracks.rows) == 0:
            return np.zeros(0)
        batches = [tracks.take(own) for own in _batches(len(tracks.rows))]
        aligned = [self._aligned(own, sheet.basis(own.rows), own.points) for own in batches]
        sums = np.concatenate(aligned).reshape(len(tracks.rows), len(sheet.overlaps), -1).sum(-1)
        powers = COHERENT.power * sheet.shares.sum(axis=-1)[tracks.rows]
        system = np.eye(len(sheet.overlaps)) + sheet.overlaps * powers[:, None]
        responses = np.linalg.solve(system, sheet.overlaps @ sums[..., None])[..., 0]
        correlated = (sums.conj() * responses).real
        independent = np.abs(sums) ** 2 / (1 + powers)
        gaussian = independent + COHERENT.correlated_share * (correlated - independent)
        ladders_own = 2 * np.sqrt(1 + np.abs(sums) ** 2) - 2 - powers
        change = np.sum(gaussian - np.log1p(powers) - ladders_own, axis=1)
        return self.promise(tracks, self.top) + change

    def turned(self, tracks: Tracks, level: int, rng: np.random.Generator) -> Tracks:
        """With a random phase added to the data in each sub-band of `level` and each detector."""
        count, detectors, sub_bands = tracks.turns.shape
        size = 2 ** min(level, self.top)
        phases = 2 * np.pi * rng.random((count, detectors, sub_bands // size), np.float32)
        return tracks._replace(turns=tracks.turns + np.repeat(phases, size, axis=-1))

    def turns_of(self, tracks: Tracks, index: int) -> Turns:
        """One track's, for cutting its data again."""
        return Turns(self.sheet.edges[:: COHERENT.bins], tracks.turns[index].astype(float))

    def _posterior_scales(self, rows: NDArray[np.int64]) -> Floats:
        """[level, row, axis, axis], from a signal's Fisher matrix and the prior.

        A sub-band with the power p adds 2 p^2 / (1 + p) times the variance of the phase in it.
        """
        basis = self.sheet.basis(rows)
        shares = self.sheet.shares[rows].reshape(len(rows), 1, -1)
        weighted = basis * shares
        sums, held = (own.reshape(*own.shape[:2], -1, COHERENT.bins) for own in (weighted, shares))
        scales = []
        for level in range(self.top + 1):
            sums, held = (own @ np.ones(own.shape[-1]) for own in (sums, held))
            gains = 2 * COHERENT.power**2 * held / (1 + COHERENT.power * held)
            squares = (weighted * np.repeat(gains, COHERENT.bins << level, axis=-1)) @ basis.mT
            fisher = squares - (sums * (gains / np.maximum(held, 1e-300))) @ sums.mT
            # The last term keeps the difference of the two from rounding to less than zero.
            fisher += self.sheet.precisions[rows] + 1e-12 * squares * np.eye(len(squares[0]))
            scales.append(np.linalg.inv(np.linalg.cholesky(fisher)).mT)
            if level < self.top:
                sums, held = (own.reshape(*own.shape[:2], -1, 2) for own in (sums, held))
        return np.array(scales)

    def _aligned(self, tracks: Tracks, basis: Floats, points: Floats) -> NDArray[np.complex64]:
        """sqrt(P) times the data [track, detector and bin], without the phase at `points`."""
        values = self.sheet.values[tracks.rows].reshape(len(points), -1)
        turns = np.repeat(tracks.turns, COHERENT.bins, axis=-1).reshape(values.shape)
        return math.sqrt(COHERENT.power) * values * phasor(turns + (points[:, None] @ basis)[:, 0])

    def _peaks(self, tracks: Tracks, level: int, searches: Sequence[float]) -> Tracks:
        if len(tracks.rows) == 0:
            return tracks
        batches = map(tracks.take, _batches(len(tracks.rows)))
        found = [self._batch_peaks(own, level, searches) for own in batches]
        points, scores = map(np.concatenate, zip(*found, strict=True))
        return tracks._replace(points=points, scores=scores)

    def _batch_peaks(
        self, tracks: Tracks, level: int, searches: Sequence[float]
    ) -> tuple[Floats, Floats]:
        """The best of many trial points around each track, and then Newton's steps from there."""
        rows = tracks.rows
        size = COHERENT.bins << level
        basis = self.sheet.basis(rows)
        centres, precisions = self.sheet.centres[rows, None], self.sheet.precisions[rows]

        def log_prior(points: Floats) -> Floats:
            """Of `points` [track, point, axis]."""
            squares = np.einsum("tpx,tpx->tp", (points - centres) @ precisions, points - centres)
            directions = points[..., -SKY_AXES:]
            beyond = np.sqrt(np.einsum("tpx,tpx->tp", directions, directions)) - 1
            return -squares / 2 - COHERENT.beyond_the_sphere * np.maximum(beyond, 0) ** 2

        points = tracks.points
        trials = _trials(points.shape[1])
        for spread in searches:
            below = spread * self._scales[max(level - 1, 0), rows]
            directions = (basis.mT @ (below / (2 * np.pi))).astype(np.float32)
            aligned = self._aligned(tracks, basis, points)
            scores = 2 * trial_likelihoods(aligned, directions, trials, size)
            tried = points[:, None] + trials.T @ below.mT
            points = tried[np.arange(len(rows)), np.argmax(scores + log_prior(tried), axis=1)]

        scale = self._scales[level, rows]
        best, best_scores = points, np.full(len(rows), -np.inf)
        for _ in range(1 + COHERENT.newton_steps):
            aligned = self._aligned(tracks, basis, points).reshape(len(rows), -1, size)
            sums = aligned @ np.ones((size, 1), np.complex64)
            roots = np.sqrt(1 + np.abs(sums) ** 2)
            scores = 2 * np.sum(roots - 1, axis=(1, 2)) + log_prior(points[:, None])[:, 0]
            best = np.where((scores > best_scores)[:, None], points, best)
            best_scores = np.maximum(scores, best_scores)
            pulls = (-2 * (aligned * (sums.conj() / roots)).imag).reshape(len(rows), -1, 1)
            slope = basis @ pulls - precisions @ (points[:, None] - centres).mT
            # A signal far louder than the design has a sharper peak, by its amplitude.
            sharper = np.maximum(scores / (2 * COHERENT.power), 1)[:, None]
            points = points + (scale @ (scale.mT @ slope))[..., 0] / sharper
        return best, best_scores - COHERENT.power


def ladder_of(spectra: Spectra, candidates: Candidates, space: SearchSpace) -> Ladder | None:
    """None if no candidate meets any data.

    The candidates first find their peaks with the hand-over's own sub-bands. Their data are then
    cut again, since a bin holds only what is near the track along which it was added up.
    """
    if (rough := sheet_of(spectra, candidates, space)) is None:
        return None
    tracks = Ladder(rough, top=0).start(COHERENT.first_searches)
    sheet = sheet_of(spectra, rough.moved(tracks.rows, tracks.points), space)
    return None if sheet is None else Ladder(sheet)


def _batches(count: int) -> list[NDArray[np.int64]]:
    return np.array_split(np.arange(count), math.ceil(count / _BATCH))


@cache
def _trials(axes: int) -> NDArray[np.float32]:
    """[axis, trial]: the origin, and evenly spread normal deviates from Roberts's sequence."""
    ratio = max(np.roots([1, *[0] * (axes - 1), -1, -1]).real)
    uniform = (0.5 + np.outer(ratio ** -np.arange(1.0, axes + 1), np.arange(COHERENT.trials))) % 1
    spread = np.geomspace(*COHERENT.trial_spread, COHERENT.trials)
    return (spread * ndtri(uniform)).astype(np.float32)
