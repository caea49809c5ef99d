"""Detection efficiency: counted at each amplitude, and fitted in the amplitude a detector sees."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression
from scipy.special import ndtr

from binarygfh.physics.response import AVERAGE_RESPONSE

Floats = NDArray[np.float64]
Estimate = tuple[float, float, float]
"""A value, and the low and high end of its 68% interval."""

UNKNOWN: Estimate = (np.nan, np.nan, np.nan)

_STEP = 0.005  # In ln(amplitude).
_WIDTHS = np.geomspace(0.02, 0.6, 24)
_PLATEAUS = np.array([1, 0.997, 0.99, 0.98, 0.96, 0.93, 0.9, 0.85, 0.8, 0.7, 0.6, 0.45, 0.3, 0.1])
_DRAWS = 400


def wilson_interval(found: Floats, total: Floats) -> tuple[Floats, Floats]:
    """The 68% binomial interval of found / total."""
    centre, half = found + 0.5, np.sqrt(found * (total - found) / total + 0.25)
    return (centre - half) / (total + 1), (centre + half) / (total + 1)


def _crossing(h0: Floats, share: Floats, total: Floats, level: float) -> float:
    """Where the best rising curve through the shares meets `level`; infinite if it never does."""
    rising = isotonic_regression(share, weights=total).x
    above = np.flatnonzero(rising >= level)
    if len(above) == 0:
        return np.inf
    pair = slice(max(above[0] - 1, 0), above[0] + 1)
    return float(np.exp(np.interp(level, rising[pair], np.log(h0[pair]))))


def counted_amplitude(h0: Floats, found: Floats, total: Floats, level: float) -> Estimate:
    """The amplitude at which the counted efficiency reaches `level`; NaN where it does not.

    The interval is where the ends of the binomial intervals reach it.
    """
    low, high = wilson_interval(found, total)
    shares = (found / total, high, low)
    value, least, most = (_crossing(h0, share, total, level) for share in shares)
    if np.isinf(value):
        return UNKNOWN
    return value, least, most if np.isfinite(most) else np.nan


def counted_volume(distance: Floats, found: Floats, total: Floats, floor: float) -> Estimate:
    """The integral of 4 pi r^2 times the counted efficiency, less its false-alarm `floor`.

    Each distance stands for the shell halfway, in the logarithm, to its neighbours. The nearest
    also stands for all that is nearer, and nothing counts beyond the farthest shell.
    """
    order = np.argsort(distance)
    log, share, total = np.log(distance[order]), (found / total)[order], total[order]
    outer = np.append((log[1:] + log[:-1]) / 2, log[-1] + (log[-1] - log[-2]) / 2)
    shells = 4 / 3 * np.pi * np.diff(np.exp(3 * outer), prepend=0) / (1 - floor)
    value = float(np.sum(shells * (share - floor)))
    error = float(np.sqrt(np.sum(shells**2 * share * (1 - share) / total)))
    return value, value - error, value + error


@dataclass(frozen=True, eq=False)
class EfficiencyFit:
    """Posterior draws of the efficiency plateau * Phi(ln(a / midpoint) / width).

    a = h0 Q / 0.4 is the amplitude of an equally loud source of average response.
    """

    midpoint: Floats
    width: Floats
    plateau: Floats

    def half_amplitude(self) -> Estimate:
        """The a at which half of the plateau is reached."""
        return summarise(self.midpoint)

    def averaged(self, h0: Floats, responses: Floats) -> Floats:
        """The efficiency at each `h0`, averaged over sources with these `responses` Q."""
        midpoint, width, plateau = map(np.median, (self.midpoint, self.width, self.plateau))
        return plateau * _population(np.log(h0 / midpoint), float(width), responses)

    def averaged_amplitude(self, level: float, responses: Floats) -> Estimate:
        """The h0 at which a share `level` of sources with these `responses` is found."""
        logs, amplitudes = np.linspace(-3, 6, 451), np.empty(len(self.width))
        for width in np.unique(self.width):
            same = self.width == width
            curve = _population(logs, width, responses)
            needed = np.interp(level / self.plateau[same], curve, logs, right=np.inf)
            amplitudes[same] = self.midpoint[same] * np.exp(needed)
        return summarise(amplitudes)

    def volumes(self, amplitude_at_kpc: float, responses: Floats) -> Floats:
        """For each draw, the integral of 4 pi r^2 times the averaged efficiency [kpc^3]."""
        sphere = 4 / 3 * np.pi * (amplitude_at_kpc / self.midpoint) ** 3
        orientations = np.mean((responses / AVERAGE_RESPONSE) ** 3)
        return sphere * orientations * self.plateau * np.exp(4.5 * self.width**2)


def _population(logs: Floats, width: float, responses: Floats) -> Floats:
    typical = np.quantile(responses, (np.arange(512) + 0.5) / 512) / AVERAGE_RESPONSE
    return ndtr((logs[:, None] + np.log(typical)) / width).mean(axis=1)


def summarise(draws: Floats) -> Estimate:
    """Median and central 68% of posterior draws; NaN for an end that is infinite."""
    ends = np.quantile(draws, [0.5, 0.16, 0.84], method="nearest")
    value, low, high = np.where(np.isfinite(ends), ends, np.nan).tolist()
    return UNKNOWN if np.isnan(value) else (value, low, high)


def fit_efficiency(seen: Floats, found: NDArray[np.bool_], floor: float = 0.0) -> EfficiencyFit:
    """Fit which of the amplitudes `seen` = h0 Q / 0.4 were `found`, above a false-alarm `floor`.

    The posterior is taken on a grid, so it stays honest where few injections fall on the slope.
    Without three injections on each side of it, the fit is all NaN.
    """
    if min(found.sum(), (~found).sum()) < 3 or floor > 0.5:
        return EfficiencyFit(np.full(_DRAWS, np.nan), np.full(_DRAWS, 1.0), np.ones(_DRAWS))
    logs = np.log(seen)
    cells = np.rint((logs - logs.min()) / _STEP).astype(int)
    size = cells.max() + 1
    hits, misses = (np.bincount(cells[which], minlength=size) for which in (found, ~found))
    offsets = np.arange(1 - size, size) * _STEP
    likelihood = np.empty((len(_WIDTHS), len(_PLATEAUS), size))
    for i, width in enumerate(_WIDTHS):
        for j, plateau in enumerate(_PLATEAUS):
            chance = floor + (1 - floor) * plateau * ndtr(offsets / width)
            chance = np.clip(chance, 1e-5, 1 - 1e-5)  # No single freak may decide the fit.
            both = np.correlate(np.log(chance), hits) + np.correlate(np.log1p(-chance), misses)
            likelihood[i, j] = both[::-1]
    weights = np.exp(likelihood - likelihood.max())
    weights[:, 0] *= 10 * len(_PLATEAUS)  # A priori, a loud enough signal is found.
    # Midpoint first, so that evenly spaced draws follow its distribution closely.
    running = np.cumsum(np.moveaxis(weights, 2, 0))
    drawn = np.searchsorted(running, (np.arange(_DRAWS) + 0.5) / _DRAWS * running[-1])
    cell, width, plateau = np.unravel_index(drawn, (size, len(_WIDTHS), len(_PLATEAUS)))
    return EfficiencyFit(np.exp(logs.min() + cell * _STEP), _WIDTHS[width], _PLATEAUS[plateau])
