"""The paper's predicted sensitivity in stationary Gaussian noise (Sec. V)."""

import math
from statistics import NormalDist

import numpy as np

from binarygfh.physics.chirp import PowerLaw, k_of_chirp_mass, strain_amplitude
from binarygfh.physics.design import Configuration
from binarygfh.physics.noise_curve import NoiseCurve

_POPULATION_FACTOR = 1.41  # Of Eq. 20. It holds the average over sky position and orientation.
_TRACK_SAMPLES = 8192  # Times at which the sum over FFTs is evaluated, however many FFTs there are.


def noise_peak_probability(threshold: float) -> float:
    """p0, the probability that an independent bin of noise is a peak above `threshold` (Eq. 21)."""
    tail = math.exp(-threshold)
    return tail - tail**2 + tail**3 / 3


def signal_peak_slope(threshold: float) -> float:
    """p1, how fast the power of a weak signal raises that probability (Eq. 22)."""
    tail = math.exp(-threshold)
    return threshold * (tail / 2 - tail**2 / 2 + tail**3 / 6) + tail**2 / 4 - tail**3 / 9


def last_frequency(configuration: Configuration, chirp_mass: float) -> float:
    """Where a signal that enters the band at the start of the peakmap ends [Hz]."""
    f_min, f_max = configuration.band
    track = PowerLaw(f_min, k_of_chirp_mass(chirp_mass))
    return float(min(track.frequency(configuration.duration), f_max))


def distance_scale(
    configuration: Configuration, chirp_mass: float, noise: NoiseCurve, threshold: float = 2.5
) -> float:
    """D [kpc], the distance at which a source of average response has a mean CR of 1 (Eq. 20).

        D = 1.41 (G M/c^2)^(5/3) (pi/c)^(2/3) T_FFT / sqrt(T_PM)
            * [sum f^(4/3) / S_n(f)]^(1/2) * [p0 (1 - p0) / (N p1^2)]^(-1/4)

    The sum runs over the N = T_PM / T_FFT FFTs. At a distance d the mean CR is (D/d)^2.

    Args:
        configuration: Gives T_FFT, T_PM and the band. The signal enters the band at the start of
            the peakmap, and adds nothing once it has left.
        chirp_mass: M, in solar masses.
        noise: Gives S_n.
        threshold: The peakmap's threshold on equalised power.
    """
    f_min, _ = configuration.band
    signal = PowerLaw(f_min, k_of_chirp_mass(chirp_mass))
    unit = unit_amplitude(configuration, signal, noise, threshold)
    return float(strain_amplitude(chirp_mass, f_min, distance_kpc=1.0) / unit)


def unit_amplitude(
    configuration: Configuration, signal: PowerLaw, noise: NoiseCurve, threshold: float
) -> float:
    """The h0, at its start, at which any `signal` of average response has a mean CR of 1.

    This is Eq. 20 with Eq. 3 put back into the sum, where g = h0(t) / h0(0):

        1 / h0 = 1.41 / 4 T_FFT / sqrt(T_PM) [sum g^2 / S_n(f)]^(1/2) [N p1^2 / (p0 (1 - p0))]^(1/4)
    """
    f_min, f_max = configuration.band
    t_fft = configuration.t_fft
    t_peakmap = configuration.duration
    noise.require_band(f_min, f_max)
    n_ffts = t_peakmap / t_fft

    times = (np.arange(_TRACK_SAMPLES) + 0.5) / _TRACK_SAMPLES * t_peakmap
    f = signal.frequency(times)
    in_band = (f_min <= f) & (f <= f_max)
    terms = signal.growth(times[in_band]) ** 2 / noise.psd_at(f[in_band])
    track_sum = n_ffts * np.sum(terms) / _TRACK_SAMPLES

    p0 = noise_peak_probability(threshold)
    p1 = signal_peak_slope(threshold)
    counting_factor = (p0 * (1 - p0) / (n_ffts * p1**2)) ** (-1 / 4)
    noise_factor = np.sqrt(track_sum / t_peakmap)
    return float(4 / (_POPULATION_FACTOR * t_fft * noise_factor * counting_factor))


def distance_reach(scale: float, critical_ratio: float, confidence: float) -> float:
    """d_max [kpc], at which a fraction Gamma of sources of average response is found (Eq. 19).

        d_max = D [CR_thr - sqrt(2) erfc^-1(2 Gamma)]^(-1/2)

    Args:
        scale: D [kpc], from `distance_scale`.
        critical_ratio: CR_thr.
        confidence: Gamma.
    """
    normal_quantile = NormalDist().inv_cdf(confidence)  # It is -sqrt(2) erfc^-1(2 Gamma).
    return scale / math.sqrt(critical_ratio + normal_quantile)


def minimum_amplitude(configuration: Configuration, chirp_mass: float, reach_kpc: float) -> float:
    """h0_min: the amplitude of a source at d_max, at its last frequency in the peakmap (Eq. 23)."""
    f_min, _ = configuration.band
    at_entry = strain_amplitude(chirp_mass, f_min, 1.0) / reach_kpc
    return float(at_entry * (last_frequency(configuration, chirp_mass) / f_min) ** (2 / 3))
