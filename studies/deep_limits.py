"""deep's <VT> against a plain count of independent signals that the command finds blindly.

    python studies/deep_limits.py MOCKS FOLDER heavy light halves

MOCKS is a folder with the modules mock_challenge.py and mock_run.py, which share no code with
binarygfh. They give noise with glitches, lines and gaps, and whole signals with a test mass's
phasing. FOLDER keeps the strain and the searches, so a second run repeats only what has changed.

The count draws times and orientations by their SNR cubed, and SNRs where the outcome is least sure.
The signals of one row have one chirp mass, so their tracks hardly cross, and they share one file.
"""

import argparse
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import fields
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import lal
import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import ndtr

from binarygfh import SearchResult, load_search
from binarygfh.sensitivity.injection_set import SET_FILE, InjectionSet, read_set
from binarygfh.sensitivity.survey import Survey, interval

SECONDS, SEED = 8192, 1
SOURCES = 72  # Of each count.
CHOICES = 12_000  # Times and orientations that they are picked from.
SPIN = 0.08  # Of unequal masses, with either sign. It and m1 vary, so as to sample the bank.
WIDTH = 0.15  # Of the efficiency's rise, in ln SNR.
BANK = 1.02  # The search's chirp masses reach this factor to either side.
FAINTEST = 6.5  # Fainter sources are taken to be missed.
# Louder sources are moved out to this SNR, and so are taken to be found as often as those are. From
# 20 on, each would be subtracted and its chunk be searched again.
LOUDEST = 18.0
# A detection belongs to the nearest source, if that merges within so many seconds of it, and this
# share of the time for which its track is extrapolated beyond the data.
SAME_SECONDS, SAME_SHARE = 20, 0.02
YEAR = 365.25 * 86400
# `binarygfh`, without the detections' sky maps. deep has judged its events before those are made.
COMMAND = """
from binarygfh.cli.main import main
from binarygfh.events import result
result.MOST_SIGNIFICANT = 0
main()
"""


class Row(NamedTuple):
    """Sources of one pair of masses. `snr` is a guess of that at which half are found."""

    name: str
    chirp_mass: float
    primary: float | None
    snr: float


ROWS = {
    "heavy": [Row("heavy-equal", 0.085, None, 10.0), Row("heavy-unequal", 0.085, 2.5, 11.0)],
    "light": [Row("light-equal", 0.0235, None, 10.8), Row("light-unequal", 0.0235, 2.5, 12.6)],
}


