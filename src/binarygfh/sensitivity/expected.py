"""What to expect before any injection is made: a search's range, and the cost of its limits."""

from collections.abc import Mapping, Sequence

import numpy as np

from binarygfh.data.baseband import baseband_layout
from binarygfh.data.condition import CONTEXT
from binarygfh.data.segments import Segments, total_time, union
from binarygfh.physics.chirp import spin_up, strain_amplitude, time_between
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.sensitivity.searched import populations_of
from binarygfh.sensitivity.sources import deciding_snr, source_count, typical_snr
from binarygfh.statistics.interface import Statistic

_HORIZON_OVER_RANGE = 2.2648  # The mean of Q^3 over isotropic sources is this to the power -3.
_FREQUENCIES = 2048

# Fitted to measurements, on the machine of docs/performance.md.
_SEARCHES_PER_SOURCE = 3.5
_SECONDS_PER_SEARCH = 0.02
_SECONDS_PER_SAMPLE = 1.3e-7  # Of the heterodyned data that a search is given.


def expected_range(statistic: Statistic, chirp_mass: float, noise: Sequence[NoiseCurve]) -> float:
    """About the `range_kpc` of equal masses whose whole track lies in live data.

    Args:
        statistic: Its band counts, and its typical threshold.
        chirp_mass: In solar masses.
        noise: Of each detector. They are taken to be nearly aligned, as H1 and L1 are.
    """
    frequency = np.geomspace(*statistic.band, _FREQUENCIES)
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
    sample_rate = baseband_layout(statistic.band)[0]
    detectors = sum(map(total_time, live.values())) / any_live  # On at once, on average.
    # With separate searches, the network's threshold is a further one to be found.
    searches = _SEARCHES_PER_SOURCE * (1 if len(statistic.networks(live)) == 1 else 1.5)
    seconds = 0.0
    for population in populations_of(statistic.configurations):
        track = float(time_between(population.chirp_mass, *statistic.band))
        count = source_count(statistic, population, min(track, any_live), per_amplitude)
        if statistic.owns_coalescences:
            span = statistic.chunk_seconds + sum(statistic.reach)
        else:
            span = track + 2 * statistic.configuration(population.configuration).duration
        samples = sample_rate * min(span + 2 * CONTEXT, any_live)
        each = detectors * (_SECONDS_PER_SEARCH + _SECONDS_PER_SAMPLE * samples)
        seconds += count * searches * each
    return seconds
