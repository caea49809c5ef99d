"""How loud a signal outside the bank must be for `deep` to find it, for docs/deep.md.

Usage: python studies/deep_outside_model.py [KIND ...]

Each source is alone in O4a noise of H1 and L1, and is searched blindly through the whole pipeline,
which fits loud triggers with a free phase. An SNR is as in studies/deep_efficiency.py.
"""

import sys
import zlib

import numpy as np
from deep_efficiency import CHUNK, CURVE, Case, draw

from binarygfh import SearchSettings, strain_from_array
from binarygfh.pipeline import stages
from binarygfh.pipeline.scan import scan_chunk
from binarygfh.pipeline.schedule import Chunk
from binarygfh.simulation.baseband import random_stream
from binarygfh.simulation.strain import noise_blocks, with_signal
from binarygfh.statistics.deep.statistic import Deep

CHIRP_MASS = 0.085
SECONDS = 3200  # Its track from 35 Hz on.
RATE = 1024
SOURCES = 8
DEEP = Deep(SearchSettings(statistic="deep", chirp_mass=(0.075, 0.1)))

KINDS = {
    "eccentricity-0.01": Case((20, 160), eccentricity=0.01),
    "eccentricity-0.1": Case((40, 320), eccentricity=0.1),
    "spin-0.5": Case((20, 160), spin=(0.5, 0.5)),
    "unequal-spin-0.5": Case((20, 160), primaries=(1.4, 2.5), spin=(0.5, 0.5)),
    "primary-10": Case((20, 160), primaries=(10.0,)),
}


def search(kind: str, number: int, snr: float) -> str:
    """The loudest clusters in the search of one source, and the fits that were taken out."""
    key = zlib.crc32(kind.encode()), number
    binary = draw(KINDS[kind], CHIRP_MASS, CHUNK.start + SECONDS - 20, snr, random_stream(*key))
    strains = {}
    for index, name in enumerate(KINDS[kind].detectors):
        noise = noise_blocks(CURVE, RATE, SECONDS * RATE, *key, index)
        samples = np.concatenate(list(with_signal(noise, binary, name, CHUNK.start, RATE)))
        strains |= strain_from_array(samples, CHUNK.start, RATE, name)
    result = scan_chunk(strains, Chunk(tuple(strains), CHUNK.start, CHUNK.end), DEEP, 0)
    clusters = stages.sift(result.triggers, DEEP)
    loudest = clusters.local_sigma[clusters.veto == ""].nlargest(3).round(1).tolist()
    fits = [round(entry["snr"]) for entry in result.removed]
    return f"loudest unvetoed {loudest}, fitted with an SNR of {fits}"


def main(kinds: list[str]) -> None:
    """Print a line for each source."""
    for kind in kinds or KINDS:
        for number, snr in enumerate(np.geomspace(*KINDS[kind].snrs, SOURCES)):
            print(f"{kind}, SNR {snr:.0f}: {search(kind, number, snr)}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