def draw(row: Row, live: dict[str, np.ndarray]) -> pd.DataFrame:
    """The sources, each with its amplitude and the <VT> [Gpc^3 yr] that it stands for."""
    rng = np.random.default_rng([SEED, *row.name.encode()])

    def source(time: float) -> Any:
        more = {"primary": row.primary, "higher_order": True}
        return mock.draw(rng, row.chirp_mass, time, 0.0, **more)

    frequency, before, _ = (each[::100] for each in mock.track(source(0)))
    span = SECONDS + before[0]
    choices = [source(time) for time in (np.arange(CHOICES) + rng.random()) / CHOICES * span]
    # SNR^2 for an amplitude of f^(2/3). It is only the density of the draws, and may be rough.
    powers = np.zeros(CHOICES)
    for detector, is_on in live.items():
        gains = frequency ** (4 / 3) / mock.psd(detector, frequency) * -np.gradient(before)
        for index, choice in enumerate(choices):
            times = choice.coalescence - before
            seen = (times > 0) & (times < SECONDS)
            seen[seen] = is_on[(times[seen] * mock.RATE).astype(int)]
            if seen.any():
                moments = mock.START + np.quantile(times[seen], [0.3, 0.8])
                response = np.mean(np.abs(mock.response(choice, detector, moments)) ** 2)
                powers[index] += response * gains[seen].sum()
    at_gpc = 4 * (row.chirp_mass * lal.MTSUN_SI) ** (5 / 3) * np.pi ** (2 / 3) * lal.C_SI
    at_gpc /= 1e9 * lal.PC_SI
    cubes = (at_gpc * np.sqrt(powers)) ** 3
    steps = (np.arange(SOURCES) + rng.random()) / SOURCES
    picked = np.searchsorted(np.cumsum(cubes), steps * cubes.sum())

    # A count's variance is least for a density of volume times the root of the efficiency.
    grid = np.linspace(np.log(FAINTEST), np.log(300), 4000)
    density = np.exp(-3 * grid) * np.sqrt(ndtr((grid - np.log(row.snr)) / WIDTH))
    density /= density.sum() * (grid[1] - grid[0])
    log_snr = np.interp(rng.permutation(steps), np.cumsum(density) / density.sum(), grid)
    shells = 4 * np.pi * np.exp(-3 * log_snr) / np.interp(log_snr, grid, density)
    table = pd.DataFrame([vars(choices[index]) for index in picked])
    return table.assign(
        primary=row.primary and row.primary * rng.uniform(0.9, 1.1, SOURCES),
        spin=np.resize([SPIN, -SPIN], SOURCES)
        * rng.uniform(0.75, 1.25, SOURCES)
        * bool(row.primary),
        snr=np.exp(log_snr),
        amplitude=np.minimum(np.exp(log_snr), LOUDEST) / np.sqrt(powers[picked]),
        weight=shells * cubes.mean() * span / YEAR / SOURCES,
        weight_error=cubes.std() / cubes.mean() / np.sqrt(CHOICES),
    )


def noise(folder: Path) -> Path:
    """The folder of the strain without signals."""
    if not (folder / "noise").exists():
        (making := folder / "making").mkdir(parents=True, exist_ok=True)
        dirty.dirty_challenge(making, [], SECONDS, SEED, gaps=True)
        making.rename(folder / "noise")
    return folder / "noise"


def with_signals(folder: Path, row: Row) -> tuple[Path, pd.DataFrame]:
    """The folder of that strain with the row's signals, and their table."""
    strain, listing = folder / row.name, folder / f"{row.name}.csv"
    if not listing.exists():
        live = dirty.locks(SECONDS, SEED)
        table = draw(row, live)
        shutil.copytree(noise(folder), strain, dirs_exist_ok=True)
        for path in strain.iterdir():
            with h5py.File(path, "r+") as file:
                ((channel, dataset),) = file.items()
                samples = dataset[()]
                last = np.flatnonzero(live[channel[:2]])[-1] // mock.RATE + 1
                for own in table.to_dict("records"):
                    binary = mock.Binary(*(own[field.name] for field in fields(mock.Binary)))
                    signal, _ = mock.strain(
                        binary, channel[:2], int(min(binary.coalescence + 9, last))
                    )
                    samples[: len(signal)] += own["amplitude"] * signal
                dataset[:] = samples
        table.to_csv(listing, index=False)
    return strain, pd.read_csv(listing)


def search(strain: Path, out: Path, chirp_mass: float, *more: object) -> SearchResult:
    """Through the command, which resumes. It gives the finished search."""
    words = ["search", strain, "--out", out, "--statistic", "deep", "--follow-ups", 0]
    words += ["--chirp-mass", chirp_mass / BANK, chirp_mass * BANK, "--max-false-alarm", 1]
    command = [sys.executable, "-c", COMMAND, *words, "--cores", options.cores, *more]
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)
    return load_search(out)


def with_limits(folder: Path, name: str, chirp_mass: float, *more: object) -> InjectionSet:
    """The injection set of a search of the noise."""
    out = folder / f"{name}-limits"
    sources = options.sources // 2 if more else options.sources  # A half gets half as many.
    search(noise(folder), out, chirp_mass, "--limits", "--per-amplitude", sources, *more)
    return read_set(out / "limits" / SET_FILE)


