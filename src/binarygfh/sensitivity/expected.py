"""What to expect before any injection is made: a search's range, and the cost of its limits."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from binarygfh.data.segments import Segments, as_segments, total_time, union
from binarygfh.physics.chirp import time_between
from binarygfh.physics.detector import HORIZON_OVER_RANGE, optimal_snr
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.sensitivity.sources import source_count
from binarygfh.sensitivity.threshold_snr import deciding_snr, typical_snr
from binarygfh.statistics.interface import Statistic

# Fitted to measurements, on the machine of docs/performance.md.
_SEARCHES_PER_SOURCE = 3.3
_SEARCHES_WITH_NETWORK = 4.5  # In each detector, if the network's threshold is a further one.


def expected_range(
    statistic: Statistic, chirp_mass: float, noise: Sequence[NoiseCurve], snr: float | None = None
) -> float:
    """About the `range_kpc` of equal masses whose whole track lies in live data.

    Args:
        statistic: Its band counts.
        chirp_mass: In solar masses.
        noise: Of each detector. They are taken to be nearly aligned, as H1 and L1 are.
        snr: At which half of the sources are found; by default, the statistic's rule of thumb.
    """
    band = statistic.searched_band(chirp_mass)
    best_snr_at_kpc = {
        str(n): optimal_snr(chirp_mass, curve, band) for n, curve in enumerate(noise)
    }
    horizon = deciding_snr(statistic, best_snr_at_kpc) / (snr or typical_snr(statistic, chirp_mass))
    return float(horizon / HORIZON_OVER_RANGE)


def expected_sources(statistic: Statistic, per_amplitude: int) -> int:
    """How many will be drawn, if all its chirp masses meet enough data."""
    ranges = as_segments(each.chirp_mass for each in statistic.configurations)
    return source_count(total_time(np.log(ranges)), per_amplitude)


def source_seconds(statistic: Statistic, live: Mapping[str, Segments]) -> float:
    """The mean CPU time [s] of the searches for one source, without that of reading the strain.

    `live` has each detector's GPS segments, over the whole search.
    """
    any_live = total_time(union(*live.values()))
    if any_live == 0:
        return 0.0
    detectors = sum(map(total_time, live.values())) / any_live  # On at once, on average.
    seconds, widths = [], []
    for each in statistic.configurations:
        mass = math.sqrt(math.prod(each.chirp_mass))
        track = min(float(time_between(mass, *statistic.searched_band(mass))), any_live)
        seconds.append(statistic.seconds_near(each.name, track, any_live, detectors))
        widths.append(math.log(each.chirp_mass[1] / each.chirp_mass[0]))
    is_joint = len(statistic.networks(live)) == 1
    searches = _SEARCHES_PER_SOURCE if is_joint else _SEARCHES_WITH_NETWORK
    return searches * float(np.average(seconds, weights=widths))
