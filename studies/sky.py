"""Whether sky maps and distances cover, and whether `consistency` tells sources from impostors.

Usage: python studies/sky.py GENERATOR OUT [SET ...]

GENERATOR is the folder of mock_challenge.py and mock_run.py, which make strain and share no code
with binarygfh. Each of the `SETS` is one pair of strain files in OUT, with many signals. Each
signal goes through `follow_up`, from a template near its own. The set "blind" goes through
`binarygfh search`. Run it again to resume. It prints the figures, and draws OUT/pp.png.
"""

import importlib
import json
import subprocess
import sys
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import binom, kstest

from binarygfh import FollowUp, follow_up, open_strain
from binarygfh.coherent.skymap import DISTANCE_LEVELS, SkyMap
from binarygfh.io.atomic import write_text
from binarygfh.jobs.search.jobs import FOLLOW_UPS
from binarygfh.physics.detector import Orientation, orbital_lead


class Set(NamedTuple):
    """`count` signals with a `chirp_mass` in this range, in strain of so many `seconds`."""

    kind: str
    count: int
    chirp_mass: tuple[float, float]
    seconds: int
    is_dirty: bool = False


SETS = {
    "heavy-1": Set("source", 40, (0.08, 0.1), 3072),
    "heavy-2": Set("source", 40, (0.08, 0.1), 3072),
    "middle": Set("source", 12, (0.04, 0.05), 8192),
    "light": Set("source", 3, (0.022, 0.025), 20480),
    "blind": Set("source", 5, (0.09, 0.1), 3072),
    "dirty": Set("source", 40, (0.09, 0.1), 2048, is_dirty=True),
    "pairs": Set("pair", 20, (0.09, 0.1), 2048, is_dirty=True),
    "alone": Set("alone", 20, (0.09, 0.1), 2048, is_dirty=True),
}
LEAST_SNR = 12.0  # In a volume, the median is then 15.1.
MOST_SNR = 50.0  # `follow_up` subtracts no louder signal, which would spoil the tracks it crosses.
IMPOSTOR_SNR = 15.0


def make(folder: Path, own: Set, seed: int) -> None:
    """Write a set's strain, and last its truth.json."""
    clean, dirty = map(importlib.import_module, ("mock_challenge", "mock_run"))
    rng = np.random.default_rng([seed, 1])
    folder.mkdir(parents=True, exist_ok=True)
    binaries = []
    for mass in np.geomspace(*own.chirp_mass, own.count):
        # Half have equal masses, which is the edge of the search space.
        more = {
            "primary": rng.choice([None, rng.uniform(0.2, 2.5)]),
            "spin": rng.uniform(-0.1, 0.1),
        }
        least = LEAST_SNR if own.kind == "source" else IMPOSTOR_SNR
        coalescence = own.seconds - rng.uniform(30, 200)
        binaries.append(clean.draw_in_volume(rng, mass, coalescence, least, **more))
    sources = []
    if own.kind == "source":
        sources = binaries = [replace(each, snr=min(each.snr, MOST_SNR)) for each in binaries]
    if own.is_dirty:
        paths = dirty.dirty_challenge(folder, sources, own.seconds, seed, percentile=90)[0]
    else:
        paths = clean.challenge(folder, sources, own.seconds, seed)[0]
    for binary in binaries if own.kind != "source" else []:
        first, second = rng.permutation(paths)
        if own.kind == "pair":  # The path between the detectors takes up to 10 ms off the delay.
            binary = replace(binary, snr=binary.snr / np.sqrt(2))
            delay = 0.06 * 10 ** rng.random()
            clean.add_alone(second, replace(binary, coalescence=binary.coalescence + delay))
        clean.add_alone(first, binary)
    truths = [
        asdict(binary)
        | {"gps": clean.START + binary.coalescence, "mass_ratio": np.divide(*binary.masses[::-1])}
        | {"distance": np.nan if own.is_dirty else clean.distance_mpc(binary, own.seconds)}
        for binary in binaries
    ]
    write_text(folder / "truth.json", json.dumps(truths))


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


def followed(strains: Any, truth: dict[str, Any], seed: int) -> FollowUp:
    """From a template that is up to 0.1 s off, as a search's may be."""
    gps = truth["gps"] + np.random.default_rng(seed).uniform(-0.1, 0.1)
    # The search sees the chirp mass with the Doppler shift of the Earth's orbit.
    source = Orientation(truth["ra"], truth["dec"], 0.0, 1.0)
    speed = np.diff(orbital_lead(source, gps, np.array([0.0, 1.0])))[0]
    candidate = {
        "detector": "H1",
        "configuration": "tfft0.5",
        "gps_reference": gps,
        "gps_window_start": gps,
        "frequency_hz": 100.0,
        "search_chirp_mass_msun": truth["chirp_mass"] / (1 + speed),
        "search_gps_coalescence": gps,
        "search_mass_ratio": truth["mass_ratio"],
        "search_spin": truth["spin"],
    }
    return follow_up(strains, candidate)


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
    if not (folder / "truth.json").exists():
        make(folder, SETS[name], list(SETS).index(name))
    strains = open_strain(sorted(folder.glob("*.hdf5")))
    for number, truth in enumerate(json.loads((folder / "truth.json").read_text())):
        if (path := folder / f"row-{number}.json").exists():
            continue
        begun = time.process_time()
        fit = found_blindly(folder, truth) if name == "blind" else followed(strains, truth, number)
        row = {"set": name, "snr": truth["snr"], "seconds": time.process_time() - begun}
        if fit is not None:
            row |= {"found": fit.snr, "verdict": fit.verdict, "consistency": fit.consistency}
            row |= {"reason": fit.consistency_reason} | judged(truth, fit.sky)
        write_text(path, json.dumps(row))


def summarise(out: Path) -> None:
    """Print the figures of all the rows so far, and draw the P-P plot."""
    rows = pd.DataFrame([json.loads(path.read_text()) for path in sorted(out.glob("*/row-*.json"))])
    print(pd.crosstab(rows.set, [rows.verdict.fillna("missed"), rows.consistency.fillna("")]))
    print(rows.groupby("set")[["snr", "area", "seconds"]].median().round(1))
    clean = rows.dropna(subset=["sky", "nearer"])
    if clean.empty:
        return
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
