"""How loud the search finds whole signals, for the figures of docs/deep.md.

Usage: python studies/deep_efficiency.py TABLE CASE [INJECTIONS] [CHIRP_MASS ...]

Isotropic sources, on a moving Earth, are added to O4a noise, and merge within one chunk. Each gives
a row of the CSV file TABLE, which studies/deep_range.py sums up. An SNR is the optimal one from 25
to 490 Hz, added in quadrature over the detectors. The cases are those of CASES.
"""

import sys
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from binarygfh import SearchSettings, load_noise_curve
from binarygfh.data.baseband import Baseband
from binarygfh.data.condition import condition
from binarygfh.events.ranking import judge
from binarygfh.physics.binary import Binary
from binarygfh.physics.chirp import mass_ratio_of_primary, time_to_merger
from binarygfh.physics.detector import Orientation
from binarygfh.pipeline import stages
from binarygfh.sensitivity.recovery import follows, nearest_track
from binarygfh.simulation.baseband import NoiseSource, random_stream
from binarygfh.simulation.signals.sampling import add_signal
from binarygfh.statistics.deep.statistic import Deep
from binarygfh.statistics.interface import Task, statistic_for
from binarygfh.statistics.trigger import join_tables

PAPER_MASSES = (0.0115, 0.0155, 0.0235, 0.045, 0.085)
SNR_BAND = (25.0, 490.0)
CURVE = load_noise_curve("o4a")
DEEP = Deep(SearchSettings(statistic="deep"))
CHUNK = Task(83_600 * DEEP.chunk_seconds, 83_601 * DEEP.chunk_seconds)


class Case(NamedTuple):
    """A population. Sources take one of the `primaries`; their spins are even within `spin`.

    The `statistic` searches near each source's track.
    """

    snrs: tuple[float, float]
    detectors: tuple[str, ...] = ("H1", "L1")
    primaries: tuple[float, ...] = ()
    spin: tuple[float, float] = (0.0, 0.0)
    eccentricity: float = 0.0
    statistic: str = "deep"


CASES = {
    "equal": Case((9.5, 16)),
    "unequal": Case((11, 21), primaries=(1.4, 2.5), spin=(-0.1, 0.1)),
    "single": Case((9, 15), detectors=("L1",)),
    "single-unequal": Case((10.5, 20), ("L1",), primaries=(1.4, 2.5), spin=(-0.1, 0.1)),
    "hough": Case((32, 85), statistic="hough"),
}


def draw(
    case: Case, chirp_mass: float, coalescence: float, snr: float, rng: np.random.Generator
) -> Binary:
    """An isotropic source of this network SNR, whose chirp mass is within 2% of the given one."""
    chirp_mass *= rng.uniform(0.98, 1.02)
    ratio = 1.0
    if case.primaries:
        ratio = mass_ratio_of_primary(chirp_mass, rng.choice(case.primaries))
    spin = rng.uniform(*case.spin)
    orientation = Orientation.isotropic(rng)
    binary = Binary(chirp_mass, 1.0, coalescence, orientation, ratio, spin, case.eccentricity)
    at_1_kpc = [binary.optimal_snr(name, CURVE, SNR_BAND) for name in case.detectors]
    return replace(binary, distance_kpc=np.linalg.norm(at_1_kpc) / snr)


def conditioned(
    case: Case,
    band: tuple[float, float],
    chirp_mass: float,
    binaries: list[Binary],
    rng: np.random.Generator,
) -> dict[str, Baseband]:
    """The chunk's data, with these signals."""
    # The bank also serves its region's lightest mass, whose track is up to 1.8 times longer.
    lead = round(min(2 * time_to_merger(chirp_mass, band[0]), DEEP.reach.before))
    noise = NoiseSource(CURVE, band, lead + DEEP.chunk_seconds)
    data = {}
    for name in case.detectors:
        raw = noise.draw(rng, CHUNK.start - lead)
        for binary in binaries:
            raw = add_signal(raw, binary, name)
        data[name] = condition(raw, band)
    return data


def near(data: dict[str, Baseband], binaries: list[Binary]) -> Iterator[float]:
    """The `local_sigma` of the best unvetoed trigger of each source; 0 if there is none."""
    spectra = DEEP.spectra(data, CHUNK.start)
    for binary in binaries:
        task = replace(CHUNK, source=(binary.chirp_mass, binary.gps_coalescence))
        triggers = DEEP.search_spectra(spectra, task)
        yield max((own.local_sigma for own in triggers if not own.veto), default=0.0)


def hough(data: dict[str, Baseband], binaries: list[Binary]) -> Iterator[float]:
    """The Hough's `event_sigma`. Its signals are loud, so each is added alone to white noise."""
    statistic = statistic_for(SearchSettings())
    for binary in binaries:
        track = nearest_track(binary, statistic.band, data["L1"].segments())
        before, after = statistic.reach
        task = Task(track.start - after, track.end + before, near=track)
        tables = []
        for name, own in data.items():
            white = add_signal(own, binary, name, whitened_by=own.noise)
            clusters = stages.sift(stages.search({name: white}, statistic, task), statistic)
            clusters = clusters[follows(clusters, binary, statistic.band) & (clusters.veto == "")]
            tables.append(clusters.assign(detector=name))
        clusters = join_tables(tables)
        yield judge(clusters, statistic.band).event_sigma.max() if len(clusters) else 0.0


def injections(name: str, chirp_mass: float, count: int) -> pd.DataFrame:
    """A row for each of `count` sources of a case."""
    case = CASES[name]
    rng = random_stream(zlib.crc32(name.encode()), round(1e6 * chirp_mass), count)
    snrs = rng.permutation(np.geomspace(*case.snrs, count))
    times = np.linspace(CHUNK.start, CHUNK.end, count + 2)[1:-1]
    binaries = [draw(case, chirp_mass, *own, rng) for own in zip(times, snrs, strict=True)]
    if case.statistic == "hough":
        band = statistic_for(SearchSettings()).band
        sigmas = hough(conditioned(case, band, chirp_mass, [], rng), binaries)
    else:
        data = conditioned(case, DEEP.band, chirp_mass, binaries, rng)
        sigmas = near(data, binaries)
    return pd.DataFrame({"case": name, "chirp_mass": chirp_mass, "snr": snrs, "sigma": [*sigmas]})


def main(table: str, name: str, count: str = "40", *masses: str) -> None:
    """Append to the table, a chirp mass at a time."""
    for chirp_mass in map(float, masses or PAPER_MASSES):
        rows = injections(name, chirp_mass, int(count))
        rows.round(4).to_csv(table, mode="a", header=not Path(table).exists(), index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