def surveyed(survey: Survey, row: Row) -> tuple[float, float]:
    """<VT> [Gpc^3 yr] at the row's masses and spins, and the error of its logarithm."""
    masses = mock.Binary(row.chirp_mass, *[0] * 6, primary=row.primary).masses
    spins = [SPIN, -SPIN] if row.primary else [0]
    value, _, high = interval(np.mean([survey.vt(*masses, spin) for spin in spins], axis=0))
    return value, np.log(high / value)


def counted(folder: Path, row: Row, threshold: float) -> tuple[float, float, int]:
    """The same from the count, and how many were found."""
    strain, table = with_signals(folder, row)
    events = search(strain, folder / f"{row.name}-blind", row.chirp_mass, "--background", 1).events
    events = events[(events.veto == "") & (events.event_sigma >= threshold)]
    times = events.gps_coalescence.to_numpy(float) - mock.START
    apart = np.abs(np.subtract.outer(times, table.coalescence.to_numpy()))
    is_matched = apart.min(axis=1) < SAME_SECONDS + SAME_SHARE * np.maximum(times - SECONDS, 0)
    if not is_matched.all():
        print(f"{row.name}: {np.sum(~is_matched)} detections belong to no source")
    table["found"] = table.index.isin(apart.argmin(axis=1)[is_matched])
    table.to_csv(folder / f"{row.name}-found.csv", index=False)
    total = table.weight @ table.found

    def chances(half: float) -> np.ndarray:
        return ndtr(np.log(table.snr / half) / WIDTH)

    # The SNRs are stratified, so only the outcomes scatter, as for an efficiency with this sum.
    chance = chances(brentq(lambda half: table.weight @ chances(half) - total, 3, 300))
    error = np.sqrt(table.weight**2 @ (chance * (1 - chance))) / total
    return total, np.hypot(error, table.weight_error[0]), table.found.sum()


def show(name: str, first: Sequence[float], second: Sequence[float], remark: str = "") -> None:
    """Two volumes with their errors, and their ratio."""
    parts = [f"{value:.3g} +- {error:.0%}" for value, error in (first, second)]
    ratio, error = first[0] / second[0], np.hypot(first[1], second[1])
    pull = np.log(ratio) / error
    print(name, *parts, f"{ratio:.2f} +- {error:.0%} ({pull:+.1f} sigma)", remark, sep=" | ")


def against_counts(folder: Path, name: str) -> None:
    """Both rows of one chirp mass."""
    injections = with_limits(folder, name, ROWS[name][0].chirp_mass)
    threshold = injections.searched.needed_sigma(injections.observer)
    print("row | <VT> of --limits | count | ratio | found")
    for row in ROWS[name]:
        *count, found = counted(folder, row, threshold)
        show(row.name, surveyed(Survey([injections]), row), count, f"{found} of {SOURCES}")


def halves(folder: Path) -> None:
    """Two searches that meet in the middle of the stretch, against one of all of it."""
    mass, middle = ROWS["heavy"][0].chirp_mass, mock.START + SECONDS // 2
    whole = Survey([with_limits(folder, "heavy", mass)])
    both = Survey(
        [with_limits(folder, flag, mass, f"--{flag}", middle) for flag in ("end", "start")]
    )
    print("row | <VT> of the halves | of the whole | ratio")
    for row in ROWS["heavy"]:
        show(row.name, surveyed(both, row), surveyed(whole, row))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("mocks", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="+", choices=["strain", *ROWS, "halves"])
    parser.add_argument("--per-amplitude", dest="sources", type=int, default=60)
    parser.add_argument("--cores", type=int, default=1)
    options = parser.parse_args()
    sys.path.insert(0, str(options.mocks))
    mock, dirty = import_module("mock_challenge"), import_module("mock_run")
    mock.LOW = 32.5  # The search starts at 35 Hz, and the rest would only take time.
    for part in options.parts:
        if part == "strain":
            for each in [*ROWS["heavy"], *ROWS["light"]]:
                with_signals(options.folder, each)
        elif part == "halves":
            halves(options.folder)
        else:
            against_counts(options.folder, part)
