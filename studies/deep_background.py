"""The ranking that Gaussian noise in H1 and L1 reaches once a year, for studies/deep_range.py.

Usage: python studies/deep_background.py STATISTIC SECONDS REALISATIONS [LOW HIGH]

It searches so many seconds of O4a noise, over the chirp masses from LOW to HIGH, and extrapolates
the background as `binarygfh search` does.
"""

import sys

import numpy as np

from binarygfh import SearchSettings, load_noise_curve, search_strain, strain_from_array
from binarygfh.events.background import SECONDS_PER_YEAR
from binarygfh.simulation.strain import noise_blocks
from binarygfh.statistics.interface import statistic_for

START = 83_600 * 2**14
RATE = 1024


def main(statistic: str, seconds: str, realisations: str, *masses: str) -> None:
    """Print the background's loudest values, and where its tail reaches one a year."""
    strains = {}
    for seed, name in enumerate(("H1", "L1")):
        blocks = noise_blocks(load_noise_curve("o4a"), RATE, int(seconds) * RATE, seed)
        strains |= strain_from_array(np.concatenate(list(blocks)), START, RATE, name)
    settings = SearchSettings(
        statistic=statistic, background=int(realisations), chirp_mass=masses or None, follow_ups=0
    )
    network = search_strain(strains, settings).record["network"]
    print("Loudest of the background:", *np.round(network["background_sigmas"][:12], 2))
    last = {name: values[-1] for name, values in network["expected_count"].items()}
    per_year = last["count"] * SECONDS_PER_YEAR / network["live_time_s"]
    slope = statistic_for(settings).tail_slope
    sigma = np.sqrt(last["event_sigma"] ** 2 + 2 * np.log(per_year) / slope)
    print(f"Once a year: {sigma:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
