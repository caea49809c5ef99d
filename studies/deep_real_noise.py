"""The deep statistic on short pieces of real strain, beside Gaussian noise of the same spectra.

Usage: python studies/deep_real_noise.py FOLDER [INJECTIONS]

FOLDER holds pairs of files named H1-START-96-*.hdf5 and L1-START-96-*.hdf5. Each pair is searched
blindly, and then near each of so many injections. Their SNR is that of the part which it holds.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from deep_range import ONCE_A_YEAR, half_found

from binarygfh import SearchSettings, open_strain
from binarygfh.physics.binary import Binary
from binarygfh.physics.chirp import time_to_merger
from binarygfh.physics.detector import Orientation
from binarygfh.pipeline import stages
from binarygfh.simulation.baseband import NoiseSource, random_stream
from binarygfh.simulation.signals.sampling import add_signal
from binarygfh.statistics.deep.statistic import Deep
from binarygfh.statistics.interface import Task

CHIRP_MASSES = (0.04, 0.1)
FIRST_FREQUENCIES = (50.0, 120.0)  # Hz, at which a signal enters the piece.
SNRS = (7.0, 16.0)
STATISTIC = Deep(SearchSettings(statistic="deep", chirp_mass=CHIRP_MASSES))


def draw(white: stages.ByDetector, rng: np.random.Generator) -> tuple[Binary, float]:
    """An isotropic source of equal masses, and its SNR in the live time of conditioned data."""
    mass, frequency, snr = (
        np.exp(rng.uniform(*np.log(own))) for own in (CHIRP_MASSES, FIRST_FREQUENCIES, SNRS)
    )
    coalescence = white["H1"].start + time_to_merger(mass, frequency)
    binary = Binary(mass, 1.0, coalescence, Orientation.isotropic(rng))
    at_1_kpc = [
        binary.optimal_snr(name, own.noise.curve, STATISTIC.band, own.segments())
        for name, own in white.items()
    ]
    return replace(binary, distance_kpc=np.linalg.norm(at_1_kpc) / snr), snr


def loudest(raw: stages.ByDetector, task: Task) -> dict[str, float]:
    """The highest ranking of an unvetoed cluster, and of a vetoed one."""
    clusters = stages.sift(
        stages.search(stages.condition_all(raw, STATISTIC), STATISTIC, task), STATISTIC
    )
    is_vetoed = clusters.veto != ""
    return {
        "sigma": max(clusters.local_sigma[~is_vetoed], default=0.0),
        "vetoed": max(clusters.local_sigma[is_vetoed], default=0.0),
    }


def piece_rows(first: Path, injections: int) -> list[dict[str, object]]:
    """The searches of one pair of files, and of their Gaussian twin."""
    start = int(first.name.split("-")[1])
    strains = open_strain([first, first.with_name("L1" + first.name[2:])])
    real = stages.load_raw(strains, start, start + 100, STATISTIC.band)
    white = stages.condition_all(real, STATISTIC)
    rng = random_stream(start)
    gaussian = {
        name: NoiseSource(own.noise.curve, STATISTIC.band, 94).draw(rng, start + 1)
        for name, own in white.items()
    }
    task = Task(start, start + STATISTIC.reach.before)
    rows = []
    for noise, raw in {"real": real, "Gaussian": gaussian}.items():
        rows.append({"noise": noise, "snr": 0.0} | loudest(raw, task))
        white = stages.condition_all(raw, STATISTIC)
        rng = random_stream(start, 1)
        for _ in range(injections):
            binary, snr = draw(white, rng)
            with_signal = {name: add_signal(own, binary, name) for name, own in raw.items()}
            near = replace(task, source=(binary.chirp_mass, binary.gps_coalescence))
            rows.append({"noise": noise, "snr": snr} | loudest(with_signal, near))
    return rows


def main(folder: str, injections: str = "6") -> None:
    """Print a line for each kind of noise."""
    pieces = sorted(Path(folder).glob("H1-*-96-*.hdf5"))
    pieces = [own for own in pieces if own.with_name("L1" + own.name[2:]).exists()]
    table = pd.DataFrame([row for own in pieces for row in piece_rows(own, int(injections))])
    for noise, own in table.groupby("noise"):
        sources = own[own.snr > 0]
        found = sources.sigma >= ONCE_A_YEAR
        snr, error = half_found(sources.snr.to_numpy(), found.to_numpy(), np.arange(len(found)))
        print(
            f"{noise}, {len(pieces)} pieces: loudest unvetoed {own[own.snr == 0].sigma.max():.1f}; "
            f"{found.sum()} of {len(sources)} found, half at SNR {snr:.1f} +- {error:.1f}; "
            f"{found[sources.snr > 13].sum()} of {(sources.snr > 13).sum()} above 13; "
            f"{(~found & (sources.vetoed >= ONCE_A_YEAR)).sum()} lost to the veto"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
