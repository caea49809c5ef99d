"""Whether sky maps and distances cover.

Usage: python studies/sky.py GENERATOR OUT [SET ...]

GENERATOR is the folder of mock_challenge.py, which makes strain and shares no code with
binarygfh. Its sources have a test mass's exact phasing. Each of the `SETS` is one pair of
strain files in OUT, with many signals. Each signal goes through `follow_up`, from a template near
its own. The set "blind" goes through `binarygfh search`. Sets of the kind "spectra" skip the
strain, which for a light source is dear: each source is fitted in short spectra of its own.
Run it again to resume. It prints the figures, and draws OUT/pp.png.
"""

import importlib
import json
import subprocess
import sys
import time
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import erfa
import lal
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline
from scipy.stats import binom, kstest

from binarygfh import FollowUp, SearchSettings, follow_up, open_strain
from binarygfh.coherent.fit import whole_fit
from binarygfh.coherent.heterodyned import HeterodynedData
from binarygfh.coherent.skymap import DISTANCE_LEVELS, SkyMap
from binarygfh.coherent.source import SourcePosterior
from binarygfh.coherent.template import SearchSpace, Template
from binarygfh.followup.intervals import estimate
from binarygfh.io.atomic import write_text
from binarygfh.jobs.search.jobs import FOLLOW_UPS
from binarygfh.physics.design import longest_track
from binarygfh.physics.detector import Orientation, orbital_lead
from binarygfh.physics.waveform import phase_terms


class Set(NamedTuple):
    """`count` signals with a `chirp_mass` in this range, in strain of so many `seconds`.

    Their heavier body has a mass in the range `primary`, or for the share `equal` that of the
    other. They are fitted in a `space` that holds them, and have any of its spins.
    """

    kind: str
    count: int
    chirp_mass: tuple[float, float]
    seconds: int
    primary: tuple[float, float] = (0.2, 2.5)
    equal: float = 0.5
    space: SearchSpace = SearchSpace()


WIDEST = SearchSpace(10.0, 0.5)


SETS = {
    "heavy-1": Set("strain", 40, (0.08, 0.1), 3072),
    "heavy-2": Set("strain", 40, (0.08, 0.1), 3072),
    "middle": Set("strain", 12, (0.04, 0.05), 8192),
    "light": Set("strain", 3, (0.022, 0.025), 20480),
    "blind": Set("strain", 5, (0.09, 0.1), 3072),
    "unequal": Set("strain", 12, (0.011, 0.03), 8192, primary=(1.0, 3.0), equal=0),
    "wide": Set("strain", 24, (0.06, 0.3), 2048, primary=(3.0, 10.0), equal=0, space=WIDEST),
    "spectra-light": Set("spectra", 150, (0.01, 0.025), 0, primary=(1.0, 3.0), equal=0),
    "spectra-wide": Set("spectra", 80, (0.01, 0.3), 0, primary=(0.4, 10), equal=0, space=WIDEST),
    "spectra-days": Set("spectra", 80, (0.003, 0.006), 0, primary=(0.4, 10), space=WIDEST),
}
LEAST_SNR = 12.0  # In a volume, the median is then 15.1.
MOST_SNR = 50.0  # `follow_up` subtracts no louder signal, which would spoil the tracks it crosses.
DETECTORS = ("H1", "L1")
BIN = 0.5  # Hz, in short spectra.


def make(folder: Path, own: Set, seed: int) -> None:
    """Write a set's strain, if it has any, and last its truth.json."""
    clean = importlib.import_module("mock_challenge")
    rng = np.random.default_rng([seed, 1])
    folder.mkdir(parents=True, exist_ok=True)
    binaries = []
    for mass in np.geomspace(*own.chirp_mass, own.count):
        primary = None if rng.random() < own.equal else rng.uniform(*own.primary)
        spin = own.space.largest_spin * rng.uniform(-1, 1)
        more = {"primary": primary, "spin": spin, "higher_order": True}
        coalescence = own.seconds - rng.uniform(30, 200) if own.seconds else rng.uniform(0, 3e7)
        binaries.append(clean.draw_in_volume(rng, mass, coalescence, LEAST_SNR, **more))
    binaries = [replace(each, snr=min(each.snr, MOST_SNR)) for each in binaries]
    if own.seconds:
        clean.challenge(folder, binaries, own.seconds, seed)
    truths = [
        asdict(binary)
        | {"gps": last_stable_orbit(clean, binary), "mass_ratio": np.divide(*binary.masses[::-1])}
        | {"distance": clean.distance_mpc(binary, own.seconds) if own.seconds else np.nan}
        for binary in binaries
    ]
    write_text(folder / "truth.json", json.dumps(truths))


def last_stable_orbit(clean: Any, binary: Any) -> float:
    """When it reaches the Earth [GPS s]. The generator's own coalescence is that of 3.5PN."""
    f, before, _ = (own[::2000] for own in clean.track(binary))
    template = Template(binary.chirp_mass, np.divide(*binary.masses[::-1]), 0.0, binary.spin)
    later = -before[-1] - template.time(f[-1:])[0]
    source = Orientation(binary.ra, binary.dec, 0.0, 1.0)
    leads = orbital_lead(source, clean.START + binary.coalescence, np.array([0, later]))
    return float(clean.START + binary.coalescence + later - np.diff(leads)[0])


