"""How loud a source must be for `deep` to find it, in dirty noise with gaps.

Usage: python studies/deep_efficiency.py MOCK FOLDER [--sources N] [--cases CASE ...] [--effort X]

MOCK is the path of a generator of strain that shares no code with binarygfh. It has
`dirty_challenge` and `locks` for the noise and its gaps, and in `clean` the functions `draw`,
`track`, `response` and `psd` for the sources. docs/validation.md describes it.

Each source is searched near its track at several SNRs, with the plan of a blind search. Each search
adds a row to FOLDER/trials.csv, which studies/deep_range.py sums up. Run it again to go on. An SNR
is the optimal one in the live data from 25 to 490 Hz, added in quadrature over H1 and L1.
"""

import argparse
import importlib
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import erfa
import lal
import numpy as np
import pandas as pd
import scipy.fft
from scipy.interpolate import CubicSpline

from binarygfh import SearchSettings, load_noise_curve, open_strain
from binarygfh.coherent.template import Template
from binarygfh.pipeline import stages
from binarygfh.statistics.deep.spectra import BLOCK, WEIGHT_STEP, Spectra, Weights, block_spectra
from binarygfh.statistics.deep.statistic import Deep
from binarygfh.statistics.interface import Task

SECONDS = 65_536
SNR_BAND = (25.0, 490.0)
CURVE = load_noise_curve("o4a")
DETECTORS = ("H1", "L1")
LEAST_LIVE = 0.5  # Of a source's SNR^2, which must lie in live data.
SNRS = 3  # For each source: one from each third of the case's range.
ON_TRACK = 1.0  # s, between a trigger's track and the source's, halfway through its SNR^2.


class Case(NamedTuple):
    """Sources within 2% of a chirp mass, with one of the `primaries` and any spin up to `spin`.

    They are tried within 25% of an `snr`. `bank` holds the settings that are not the default.
    """

    chirp_mass: float
    snr: float
    primaries: tuple[float | None, ...] = (None,)
    spin: float = 0.0
    bank: tuple[tuple[str, Any], ...] = ()


TABLE = {
    f"{name}-{mass}": Case(mass, snr, *more)
    for name, snrs, more in [
        ("equal", (12.5, 12, 11.5, 11), ()),
        ("unequal", (15.5, 14.5, 13, 12), ((1.4, 2.5), 0.1)),
    ]
    for mass, snr in zip((0.0115, 0.0235, 0.045, 0.085), snrs, strict=True)
}
CASES = TABLE | {
    "heavy": Case(0.25, 13, (3, 6, 9.5), 0.1, (("chirp_mass", (0.2, 0.3)), ("primary_mass", 10))),
    "spinning": Case(0.085, 13, (1.4, 2.5), 0.5, (("spin", 0.5),)),
    "light": Case(0.004, 14, bank=(("chirp_mass", (0.003, 0.1)),)),
}


class Noise(NamedTuple):
    """The conditioned noise, and whether each detector is on in each second [detector, second]."""

    spectra: Spectra
    live: np.ndarray


def noise_of(mock: Any, folder: Path, seed: int) -> Noise:
    """Made as a search would make it from the generator's files, and then kept in the folder."""
    path = folder / f"noise-{seed}.npz"
    if not path.exists():
        deep = Deep(SearchSettings(statistic="deep"))
        data = {}
        with TemporaryDirectory(dir=folder) as scratch:
            strains = open_strain(mock.dirty_challenge(scratch, [], SECONDS, seed, gaps=True)[0])
            for name, strain in strains.items():
                raw = stages.load_raw({name: strain}, mock.START, mock.START + SECONDS, deep.band)
                data |= stages.condition_all(raw, deep)
        own = block_spectra(data, deep.band)
        live = [on[:: mock.RATE] for on in mock.locks(SECONDS, seed).values()]
        bounds = own.origin, own.low, own.high
        np.savez(folder / "draft.npz", bounds, own.values, own.first, own.size, *own.weights, live)
        (folder / "draft.npz").rename(path)
    bounds, values, first, size, *weights, live = np.load(path).values()
    return Noise(Spectra(DETECTORS, *bounds.tolist(), values, first, size, Weights(*weights)), live)


