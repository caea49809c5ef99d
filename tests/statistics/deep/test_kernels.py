"""Each compiled loop of the deep statistic against its plain reference."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from binarygfh.data.baseband import Baseband
from binarygfh.simulation.baseband import random_stream, white_noise
from binarygfh.statistics.deep.bank import Widths
from binarygfh.statistics.deep.channels import dechirped_channels
from binarygfh.statistics.deep.kernels import channels as cutting
from binarygfh.statistics.deep.kernels import powers, refinement, sums
from binarygfh.statistics.deep.regions import chirp_time_ranges, regions
from binarygfh.statistics.deep.spectra import BLOCK, block_spectra
from binarygfh.statistics.deep.templates import chirp_time_of, coefficients
from binarygfh.statistics.deep.tree import Layout, Tree, Workspace

BAND, RATE, SECONDS = (60.0, 140.0), 120, 1500
START, LANES = 700.0, 300


@pytest.fixture(scope="module")
def spectra():
    """White noise in two detectors. The second has a gap, and the first a loud line."""
    data = {}
    for number, name in enumerate(("H1", "L1")):
        live = np.ones(SECONDS * RATE, bool)
        live[400 * RATE : 550 * RATE] = name == "H1"
        line = 1.0 * (name == "H1") * np.exp(2j * np.pi * -20.1 * np.arange(len(live)) / RATE)
        samples = (white_noise(random_stream(1, number), len(live)) + line) * live
        data[name] = Baseband(samples.astype(np.complex64), 0.0, RATE, 100.0, live)
    return block_spectra(data, BAND)


@pytest.fixture(scope="module")
def stage(spectra):
    """The first stage for two chains of templates, with all that it is made of."""
    (region,) = regions(spectra, BAND, chirp_time_ranges((0.08, 0.082)), (START, START + 2 * LANES))
    layout = Layout.of(region, Widths(0.5, 2.0), 12)
    chirp_times = np.linspace(*chirp_time_of([0.082, 0.08]), 30)
    templates = np.concatenate([coefficients(chirp_times), coefficients(chirp_times, 0.4, 0.05)])
    tree = Tree(layout, templates, np.repeat([0, 1], 30))
    channels = dechirped_channels(spectra, layout.tiling, templates, START, LANES)
    bands, groups = tree.rows(channels, LANES, Workspace())
    return SimpleNamespace(**locals())


def counts_of(rows, row):
    """The samples (lane * phases + phase) of a row that are in use, and their values."""
    length = LANES + rows.extra[row]
    own = rows.counts[rows.phases * rows.start[row] :][: rows.phases * rows.stride[row]]
    samples = rows.first[row] * rows.phases + np.arange(length * rows.phases)
    return samples, own.reshape(rows.phases, -1)[:, :length].T.ravel()


def complex_noise(seed, *shape):
    return white_noise(random_stream(seed), int(np.prod(shape))).reshape(shape)


@pytest.mark.parametrize("offset", [-0.5, -0.01, 0.2, 0.5])
def test_the_chirps_series_is_its_closed_form(offset):
    expected = cutting.chirp_cycles_reference(offset, 35.0)
    assert cutting.chirp_cycles(offset, 35.0) == pytest.approx(expected, rel=1e-6)


def test_blocks_are_gathered_and_what_lies_outside_is_zero(spectra):
    bins = np.array([0, 512, 80 * BLOCK - 128, 80 * BLOCK])
    given = spectra.values, spectra.first, spectra.size, bins, np.array([-1, 0, 2, 0])
    fast, plain = np.ones((2, 2, 4, 3, 128), np.complex64)
    cutting.gather_blocks(*given, fast)
    cutting.gather_blocks_reference(*given, plain)
    assert np.array_equal(fast, plain)
    assert fast[:, 1].all() and not fast[:, 3].any()


def test_chirps_are_removed():
    rows = np.array([0, 0, 1]), np.array([40.25, 40.25, 90.75]), np.array([300.0, 310.0, 20.0])
    fast, plain = np.empty((2, 3, 2, cutting.TIME_PHASES, 256), np.complex64)
    cutting.remove_chirps(complex_noise(3, 2, 2, 256), *rows, 0.5, fast)
    cutting.remove_chirps_reference(complex_noise(3, 2, 2, 256), *rows, 0.5, plain)
    assert np.abs(fast - plain).max() < 1e-3


def test_window_means_hold_beyond_the_ends():
    running = np.cumsum(random_stream(4).random((2, 101)), axis=1)
    given = running, np.array([-20.0, 3.3]), np.array([7.5, 40.0]), 2.0
    fast, plain = np.empty((2, 2, 2, 70), np.float32)
    cutting.window_means(*given, fast)
    cutting.window_means_reference(*given, plain)
    assert fast == pytest.approx(plain, abs=1e-6)


def test_a_track_is_summed_across_the_edge_of_a_block(spectra):
    track = np.array([[70.25, 0.3, 200.0, 30.0], [70.75, 1e5 + 0.1, BLOCK + 1.0, 29.0]])
    given = spectra.values, spectra.first, spectra.size, BLOCK, np.array([5120, 5376]), track, 256
    plain = cutting.sum_along_track_reference(*given)
    assert np.abs(cutting.sum_along_track(*given) - plain).max() < 1e-3 * np.abs(plain).max()


def test_sub_band_powers_are_the_references_to_a_count(stage):
    layout, compressed = stage.layout, 0
    for row in range(len(stage.bands.start)):
        samples, counts = counts_of(stage.bands, row)
        excess, variance = powers.subband_powers_reference(
            stage.channels, layout.tiling, stage.tree.bands, row, samples / layout.phases
        )
        assert np.abs(counts - excess / layout.unit).max() < 0.6
        compressed += np.sum(excess > 2.5 * powers.KNEE * variance.sum(axis=0))
    assert compressed > 100


def test_partial_sums_are_exact(stage):
    assert stage.groups.live.sum() > 20
    for row in range(len(stage.groups.start)):
        samples, counts = counts_of(stage.groups, row)
        plain = sums.sum_reference(stage.bands, stage.tree.to_bands, row, samples)
        assert np.array_equal(counts, plain)


def test_loud_sums_are_the_highest_of_the_plain_sums(stage):
    found = np.empty((10_000, 3))
    links, phases = stage.tree.to_groups, stage.layout.phases
    found = found[: sums.loud_sums(stage.groups, links, LANES, 4.0, 1.0, found)]
    samples = np.arange(LANES * phases)
    plain = np.array([sums.sum_reference(stage.groups, links, row, samples) for row in range(60)])
    template, sample = found[:, :2].T.astype(int)
    assert len(found) > 20 and found[:, 2].min() > 3.98
    best_of_lane = plain.reshape(60, LANES, phases).max(axis=2)
    assert np.array_equal(plain[template, sample], best_of_lane[template, sample // phases])
    assert plain[template, sample].max() == plain.max()


def test_what_the_buffers_held_before_changes_nothing(stage):
    dirty = Workspace()
    clean = stage.tree.search(stage.channels, LANES, 4.0, dirty)
    for buffer in dirty._buffers.values():
        buffer[:] = np.nan if buffer.dtype.kind == "f" else 30_000
    assert len(clean) and np.array_equal(
        stage.tree.search(stage.channels, LANES, 4.0, dirty), clean
    )


@pytest.mark.parametrize("terms", [20, 200])
@pytest.mark.parametrize("sigma", [2.0, 4.5, 6.0])
def test_the_quantile_is_the_gamma_distributions(terms, sigma):
    excess = stats.gamma.isf(stats.norm.sf(sigma), terms) - terms
    assert sums.gamma_sigma(excess, float(terms), float(terms)) == pytest.approx(sigma, abs=0.07)
    quantile = sums.gamma_quantile(sigma, float(terms), float(terms))
    assert sums.gamma_sigma(quantile, float(terms), float(terms)) == pytest.approx(sigma)


def test_a_grids_powers_are_the_references():
    rng = random_stream(5)
    scratch = refinement.Scratch.of(detectors=2, channels=40, points=64)
    scratch.values[:] = complex_noise(6, 2, 40)
    scratch.middles[:] = np.arange(40)
    scratch.bounds[:4] = 0, 7, 20, 38
    scratch.steps[:] = rng.normal(size=(4, 4))
    directions = 100 * rng.normal(size=(40, 4))
    points = rng.integers(-3, 4, (4, 64)).astype(np.float32)
    best = refinement.grid_powers(directions, 3, points, 64, scratch)
    plain = refinement.grid_powers_reference(directions, 3, points, scratch)
    assert scratch.power == pytest.approx(plain, rel=1e-3)
    assert best == plain.argmax()
