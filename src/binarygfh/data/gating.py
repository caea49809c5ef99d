"""Following the noise level of whitened data from second to second, and cutting out glitches."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.data.kernels.conditioning import running_median, sums_and_peaks, sums_of_eight

LEVEL_REACH = 16
"""The noise level of a second is the median of those up to this far [s] on either side."""

LOUD_SAMPLE = 20.0
"""A sample with this many times the noise's power is a glitch. Gaussian noise has one in 5e8."""

LOUD_QUARTER_SECOND = 3.0
"""So is a quarter of a second with this mean power: ten standard deviations in a 100 Hz band."""

_STEPS = 8  # Power is summed in eighths of a second.
_GATE_STEPS = 2  # A quarter of a second is cut on either side of a glitch.


def level_and_gate(
    white: NDArray[np.complex64], live: NDArray[np.bool_], rate: int
) -> NDArray[np.float64]:
    """Bring whole seconds of `white` to unit variance and gate its glitches, both in place.

    Returns:
        The variance that each second was divided by; NaN far from any live second.
    """
    step = rate // _STEPS
    sums, peaks = sums_and_peaks(white, step)
    whole_seconds = live.reshape(-1, rate).all(axis=1)
    variances = sums_of_eight(sums) / rate
    levels = running_median(np.where(whole_seconds, variances, np.nan), LEVEL_REACH, LEVEL_REACH)

    step_levels = np.repeat(levels, _STEPS)
    quarters = (sums + np.append(sums[1:], np.float32(0))).astype(float) / (2 * step)
    loud = (peaks > LOUD_SAMPLE * step_levels) | (quarters > LOUD_QUARTER_SECOND * step_levels)
    for first in np.flatnonzero(loud):
        live[max(first - _GATE_STEPS, 0) * step : (first + 2 + _GATE_STEPS) * step] = False
    live.reshape(-1, rate)[np.isnan(levels)] = False

    seconds = white.reshape(-1, rate)
    seconds *= (1 / np.sqrt(levels)).astype(np.float32)[:, None]
    white[~live] = 0
    return levels
