"""Detection efficiency: counted at each amplitude h0, and fitted in the effective amplitude.

Whether a source is found depends almost only on its effective amplitude, a = h0 Q / 0.4: the h0
of an equally loud source of average response. Q is the detector's rms response along the track.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, next_fast_len, rfft
from scipy.optimize import isotonic_regression
from scipy.special import ndtr, xlogy

from binarygfh.physics.detector import AVERAGE_RESPONSE

Floats = NDArray[np.float64]
Estimate = tuple[float, float, float]
"""A value, and the low and high end of its 68% interval."""

UNKNOWN: Estimate = (np.nan, np.nan, np.nan)

# The grid of the fit's posterior, on which the prior is flat. Midpoints and widths are in
# ln(amplitude). The step is a third of the error of the paper's 1750 injections, and the widths
# reach well to both sides of the 0.1 to 0.2 that the Hough methods have.
_MIDPOINT_STEP = 0.005
_WIDTHS = np.geomspace(0.02, 0.6, 24)
_PLATEAUS = np.array([1, 0.997, 0.99, 0.98, 0.96, 0.93, 0.9, 0.85, 0.8, 0.7, 0.6, 0.45, 0.3, 0.1])

_FULL_PLATEAU_ODDS = 10  # The prior odds that a loud enough signal is always found.
_LEAST_PROBABILITY = 1e-5  # Of any one outcome, so that no single freak decides the fit.
_FEWEST_OUTCOMES = 3  # Injections found, and injections missed, that a fit needs.
_DRAWS = 400  # They place the ends of an interval to 8% of its half-width.
_RESPONSE_QUANTILES = 512
_LOG_AMPLITUDES = np.linspace(-3, 6, 451)  # ln(h0 / midpoint), where an efficiency is looked for.

# Twice the log likelihood ratio above which an efficiency has fallen. Chance gives that in 0.3%
# of campaigns of 35 amplitudes if the efficiency is flat, and less often if it rises.
_FALL_EVIDENCE = 20.0


def wilson_interval(found: Floats, total: Floats | float) -> tuple[Floats, Floats]:
    """Wilson's 68% binomial interval (low, high) of found / total."""
    centre = found + 0.5
    half_width = np.sqrt(found * (total - found) / total + 0.25)
    return (centre - half_width) / (total + 1), (centre + half_width) / (total + 1)


def crossing(h0: Floats, efficiency: Floats, total: Floats, level: float) -> float:
    """The amplitude at which the best rising curve through `efficiency` meets `level`.

    `h0` ascends, and `total` injections were made at each. The curve is the isotonic regression,
    interpolated in ln(h0). The result is infinite if it stays below `level`.
    """
    rising = isotonic_regression(efficiency, weights=total).x
    above = np.flatnonzero(rising >= level)
    if len(above) == 0:
        return np.inf
    bracket = slice(max(above[0] - 1, 0), above[0] + 1)
    return float(np.exp(np.interp(level, rising[bracket], np.log(h0[bracket]))))


def amplitudes_before_fall(found: Floats, total: Floats) -> int:
    """How many of the ascending amplitudes come before the efficiency falls again; else all.

    A signal can be so loud that it raises the noise level against which it is measured. The test
    is the likelihood ratio of the best curve that rises and then falls to the best that only rises.
    """
    efficiency = found / total

    def curve(turn: int) -> Floats:
        rise = isotonic_regression(efficiency[:turn], weights=total[:turn]).x
        if turn == len(found):
            return rise
        fall = isotonic_regression(efficiency[turn:], weights=total[turn:], increasing=False).x
        return np.append(rise, fall)

    curves = np.array([curve(turn) for turn in range(1, len(found) + 1)]).clip(0, 1)
    likelihoods = np.sum(xlogy(found, curves) + xlogy(total - found, 1 - curves), axis=1)
    if 2 * (likelihoods.max() - likelihoods[-1]) < _FALL_EVIDENCE:
        return len(found)
    best = curves[likelihoods.argmax()]
    return int(np.flatnonzero(best >= 0.9 * best.max())[-1]) + 1


