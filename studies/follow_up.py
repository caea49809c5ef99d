"""How well the fit and the follow-up do, on isotropic sources on a moving Earth in O4a noise.

Usage: python studies/follow_up.py [spectra|strain|outside] ...

spectra: the fit and the intervals, on short spectra that are simulated directly.
strain: the whole follow-up, from heterodyned strain and a leading-order track.
outside: the same for loud signals that are outside the model.
"""

import math
import sys
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.fft

from binarygfh import PAPER_CONFIGURATIONS, load_noise_curve
from binarygfh.coherent.coordinates import delay_errors
from binarygfh.coherent.design import FIT
from binarygfh.coherent.fit import whole_fit
from binarygfh.coherent.heterodyned import HeterodynedData
from binarygfh.coherent.neighbours import Distance, neighbours
from binarygfh.coherent.template import SearchSpace, Template
from binarygfh.followup.candidate import data_needed, follow
from binarygfh.followup.intervals import estimate
from binarygfh.physics.binary import Binary
from binarygfh.physics.chirp import mass_ratio_of_eta, mass_ratio_of_primary
from binarygfh.physics.detector import Orientation
from binarygfh.physics.track import Track
from binarygfh.simulation.baseband import NoiseSource, random_stream, white_noise
from binarygfh.simulation.signals.sampling import add_signal

NOISE = load_noise_curve("o4a")
NETWORK = ("H1", "L1")
WIDTH = 4.0  # Hz: the coherence bandwidth at which the candidates are found.


class Case(NamedTuple):
    """A kind of source. A `primary` of 0 means equal masses."""

    chirp_mass: float
    snr: float
    primary: float = 0.0
    spin: float = 0.0
    eccentricity: float = 0.0
    detectors: int = 2

    def draw(self, rng: np.random.Generator) -> Binary:
        """One at 1 kpc, at any time of year."""
        ratio = mass_ratio_of_primary(self.chirp_mass, self.primary) if self.primary else 1.0
        gps_time = 1.37e9 + rng.uniform(0, 3.2e7)
        orientation = Orientation.isotropic(rng)
        return Binary(
            self.chirp_mass, 1.0, gps_time, orientation, ratio, self.spin, self.eccentricity
        )


def coverage(binary: Binary, mass: tuple, coalescence: tuple, spin: tuple) -> dict[str, float]:
    """Whether each interval holds the truth, and the widths of two."""
    return {
        "mass held": mass[0] <= binary.chirp_mass <= mass[1],
        "time held": coalescence[0] <= binary.gps_coalescence <= coalescence[1],
        "spin held": spin[0] <= binary.spin <= spin[1],
        "mass width": mass[1] / mass[0] - 1,
        "time width": coalescence[1] - coalescence[0],
    }


def nearby_template(binary: Binary, f: np.ndarray, rng: np.random.Generator) -> Template:
    """A template of the search space that a bank might offer for this signal."""
    doppler = binary.received("L1", f[-1:]).frequency[0] / f[-1]
    seen = Template(
        binary.chirp_mass / doppler, binary.mass_ratio, binary.gps_coalescence, binary.spin
    )
    delay = math.sqrt(12 * FIT.candidate_mismatch) / (2 * np.pi * WIDTH)
    errors = delay_errors(f, f ** (-7 / 3) / NOISE.psd_at(f), delay)
    # Half of the mismatch is in time and chirp mass, and up to half in mass ratio and spin.
    angle = rng.uniform(0, 2 * np.pi)
    target = np.zeros(len(errors))
    target[:2] = np.array([np.cos(angle), np.sin(angle)]) * 0.7
    near = neighbours(Distance(seen, errors, target), 0.7, SearchSpace())
    i = rng.integers(len(near.eta))
    coalescence = seen.coalescence + near.offsets[i, 0]
    return Template(near.chirp_mass[i], mass_ratio_of_eta(near.eta[i]), coalescence, near.spin[i])


def spectra_trial(case: Case, rng: np.random.Generator) -> dict[str, float]:
    """A candidate's short spectra, by stationary phase, and its fit."""
    binary = case.draw(rng)
    f = np.arange(*FIT.band, WIDTH / 4)
    seed = nearby_template(binary, f, rng)
    detectors = NETWORK[: case.detectors]
    signal = []
    for name in detectors:
        wave = binary.received(name, f * f / binary.received(name, f).frequency)
        late = wave.time + (binary.gps_coalescence - seed.coalescence)
        phase = wave.phase - 2 * np.pi * f * late + seed.phasing.psi(f)
        signal.append(wave.amplitude * f ** (-11 / 6) * np.exp(1j * phase))
    whitened = np.array(signal) / np.sqrt(NOISE.psd_at(f))
    whitened /= np.linalg.norm(whitened)
    noise = white_noise(rng, whitened.size).reshape(whitened.shape)
    values = (noise + case.snr / math.sqrt(2) * whitened).astype(np.complex64)
    amplitude = np.tile(f ** (-7 / 6) / np.sqrt(NOISE.psd_at(f)), (len(detectors), 1))
    data = HeterodynedData(seed, detectors, f, values, amplitude)

    begun = time.process_time()
    fit = whole_fit(data, WIDTH, SearchSpace()).peak
    row = {"cpu s": time.process_time() - begun, "ranking": fit.ranking}
    if case.snr == 0:
        return row
    ideal = math.sqrt(2) * abs(np.vdot(whitened, values))
    row |= {"recovered": fit.snr > 0.95 * ideal, "snr ratio": fit.snr / case.snr}
    return row | coverage(binary, *estimate(fit, SearchSpace())[1:])


