"""The match of the templates with an independent generator's signals, throughout the widest bank.

Usage: python studies/waveform_match.py GENERATOR

GENERATOR is the folder of mock_challenge.py, which shares no code or table with binarygfh. Its
sources have a test mass's exact phasing. A match is over 35-400 Hz, or until the track ends, in
O4a noise, at the best time and phase. The signal's amplitude follows its true df/dt.
"""

import importlib
import sys
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from binarygfh import load_noise_curve
from binarygfh.coherent.coordinates import phase_errors
from binarygfh.coherent.neighbours import Distance, neighbours
from binarygfh.coherent.template import SearchSpace, Template
from binarygfh.physics.waveform import TIME, phase_terms

CHIRP_MASSES = (0.003, 0.0115, 0.045, 0.3)
PRIMARIES = (None, 0.5, 1.4, 2.5, 5.0, 10.0)
SPINS = (-0.5, -0.25, 0.0, 0.25, 0.5)
DRAWN = 120  # More sources, at random between those.
WIDEST = SearchSpace(10.0, 0.5)
NOISE = load_noise_curve("o4a")


def matches(generator: Any, chirp_mass: float, primary: float | None, spin: float) -> dict:
    """With the template of the source's own parameters, and with the best of the bank."""
    binary = generator.Binary(chirp_mass, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, primary, spin, True)
    track = np.array(generator.track(binary))[:, ::20]
    f, before, phase = track[:, (track[0] >= 35) & (track[0] <= 400)]
    psi = -2 * np.pi * f * before - phase
    whitening = np.sqrt(np.gradient(f) / NOISE.psd_at(f))
    signal = f ** (2 / 3) * np.sqrt(-np.gradient(before, f)) * whitening
    amplitude = f ** (-7 / 6) * whitening
    weights = amplitude**2 / np.sum(amplitude**2)

    def residual(template: Template) -> np.ndarray:
        """The phase that it lacks, at the best time and phase."""
        difference = psi - template.coefficients @ phase_terms(f)
        return difference - np.polyval(np.polyfit(f, difference, 1, w=amplitude), f)

    def match(template: Template) -> float:
        overlap = np.sum(signal * amplitude * np.exp(1j * residual(template)))
        return abs(overlap) / np.linalg.norm(signal) / np.linalg.norm(amplitude)

    own = Template(chirp_mass, np.divide(*binary.masses[::-1]), 0.0, spin)
    # The residual as a sum of the terms, which the binaries near `own` may then supply.
    terms = np.vstack([phase_terms(f), np.ones(len(f))]) * np.sqrt(weights)
    sizes = np.linalg.norm(terms, axis=1)
    wanted = np.linalg.lstsq(terms.T / sizes, residual(own) * np.sqrt(weights))[0] / sizes
    wanted[TIME] = 0
    errors = phase_errors(f, weights)
    best = neighbours(Distance(own, errors, errors @ wanted[:-1]), 0.01, WIDEST).nearest(own)
    return {
        "chirp mass": chirp_mass,
        "m1": primary or 0.0,
        "spin": spin,
        "rad rms": np.sqrt(weights @ residual(own) ** 2),
        "own": match(own),
        "best": max(match(own), match(best)),
        "own, 3.5PN": match(own._replace(order="3.5PN")),
    }


def main(folder: str) -> None:
    """Print the least match over the spins of the grid, and the worst sources of all."""
    sys.path.insert(0, folder)
    generator = importlib.import_module("mock_challenge")
    rng = np.random.default_rng(0)
    drawn = rng.uniform([np.log(0.003), 0.4, -0.5], [np.log(0.3), 10, 0.5], (DRAWN, 3))
    drawn[:, 0] = np.exp(drawn[:, 0])
    sources = [*product(CHIRP_MASSES, PRIMARIES, SPINS), *drawn.tolist()]
    rows = pd.DataFrame([matches(generator, *source) for source in sources])
    for column in ("own", "best", "own, 3.5PN"):
        least = rows[:-DRAWN].pivot_table(column, "chirp mass", "m1", aggfunc="min")
        print(f"\n{column}\n{least.round(4)}")
    print(f"\nThe worst of {len(rows)}:\n{rows.nsmallest(3, 'own')}\n{rows.nlargest(2, 'rad rms')}")


if __name__ == "__main__":
    main(*sys.argv[1:])
