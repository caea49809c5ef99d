"""How much of the lightest tracks a search holds, where the whole of them would be too dear."""

import math
from collections.abc import Mapping, Sequence

from binarygfh.physics.chirp import time_to_merger
from binarygfh.physics.detector import optimal_snr
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.statistics.interface import Statistic


def cut_tracks(statistic: Statistic, noise: Sequence[NoiseCurve]) -> list[dict[str, float]]:
    """For the lightest mass of each configuration whose tracks are cut, the part that is searched.

    `snr_kept` is its share of the network SNR in the statistic's band, in the detectors' `noise`.
    """
    entries = []
    for mass in sorted(each.chirp_mass[0] for each in statistic.configurations):
        searched = statistic.searched_band(mass)
        if searched[0] > statistic.band[0]:
            kept, whole = (
                math.hypot(*(optimal_snr(mass, curve, band) for curve in noise))
                for band in (searched, statistic.band)
            )
            entries.append(
                {
                    "chirp_mass_msun": mass,
                    "from_hz": round(searched[0], 1),
                    "duration_s": round(float(time_to_merger(mass, searched[0]))),
                    "snr_kept": round(kept / whole, 3),
                }
            )
    return entries


def describe_cut(entry: Mapping[str, float]) -> str:
    """One of `cut_tracks`, in words."""
    return (
        f"chirp mass {entry['chirp_mass_msun']:g} is searched for its last "
        f"{entry['duration_s'] / 3600:.1f} h, from {entry['from_hz']:.0f} Hz on, which hold "
        f"{entry['snr_kept']:.0%} of its SNR in the band"
    )
