"""Following the noise level of whitened data from second to second, and cutting out glitches."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainccinv

from binarygfh.data.baseband import Baseband, cut_out
from binarygfh.data.gaps import GLITCH, TOO_SHORT, Gap, runs
from binarygfh.data.kernels.conditioning import running_median, sums_and_peaks

LEVEL_REACH = 16
"""The noise level of a second is the median of those up to this far [s] on either side."""

LOUD_SAMPLE = 20.0
"""A sample with this many times the noise's power is a glitch. Gaussian noise has one in 5e8."""

LOUD_QUARTER_SECOND = 3.0
"""So is a quarter of a second with this mean power: ten standard deviations in a 100 Hz band."""

CHIRP_SECONDS = 12
"""Narrow-band power that lasts for over half of this time [s] is no glitch: it may be a signal."""

_CHANCE = 1e-7  # In a narrow band, that mean is raised until noise exceeds it this seldom.
_STEPS = 8  # Power is summed in eighths of a second.
_GATE = 0.25  # s, cut on either side of a glitch.
_NARROW_BAND_LEVEL = 1.08  # A level this far above the broadband one, by 5 sigma, holds a signal.
_NARROW_BAND_SECOND = 1.3  # The same for a single second, by 3 sigma.
_CHIRP_GROWTH = 4.0  # A signal's power may be this many times that of the seconds before or after.
_CHIRP_SPILL = 0.01  # Of a signal's power, what a change of filter may spread over the band.


def level_and_gate(
    white: Baseband, broadband: NDArray[np.float64], bandwidth: float
) -> tuple[NDArray[np.float64], list[Gap]]:
    """Bring the noise of `white` to unit variance and gate its glitches, both in place.

    A loud inspiral is neither turned down nor gated: at any time it is narrow-band, and it lasts.

    Args:
        white: Whole seconds of whitened data.
        broadband: Their `broadband_power`, scaled to be the variance of the noise alone.
        bandwidth: The width [Hz] that the noise fills.

    Returns:
        The variance that each second was divided by (NaN far from any live second), and what was
        cut out.
    """
    assert white.live is not None
    rate = round(white.sample_rate)
    sums, peaks = sums_and_peaks(white.samples, rate // _STEPS)
    variances = sums.reshape(-1, _STEPS).sum(axis=1, dtype=float) / rate
    variances[~white.live.reshape(-1, rate).all(axis=1)] = np.nan

    # The plain variance is the more precise measure, unless a signal adds to it.
    levels = running_median(variances, LEVEL_REACH, LEVEL_REACH)
    without_signal = running_median(broadband, 2 * LEVEL_REACH, 2 * LEVEL_REACH)[::2]
    levels = np.where(levels > _NARROW_BAND_LEVEL * without_signal, without_signal, levels)

    independent = bandwidth / 4  # Samples in a quarter of a second.
    loud_mean = max(LOUD_QUARTER_SECOND, gammainccinv(independent, _CHANCE) / independent)
    chirp = _lasting_narrow_band_power(variances, broadband[::2])
    chirp_amplitude = np.sqrt(_CHIRP_GROWTH * chirp)
    quarters = (sums + np.append(sums[1:], 0)) / (2 * (rate // _STEPS))
    loud = _exceeds(peaks, (np.sqrt(LOUD_SAMPLE * levels) + chirp_amplitude) ** 2)
    loud |= _exceeds(quarters, (np.sqrt(loud_mean * levels) + chirp_amplitude) ** 2)
    # Those thresholds rise with a signal. Beside it, a glitch shows in the rest of the band.
    allowed = np.where(chirp > 0, loud_mean * levels + _CHIRP_SPILL * chirp, np.inf)
    for half_second in np.flatnonzero(_exceeds(broadband, allowed)):
        middle = (half_second + 1) * _STEPS // 2
        loud[middle - 2 : middle + 1] = True

    gaps = []
    for first, stop in runs(loud).tolist():
        start = white.start + first / _STEPS
        end = white.start + (stop + 1) / _STEPS  # A quarter of a second is two steps.
        gaps += cut_out(white, Gap(start - _GATE, end + _GATE, GLITCH))
    for first, stop in runs(np.isnan(levels)).tolist():
        gaps += cut_out(white, Gap(white.start + first, white.start + stop, TOO_SHORT))
    seconds = white.samples.reshape(-1, rate)
    seconds *= np.nan_to_num(1 / np.sqrt(levels)).astype(np.float32)[:, None]
    return levels, gaps


def _lasting_narrow_band_power(variances: NDArray, broadband: NDArray) -> NDArray[np.float64]:
    """The power in each second of what is narrow-band and lasts; zero if there is none.

    One median looks back and one ahead, so that it follows a chirp to where it enters and leaves.
    """
    nothing = np.finfo(float).tiny  # A median leaves out zeros, as it does gaps.
    excess = np.where(variances <= _NARROW_BAND_SECOND * broadband, nothing, variances - broadband)
    before = running_median(excess, CHIRP_SECONDS, 0)
    after = running_median(excess, 0, CHIRP_SECONDS)
    # Beside a gap, one of the two has seen too few seconds to tell.
    live = np.cumsum(np.pad(np.isfinite(excess), (CHIRP_SECONDS + 1, CHIRP_SECONDS)))
    counts = live[CHIRP_SECONDS + 1 :] - live[: -CHIRP_SECONDS - 1]
    before[counts[: len(excess)] <= CHIRP_SECONDS // 2] = 0
    after[counts[CHIRP_SECONDS:] <= CHIRP_SECONDS // 2] = 0
    power = np.maximum(before, after)
    return np.where(power > nothing, power, 0)


def _exceeds(values: NDArray, limits: NDArray) -> NDArray[np.bool_]:
    """Which of `values`, several to a second, are above the `limits` of their second."""
    return (values.reshape(len(limits), -1) > limits[:, None]).ravel()
