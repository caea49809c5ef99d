"""A beam search through ever wider sub-bands, from a rough track to a coherent one."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.special import gammaincc, gammaln, ndtri_exp

from binarygfh.coherent.heterodyned import HeterodynedData, phasor
from binarygfh.coherent.kernels import subband_powers
from binarygfh.coherent.phase_model import PhaseModel
from binarygfh.coherent.template import Floats, phase_terms

DESIGN_POWER = 72.0
"""SNR^2 / 2 of the signal for which sub-bands are weighted: a network SNR of 12."""

_OUT_OF_BOUNDS = 8.0  # Power taken off for the square of a coordinate's excess over 1.
_DROP_SIGMAS = 1.5  # A track is dropped when its excess is this far below what it needs.
_LATTICE_KEEPS = 0.85  # The fraction of a signal's power that the nearest lattice point keeps.


@dataclass(frozen=True)
class Stage:
    """One step of a follow-up: mean coherence time [s], and the best template's significance."""

    coherence_time: float
    excess_power: float
    local_sigma: float


@dataclass(frozen=True)
class Effort:
    """How thoroughly each rung searches.

    Attributes:
        beam: The number of tracks that go on to the next rung.
        radius: How far [rad rms, at the rung before] around each of them it looks.
        spacing: The step [rad rms] of its lattice.
    """

    beam: int = 16
    radius: float = 0.6
    spacing: float = 0.6


class Rung:
    """Sub-bands of `size` bins: coherent within each, and added in power over them and detectors.

    The excess is sum_j w_j (P_j - 1) over sub-bands of power P_j, an estimate of SNR^2 / 2. The
    weights are the likelihood ratio's for a signal of `DESIGN_POWER`.
    """

    def __init__(self, data: HeterodynedData, basis: Floats, size: int) -> None:
        self.data = data
        self.size = size
        self.starts = np.arange(0, len(data.frequencies), size)
        fractions = np.add.reduceat(data.signal_fraction, self.starts, axis=-1)
        self.gains = 1 / (1 + DESIGN_POWER * fractions)  # w_j over the sub-band's fraction.
        self.gains /= np.sum(self.gains * fractions**2)
        weights = self.gains * fractions
        self.mean = float(weights.sum())
        self.variance = float(np.sum(weights**2))

        # The mismatch is the variance of the phase within a sub-band, averaged over them.
        in_bins = np.repeat(weights, size, axis=-1)[:, : basis.shape[-1]] * data.signal_fraction
        flat = basis.reshape(len(basis), -1)
        sums = np.add.reduceat(basis * data.signal_fraction, self.starts, axis=-1)
        sums = sums.reshape(len(basis), -1)
        self.metric = (flat * in_bins.ravel()) @ flat.T - (sums * self.gains.ravel()) @ sums.T

    def stage(self, excess: float) -> Stage:
        """The record of this rung, for the best track's `excess`."""
        live_times = self.data.times[self.data.signal_fraction.any(axis=0)]
        pieces = max(len(live_times) / self.size, 1)
        # The weighted sum is taken as a gamma variable of the same mean and variance.
        shape = self.mean**2 / self.variance
        sigma = _normal_equivalent(shape * (1 + excess / self.mean), shape)
        return Stage(float(live_times[-1] - live_times[0]) / pieces, excess, sigma)


class Foothold(NamedTuple):
    """A rung's best track. `aligned` [detector, bin] is the weighted data without its phase."""

    rung: Rung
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

    def loudest_band(self) -> tuple[float, float]:
        """The quarter of the track, by expected excess, that has the most excess [Hz]."""
        excess, expected = (np.append(0, np.cumsum(own)) for own in self._by_subband())
        levels = np.linspace(1e-6, 1 - 1e-6, 17)  # Sixteenths, clear of any dead ends.
        gathered = np.interp(levels, expected, excess)
        best = int(np.argmax(gathered[4:] - gathered[:-4]))
        frequencies = self.rung.data.frequencies
        edges = np.append(frequencies[self.rung.starts], frequencies[-1])
        low, high = np.interp(levels[[best, best + 4]], expected, edges)
        return float(low), float(high)

    def _by_subband(self) -> tuple[Floats, Floats]:
        """Each sub-band's excess, and the fraction of a signal's that it is expected to have."""
        rung = self.rung
        fractions = np.add.reduceat(rung.data.signal_fraction, rung.starts, axis=-1)
        powers = np.abs(np.add.reduceat(self.aligned, rung.starts, axis=-1)) ** 2
        excess = np.sum(rung.gains * (powers - fractions), axis=0)
        return excess, np.sum(rung.gains * fractions**2, axis=0)


class Ascent(NamedTuple):
    """The last rung's best tracks [track, coordinate], the loudest first; each rung's record; and
    the most significant rung of those with eight sub-bands or more."""

    points: Floats
    stages: tuple[Stage, ...]
    peak: Foothold


def ascend(
    data: HeterodynedData,
    model: PhaseModel,
    basis: Floats,
    size: int,
    effort: Effort,
    least_power: float = 0.0,
) -> Ascent | None:
    """Search the model's region with sub-bands of `size` bins, then of twice that, and so on.

    Returns None as soon as the best track is unlikely to end with `least_power`, its SNR^2 / 2.
    """
    bins = len(data.frequencies)
    centred = data.weighted * phasor(model.centre @ phase_terms(data.frequencies))
    points = np.zeros((1, len(basis)))
    region = model.region
    climbed = []
    while True:
        rung = Rung(data, basis, size if 1.4 * size < bins else bins)
        offsets = lattice(rung.metric, region, effort.spacing)
        excess = subband_powers(centred, basis, points, offsets, rung.size, rung.gains) - rung.mean
        best = float(excess.max())
        needed = _LATTICE_KEEPS * least_power - _DROP_SIGMAS * math.sqrt(rung.variance)
        if least_power > 0 and best < needed:
            return None
        points = _best_distinct(points, offsets, excess, rung.metric, effort)
        aligned = centred * phasor(np.tensordot(points[0], basis, axes=1))
        climbed.append(Foothold(rung, aligned, rung.stage(best)))
        if rung.size == bins:
            divided = [own for own in climbed if len(own.rung.starts) >= 8] or climbed
            peak = max(divided, key=lambda foothold: foothold.stage.local_sigma)
            return Ascent(points, tuple(foothold.stage for foothold in climbed), peak)
        region = model.physical + rung.metric / effort.radius**2
        size *= 2


def _semi_axes(metric: Floats, region: Floats) -> tuple[Floats, Floats]:
    """The region's semi-axes: their lengths [rad rms], and their vectors [coordinate, axis]."""
    squares, vectors = scipy.linalg.eigh(metric, region, check_finite=False)
    return np.sqrt(np.maximum(squares, 0)), vectors


def lattice_size(metric: Floats, region: Floats, spacing: float) -> float:
    """About how many points `lattice` returns: the volume of an ellipsoid, in cells."""
    lengths = _semi_axes(metric, region)[0] / spacing
    lengths = lengths[lengths > 0.5] + 0.25
    return float(np.pi ** (len(lengths) / 2) / math.gamma(len(lengths) / 2 + 1) * lengths.prod())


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
    scores = flat[top] - _OUT_OF_BOUNDS * np.sum(beyond**2, axis=1)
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