class Source(NamedTuple):
    """A signal of SNR 1, as `values` to add at `places` of the spectra.

    It passes the `frequencies` [Hz] at the `times` [GPS s], which part its SNR^2 evenly.
    """

    binary: Any
    places: np.ndarray
    values: np.ndarray
    frequencies: np.ndarray
    times: np.ndarray


def source_of(mock: Any, noise: Noise, binary: Any) -> Source | None:
    """None if too little of it lies in live data."""
    clean = mock.clean
    frequencies, before, phase = clean.track(binary)
    knots = np.linspace(max(binary.coalescence - before[0], 0) - 9, binary.coalescence + 9, 200)
    towards = erfa.s2c(binary.ra, binary.dec)
    days = (mock.START + np.append(knots, binary.coalescence) + 51.184) / 86400  # Of TT.
    orbit = erfa.epv00(2444244.5, days)[1]["p"] @ towards * lal.AU_SI / lal.C_SI
    orbit = orbit[:-1] - orbit[-1]
    passes = binary.coalescence - before
    passes -= np.interp(passes, knots, orbit)
    fade = np.clip((frequencies - clean.LOW) / 2, 0, 1)
    fade *= np.clip((frequencies[-1] - frequencies) / 20, 0, 1)
    amplitude = fade * frequencies ** (2 / 3)
    patterns = [clean.response(binary, name, mock.START + knots) for name in DETECTORS]
    power = np.array(
        [
            np.abs(amplitude * np.interp(passes, knots, pattern)) ** 2
            / clean.psd(name, frequencies)
            for name, pattern in zip(DETECTORS, patterns, strict=True)
        ]
    ) * np.gradient(passes)
    seen = power * noise.live[:, np.clip(passes, 0, SECONDS - 1).astype(int)] * (passes >= 0)
    if seen.sum() < LEAST_LIVE * power.sum():
        return None

    angle = CubicSpline(-before, phase)
    places, values = [], []
    for detector, (name, pattern) in enumerate(zip(DETECTORS, patterns, strict=True)):
        site = lal.cached_detector_by_prefix[name].location
        delays = [
            lal.TimeDelayFromEarthCenter(site, binary.ra, binary.dec, mock.START + knot)
            for knot in knots
        ]
        ahead = CubicSpline(knots, orbit - delays)
        for block in np.flatnonzero(noise.spectra.size[detector]):
            span = np.array([block, block + 1]) * BLOCK
            if span[1] < passes[0] or span[0] > passes[-1]:
                continue
            # Each block needs only a narrow band, and so few samples.
            low, high = np.rint(np.interp(span, passes, frequencies) + np.array([-2, 2]))
            t = np.linspace(*span, round((high - low) * BLOCK), endpoint=False)
            since = np.minimum(t + ahead(t) - binary.coalescence, -before[-1])
            strain = np.interp(since, -before, amplitude) * np.interp(t, knots, pattern) / 2
            strain *= np.exp(1j * (angle(since) - 2 * np.pi * low * t))
            own = _weighted(noise.spectra, detector, block, low, strain)
            places.append(own[0])
            values.append(own[1] / np.sqrt(seen.sum()))
    running = np.cumsum(seen.sum(axis=0))
    parts = np.searchsorted(running, running[-1] * np.linspace(0.1, 0.9, 17))
    signal = np.concatenate(places), np.concatenate(values).astype(np.complex64)
    doppler = 1 + np.interp(passes[parts], knots, np.gradient(orbit, knots))
    return Source(binary, *signal, doppler * frequencies[parts], mock.START + passes[parts])


