"""The network SNR at which the deep statistic finds half of the sources, at one false alarm a year.

Usage: python studies/deep_efficiency.py CASE [INJECTIONS] [CHIRP_MASS ...]

Whole signals of isotropic sources, on a moving Earth, are added to O4a noise. The data are
conditioned and searched as in a long search, but only near each source. An SNR is the optimal one
from 25 to 490 Hz, added in quadrature over the detectors. The cases are those of CASES.
"""

import sys
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_expit

from binarygfh import SearchSettings, load_noise_curve
from binarygfh.data.condition import condition
from binarygfh.physics.binary import Binary
from binarygfh.physics.chirp import mass_ratio_of_primary, time_to_merger
from binarygfh.physics.response import Orientation
from binarygfh.simulation.baseband import NoiseSource, random_stream
from binarygfh.simulation.signals.sampling import add_signal
from binarygfh.statistics.deep.spectra import Spectra
from binarygfh.statistics.deep.statistic import Deep
from binarygfh.statistics.interface import Task

ONCE_A_YEAR = 9.0
"""The `local_sigma` that the background of Gaussian noise reaches once a year: see docs/deep.md."""

PAPER_MASSES = (0.0115, 0.0155, 0.0235, 0.045, 0.085)
SNR_BAND = (25.0, 490.0)
START = 1_370_000_000
SPACING = 200.0  # s between coalescences. The signals together add under 1% to the noise power.
CURVE = load_noise_curve("o4a")


class Case(NamedTuple):
    """A population. Sources take the `primaries` in turn; their spins are even within `spin`."""

    snrs: tuple[float, float]
    detectors: tuple[str, ...] = ("H1", "L1")
    primaries: tuple[float, ...] = ()
    spin: tuple[float, float] = (0.0, 0.0)
    eccentricity: float = 0.0


CASES = {
    "equal": Case((10, 17)),
    "unequal": Case((11, 22), primaries=(1.4, 2.5), spin=(-0.1, 0.1)),
    "single": Case((9, 16), detectors=("L1",)),
    "single-unequal": Case((11, 22), ("L1",), primaries=(1.4, 2.5), spin=(-0.1, 0.1)),
    "eccentricity-0.01": Case((10, 40), eccentricity=0.01),
    "eccentricity-0.1": Case((12, 100), eccentricity=0.1),
    "spin-0.5": Case((10, 17), spin=(0.5, 0.5)),
    "unequal-spin-0.5": Case((11, 30), primaries=(1.4, 2.5), spin=(0.5, 0.5)),
}


def draw(case: Case, chirp_mass: float, coalescence: float, snr: float, index: int) -> Binary:
    """An isotropic source of this network SNR, whose chirp mass is within 2% of the given one."""
    rng = random_stream(11, round(1e6 * chirp_mass), index)
    chirp_mass *= rng.uniform(0.98, 1.02)
    ratio = 1.0
    if case.primaries:
        ratio = mass_ratio_of_primary(chirp_mass, case.primaries[index % len(case.primaries)])
    spin = rng.uniform(*case.spin)
    orientation = Orientation.isotropic(rng)
    binary = Binary(chirp_mass, 1.0, coalescence, orientation, ratio, spin, case.eccentricity)
    at_1_kpc = np.linalg.norm(
        [binary.optimal_snr(name, CURVE, SNR_BAND) for name in case.detectors]
    )
    return replace(binary, distance_kpc=at_1_kpc / snr)


def rankings(case: Case, chirp_mass: float, snrs: np.ndarray) -> np.ndarray:
    """The `local_sigma` of the best unvetoed trigger of each source; 0 if there is none."""
    statistic = Deep(SearchSettings(statistic="deep"))
    # The bank also serves its region's lightest mass, whose track is up to 1.8 times longer.
    lead = min(2 * time_to_merger(chirp_mass, statistic.band[0]), statistic.reach.before)
    task = Task(START + lead, START + lead + SPACING * (len(snrs) + 1))
    binaries = [
        draw(case, chirp_mass, task.start + SPACING * (index + 1), snr, index)
        for index, snr in enumerate(snrs)
    ]
    data = {}
    for number, name in enumerate(case.detectors):
        noise = NoiseSource(CURVE, statistic.band, round(task.end - START))
        raw = noise.draw(random_stream(12, round(1e6 * chirp_mass), number), START)
        del noise
        for binary in binaries:
            raw = add_signal(raw, binary, name)
        data[name] = condition(raw, statistic.band)
    spectra = statistic.spectra(data, task.start)
    del data, raw
    return np.array([_ranking(statistic, spectra, task, binary) for binary in binaries])


def _ranking(statistic: Deep, spectra: Spectra, task: Task, binary: Binary) -> float:
    """Eccentricity and a large spin move the best template, so the hint is that of a fit."""
    frequencies = np.geomspace(50, 150, 64)
    circular = replace(binary, eccentricity=0.0, spin=np.clip(binary.spin, -0.1, 0.1))
    delays = circular.phasing.time_to_merger(frequencies)
    stretch, shift = np.polyfit(delays, binary.phasing.time_to_merger(frequencies), 1)
    source = binary.chirp_mass * stretch ** (-3 / 5), binary.gps_coalescence - shift
    triggers = statistic.search_spectra(spectra, replace(task, source=source))
    return max((own.local_sigma for own in triggers if not own.veto), default=0.0)


def half_found(snrs: np.ndarray, found: np.ndarray) -> tuple[float, float]:
    """The SNR at which a logistic curve in log SNR passes 1/2, and its standard error."""

    def minus_log_likelihood(parameters: np.ndarray) -> float:
        middle, log_width = parameters
        odds = (np.log(snrs) - middle) / np.exp(log_width)
        prior = (log_width - np.log(0.06)) ** 2 / 2  # It keeps a clean split from having no width.
        return prior - np.sum(log_expit(np.where(found, odds, -odds)))

    fit = minimize(
        minus_log_likelihood, [np.log(np.median(snrs)), np.log(0.06)], method="Nelder-Mead"
    )
    chance = np.exp(log_expit((np.log(snrs) - fit.x[0]) / np.exp(fit.x[1])))
    information = np.sum(chance * (1 - chance)) / np.exp(2 * fit.x[1])
    return float(np.exp(fit.x[0])), float(np.exp(fit.x[0]) / np.sqrt(information))


def main(name: str, injections: str = "40", *masses: str) -> None:
    """Print a line for each chirp mass, and under it every injection's SNR and ranking."""
    case = CASES[name]
    snrs = np.geomspace(*case.snrs, int(injections))
    for chirp_mass in map(float, masses or PAPER_MASSES):
        sigmas = rankings(case, chirp_mass, snrs)
        snr, error = half_found(snrs, sigmas >= ONCE_A_YEAR)
        print(f"{name}, chirp mass {chirp_mass:g}: half found at SNR {snr:.1f} +- {error:.1f}")
        print(" ", *(f"{a:.1f}:{b:.1f}" for a, b in zip(snrs, sigmas, strict=True)), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
