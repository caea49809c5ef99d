"""The deep statistic's cost, for docs/deep.md. Usage: python benchmarks/deep.py [SECTION...]"""

import resource
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from commands import run
from measure import once, seconds, show

from binarygfh import SearchSettings, load_noise_curve, open_strain
from binarygfh.pipeline import slides, stages
from binarygfh.statistics.deep.bank import BINARIES
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.statistic import Deep
from binarygfh.statistics.deep.templates import (
    chirp_time_of,
    coefficients,
    least_primary,
    phase_basis,
)
from binarygfh.statistics.interface import Task

DEEP = Deep(SearchSettings(statistic="deep"))
CHUNK = Task(83_600 * DEEP.chunk_seconds, 83_601 * DEEP.chunk_seconds)
BAND = DESIGN.band
DETECTORS = ("H1", "L1")
RATE = 1024
REALISATIONS = 2
"""Of the background: the default for long data."""

_MISMATCH = 0.03  # The most that a coherent bank loses.
_FILTER_RATE = 512  # Complex samples a second: the least power of two that holds the band.


@contextmanager
def strain_files(start: float, duration: float) -> Iterator[list[Path]]:
    """Simulated noise of both detectors."""
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"{name}.hdf5") for name in DETECTORS]
        for name, path in zip(DETECTORS, paths, strict=True):
            span = "--start", int(start), "--duration", int(duration)
            run("simulate", path, "--detector", name, "--sample-rate", RATE, *span)
        yield paths


def one_chunk() -> None:
    """A chunk of a long run: two detectors, all masses, and all the data before it"""
    span = CHUNK.start - DEEP.reach.before, CHUNK.end + DEEP.reach.after
    data: stages.ByDetector = {}
    with strain_files(span[0], span[1] - span[0]) as paths:
        strains = open_strain(paths)

        def read() -> None:
            for name in DETECTORS:
                raw = stages.load_raw({name: strains[name]}, *span, BAND)
                data.update(stages.condition_all(raw, DEEP))

        reading = once(read)
    sliding = once(lambda: list(slides.realisations(data, 1, 0)))
    triggers = []
    searching = once(lambda: triggers.extend(DEEP.search(data, CHUNK)))
    rankings = sorted((own.local_sigma for own in triggers), reverse=True)
    print("The loudest triggers of noise:", *np.round(rankings[:20], 2))
    total = reading + searching + REALISATIONS * (sliding + searching)
    show(
        [
            {
                "reading [s]": reading,
                "a slide [s]": sliding,
                "a search [s]": searching,
                "its forecast [s]": DEEP.cost(span[1] - span[0], 2).cpu_seconds,
                "triggers": len(triggers),
                "peak [MB]": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
                "times real time": DEEP.chunk_seconds / total,
            }
        ]
    )
    beside_matched_filter(searching / DEEP.chunk_seconds)


def scaling() -> None:
    """`binarygfh search` of ten times the data, at chirp masses 0.085-0.1"""
    rows = []
    for duration in (400, 4096, 40_960):  # The first only compiles.
        with strain_files(CHUNK.start, duration) as paths:
            options = "--statistic", "deep", "--chirp-mass", 0.085, 0.1, "--follow-ups", 0
            out = paths[0].with_name("out")
            used = run("search", *paths, "--out", out, "--background", REALISATIONS, *options)
        rows.append({"strain [s]": duration, **used._asdict()})
    show(rows[1:])


def coherent_bank_size() -> float:
    """Templates of a hexagonal bank over the same masses and band, without spin.

    It is the area that the masses cover in the metric of the mismatch, over a hexagon's.
    """
    frequencies = np.linspace(*BAND, 2000)
    weights = frequencies ** (-7 / 3) / load_noise_curve("o4a").psd_at(frequencies)
    # Rows for a constant phase, a shift in time, and the terms. Columns are weighted frequencies.
    phases = np.vstack([np.ones_like(frequencies), frequencies, phase_basis(frequencies)])
    phases *= 2 * np.pi * np.sqrt(weights / weights.sum() / 2)
    # Maximising over phase and time leaves the triangle's lower block.
    triangle = np.linalg.qr(phases.T, mode="r")[2:, 2:]

    chirp_times = np.geomspace(*chirp_time_of([0.1, 0.01]), 200)
    primaries = np.geomspace(least_primary(chirp_times), BINARIES.heaviest_primary, 200, axis=1)
    places = coefficients(chirp_times[:, None], primaries) @ triangle.T
    sides = np.stack(np.gradient(places, axis=(0, 1)), axis=-1)
    cells = np.abs(np.linalg.det(np.linalg.qr(sides, mode="r")))
    return float(np.trapezoid(np.trapezoid(cells)) / (1.5 * np.sqrt(3) * _MISMATCH))


def beside_matched_filter(deep_seconds: float) -> None:
    """Compare with one deep search that takes `deep_seconds` for each second of data.

    The filter is given every advantage: short transforms without overlap, and free templates.
    """
    try:
        import matchedfilter
    except ImportError:
        print("matchedfilter is not installed: pip install 'binarygfh[bench]'")
        return
    size, segments, templates = 4096, 64, 256
    noise = np.random.default_rng(0).standard_normal((segments + templates, 2 * size), np.float32)
    bank = matchedfilter.MatchedFilter(size, ndata=segments, ntemplates=templates)
    bank.set_templates(noise[:templates].view(np.complex64))
    bank.set_data(noise[templates:].view(np.complex64))
    per_sample = seconds(lambda: bank.run(binsize=size)) / (size * segments * templates)
    in_real_time = 1 / (per_sample * _FILTER_RATE)
    bank_size = coherent_bank_size()
    cores = len(DETECTORS) * bank_size / in_real_time
    print(
        f"matchedfilter keeps up with {in_real_time:.2g} templates on a core. A coherent bank "
        f"without spin has {bank_size:.2g}, which for two detectors takes {cores:.0f} cores: "
        f"{cores / deep_seconds:.2g} times the CPU time of a deep search."
    )


SECTIONS = {"deep-chunk": one_chunk, "deep-scaling": scaling}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
