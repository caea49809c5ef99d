"""The deep statistic's templates, regions and thresholds."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import lal
import lalsimulation
import numpy as np
import pytest
from scipy import stats

from binarygfh import load_noise_curve
from binarygfh.data.baseband import Baseband
from binarygfh.simulation.baseband import random_stream, white_noise
from binarygfh.statistics.deep import hierarchy
from binarygfh.statistics.deep.bank import BINARIES, Family, Geometry, Widths, place_templates
from binarygfh.statistics.deep.candidates import TRACK
from binarygfh.statistics.deep.channels import Workspace, dechirped_channels
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.forecast import forecast, steady_spectra
from binarygfh.statistics.deep.plan import Near, Scope, plan
from binarygfh.statistics.deep.regions import chirp_time_ranges, regions, relative_width
from binarygfh.statistics.deep.spectra import BLOCK, block_spectra
from binarygfh.statistics.deep.templates import (
    TERMS,
    chirp_time_of,
    coefficients,
    delay_basis,
    least_primary,
    mass_ratio_of,
    phase_basis,
)
from binarygfh.statistics.deep.tree import Layout, Tree

BAND, RATE, SECONDS = (60.0, 140.0), 120, 2048
RANGES = chirp_time_ranges((0.07, 0.1))


@cache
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
    terms = coefficients(chirp_time, m1, spin, "3.5PN")
    assert np.ptp(2 * np.pi * terms @ phase_basis(f) - psi) < 0.01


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


@pytest.mark.parametrize("family", [BINARIES, Family(10.0, 0.5)])
def test_the_nearest_template_keeps_most_of_any_binarys_power(family):
    """By brute force: a delay dt leaves sinc^2(w dt) of the power in a sub-band of width w."""
    (region,) = regions(spectra_of(), BAND, RANGES[:1], (1000, 2000))
    bank = place_templates(Geometry(region, family), Widths(0.5, 2.0))
    assert len(bank.primaries) > 1
    delays = delay_basis(region.frequencies)
    widths = bank.widths.band * relative_width(region.frequencies)
    share = region.importance @ region.deflections()
    chains, indices = np.indices((len(bank.primaries), len(bank.chirp_times))).reshape(2, -1)
    in_bank = bank.coefficients(chains, indices) @ delays
    rng = random_stream(9)
    kept = []
    for chirp_time in rng.uniform(*region.chirp_times, 25):
        primary = rng.uniform(least_primary(chirp_time), family.heaviest_primary)
        spin = family.largest_spin * rng.uniform(-1, 1)
        errors = in_bank - coefficients(chirp_time, primary, spin) @ delays
        errors -= np.average(errors, axis=1, weights=share * widths**2)[:, None]
        kept.append(np.max(np.sinc(widths * errors) ** 2 @ share))
    assert min(kept) > 0.7 and np.mean(kept) > 0.85


def share_above(spectra):
    """The peaks above 3.3 sigma among 150 templates for 800 s, over the number of trials."""
    (region,) = regions(spectra, BAND, RANGES[:1], (900, 1924))
    bank = place_templates(Geometry(region, Family()), Widths(0.5, 2.0))
    layout, workspace = Layout.of(bank), Workspace()
    points, _ = bank.points(np.zeros(150, int), np.arange(150))
    channels = dechirped_channels(spectra, layout.tiling, points, (400, 800), workspace)
    tree = Tree(layout, channels, points, np.tile([0, 400 * layout.phases], (150, 1)), workspace)
    return len(tree.search(3.3, 10_000)) / tree.times


@pytest.mark.parametrize("gaps", [(), [(1000, 1200), (1500, 1505)]])
def test_noise_passes_the_first_stage_as_often_as_its_threshold_says(gaps):
    # Neighbouring times share their noise, and so a few of them make one peak.
    shares = [share_above(spectra_of.__wrapped__(*gaps, seed=seed)) for seed in range(6)]
    assert np.mean(shares) == pytest.approx(0.85 * stats.norm.sf(3.3), rel=0.2)


SCOPE = Scope(BAND, (0.08, 0.1), (0, np.inf))


def test_the_units_hold_every_template_at_every_coalescence_once():
    rng = random_stream(10)
    spectra = steady_spectra(BAND, 30_000, 2, load_noise_curve("o4a").psd_at)
    scope = Scope(BAND, (0.01, 0.014), (2e4, 3e4), Family(1.0, 0.1))
    searches = [hierarchy._laid_out(own) for own in plan(spectra, scope)]
    assert min(len(search.units(None)) for search in searches) > 3
    for search in searches:
        bank = search.bank
        chains = rng.integers(len(bank.primaries), size=200)
        indices = np.linspace(0, len(bank.chirp_times) - 1, 200).astype(int)
        times = rng.uniform(*bank.geometry.region.times, 200)
        times[:4] = bank.geometry.region.times * 2
        seen = (times - bank.points(chains, indices)[1]) * bank.widths.channel
        held = sum(
            (indices >= unit.bounds[0, chains])
            * (indices < unit.bounds[-1, chains])
            * (seen >= unit.span[0])
            * (seen < unit.span[1])
            for unit in search.units(None)
        )
        assert np.all(held == 1)


def test_a_chunk_at_the_end_of_the_data_is_planned_as_deep_as_any():
    band, masses = (35, 400), (0.037, 0.052)
    spectra = steady_spectra(band, 40_000, 2, load_noise_curve("o4a").psd_at)
    middle, last = (plan(spectra, Scope(band, masses, (t, t + 16_384))) for t in (2e4, 3e4))
    assert last[0].snr == pytest.approx(middle[0].snr, rel=0.015)
    assert last[-1].sizes.region.times[1] == 46_384


def test_a_brief_stretch_after_a_gap_leaves_the_plan_as_deep():
    """Some tracks of its region then meet data for only a few Hz."""
    band, masses = (35, 400), (0.08, 0.09)
    steady = steady_spectra(band, 7060, 2, load_noise_curve("o4a").psd_at)

    def first_plan(gap):
        live = np.diff(steady.weights.live, prepend=0)
        live[:, slice(*gap)] = 0
        live = np.cumsum(live, axis=1)
        spectra = replace(steady, weights=steady.weights._replace(level=live, live=live))
        return plan(spectra, Scope(band, masses, (0, np.inf)))[0]

    alone, followed = first_plan((5150, None)), first_plan((5150, 6950))
    assert followed.widths.band >= 0.6 * alone.widths.band
    assert followed.snr == pytest.approx(alone.snr, rel=0.06)


def test_the_forecast_grows_with_the_data_and_more_effort_reaches_farther():
    given = (35, 400), (0.08, 0.1), BINARIES
    (day,), (month,), (harder,) = (forecast(*given, *own) for own in [(1, 1e5), (1, 3e6), (4, 1e5)])
    assert month.cpu_seconds == pytest.approx(30 * day.cpu_seconds, rel=0.05)
    assert 2 < harder.cpu_seconds / day.cpu_seconds < 4.5
    assert 9 < harder.snr_unequal < day.snr_unequal < 13 and day.snr_equal < day.snr_unequal


@cache
def handed_over(scope=SCOPE):
    return hierarchy.candidates(spectra_of(), scope)


def rows_of(found):
    return np.vstack([np.empty((0, len(TRACK) + TERMS)), *(own.tracks for own in found)])


@pytest.mark.slow
def test_noise_gives_about_as_many_candidates_as_planned():
    assert 0.6 < len(rows_of(handed_over())) / DESIGN.fewest_candidates < 2


@pytest.mark.slow
def test_turning_the_phases_of_the_last_sub_bands_changes_no_candidate():
    spectra, found = spectra_of(), handed_over()[0]
    frequencies = spectra.low + np.arange(spectra.size[0, 0]) / BLOCK
    turns = random_stream(11).random((2, 1, len(found.edges) + 1))
    gains = np.exp(2j * np.pi * turns[..., np.searchsorted(found.edges, frequencies, "right")])
    values = spectra.values.reshape(2, -1, len(frequencies)) * gains.astype(np.complex64)
    turned = hierarchy.candidates(replace(spectra, values=values.ravel()), SCOPE)[0]
    # Rounding errors can tip a sum that is at its threshold.
    is_kept = np.abs(found.times[:, None] - turned.times).min(axis=1) < 1e-4
    assert len(is_kept) > 100 and is_kept.mean() > 0.97


@pytest.mark.slow
def test_a_share_of_the_search_gives_that_share_of_its_candidates():
    whole = rows_of(handed_over())[:, 3]
    parts = [handed_over(replace(SCOPE, share=0.3, key=(key,))) for key in range(12)]
    times = np.concatenate([own.times for part in parts for own in part])
    assert np.isin(times, whole).all()
    assert len(times) / 12 < 0.7 * len(whole)
    weights = [own.weight * len(own.tracks) for part in parts for own in part]
    assert sum(weights) / 12 == pytest.approx(len(whole), rel=0.15)


@pytest.mark.slow
def test_a_search_near_a_candidate_of_the_blind_search_gives_it_too():
    """Its channels are shorter, which changes a sum by about 0.1 sigma."""
    tracks = rows_of(handed_over())
    differences = []
    for chirp_time, _, _, time, sigma in tracks[np.argsort(-tracks[:, 4])[:60:3], :5]:
        near = Near((0.9995 * chirp_time, 1.0005 * chirp_time), (time - 4, time + 4))
        found = rows_of(hierarchy.candidates(spectra_of(), replace(SCOPE, near=near)))
        differences.append(
            np.abs(found[:, 4] - sigma)[np.abs(found[:, 3] - time) < 1].min(initial=9)
        )
    assert np.median(differences) < 0.1 and np.quantile(differences, 0.8) < 0.3
