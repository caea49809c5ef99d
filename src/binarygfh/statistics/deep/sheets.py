"""What stage 3 knows of a sub-bank's candidates: their data, and how their phases may change.

The binaries of a sub-bank fill a thin sheet in the space of phases. Its principal components, with
the coalescence time, the chirp time and the direction to the source, are a candidate's coordinates.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from binarygfh.coherent.coordinates import SKY_AXES
from binarygfh.coherent.likelihood import PRIOR_PRECISION
from binarygfh.coherent.template import SearchSpace
from binarygfh.physics.chirp import Floats
from binarygfh.physics.detector import ROTATION, antenna_basis, displacements, sites_of
from binarygfh.statistics.deep.along import sums_between
from binarygfh.statistics.deep.candidates import Candidates
from binarygfh.statistics.deep.coherent_design import COHERENT
from binarygfh.statistics.deep.regions import relative_width
from binarygfh.statistics.deep.spectra import BLOCK, Spectra
from binarygfh.statistics.deep.templates import (
    coefficients,
    delay_basis,
    last_frequency,
    least_primary,
    phase_basis,
)

_BATCH = 256  # Candidates whose data are cut at once. Their arrays fit in the cache.
_FREE_RANGE = 1e3  # rad rms. The prior of time and chirp time is this wide, which is all but flat.


@dataclass(frozen=True, eq=False)
class Sheet:
    """The distinct candidates of one sub-bank. Bins are equal parts of its last sub-bands.

    Coordinates x [axis] add x @ `basis` to a candidate's phase, in rad. Their prior is Gaussian.

    Attributes:
        edges: Of the bins, which cover the whole band [Hz]. Empty bins follow, up to a power of 2.
        values: [candidate, detector, bin], the data with the candidate's phase removed.
        shares: Their variance in noise. It is also their share of a signal's SNR^2, and sums to 1.
        moves: [axis, 1 + term], the change in time [s] and in the coefficients for a unit of each
            coordinate but the last three, which are the direction's.
        shapes: [axis, bin], their part of `basis`.
        sky: [candidate, axis, detector, bin], the direction's part.
        centres: [candidate, axis], the prior's mean.
        precisions: [candidate, axis, axis], the inverse of its covariance.
        epoch: When the direction's axes are fixed to the Earth [s after the spectra's origin].
        overlaps: [detector, detector], the correlation of their responses to isotropic sources.
    """

    candidates: Candidates
    edges: Floats
    values: NDArray[np.complex64]
    shares: Floats
    moves: Floats
    shapes: Floats
    sky: NDArray[np.float32]
    centres: Floats
    precisions: Floats
    epoch: float
    overlaps: Floats

    def basis(self, rows: NDArray[np.int64]) -> Floats:
        """[row, axis, detector and bin] of some candidates."""
        basis = np.empty((len(rows), self.centres.shape[1], *self.values.shape[1:]))
        basis[:, :-SKY_AXES] = self.shapes[:, None]
        basis[:, -SKY_AXES:] = self.sky[rows]
        return basis.reshape(*basis.shape[:2], -1)

    def moved(self, rows: NDArray[np.int64], points: Floats) -> Candidates:
        """Some candidates, with their tracks at the coordinates `points` [row, axis]."""
        moves = points[:, :-SKY_AXES] @ self.moves
        return self.candidates.take(rows, moves[:, 0], moves[:, 1:])

    def direction(self, row: int, point: Floats) -> Floats:
        """The direction n at `point`, in axes that are fixed to the Earth at the coalescence."""
        x, y, z = point[-SKY_AXES:]
        turned = (x + 1j * y) * np.exp(-1j * ROTATION * (self.candidates.times[row] - self.epoch))
        return np.array([turned.real, turned.imag, z])


def sheet_of(spectra: Spectra, candidates: Candidates, space: SearchSpace) -> Sheet | None:
    """None if no candidate meets any data."""
    edges = _bin_edges(spectra, candidates)
    passes = candidates.times[:, None] - candidates.terms @ delay_basis(edges)
    variances = np.moveaxis(spectra.along(edges, passes)[0], 0, 1) * np.diff(edges)
    ends = last_frequency(candidates.chirp_times, candidates.primaries)
    variances = np.where(edges[1:] <= ends[:, None, None], variances, 0.0)
    totals = variances.sum(axis=(1, 2), keepdims=True)
    if not totals.any():
        return None
    frequencies = (edges[1:] + edges[:-1]) / 2
    passes = (passes[:, 1:] + passes[:, :-1]) / 2
    typical = variances.sum(axis=(0, 1)) / totals.sum()
    kept = _distinct(candidates, frequencies, typical) & (totals.ravel() > 0)
    candidates = candidates.take(np.flatnonzero(kept))
    totals = totals[kept]

    batches = np.array_split(np.arange(len(totals)), math.ceil(len(totals) / _BATCH))
    terms, times = candidates.terms, candidates.times
    sums = np.concatenate([sums_between(spectra, edges, terms[own], times[own]) for own in batches])
    moves, centres, precisions = _principal_moves(candidates, space, frequencies, typical)
    epoch = float(np.median(times))
    sites = sites_of(spectra.detectors)
    antennas = antenna_basis(sites, np.zeros(1))[..., 0]
    places = displacements(sites, spectra.origin + epoch, passes[kept].ravel() - epoch)
    sky = -2 * np.pi * frequencies * places.reshape(*places.shape[:2], -1, len(frequencies))

    def padded(array: NDArray) -> NDArray:
        spare = 2 ** math.ceil(math.log2(len(frequencies))) - len(frequencies)
        return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, spare)])

    return Sheet(
        candidates=candidates,
        edges=edges,
        values=padded((sums * (variances[kept] > 0) / np.sqrt(totals)).astype(np.complex64)),
        shares=padded(variances[kept] / totals),
        moves=moves,
        shapes=padded(moves @ _phases(frequencies, typical)),
        sky=padded(np.moveaxis(sky, 2, 0).astype(np.float32)),
        centres=centres,
        precisions=precisions,
        epoch=epoch,
        overlaps=antennas.T @ antennas,
    )


def _bin_edges(spectra: Spectra, candidates: Candidates) -> Floats:
    """The candidates' sub-bands, continued to the ends of the band, and each cut into bins."""
    edges = np.unique(np.clip(candidates.edges, spectra.low, spectra.high)).tolist()
    while edges[0] > spectra.low:
        edges.insert(
            0, max(edges[0] - COHERENT.outer_width * relative_width(edges[0]), spectra.low)
        )
    while edges[-1] < spectra.high:
        edges.append(
            min(edges[-1] + COHERENT.outer_width * relative_width(edges[-1]), spectra.high)
        )
    bins = COHERENT.bins
    bounds = np.unique(bins * np.rint(np.array(edges) * BLOCK / bins)) / BLOCK
    return np.interp(np.arange(bins * (len(bounds) - 1) + 1) / bins, np.arange(len(bounds)), bounds)