def rough_track(binary: Binary, rng: np.random.Generator) -> Track:
    """The leading-order track of one of the paper's windows, 0.4 frequency bins rms in error."""
    c = next(c for c in PAPER_CONFIGURATIONS if binary.chirp_mass <= c.chirp_mass[1])
    table = np.geomspace(*c.band, 4096)
    passes = binary.gps_at(table)
    elapsed = np.linspace(0, min(c.duration, passes[-1] - passes[0]), 256)
    error = rng.normal(0, 0.3) + rng.normal(0, 0.45) * np.linspace(-1, 1, len(elapsed))
    f = np.interp(passes[0] + elapsed, passes, table) + error / c.t_fft
    slope, x = np.polyfit(elapsed, f ** (-8 / 3), 1, w=f ** (11 / 3))
    return Track(passes[0] - x / slope, -3 / 8 * slope, c.t_fft, passes[0], passes[0] + elapsed[-1])


def strain_trial(case: Case, rng: np.random.Generator) -> dict[str, float]:
    """One candidate's follow-up."""
    binary = case.draw(rng)
    seed = rough_track(binary, rng)
    need = data_needed(seed)
    detectors = NETWORK[: case.detectors]
    source = NoiseSource(NOISE, need.band, scipy.fft.next_fast_len(need.end - need.start))
    raw = {name: source.draw(rng, need.start) for name in detectors}
    if case.snr:
        at_kpc = np.linalg.norm([binary.optimal_snr(name, NOISE, need.band) for name in detectors])
        binary = replace(binary, distance_kpc=at_kpc / case.snr)
        raw = {name: add_signal(data, binary, name) for name, data in raw.items()}

    begun = time.process_time()
    found = follow(raw, seed, need.band)
    row = {"cpu s": time.process_time() - begun}
    row |= {verdict: found.verdict == verdict for verdict in ("grows", "outside model", "fades")}
    if case.snr == 0:
        return row | {"snr found": found.snr}
    if found.grows:
        row |= {"snr ratio": found.snr / case.snr, "lower bound": found.snr_is_lower_bound}
    if found.verdict == "grows":
        intervals = found.chirp_mass_interval, found.gps_coalescence_interval, found.spin_interval
        row |= coverage(binary, *intervals)
    return row


KINDS = [(0.0, 0.0), (0.0, 0.01), (0.0, 0.1), (2.5, 0.0), (2.5, 0.1)]  # m1 and spin.
BEYOND = [
    {"eccentricity": 0.01},
    {"eccentricity": 0.1},
    {"spin": 0.5},
    {"primary": 2.5, "spin": 0.5},
    {"primary": 4.0},
    {"primary": 10.0},
]
# Each part's trial, and its cases with their numbers of trials.
PARTS = {
    "spectra": (
        spectra_trial,
        [(Case(mass, 12, *kind), 40) for mass in (0.0115, 0.03, 0.085) for kind in KINDS]
        + [(Case(mass, 12, detectors=1), 40) for mass in (0.0115, 0.085)]
        + [(Case(mass, 100, *kind), 20) for mass in (0.0115, 0.085) for kind in KINDS[2:]]
        + [(Case(mass, 0), 100) for mass in (0.0115, 0.085)],
    ),
    "strain": (
        strain_trial,
        [(Case(0.085, 20, *kind), 5) for kind in KINDS]
        + [(Case(0.085, snr), 2) for snr in (100, 1e3, 2e5)]
        + [(Case(0.045, 25, 1.4, 0.05), 2), (Case(0.085, 0), 20)],
    ),
    "outside": (strain_trial, [(Case(0.085, 50, **beyond), 2) for beyond in BEYOND]),
}


def main(parts: list[str]) -> None:
    """Print each case's means, and those of each SNR. Each part takes a few CPU minutes."""
    for part in parts or PARTS:
        trial, cases = PARTS[part]
        rows = [
            case._asdict() | trial(case, random_stream(number, index))
            for number, (case, count) in enumerate(cases)
            for index in range(count)
        ]
        trials = pd.DataFrame(rows).astype(float)
        for keys in list(Case._fields), ["snr"]:
            groups = trials.groupby(keys, sort=False)
            table = groups.mean().drop(columns=list(Case._fields), errors="ignore")
            table["trials"] = groups.size()
            print(table.to_string(float_format="{:.3g}".format, na_rep=""), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
