"""How loud a signal outside the bank must be for `deep` to find it, for docs/validation.md.

Usage: python studies/deep_outside_model.py [KIND ...]

Each source is alone in O4a noise of H1 and L1, and is searched blindly through the whole pipeline,
which fits loud triggers with a free phase. An SNR is as in studies/deep_efficiency.py.
"""

import sys
import zlib
from dataclasses import replace

import numpy as np
from deep_efficiency import CURVE, SNR_BAND

from binarygfh import SearchSettings, strain_from_array
from binarygfh.physics.binary import Binary
from binarygfh.physics.detector import Orientation
from binarygfh.pipeline import stages
from binarygfh.pipeline.scan import scan_chunk
from binarygfh.pipeline.schedule import Chunk
from binarygfh.simulation.baseband import random_stream
from binarygfh.simulation.strain import noise_blocks, with_signal
from binarygfh.statistics.deep.statistic import Deep

CHIRP_MASS = 0.085
SECONDS = 3200  # Its track from 35 Hz on.
RATE = 1024
SNRS = np.geomspace(20, 160, 7)
DETECTORS = ("H1", "L1")
DEEP = Deep(SearchSettings(statistic="deep", chirp_mass=(0.075, 0.1)))

CHUNK = Chunk(DETECTORS, 83_600 * DEEP.chunk_seconds, 83_601 * DEEP.chunk_seconds)

KINDS = {
    "eccentricity-0.01": {"eccentricity": 0.01},
    "eccentricity-0.1": {"eccentricity": 0.1},
    "spin-0.5": {"spin": 0.5},
}


def search(kind: str, number: int, snr: float) -> str:
    """The loudest clusters in the search of one source, and the fits that were taken out."""
    key = zlib.crc32(kind.encode()), number
    orientation = Orientation.isotropic(random_stream(*key))
    binary = Binary(CHIRP_MASS, 1.0, CHUNK.start + SECONDS - 20, orientation, **KINDS[kind])
    at_1_kpc = [binary.optimal_snr(name, CURVE, SNR_BAND) for name in DETECTORS]
    binary = replace(binary, distance_kpc=np.linalg.norm(at_1_kpc) / snr)
    strains = {}
    for index, name in enumerate(DETECTORS):
        noise = noise_blocks(CURVE, RATE, SECONDS * RATE, *key, index)
        samples = np.concatenate(list(with_signal(noise, binary, name, CHUNK.start, RATE)))
        strains |= strain_from_array(samples, CHUNK.start, RATE, name)
    result = scan_chunk(strains, CHUNK, DEEP, 0)
    clusters = stages.sift(result.triggers, DEEP)
    loudest = clusters.local_sigma[clusters.veto == ""].nlargest(3).round(1).tolist()
    fits = [round(entry["snr"]) for entry in result.removed]
    return f"loudest unvetoed {loudest}, fitted with an SNR of {fits}"


def main(kinds: list[str]) -> None:
    """Print a line for each source."""
    for kind in kinds or KINDS:
        for number, snr in enumerate(SNRS):
            print(f"{kind}, SNR {snr:.0f}: {search(kind, number, snr)}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
