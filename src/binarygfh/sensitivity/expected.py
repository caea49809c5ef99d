"""What to expect before any injection is made: a search's range, and the cost of its limits."""

from collections.abc import Mapping, Sequence

import numpy as np

from binarygfh.data.baseband import baseband_layout
from binarygfh.data.condition import CONTEXT
from binarygfh.data.segments import Segments, total_time, union
from binarygfh.physics.chirp import spin_up, strain_amplitude, time_between
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.sensitivity.searched import Population, populations_of, searched_band
from binarygfh.sensitivity.sources import source_count
from binarygfh.sensitivity.threshold_snr import deciding_snr, typical_snr
from binarygfh.statistics.interface import Statistic

_HORIZON_OVER_RANGE = 2.2648  # The mean of Q^3 over isotropic sources is this to the power -3.
_FREQUENCIES = 2048

# Fitted to measurements, on the machine of docs/performance.md.
_SEARCHES_PER_SOURCE = 3.3
_SEARCHES_WITH_NETWORK = 4.5  # In each detector, if the network's threshold is a further one.
_WINDOWS_SECONDS = 0.03  # A search of the windows on a track, in one detector,
_WINDOWS_SECONDS_PER_SAMPLE = 1.3e-7  # and for each heterodyned sample in them.
_BANK_SECONDS = 0.3  # A search of a bank's templates near a track,
_BANK_SECONDS_PER_SECOND = 5e-5  # for each second of the track in each detector's live time,
_BANK_SECONDS_PER_SAMPLE = 2e-8  # and for each heterodyned sample in the chunk.


def expected_range(statistic: Statistic, chirp_mass: float, noise: Sequence[NoiseCurve]) -> float:
    """About the `range_kpc` of equal masses whose whole track lies in live data.

    Args:
        statistic: Its band counts, and its typical threshold.
        chirp_mass: In solar masses.
        noise: Of each detector. They are taken to be nearly aligned, as H1 and L1 are.
    """
    frequency = np.geomspace(*searched_band(statistic, chirp_mass), _FREQUENCIES)
    per_hertz = strain_amplitude(chirp_mass, frequency, 1.0) ** 2 / spin_up(chirp_mass, frequency)
    best_snr_at_kpc = {
        str(number): np.sqrt(np.trapezoid(per_hertz / curve.psd_at(frequency), frequency))
        for number, curve in enumerate(noise)
    }
    horizon = deciding_snr(statistic, best_snr_at_kpc) / typical_snr(statistic, chirp_mass)
    return float(horizon / _HORIZON_OVER_RANGE)


def injection_seconds(
    statistic: Statistic, live: Mapping[str, Segments], per_amplitude: int
) -> float:
    """The CPU time of all the injections [s], without that of reading the strain once more.

    Args:
        statistic: The search's.
        live: Each detector's live GPS segments, over the whole search.
        per_amplitude: As for `measure_limits`.
    """
    any_live = total_time(union(*live.values()))
    if any_live == 0:
        return 0.0
    detectors = sum(map(total_time, live.values())) / any_live  # On at once, on average.
    is_joint = len(statistic.networks(live)) == 1
    searches = _SEARCHES_PER_SOURCE if is_joint else _SEARCHES_WITH_NETWORK
    seconds = 0.0
    for population in populations_of(statistic.configurations):
        band = searched_band(statistic, population.chirp_mass)
        track = min(float(time_between(population.chirp_mass, *band)), any_live)
        count = source_count(statistic, population, track, per_amplitude)
        seconds += count * searches * _one_search(statistic, population, track, any_live, detectors)
    return seconds


def _one_search(
    statistic: Statistic, population: Population, track: float, live: float, detectors: float
) -> float:
    """The CPU time of a search near a `track` [s], in a run with so much `live` time [s]."""
    sample_rate = baseband_layout(statistic.band)[0]
    if statistic.owns_coalescences:
        samples = sample_rate * min(statistic.chunk_seconds + sum(statistic.reach), live)
        along = _BANK_SECONDS_PER_SECOND * track
        return _BANK_SECONDS + detectors * (along + _BANK_SECONDS_PER_SAMPLE * samples)
    window = statistic.configuration(population.configuration).duration
    samples = sample_rate * min(track + 2 * (window + CONTEXT), live)
    return detectors * (_WINDOWS_SECONDS + _WINDOWS_SECONDS_PER_SAMPLE * samples)