def seen(truth: dict[str, Any], late: float = 0.0) -> Template:
    """Its template, `late` by some s. The chirp mass has the Doppler shift of the Earth's orbit."""
    source = Orientation(truth["ra"], truth["dec"], 0.0, 1.0)
    speed = np.diff(orbital_lead(source, truth["gps"], np.array([-0.5, 0.5])))[0]
    mass = truth["chirp_mass"] / (1 + speed)
    return Template(mass, truth["mass_ratio"], truth["gps"] + late, truth["spin"])


def in_spectra(truth: dict[str, Any], space: SearchSpace, seed: int) -> dict[str, Any]:
    """A source's row, from its Fourier transform by stationary phase, in Gaussian noise."""
    clean = importlib.import_module("mock_challenge")
    binary = clean.Binary(*(truth[field.name] for field in fields(clean.Binary)))
    rng = np.random.default_rng([seed, 2])
    template = seen(truth, rng.uniform(-0.05, 0.05))
    gps = clean.START + binary.coalescence
    emitted, before, phase = clean.track(binary)
    low = np.interp(-longest_track(binary.chirp_mass), -before, emitted)
    f = np.arange(max(np.ceil(low), 35), min(emitted[-1] - 1, 400), BIN)
    knots = np.linspace(-np.interp(f[0], emitted, before) - 100, 100 - before[-1], 128)
    orbit = erfa.epv00(2444244.5, (gps + np.append(knots, 0) + 51.184) / 86400)[1]["p"]
    orbit = (orbit[:-1] - orbit[-1]) @ erfa.s2c(binary.ra, binary.dec) * lal.AU_SI / lal.C_SI
    signal, gains = [], []
    for name in DETECTORS:
        site = lal.cached_detector_by_prefix[name].location
        turning = [
            lal.TimeDelayFromEarthCenter(site, binary.ra, binary.dec, t) for t in gps + knots
        ]
        ahead = CubicSpline(knots + orbit - turning, orbit - turning)  # Against the source's time.
        # Time [s since `gps`] and phase against the frequency at the detector.
        arrival = -before - ahead(np.maximum(-before, knots[0]))
        shifted = emitted / (1 - ahead(np.maximum(-before, knots[0]), 1))
        times = CubicSpline(shifted, arrival)
        psi = CubicSpline(shifted, 2 * np.pi * shifted * arrival - phase)(f)
        known = template.coefficients @ phase_terms(f) + 2 * np.pi * f * (
            template.coalescence - gps
        )
        response = CubicSpline(knots, clean.response(binary, name, gps + knots))(times(f))
        gains.append(clean.psd(name, f) ** -0.5)
        h0 = 4 * (binary.chirp_mass * lal.MTSUN_SI) ** (5 / 3) * (np.pi * f) ** (2 / 3)
        size = h0 * lal.C_SI / (1e6 * lal.PC_SI) * np.sqrt(times(f, 1) * BIN) * gains[-1]
        signal.append(size * response * np.exp(1j * (known - psi)))
    distance = float(np.linalg.norm(signal)) / binary.snr
    noise = rng.standard_normal((len(signal), len(f), 2)) @ [1, 1j]
    values = ((np.array(signal) / distance + noise) / np.sqrt(2)).astype(np.complex64)
    data = HeterodynedData(template, DETECTORS, f, values, f ** (-7 / 6) * np.array(gains))
    fit = whole_fit(data, 4.0, space)
    found = estimate(fit.peak, space)
    row = {"found": fit.peak.snr} | held(truth, found.coalescence, found.spin)
    return row | judged(truth | {"distance": distance}, SourcePosterior(fit).sky_map())


def held(truth: dict[str, Any], times: tuple, spins: tuple) -> dict[str, bool]:
    """Whether the 90% intervals hold the truth."""
    return {
        "time held": times[0] <= truth["gps"] <= times[1],
        "spin held": spins[0] <= truth["spin"] <= spins[1],
    }


def judged(truth: dict[str, Any], sky: SkyMap | None) -> dict[str, float]:
    """The probability that a map gives to likelier directions, and to nearer distances."""
    if sky is None:
        return {}
    here = sky.density_at(np.array([truth["ra"]]), np.array([truth["dec"]]))[0]
    levels = np.linspace(0, 1, 201)
    return {
        "area": sky.area(0.9),
        "sky": float(np.interp(-here, [-sky.level(level) for level in levels], levels)),
        "nearer": float(np.interp(truth["distance"], sky.distances_mpc, DISTANCE_LEVELS)),
    }


