"""Drawing one broad set of sources, over all the masses and spins of a search.

Times and orientations are drawn as those of detected sources are, by the volume that they survey:
the optimal SNR cubed. So all the sources of one pair of masses count alike.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from binarygfh.physics.binary import Binary
from binarygfh.physics.chirp import Floats
from binarygfh.physics.detector import Orientation
from binarygfh.sensitivity.exposure import GOLDEN, Exposure
from binarygfh.sensitivity.plane import chirp_mass_of
from binarygfh.sensitivity.rates import DAYS_PER_YEAR
from binarygfh.sensitivity.searched import Searched
from binarygfh.sensitivity.threshold_snr import guessed_snr
from binarygfh.simulation.baseband import random_stream
from binarygfh.statistics.interface import Network

YEAR = 86400 * DAYS_PER_YEAR  # s

SOURCE_COLUMNS = (
    *("m1_msun", "m2_msun", "spin", "gps_coalescence", "distance_mpc"),
    *("ra", "dec", "polarization", "inclination"),
)
"""What describes a source, drawn or a user's. Angles are in rad."""

# ln SNR is logistic about the guessed threshold, with this scale. Its tail falls as SNR^-5, which
# is slow enough for a count to have a finite variance wherever the true threshold lies.
_SNR_SCALE = 0.2
_ORIENTATIONS = 1024  # To choose from. Their mean SNR^3 is good to 4%.


def source_count(width: float, per_amplitude: int) -> int:
    """The number of sources for chirp masses that span `width` in the logarithm."""
    return per_amplitude * round(2 + 3 * width)


def binary_of(source: Mapping[str, Any]) -> Binary:
    """From a row with the `SOURCE_COLUMNS`, and perhaps a `phase`."""
    m2, m1 = sorted((source["m1_msun"], source["m2_msun"]))
    angles = source["ra"], source["dec"], source["polarization"], math.cos(source["inclination"])
    return Binary(
        chirp_mass=float(chirp_mass_of(m1, m2)),
        distance_kpc=1000 * source["distance_mpc"],
        gps_coalescence=source["gps_coalescence"],
        orientation=Orientation(*angles),
        mass_ratio=m2 / m1,
        spin=source["spin"],
        phase=source.get("phase", 0.0),
    )


def exposure_of(searched: Searched, source: Mapping[str, Any], observer: Network) -> Exposure:
    """For the masses and the spin of such a row."""
    m2, m1 = sorted((source["m1_msun"], source["m2_msun"]))
    return Exposure(searched, observer, m1, m2, source["spin"])


def optimal_snr(searched: Searched, source: Mapping[str, Any], observer: Network = ()) -> float:
    """In the band and the live time of the `observer`; by default, of all the detectors."""
    exposure = exposure_of(searched, source, observer or searched.detectors)
    at_mpc = exposure.snr(source["gps_coalescence"], binary_of(source).orientation)
    return float(at_mpc / source["distance_mpc"])


def draw_sources(searched: Searched, per_amplitude: int) -> pd.DataFrame:
    """The `SOURCE_COLUMNS` and `phase` of each source, with the weights that undo the drawing.

    Columns:
        time_weight_s: One over the density of its coalescence time, for its masses.
        orientation_weight: The isotropic density of its orientation, over the one drawn from.
        volume_time_pdf: The density of its place and time [Gpc^-3 yr^-1], for its masses and for
            an isotropic orientation.
        sampling_pdf: That times the density of its masses [Msun^-2]. Its spin is uniform.
        chance: A uniform random number for its last search.
    """
    plane = searched.plane
    count = source_count(plane.width, per_amplitude)
    # Searches of other times draw other sources, so that their errors are independent.
    key = searched.statistic.settings.seed, int(searched.live(searched.detectors)[0, 0]) % 2**32
    # A randomly shifted lattice: each number is uniform, and together they leave no holes.
    steps = np.array([1 / count, GOLDEN, 2**0.5, 3**0.5, 7**0.5])
    lattice = (np.outer(steps, np.arange(count)) + random_stream(*key).random((5, 1))) % 1
    mass, asymmetry, moment, loudness, spin = lattice
    m1, m2 = plane.draw(mass, asymmetry)
    table = pd.DataFrame({"m1_msun": m1, "m2_msun": m2, "spin": plane.spin * (2 * spin - 1)})
    placed = [
        _placed(Exposure(searched, searched.detectors, *binary), moment[n], random_stream(*key, n))
        for n, binary in enumerate(table.to_numpy().tolist())
    ]
    table = table.join(pd.DataFrame(placed))
    guesses = np.array(
        [guessed_snr(searched.statistic, *pair) for pair in zip(m1, m2, strict=True)]
    )
    distance = table.pop("snr_at_mpc") / (guesses * np.exp(_SNR_SCALE * logit(loudness)))
    per_volume = loudness * (1 - loudness) / _SNR_SCALE / (4 * np.pi * (distance / 1000) ** 3)
    pdf = per_volume * YEAR / (table.time_weight_s * table.orientation_weight)
    return table.assign(
        distance_mpc=distance, volume_time_pdf=pdf, sampling_pdf=pdf * plane.density(m1, m2)
    )


def _placed(exposure: Exposure, moment: float, rng: np.random.Generator) -> dict[str, float]:
    """A time at the quantile `moment`, and an orientation, each picked from many by volume."""
    times, horizons, seconds = exposure.lattice(rng.random())
    volumes = seconds * horizons**3
    when = _pick(volumes, moment)
    ra, dec, polarization, inclination = rng.random((4, _ORIENTATIONS))
    choices = 2 * np.pi * ra, np.arcsin(2 * dec - 1), np.pi * polarization, 2 * inclination - 1
    snrs = exposure.snr(times[when], Orientation(*choices))
    how = _pick(snrs**3, rng.random())
    return {
        "gps_coalescence": times[when],
        "ra": choices[0][how],
        "dec": choices[1][how],
        "polarization": choices[2][how],
        "inclination": math.acos(choices[3][how]),
        "phase": rng.uniform(0, 2 * np.pi),
        "chance": rng.random(),
        "time_weight_s": volumes.sum() / horizons[when] ** 3,
        "orientation_weight": np.mean(snrs**3) / snrs[how] ** 3,
        "snr_at_mpc": snrs[how],
    }


def _pick(weights: Floats, quantile: float) -> int:
    return int(
        np.searchsorted(np.cumsum(weights), quantile * weights.sum()).clip(max=len(weights) - 1)
    )