def mean_amplitude(h0: Floats, fractions: Floats, level: float) -> Estimate:
    """The amplitude at which the mean of `fractions` [source, h0] reaches `level`.

    It is unknown unless `h0` brackets that. The interval is from the mean's standard error.
    """
    mean = fractions.mean(axis=0)
    if not mean[0] < level <= mean[-1]:
        return UNKNOWN
    equal = np.ones(len(h0))
    value = crossing(h0, mean, equal, level)
    if len(fractions) == 1:
        return value, np.nan, np.nan
    error = fractions.std(axis=0, ddof=1) / np.sqrt(len(fractions))
    low = crossing(h0, mean + error, equal, level)
    high = crossing(h0, mean - error, equal, level)
    return value, low, high if np.isfinite(high) else np.nan


@dataclass(frozen=True, eq=False)
class EfficiencyFit:
    """Posterior draws, each with shape [draw], of a sigmoid in the effective amplitude a.

        efficiency = plateau * Phi(ln(a / midpoint) / width)

    Phi is the normal distribution function. The draws' prior is flat in ln(width). Where few
    injections fall on the slope, that favours steps too sharp, and 68% of the draws hold the truth
    only 62% of the time. So the ends of an interval weight each draw by its width.
    """

    midpoint: Floats
    width: Floats
    plateau: Floats

    @classmethod
    def undetermined(cls) -> "EfficiencyFit":
        """A fit from which every amplitude and volume is NaN."""
        return cls(np.full(_DRAWS, np.nan), np.ones(_DRAWS), np.ones(_DRAWS))

    def half_amplitude(self) -> Estimate:
        """The effective amplitude at which half of the plateau is reached."""
        return summarise(self.midpoint, self.width)

    def averaged(self, h0: Floats, responses: Floats) -> Floats:
        """The efficiency at each `h0`, averaged over sources with these `responses` Q."""
        log_amplitudes = np.log(h0 / np.median(self.midpoint))
        width = float(np.median(self.width))
        return np.median(self.plateau) * _population(log_amplitudes, width, _typical(responses))

    def averaged_amplitude(self, level: float, responses: Floats) -> Estimate:
        """The h0 at which a fraction `level` of sources with these `responses` Q is found."""
        return summarise(self.amplitudes(level, responses), self.width)

    def amplitudes(self, level: float, responses: Floats) -> Floats:
        """Each draw's `averaged_amplitude`; infinite if its plateau is below `level`."""
        # Many draws share a width and a plateau, and differ only by their midpoint's factor.
        shapes, shape_of = np.unique([self.width, self.plateau], axis=1, return_inverse=True)
        widths, plateaus = shapes
        needed = _log_amplitude_for(level / plateaus, widths, _typical(responses))
        return self.midpoint * np.exp(needed[shape_of.ravel()])

    def efficiency(self, draw: int, effective: Floats) -> Floats:
        """The sigmoid of one draw at each `effective` amplitude."""
        return self.plateau[draw] * ndtr(np.log(effective / self.midpoint[draw]) / self.width[draw])

    def volumes(self, amplitude_at_kpc: float, responses: Floats) -> Floats:
        """Each draw's integral of 4 pi r^2 times the averaged efficiency [kpc^3] (Eq. 24).

        It has a closed form: the mean of r^3 over a log-normal distance of detection.
        `amplitude_at_kpc` is a source's h0 at 1 kpc.
        """
        sphere = 4 / 3 * np.pi * (amplitude_at_kpc / self.midpoint) ** 3
        orientations = np.mean((responses / AVERAGE_RESPONSE) ** 3)
        return sphere * orientations * self.plateau * np.exp(4.5 * self.width**2)


def _typical(responses: Floats) -> Floats:
    """ln(Q / 0.4) at evenly spaced quantiles, which stand for the whole population."""
    levels = (np.arange(_RESPONSE_QUANTILES) + 0.5) / _RESPONSE_QUANTILES
    return np.log(np.quantile(responses, levels) / AVERAGE_RESPONSE)


def _population(log_amplitudes: Floats, width: float | Floats, log_responses: Floats) -> Floats:
    """The sigmoid at each ln(h0 / midpoint), averaged over the responses."""
    return ndtr((log_amplitudes + log_responses[:, None]) / width).mean(axis=0)


