"""Rules of thumb for the SNR that a statistic needs. They steer injections and forecasts."""

from collections.abc import Mapping

import numpy as np

from binarygfh.physics.chirp import Real
from binarygfh.sensitivity.plane import chirp_mass_of
from binarygfh.statistics.interface import Statistic

GROWTH = 1.5
"""Near the threshold, `local_sigma` goes as about this power of the amplitude."""

# The paper's statistic surveys as much volume as if it found every source above this optimal SNR in
# its band, with windows of so many FFTs. Measured in O4a noise, for searches of some hours.
_PAPER_THRESHOLD_SNR = 23.0
_PAPER_FFTS = 600


def typical_snr(statistic: Statistic, chirp_mass: float) -> float:
    """About the optimal SNR, in its band, at which `statistic` finds a source."""
    snr = _PAPER_THRESHOLD_SNR * statistic.relative_threshold
    if not statistic.has_short_ffts:
        return snr
    nearest = min(
        statistic.configurations,
        key=lambda each: abs(np.clip(chirp_mass, *each.chirp_mass) - chirp_mass),
    )
    return snr * (nearest.duration / nearest.t_fft / _PAPER_FFTS) ** 0.25  # Eq. 20


def guessed_snr(statistic: Statistic, m1: float, m2: float) -> float:
    """Where a network's threshold is looked for first. Unequal masses need more than equal ones."""
    return 1.15 * typical_snr(statistic, float(chirp_mass_of(m1, m2))) * (m1 / m2) ** 0.02


def deciding_snr(statistic: Statistic, snr: Mapping[str, Real]) -> Real:
    """The one SNR on which the ranking depends, from the optimal `snr` in each detector.

    Detectors that are searched together add SNR^2, and separate searches add `local_sigma`^2.
    """
    squares = [sum(snr[name] ** 2 for name in network) for network in statistic.networks(snr)]
    return sum(square**GROWTH for square in squares) ** (0.5 / GROWTH)
