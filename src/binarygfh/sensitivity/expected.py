"""What to expect before any injection is made: a search's range, and the cost of its limits."""

from collections.abc import Mapping, Sequence

from binarygfh.data.segments import Segments, total_time, union
from binarygfh.physics.chirp import time_between
from binarygfh.physics.detector import HORIZON_OVER_RANGE, optimal_snr
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.sensitivity.searched import populations_of
from binarygfh.sensitivity.sources import source_count
from binarygfh.sensitivity.threshold_snr import deciding_snr, typical_snr
from binarygfh.statistics.interface import Statistic

# Fitted to measurements, on the machine of docs/performance.md.
_SEARCHES_PER_SOURCE = 3.3
_SEARCHES_WITH_NETWORK = 4.5  # In each detector, if the network's threshold is a further one.


def expected_range(statistic: Statistic, chirp_mass: float, noise: Sequence[NoiseCurve]) -> float:
    """About the `range_kpc` of equal masses whose whole track lies in live data.

    Args:
        statistic: Its band counts, and its typical threshold.
        chirp_mass: In solar masses.
        noise: Of each detector. They are taken to be nearly aligned, as H1 and L1 are.
    """
    band = statistic.searched_band(chirp_mass)
    best_snr_at_kpc = {
        str(n): optimal_snr(chirp_mass, curve, band) for n, curve in enumerate(noise)
    }
    horizon = deciding_snr(statistic, best_snr_at_kpc) / typical_snr(statistic, chirp_mass)
    return float(horizon / HORIZON_OVER_RANGE)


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
        band = statistic.searched_band(population.chirp_mass)
        track = min(float(time_between(population.chirp_mass, *band)), any_live)
        count = source_count(statistic, population, track, per_amplitude)
        each = statistic.seconds_near(population.configuration, track, any_live, detectors)
        seconds += count * searches * each
    return seconds