def _log_amplitude_for(levels: Floats, widths: Floats, log_responses: Floats) -> Floats:
    """Where `_population` reaches each level for each width, by bisection; infinite if nowhere."""
    below = np.zeros(len(levels), int)
    above = np.full(len(levels), len(_LOG_AMPLITUDES) - 1)
    while (above - below > 1).any():
        middle = (below + above) // 2
        reached = _population(_LOG_AMPLITUDES[middle], widths, log_responses) >= levels
        below = np.where(reached, below, middle)
        above = np.where(reached, middle, above)
    low = _population(_LOG_AMPLITUDES[below], widths, log_responses)
    high = _population(_LOG_AMPLITUDES[above], widths, log_responses)
    with np.errstate(divide="ignore", invalid="ignore"):
        place = below + (levels - low) / (high - low)
    between = np.interp(place, np.arange(len(_LOG_AMPLITUDES)), _LOG_AMPLITUDES)
    return np.where(high >= levels, between, np.inf)


def summarise(draws: Floats, weights: Floats | None = None) -> Estimate:
    """The median of posterior draws, and the central 68% of their `weights`; NaN for infinity."""
    median = np.quantile(draws, 0.5, method="nearest")
    low, high = np.quantile(draws, [0.16, 0.84], weights=weights, method="inverted_cdf")
    ends = np.array([median, min(low, median), max(high, median)])
    value, low, high = np.where(np.isfinite(ends), ends, np.nan).tolist()
    return UNKNOWN if np.isnan(value) else (value, low, high)


def calibrated(value: float, ratios: Floats) -> Estimate:
    """`value` with its 68% interval, from the `ratios` of estimate to truth in simulations.

    If the estimate is biased, the interval is widened to hold `value` too.
    """
    if len(ratios) == 0:
        return value, np.nan, np.nan
    smallest, largest = np.quantile(ratios, [0.16, 0.84])
    return value, value / max(largest, 1), value / min(smallest, 1) if smallest > 0 else np.nan


def _log_likelihood(hits: NDArray, misses: NDArray, floor: float) -> Floats:
    """The binomial log likelihood [width, plateau, midpoint] of counts in cells of ln(a).

    A midpoint lies on each cell. Moving it shifts the sigmoid, so all are one cross-correlation,
    which is taken by FFT.
    """
    cells = len(hits)
    offsets = np.arange(1 - cells, cells) * _MIDPOINT_STEP
    sigmoid = ndtr(offsets / _WIDTHS[:, None, None])
    chance = floor + (1 - floor) * _PLATEAUS[:, None] * sigmoid
    chance = np.clip(chance, _LEAST_PROBABILITY, 1 - _LEAST_PROBABILITY)
    size = next_fast_len(len(offsets), real=True)
    of_hits = rfft(np.log(chance), size) * rfft(hits, size).conj()
    of_misses = rfft(np.log1p(-chance), size) * rfft(misses, size).conj()
    return irfft(of_hits + of_misses, size)[..., cells - 1 :: -1]


def fit_efficiency(
    amplitudes: Floats, found: NDArray[np.bool_], floor: float = 0.0
) -> EfficiencyFit:
    """Fit a sigmoid to the outcomes of injections.

    The posterior is taken on a grid, so it stays honest where few injections fall on the slope.
    Without three injections found and three missed, the fit is undetermined.

    Args:
        amplitudes: The effective amplitude of each injection, with shape [injection].
        found: Whether each was found.
        floor: The probability that noise alone counts as finding an injection.
    """
    if min(found.sum(), (~found).sum()) < _FEWEST_OUTCOMES or floor > 0.5:
        return EfficiencyFit.undetermined()
    logs = np.log(amplitudes)
    cell_of = np.rint((logs - logs.min()) / _MIDPOINT_STEP).astype(int)
    cells = cell_of.max() + 1
    hits = np.bincount(cell_of[found], minlength=cells)
    misses = np.bincount(cell_of[~found], minlength=cells)
    likelihood = _log_likelihood(hits, misses, floor)
    posterior = np.exp(likelihood - likelihood.max())
    posterior[:, 0] *= _FULL_PLATEAU_ODDS * len(_PLATEAUS)

    # Systematic sampling, with the midpoint first so that the draws follow its distribution.
    running = np.cumsum(np.moveaxis(posterior, 2, 0))
    drawn = np.searchsorted(running, (np.arange(_DRAWS) + 0.5) / _DRAWS * running[-1])
    cell, width, plateau = np.unravel_index(drawn, (cells, len(_WIDTHS), len(_PLATEAUS)))
    midpoint = np.exp(logs.min() + cell * _MIDPOINT_STEP)
    return EfficiencyFit(midpoint, _WIDTHS[width], _PLATEAUS[plateau])
