"""The deep statistic's templates, regions and thresholds."""

from itertools import pairwise

import lal
import lalsimulation
import numpy as np
import pytest
from scipy import stats

from binarygfh.data.baseband import Baseband
from binarygfh.simulation.baseband import random_stream, white_noise
from binarygfh.statistics.deep.bank import BINARIES, Geometry, Widths, place_templates
from binarygfh.statistics.deep.channels import dechirped_channels
from binarygfh.statistics.deep.regions import chirp_time_ranges, regions, relative_width
from binarygfh.statistics.deep.spectra import block_spectra
from binarygfh.statistics.deep.templates import (
    chirp_time_of,
    coefficients,
    delay_basis,
    least_primary,
    mass_ratio_of,
    phase_basis,
)
from binarygfh.statistics.deep.tree import Layout, Tree, Workspace

BAND, RATE, SECONDS = (60.0, 140.0), 120, 2048
RANGES = chirp_time_ranges((0.07, 0.1))


def spectra_of(*gaps, seed=7):
    """White noise in two detectors, which share these gaps."""
    live = np.ones(SECONDS * RATE, bool)
    for start, end in gaps:
        live[start * RATE : end * RATE] = False
    data = {
        name: Baseband(
            white_noise(random_stream(seed, key), len(live)) * live, 0.0, RATE, 100.0, live
        )
        for key, name in enumerate(("H1", "L1"))
    }
    return block_spectra(data, BAND)


@pytest.mark.parametrize(
    ("m1", "m2", "spin"), [(0.02, 0.02, 0), (2.5, 0.001, -0.1), (1, 0.02, 0.1)]
)
def test_a_templates_phase_is_lalsimulations(m1, m2, spin):
    f = np.linspace(35, 400, 50)
    series = lalsimulation.SimInspiralTaylorF2AlignedPhasing(m1, m2, spin, spin, lal.CreateDict())
    v = np.cbrt(np.pi * (m1 + m2) * lal.MTSUN_SI * f)
    psi = sum((series.v[n] + series.vlogv[n] * np.log(v)) * v ** (n - 5) for n in range(8))
    chirp_time = chirp_time_of((m1 * m2) ** 0.6 / (m1 + m2) ** 0.2)
    assert mass_ratio_of(chirp_time, m1) == pytest.approx(m2 / m1, rel=1e-6)
    assert np.ptp(2 * np.pi * coefficients(chirp_time, m1, spin) @ phase_basis(f) - psi) < 0.01


@pytest.mark.parametrize("gaps", [(), [(100, 1900)], [(0, 500), (600, 620), (700, 2048)]])
def test_regions_hold_every_coalescence_whose_track_meets_data_once(gaps):
    spectra = spectra_of(*gaps)
    (chirp_times,) = chirp_time_ranges((0.08, 0.1))
    spans = sorted(own.times for own in regions(spectra, BAND, [chirp_times], (-1e4, 1e4)))
    assert all(first[1] <= second[0] for first, second in pairwise(spans))
    rng = random_stream(8)
    edges = np.linspace(*BAND, 200)
    met = 0
    for time in rng.uniform(-500, 3500, 300):
        template = coefficients(
            rng.uniform(*chirp_times), rng.uniform(0, 3), rng.uniform(-0.1, 0.1)
        )
        if spectra.along(edges, time - template @ delay_basis(edges))[1].any():
            met += 1
            assert any(start <= time < end for start, end in spans)
    assert met > 30


def test_the_nearest_template_keeps_most_of_any_binarys_power():
    """By brute force: a delay dt leaves sinc^2(w dt) of the power in a sub-band of width w."""
    (region,) = regions(spectra_of(), BAND, RANGES[:1], (1000, 2000))
    bank = place_templates(Geometry(region, BINARIES), Widths(0.5, 2.0))
    assert len(bank.primaries) > 1
    delays = delay_basis(region.frequencies)
    widths = bank.widths.band * relative_width(region.frequencies)
    share = region.importance @ region.deflections()
    chains, indices = np.indices((len(bank.primaries), len(bank.chirp_times))).reshape(2, -1)
    in_bank = bank.coefficients(chains, indices) @ delays
    rng = random_stream(9)
    kept = []
    for chirp_time in rng.uniform(*region.chirp_times, 60):
        primary = rng.uniform(least_primary(chirp_time), BINARIES.heaviest_primary)
        errors = in_bank - coefficients(chirp_time, primary, rng.uniform(-0.1, 0.1)) @ delays
        errors -= np.average(errors, axis=1, weights=share * widths**2)[:, None]
        kept.append(np.max(np.sinc(widths * errors) ** 2 @ share))
    assert min(kept) > 0.7 and np.mean(kept) > 0.87


def sums_above_3_sigma(spectra):
    """Of 300 templates at 512 coalescence times."""
    (region,) = regions(spectra, BAND, RANGES[:1], (900, 1924))
    layout = Layout.of(region, Widths(0.5, 2.0), phases=1)
    templates = coefficients(np.linspace(*region.chirp_times, 300))
    tree = Tree(layout, templates, np.arange(len(templates)))
    channels = dechirped_channels(spectra, layout.tiling, templates, 900.0, 512)
    return len(tree.search(channels, 512, 3.0, Workspace()))


@pytest.mark.parametrize("gaps", [(), [(1000, 1200), (1500, 1505)]])
def test_noise_passes_the_first_stage_as_often_as_its_threshold_says(gaps):
    # Neighbouring sums share their noise, so one count scatters by 20%.
    counts = [sums_above_3_sigma(spectra_of(*gaps, seed=seed)) for seed in range(12)]
    assert np.mean(counts) == pytest.approx(300 * 512 * stats.norm.sf(3.0), rel=0.2)
