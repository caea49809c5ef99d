"""The paper's predicted sensitivity in stationary Gaussian noise."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from binarygfh.physics.chirp import PowerLaw, k_of_chirp_mass, strain_amplitude
from binarygfh.physics.design import Configuration
from binarygfh.physics.noise_curve import NoiseCurve


def noise_peak_probability(threshold: float) -> float:
    """p0: the chance that an independent bin of noise is a peak."""
    e = math.exp(-threshold)
    return e - e**2 + e**3 / 3


def signal_peak_slope(threshold: float) -> float:
    """p1: how fast a weak signal raises that chance."""
    e = math.exp(-threshold)
    return threshold * (e / 2 - e**2 / 2 + e**3 / 6) + e**2 / 4 - e**3 / 9


def last_frequency(configuration: Configuration, chirp_mass: float) -> float:
    """Where a signal that enters the band at the start of the peakmap ends [Hz]."""
    track = PowerLaw(configuration.band[0], k_of_chirp_mass(chirp_mass))
    return float(min(track.frequency(configuration.duration), configuration.band[1]))


def distance_scale(
    configuration: Configuration, chirp_mass: float, noise: NoiseCurve, threshold: float = 2.5
) -> float:
    """The paper's D [kpc]: a source of average response at distance d has a mean CR of (D/d)^2.

    The signal enters the band at the start of the peakmap. `threshold` is the peakmap's.
    """
    c = configuration
    noise.require_band(*c.band)
    count = c.duration / c.t_fft
    time = (np.arange(8192) + 0.5) / 8192 * c.duration
    f = PowerLaw(c.band[0], k_of_chirp_mass(chirp_mass)).frequency(time)
    f = f[f <= c.band[1]]
    total = count * np.sum(f ** (4 / 3) / noise.psd_at(f)) / len(time)
    p0, p1 = noise_peak_probability(threshold), signal_peak_slope(threshold)
    source = 1.41 * strain_amplitude(chirp_mass, 1.0, 1.0) / 4
    statistics = (p0 * (1 - p0) / (count * p1**2)) ** (-1 / 4)
    return float(source * c.t_fft * np.sqrt(total / c.duration) * statistics)


def reference_distance(setup: Any, noise: NoiseCurve) -> float:
    """Where a source of average response has a mean CR of 7, the paper's threshold [kpc]."""
    c = setup.configuration
    return distance_scale(c, setup.chirp_mass, noise, setup.peak_threshold) / math.sqrt(7)


def distance_reach(scale: float, critical_ratio: float, confidence: float) -> float:
    """The paper's d_max [kpc]: where a share `confidence` of sources exceeds `critical_ratio`."""
    return scale / math.sqrt(critical_ratio + NormalDist().inv_cdf(confidence))
