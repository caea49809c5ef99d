"""A beam search from a rough track to a coherent one, in stages of growing coherence bandwidth.

A stage sums the data coherently in sub-bands, and adds their powers. It tries a lattice of offsets
around each of the best tracks of the stage before, whose sub-bands were half as wide.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.special import gammaincc, gammaln, ndtri_exp

from binarygfh.coherent.coordinates import Coordinates
from binarygfh.coherent.design import FIT, Effort
from binarygfh.coherent.heterodyned import Band, HeterodynedData, phasor
from binarygfh.coherent.kernels import subband_powers
from binarygfh.physics.chirp import Floats
from binarygfh.physics.waveform import phase_terms


@dataclass(frozen=True)
class Stage:
    """One stage of a fit: its mean coherence time [s], and its best track's significance."""

    coherence_time: float
    excess_power: float
    local_sigma: float


class Subbands:
    """Sub-bands of `size` bins: coherent within each, and added in power over them and detectors.

    With S_j the sum of the weighted data in sub-band j, and q_j its fraction of a signal's SNR^2,

        excess = sum_j g_j (|S_j|^2 - q_j),   g_j proportional to 1 / (1 + q_j design_snr^2 / 2)

    These gains are the likelihood ratio's, scaled so that the excess estimates SNR^2 / 2.

    Attributes:
        starts: [sub-band], the first bin of each.
        fractions, gains: [detector, sub-band], q and g.
        mean, variance: Of sum_j g_j |S_j|^2 in noise.
        metric: [coordinate, coordinate]. An offset y loses y @ metric @ y of a signal's excess.
    """

    def __init__(self, data: HeterodynedData, basis: Floats, size: int) -> None:
        self.data = data
        self.size = size
        self.starts = np.arange(0, len(data.frequencies), size)
        self.fractions = fractions = np.add.reduceat(data.signal_fraction, self.starts, axis=-1)
        self.gains = 1 / (1 + FIT.design_snr**2 / 2 * fractions)
        self.gains /= np.sum(self.gains * fractions**2)
        weights = self.gains * fractions
        self.mean = float(weights.sum())
        self.variance = float(np.sum(weights**2))

        # The mismatch is the variance of the phase within a sub-band, averaged over them. Means are
        # taken off first: mean square minus squared mean can round to less than zero.
        subband = np.arange(basis.shape[-1]) // size
        sums = np.add.reduceat(basis * data.signal_fraction, self.starts, axis=-1)
        about_mean = basis - (sums / np.maximum(fractions, 1e-300)).take(subband, axis=-1)
        about_mean *= np.sqrt(weights.take(subband, axis=-1) * data.signal_fraction)
        flat = about_mean.reshape(len(basis), -1)
        self.metric = flat @ flat.T

    def stage(self, excess: float) -> Stage:
        """The record of this stage, for the best track's `excess`."""
        live_times = self.data.times[self.data.signal_fraction.any(axis=0)]
        pieces = max(len(live_times) / self.size, 1)
        # The weighted sum is taken as a gamma variable of the same mean and variance.
        shape = self.mean**2 / self.variance
        sigma = _normal_equivalent(shape * (1 + excess / self.mean), shape)
        return Stage(float(live_times[-1] - live_times[0]) / pieces, excess, sigma)


class BestTrack(NamedTuple):
    """A stage's best track. `aligned` [detector, bin] is the weighted data without its phase."""

    subbands: Subbands
    aligned: NDArray[np.complex64]
    stage: Stage

    def evenness(self) -> float:
        """The median over eighths of the track of their excess, over the mean.

        It is near 1 for a signal, and near 0 for a glitch or a line.
        """
        excess, expected = self._by_subband()
        eighth = (8 * (np.cumsum(expected) - expected / 2)).astype(int)
        shares = np.bincount(eighth, expected)
        estimates = np.bincount(eighth, excess)[shares > 0] / shares[shares > 0]
        return float(np.median(estimates) / excess.sum())

    def loudest_band(self) -> Band:
        """The quarter of the track, by expected excess, that has the most excess [Hz]."""
        excess, expected = (np.append(0, np.cumsum(own)) for own in self._by_subband())
        levels = np.linspace(1e-6, 1 - 1e-6, 17)  # Sixteenths, clear of any dead ends.
        gathered = np.interp(levels, expected, excess)
        best = int(np.argmax(gathered[4:] - gathered[:-4]))
        frequencies = self.subbands.data.frequencies
        edges = np.append(frequencies[self.subbands.starts], frequencies[-1])
        low, high = np.interp(levels[[best, best + 4]], expected, edges)
        return float(low), float(high)

    def _by_subband(self) -> tuple[Floats, Floats]:
        """Each sub-band's excess, and the fraction of a signal's that it is expected to have."""
        gains, fractions = self.subbands.gains, self.subbands.fractions
        powers = np.abs(np.add.reduceat(self.aligned, self.subbands.starts, axis=-1)) ** 2
        return np.sum(gains * (powers - fractions), axis=0), np.sum(gains * fractions**2, axis=0)


class Beam(NamedTuple):
    """What a beam search found.

    Attributes:
        data, coordinates: What it searched.
        basis: [coordinate, detector, bin], the phase that a unit of each coordinate adds.
        centred: [detector, bin], the weighted data without the phase of the coordinates' centre.
        points: [track, coordinate], the last stage's best tracks, the loudest first.
        stages: The record of each stage.
        semi_coherent: The most significant of the stages that have eight sub-bands or more.
    """

    data: HeterodynedData
    coordinates: Coordinates
    basis: Floats
    centred: NDArray[np.complex64]
    points: Floats
    stages: tuple[Stage, ...]
    semi_coherent: BestTrack