def _distinct(candidates: Candidates, frequencies: Floats, weights: Floats) -> NDArray[np.bool_]:
    """Which candidates have no louder one within `COHERENT.same_candidate`.

    The mismatch of two is the mean of (pi width delay)^2 / 3, as in the bank's metric.
    """
    quantiles = np.searchsorted(np.cumsum(weights), (np.arange(8) + 0.5) / 8)
    nodes = frequencies[quantiles]
    passes = candidates.times[:, None] - candidates.terms @ delay_basis(nodes)
    places = passes * np.pi * candidates.width * relative_width(nodes) / math.sqrt(3 * len(nodes))
    tree = KDTree(places)
    kept = np.ones(len(places), bool)
    for row in np.argsort(-candidates.sigmas, kind="stable"):
        if kept[row]:
            kept[tree.query_ball_point(places[row], math.sqrt(COHERENT.same_candidate))] = False
            kept[row] = True
    return kept


def _phases(frequencies: Floats, weights: Floats) -> Floats:
    """What 1 s of time and a unit of each coefficient add [rad], about their mean: [move, bin]."""
    phases = 2 * np.pi * np.vstack([frequencies, phase_basis(frequencies)])
    return phases - (phases @ weights)[:, None]


def _nearby_binaries(candidates: Candidates, space: SearchSpace) -> Floats:
    """Coefficients [candidate, binary, term] of all spins, and of primaries near its template's."""
    chirp_times = candidates.chirp_times[:, None, None]
    # The first correction to the phase grows as the heavier mass to the power 2/3.
    lightest = least_primary(chirp_times) ** (2 / 3)
    heaviest = np.maximum(space.heaviest_primary ** (2 / 3), lightest)
    own = np.clip(candidates.primaries[:, None, None] ** (2 / 3), lightest, heaviest)
    reach = np.where(own > lightest, *COHERENT.nearby_primaries) * (heaviest - lightest)
    low, high = np.maximum(own - reach, lightest), np.minimum(own + reach, heaviest)
    primaries = (low + (high - low) * np.linspace(0, 1, 5)[:, None]) ** (3 / 2)
    spins = space.largest_spin * np.linspace(-1, 1, 3)
    terms = coefficients(chirp_times, primaries, spins, space.order)
    return terms.reshape(len(terms), -1, terms.shape[-1])


def _principal_moves(
    candidates: Candidates, space: SearchSpace, frequencies: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """`Sheet.moves` of 1 rad rms each, and the `centres` and `precisions` of their prior."""
    # Every bin counts a little, so that the moves are defined for a track that is seen in few.
    weights = (weights + 1e-4 / len(weights)) / (1 + 1e-4)
    phases = _phases(frequencies, weights) * np.sqrt(weights)
    identity = np.eye(len(phases))
    free = np.linalg.inv(np.linalg.qr(phases[:2].T, mode="r")).T @ identity[:2]
    without_free = (identity - phases @ (free @ phases).T @ free)[1:]

    ways = (_nearby_binaries(candidates, space) - candidates.terms[:, None]) @ without_free
    sample = ways[:: 1 + len(ways) // 32].reshape(-1, ways.shape[-1])
    scores, sizes, _ = np.linalg.svd(sample @ phases, full_matrices=False)
    scores, sizes = scores[:, : COHERENT.components], sizes[: COHERENT.components]
    # A family without spin or unequal masses has fewer components. The rest stay zero.
    components = scores.T @ sample / np.where(sizes > 1e-3, sizes, np.inf)[:, None]

    places = ways @ (phases @ (components @ phases).T)
    centres = places.mean(axis=1)
    places -= centres[:, None]
    covariances = places.mT @ places / places.shape[1]
    covariances += COHERENT.least_freedom**2 * np.eye(len(components))
    diagonal = [_FREE_RANGE**-2] * len(free) + [0] * len(components) + [PRIOR_PRECISION] * SKY_AXES
    precisions = np.tile(np.diag(diagonal), (len(places), 1, 1))
    precisions[:, len(free) : -SKY_AXES, len(free) : -SKY_AXES] = np.linalg.inv(covariances)
    centres = np.pad(centres, [(0, 0), (len(free), SKY_AXES)])
    return np.vstack([free, components]), centres, precisions