def _weighted(
    spectra: Spectra, detector: int, block: int, low: float, strain: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The places and values in `spectra` of a block of strain, heterodyned at `low` [Hz].

    Conditioning and weighting multiply it by f^(-7/6) / S(f, t), for the noise that they measured.
    """
    level = np.diff(spectra.weights.level[detector, block * BLOCK :][: BLOCK + 1])
    spectrum = scipy.fft.fft(strain * np.repeat(level, len(strain) // BLOCK)) * BLOCK / len(strain)
    bins = round((low - spectra.low) * BLOCK) + np.arange(len(strain))
    inside = (bins >= 0) & (bins < spectra.size[detector, block])
    bins = bins[inside]
    shape = np.diff(spectra.weights.shape[detector, block])[bins // round(BLOCK * WEIGHT_STEP)]
    # A weight of 1 is a spectrum of 1e-46 / Hz at 100 Hz.
    gain = shape * ((spectra.low + bins / BLOCK) / 100) ** (7 / 6) * np.sqrt(2 / (BLOCK * 1e-46))
    return spectra.first[detector, block] + bins, spectrum[inside] * gain


def draw(mock: Any, noise: Noise, name: str, number: int) -> tuple[Source, np.ndarray]:
    """A case's source of this `number`, and the SNRs at which it is tried."""
    case = CASES[name]
    rng = np.random.default_rng([zlib.crc32(name.encode()), number])
    snrs = case.snr * 1.25 ** (2 * (np.arange(SNRS) + rng.random()) / SNRS - 1)
    primary = case.primaries[number % len(case.primaries)]
    while True:
        binary = mock.clean.draw(
            rng,
            case.chirp_mass * rng.uniform(0.98, 1.02),
            rng.uniform(0, SECONDS),
            1.0,
            primary=primary,
            spin=rng.uniform(-case.spin, case.spin),
            higher_order=primary is not None,
        )
        if source := source_of(mock, noise, binary):
            return source, snrs


@contextmanager
def added(spectra: Spectra, source: Source, snr: float) -> Iterator[None]:
    """Within this, the spectra hold the source."""
    before = spectra.values[source.places]
    spectra.values[source.places] = before + np.float32(snr) * source.values
    yield
    spectra.values[source.places] = before


def task_of(mock: Any, deep: Deep, source: Source) -> Task:
    """The search near a source, in the chunk that owns it."""
    binary = source.binary
    # The generator counts the coalescence from its 3.5PN time at 100 Hz.
    frequencies, before, _ = mock.clean.track(binary)
    template = Template(binary.chirp_mass, binary.masses[1] / binary.masses[0], 0.0, binary.spin)
    at_100_hz = mock.START + binary.coalescence - np.interp(100, frequencies, before)
    coalescence = at_100_hz - template.time(np.array([100.0]))[0]
    start = coalescence // deep.chunk_seconds * deep.chunk_seconds
    return Task(start, start + deep.chunk_seconds, source=(binary.chirp_mass, coalescence))


def rankings(deep: Deep, spectra: Spectra, task: Task, source: Source) -> np.ndarray:
    """The best `local_sigma` and `critical_ratio` on the source's track; 0 without a trigger."""
    middle = [len(source.times) // 2]
    found = [
        (own.local_sigma, own.critical_ratio)
        for own in deep.search_spectra(spectra, task)
        if not own.veto
        and abs(own.template.time(source.frequencies[middle]) - source.times[middle]) < ON_TRACK
    ]
    return np.max([(0.0, 0.0), *found], axis=0)


def load_mock(path: Path) -> Any:
    """The generator's module."""
    sys.path.insert(0, str(path.parent))
    return importlib.import_module(path.stem)


def main() -> None:
    """Add to the table, a source of each case in turn."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mock", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sources", type=int, default=40)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(TABLE))
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=1, help="of the noise and its gaps")
    given = parser.parse_args()
    mock = load_mock(given.mock)
    given.folder.mkdir(parents=True, exist_ok=True)
    noise = noise_of(mock, given.folder, given.seed)
    table = given.folder / "trials.csv"
    keys = ["case", "effort", "seed", "source"]
    done = set(pd.read_csv(table)[keys].itertuples(False, None)) if table.exists() else set()
    for number in range(given.sources):
        for name in given.cases:
            if (key := (name, given.effort, given.seed, number)) in done:
                continue
            bank = dict(CASES[name].bank)
            deep = Deep(SearchSettings(statistic="deep", effort=given.effort, **bank))
            source, snrs = draw(mock, noise, name, number)
            task = task_of(mock, deep, source)
            rows = []
            for snr in snrs:
                with added(noise.spectra, source, snr):
                    found = rankings(deep, noise.spectra, task, source)
                rows.append([*key, source.binary.masses[0], snr, *found])
            frame = pd.DataFrame(rows, columns=[*keys, "primary", "snr", "sigma", "free_sigma"])
            frame.round(4).to_csv(table, mode="a", header=not table.exists(), index=False)


if __name__ == "__main__":
    main()