def beam_search(
    data: HeterodynedData, coordinates: Coordinates, basis: Floats, size: int, effort: Effort
) -> Beam:
    """Search the coordinates' region with sub-bands of `size` bins, then twice that, and so on."""
    bins = len(data.frequencies)
    centred = data.weighted * phasor(coordinates.centre @ phase_terms(data.frequencies))
    points = np.zeros((1, len(basis)))
    region = coordinates.region
    bests: list[BestTrack] = []
    while not bests or bests[-1].subbands.size < bins:
        # A size within about sqrt(2) of all the bins is rounded up to them.
        subbands = Subbands(data, basis, size if 1.4 * size < bins else bins)
        offsets = lattice(subbands.metric, region, effort.spacing)
        excess = subband_powers(centred, basis, points, offsets, subbands.size, subbands.gains)
        excess = excess - subbands.mean
        points = _best_distinct(points, offsets, excess, subbands.metric, effort)
        aligned = centred * phasor(np.tensordot(points[0], basis, axes=1))
        bests.append(BestTrack(subbands, aligned, subbands.stage(float(excess.max()))))
        region = coordinates.physical + subbands.metric / effort.radius**2
        size *= 2
    divided = [best for best in bests if len(best.subbands.starts) >= 8] or bests
    semi_coherent = max(divided, key=lambda best: best.stage.local_sigma)
    stages = tuple(best.stage for best in bests)
    return Beam(data, coordinates, basis, centred, points, stages, semi_coherent)


def single_track(
    data: HeterodynedData, coordinates: Coordinates, basis: Floats, point: Floats
) -> Beam:
    """The beam of one track that is known already, at the coordinates `point`."""
    centred = data.weighted * phasor(coordinates.centre @ phase_terms(data.frequencies))
    aligned = centred * phasor(np.tensordot(point, basis, axes=1))
    subbands = Subbands(data, basis, len(data.frequencies))
    excess = np.abs(aligned.sum(axis=1)) ** 2 @ subbands.gains[:, 0] - subbands.mean
    best = BestTrack(subbands, aligned, subbands.stage(float(excess)))
    return Beam(data, coordinates, basis, centred, point[None], (best.stage,), best)


def affordable_size(
    data: HeterodynedData, coordinates: Coordinates, basis: Floats, effort: Effort, most: float
) -> int:
    """The most bins in a sub-band, up to an eighth of all, that need `most` templates at most."""
    size = max(len(data.frequencies) // 8, 1)
    while size > 1:
        # The lattice has about as many points as the region, an ellipsoid, has cells.
        lengths = _semi_axes(Subbands(data, basis, size).metric, coordinates.region)[0]
        cells = lengths[lengths > effort.spacing / 2] / effort.spacing + 0.25
        if np.pi ** (len(cells) / 2) / math.gamma(len(cells) / 2 + 1) * cells.prod() <= most:
            break
        size = math.floor(size / 1.5)
    return size


def _semi_axes(metric: Floats, region: Floats) -> tuple[Floats, Floats]:
    """The region's semi-axes: their lengths [rad rms], and their vectors [coordinate, axis]."""
    squares, vectors = scipy.linalg.eigh(metric, region, check_finite=False)
    return np.sqrt(np.maximum(squares, 0)), vectors


def lattice(metric: Floats, region: Floats, spacing: float) -> Floats:
    """Points [point, coordinate] of a cubic lattice in the metric, whose cells cover the region."""
    lengths, vectors = _semi_axes(metric, region)
    resolved = lengths > spacing / 2
    lengths = lengths[resolved]
    steps = np.zeros((1, 0))
    used = np.zeros(1)
    for length in lengths:
        count = int(length / spacing + 0.5)
        along = np.arange(-count, count + 1) * spacing
        # A cell is wanted if the region reaches well into it.
        total = used[:, None] + (np.maximum(np.abs(along) - spacing / 4, 0) / length) ** 2
        rows, columns = np.nonzero(total <= 1)
        steps = np.column_stack([steps[rows], along[columns]])
        used = total[rows, columns]
    return (steps / lengths) @ vectors[:, resolved].T


def _best_distinct(
    points: Floats, offsets: Floats, excess: NDArray, metric: Floats, effort: Effort
) -> Floats:
    """The beam: the loudest tracks, leaving out those that a louder one's search will cover."""
    flat = excess.ravel()
    count = min(8 * effort.beam, len(flat))
    top = np.argpartition(flat, -count)[-count:]
    tracks = points[top // len(offsets)] + offsets[top % len(offsets)]
    beyond = np.maximum(np.abs(tracks) - 1, 0)
    scores = flat[top] - FIT.out_of_bounds * np.sum(beyond**2, axis=1)
    tracks = tracks[np.argsort(-scores)]
    lowered = tracks @ metric
    squares = np.sum(lowered * tracks, axis=1)
    apart = squares[:, None] + squares - 2 * lowered @ tracks.T > (0.8 * effort.radius) ** 2
    open_ = np.ones(count, bool)
    kept = []
    for index in range(count):
        if open_[index]:
            kept.append(index)
            if len(kept) == effort.beam:
                break
            open_ &= apart[index]
    return tracks[kept]


def _normal_equivalent(total: float, shape: float) -> float:
    """The normal deviate that is as rare as `total` is for a gamma variable of this shape."""
    total = max(total, 1e-9)
    chance = gammaincc(shape, total)
    if chance > 1e-280:
        return float(-ndtri_exp(math.log(min(chance, 1 - 1e-9))))
    # Where the chance underflows, the first terms of its asymptotic series serve.
    series = -math.log1p(-min((shape - 1) / total, 0.99))
    return float(-ndtri_exp((shape - 1) * math.log(total) - total - gammaln(shape) + series))