def followed(strains: Any, truth: dict[str, Any], space: SearchSpace, seed: int) -> FollowUp:
    """From a template that is up to 0.1 s off, as a search's may be."""
    template = seen(truth, np.random.default_rng(seed).uniform(-0.1, 0.1))
    gps = template.coalescence
    candidate = {
        "detector": "H1",
        "configuration": "tfft0.5",
        "gps_reference": gps,
        "gps_window_start": gps,
        "frequency_hz": 100.0,
        "search_chirp_mass_msun": template.chirp_mass,
        "search_gps_coalescence": gps,
        "search_mass_ratio": truth["mass_ratio"],
        "search_spin": truth["spin"],
    }
    settings = SearchSettings(primary_mass=space.heaviest_primary, spin=space.largest_spin)
    return follow_up(strains, candidate, settings)


def found_blindly(folder: Path, truth: dict[str, Any]) -> FollowUp | None:
    """The follow-up of the event that the command finds within 1% and 0.3 s."""
    paths = sorted(folder.glob("*.hdf5"))
    options = "--statistic deep --chirp-mass 0.089 0.101 --background 1 --max-false-alarm 1"
    command = [Path(sys.executable).with_name("binarygfh"), "search", *paths, *options.split()]
    if not (folder / "search/events.csv").exists():
        subprocess.run([*command, "--follow-ups", "6", "--out", folder / "search"], check=True)
    for path in (folder / "search/chunks").glob("follow_ups-*.h5"):
        for fit in filter(None, FOLLOW_UPS.read(path).values()):
            is_near = abs(fit.chirp_mass / truth["chirp_mass"] - 1) < 0.01
            if is_near and abs(fit.gps_coalescence - truth["gps"]) < 0.3:
                return fit
    return None


def run(folder: Path, name: str) -> None:
    """Write a row for each signal of a set that has none yet."""
    own = SETS[name]
    if not (folder / "truth.json").exists():
        make(folder, own, list(SETS).index(name))
    strains = open_strain(sorted(folder.glob("*.hdf5"))) if own.seconds else None
    for number, truth in enumerate(json.loads((folder / "truth.json").read_text())):
        if (path := folder / f"row-{number}.json").exists():
            continue
        begun = time.process_time()
        row, fit = {"set": name, "snr": truth["snr"]}, None
        if own.kind == "spectra":
            row |= in_spectra(truth, own.space, 1000 * list(SETS).index(name) + number)
        elif name == "blind":
            fit = found_blindly(folder, truth)
        else:
            fit = followed(strains, truth, own.space, number)
        if fit is not None:
            row |= {"found": fit.snr, "verdict": fit.verdict, "consistency": fit.consistency}
            row |= {"reason": fit.consistency_reason} | judged(truth, fit.sky)
            row |= held(truth, fit.gps_coalescence_interval, fit.spin_interval)
        write_text(path, json.dumps(row | {"seconds": time.process_time() - begun}))


def coverage(rows: pd.DataFrame) -> pd.Series:
    """How many sources lie in each 90% region, and the KS tests of their P-P plots."""
    return pd.Series(
        {
            "sources": len(rows),
            "SNR found / true": (rows.found / rows.snr).mean(),
            "sky": (rows.sky <= 0.9).sum(),
            "sky KS p": kstest(rows.sky, "uniform").pvalue,
            "distance": rows.nearer.between(0.05, 0.95).sum(),
            "distance KS p": kstest(rows.nearer, "uniform").pvalue,
            "time": rows["time held"].sum(),
            "spin": rows["spin held"].sum(),
        }
    )


def summarise(out: Path) -> None:
    """Print the figures of all the rows so far, and draw the P-P plot."""
    rows = pd.DataFrame([json.loads(path.read_text()) for path in sorted(out.glob("*/row-*.json"))])
    if "verdict" in rows:
        own = rows[~rows.set.str.startswith("spectra")]
        print(pd.crosstab(own.set, [own.verdict.fillna("missed"), own.consistency.fillna("")]))
    print(rows.groupby("set")[["snr", "area", "seconds"]].median().round(1))
    clean = rows.dropna(subset=["sky", "nearer"])
    if clean.empty:
        return
    print(clean.groupby("set").apply(coverage).round(2).to_string())
    print(f"{len(clean)} sources in Gaussian noise, median 90% area {clean.area.median():.0f} deg2")
    figure = Figure(figsize=(4.5, 4.5), layout="constrained")
    axes = figure.subplots()
    levels = np.linspace(0, 1, 201)
    band = np.array(binom.interval(0.95, len(clean), levels)) / len(clean)
    axes.fill_between(levels, *band, color="0.9", label="95% at each level")
    for column, label in (("sky", "Sky"), ("nearer", "Distance")):
        label += f": KS p = {kstest(clean[column], 'uniform').pvalue:.2f}"
        inside = clean[column] <= 0.9 if column == "sky" else clean[column].between(0.05, 0.95)
        print(f"{label}; {inside.sum()} are in the 90% region")
        axes.ecdf(clean[column], label=label)
    axes.set(xlabel="Credible level", ylabel="Fraction of sources within it", xlim=(0, 1))
    axes.legend(loc="upper left")
    figure.savefig(out / "pp.png", dpi=150)


if __name__ == "__main__":
    generator, out, *names = sys.argv[1:]
    sys.path.insert(0, generator)
    for name in names or SETS:
        run(Path(out, name), name)
    summarise(Path(out))
