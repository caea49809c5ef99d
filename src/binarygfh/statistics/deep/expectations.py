"""What to expect of `deep` before it runs: its CPU time, and where its bank is in doubt."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from binarygfh.physics.doubt import DOUBTFUL, waveform_doubt
from binarygfh.statistics.deep.bank import Family
from binarygfh.statistics.deep.coherent_design import COHERENT
from binarygfh.statistics.deep.forecast import forecast
from binarygfh.statistics.deep.templates import chirp_time_of, least_primary, mass_ratio_of

TESTED_MASSES = (0.003, 0.3)
"""The chirp masses at which the bank, the fit and the waveform have been checked."""

LONG_RUN = 2.0**21
"""So many seconds of data are enough for their two ends not to matter."""

# Measured on the machine of docs/performance.md.
_LADDER_SECONDS = 3e-3  # For each candidate.
_FIRST_RUNG_SECONDS = 2e-3  # Of those.
_FIT_SECONDS = 0.045
_SAMPLED_FIT_SECONDS = 0.036  # With its copies on the ladder.

outlooks = lru_cache(maxsize=64)(forecast)
"""Of stages 1 and 2. Each job of a search asks for the same few."""


def coherent_seconds(candidates: float) -> float:
    """The CPU time of stages 3 and 4 for so many `candidates`."""
    least, factor = COHERENT.fewest_fits
    return candidates * _LADDER_SECONDS + (least + factor * math.sqrt(candidates)) * _FIT_SECONDS


def sampled_seconds(candidates: float, fits: int) -> float:
    """The same in the background, which makes so many weighted `fits` of their copies."""
    return candidates * _FIRST_RUNG_SECONDS + fits * _SAMPLED_FIT_SECONDS


def cautions(
    band: tuple[float, float], chirp_mass: tuple[float, float], family: Family
) -> Iterator[str]:
    """What a user should know of this bank."""
    if chirp_mass[0] < TESTED_MASSES[0] or chirp_mass[1] > TESTED_MASSES[1]:
        yield "chirp_mass: deep has been tested only from {:g} to {:g}".format(*TESTED_MASSES)
    chirp_times = chirp_time_of(np.geomspace(*chirp_mass, 5))
    primary = family.heaviest_primary
    if primary <= least_primary(chirp_times[-1]):
        lightest = max(primary / float(least_primary(1.0)), chirp_mass[0])
        yield f"primary_mass: from chirp mass {lightest:.3g} on, only equal masses are searched"
    primaries = np.linspace(0, primary, 21)
    ratios = mass_ratio_of(chirp_times[:, None], primaries)[..., None]
    masses = np.geomspace(*chirp_mass, 5)[:, None, None]
    doubt = waveform_doubt(masses, ratios, family.largest_spin * np.array([-1, 0, 1]), band)
    if len(doubtful := primaries[np.any(doubt >= DOUBTFUL, axis=(0, 2))]):
        yield (
            f"the waveform's missing terms may cost {DOUBTFUL:.0%} to {doubt.max():.0%} of the SNR "
            f"in part of the bank, from a heavier body of {doubtful[0]:.2g} solar masses on"
        )
