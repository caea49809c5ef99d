"""Each compiled loop of the deep statistic against its plain reference."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from binarygfh.data.baseband import Baseband
from binarygfh.simulation.baseband import random_stream, white_noise
from binarygfh.statistics.deep.bank import BINARIES, Geometry, Widths, place_templates
from binarygfh.statistics.deep.channels import Workspace, dechirped_channels
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.kernels import channels as cutting
from binarygfh.statistics.deep.kernels import powers, reading, refinement, sums
from binarygfh.statistics.deep.refinement import doubling_of
from binarygfh.statistics.deep.regions import chirp_time_ranges, regions
from binarygfh.statistics.deep.spectra import BLOCK, block_spectra
from binarygfh.statistics.deep.tree import Layout, Tree

BAND, RATE, SECONDS = (60.0, 140.0), 120, 1500
SPAN = 150, 300  # In samples of 2 s.


def noisy_spectra(names):
    """White noise. H1 has a loud line, and the others a gap."""
    data = {}
    for number, name in enumerate(names):
        live = np.ones(SECONDS * RATE, bool)
        live[400 * RATE : 550 * RATE] = name == "H1"
        line = 1.0 * (name == "H1") * np.exp(2j * np.pi * -20.1 * np.arange(len(live)) / RATE)
        samples = (white_noise(random_stream(1, number), len(live)) + line) * live
        data[name] = Baseband(samples.astype(np.complex64), 0.0, RATE, 100.0, live)
    return block_spectra(data, BAND)


@pytest.fixture(scope="module")
def spectra():
    return noisy_spectra(("H1", "L1"))


def first_stage(spectra, workspace):
    """That of 60 templates on two chains, with all that it is made of."""
    (region,) = regions(spectra, BAND, chirp_time_ranges((0.07, 0.08)), (600, 1200))
    bank = place_templates(Geometry(region, BINARIES), Widths(0.5, 2.0))
    layout = Layout.of(bank)
    points, _ = bank.points(np.repeat([0, 2], 30), np.tile(np.arange(30), 2))
    channels = dechirped_channels(spectra, layout.tiling, points, SPAN, workspace)
    spans = np.arange(60)[:, None] + [0, 140 * layout.phases]
    tree = Tree(layout, channels, points, spans, workspace)
    loud = tree.search(4.0, 10_000)
    return SimpleNamespace(**locals())


@pytest.fixture(scope="module")
def stage(spectra):
    return first_stage(spectra, Workspace())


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


def test_mean_weights_hold_beyond_the_ends():
    level = np.cumsum(random_stream(4).random((2, 2 * BLOCK + 1)), axis=1)
    shape = np.cumsum(random_stream(5).random((2, 2, 9)), axis=2)
    given = level, shape, np.array([[0, 2], [4, 8]]), np.array([[-20, 7.5], [3.3, 40]]), 16.0
    fast, plain = np.empty((2, 2, 70, 2), np.float32)
    cutting.mean_weights(*given, fast)
    cutting.mean_weights_reference(*given, plain)
    assert fast == pytest.approx(plain, abs=1e-6)


def test_each_template_is_linked_to_the_nearest_point_of_each_lattice(stage):
    links = stage.tree.to_groups
    for group in range(sums.GROUPS):
        nearest, shifts = sums.link_reference(stage.points, stage.layout.group_lattices, group)
        assert links.points[links.source[:, group]] == pytest.approx(nearest)
        assert np.array_equal(links.shift[:, group], shifts)
        assert len(np.unique(links.source[:, group])) == len(np.unique(nearest, axis=0))
    reach = links.reach[links.source]
    assert np.all((reach[..., 0] <= links.shift) & (links.shift <= reach[..., 1]))


def test_sub_band_powers_are_the_references_to_a_count(stage):
    layout, rows, compressed = stage.layout, stage.tree.powers, 0
    for row in range(len(rows.live)):
        excess, variance = powers.subband_powers_reference(
            stage.channels, layout.tiling, stage.tree.bands, row
        )
        counts = rows.counts[rows.bounds[row] :][: len(excess)]
        assert np.abs(counts - excess / layout.unit).max() < 0.6
        second = np.sum(variance[:, 64::128] ** 2, axis=0) / layout.unit**2
        stored = rows.second[rows.bounds[row] // 128 :][: len(second)]
        assert stored == pytest.approx(second, rel=1e-4)
        compressed += np.sum(excess > 2.5 * powers.KNEE * variance.sum(axis=0))
    assert compressed > 100


def plain_sums(tree, first, count):
    """[template, time], straight from the sub-bands' powers."""
    groups, bands = tree.to_groups, tree.to_bands
    source = bands.source[groups.source]
    places = (tree.powers.bounds[:-1] - tree.bands.first * tree.bands.phases)[source]
    places += bands.shift[groups.source] + groups.shift[..., None] + first
    pairs = zip(places, source, strict=True)
    return np.array([sums.sum_reference(tree.powers, at[own >= 0], count) for at, own in pairs])


def test_partial_sums_are_exact(stage):
    tree = stage.tree
    tree.add_groups(100, 800)
    added = [sums.sum_reference(tree.partial, places, 700) for places in tree.sums.places]
    assert np.array_equal(added, plain_sums(tree, 100, 700))


def test_loud_sums_are_the_peaks_of_the_plain_sums_within_each_templates_span(stage):
    plain = plain_sums(stage.tree, 0, stage.spans.max())
    times = np.arange(plain.shape[1])
    is_inside = (times >= stage.spans[:, :1]) & (times < stage.spans[:, 1:])
    template, time = stage.loud[:, :2].T.astype(int)
    assert len(template) > 20 and stage.loud[:, 2].min() > 3.98
    assert is_inside[template, time].all()
    assert plain[template, time].max() == plain[is_inside].max()
    assert plain[template, time].min() > 2.5 * DESIGN.counts_per_sigma


def test_a_flood_raises_the_threshold_and_keeps_the_loudest(stage):
    few = stage.tree.search(2.0, 20)
    assert 0 < len(few) < len(stage.loud) and few[:, 2].max() == stage.loud[:, 2].max()


def test_what_the_buffers_held_before_changes_nothing(spectra, stage):
    dirty = Workspace()
    first_stage(spectra, dirty)
    for buffer in dirty._buffers.values():
        buffer[:] = 30_000 if buffer.dtype.kind == "i" else np.nan
    assert np.array_equal(first_stage(spectra, dirty).loud, stage.loud)


@pytest.mark.parametrize("terms", [20, 200])
@pytest.mark.parametrize("sigma", [2.0, 4.5, 6.0])
def test_the_quantile_is_the_gamma_distributions(terms, sigma):
    excess = stats.gamma.isf(stats.norm.sf(sigma), terms) - terms
    assert sums.gamma_sigma(excess, float(terms), float(terms)) == pytest.approx(sigma, abs=0.07)
    quantile = sums.gamma_quantile(sigma, float(terms), float(terms))
    assert sums.gamma_sigma(quantile, float(terms), float(terms)) == pytest.approx(sigma)


@pytest.mark.parametrize("detectors", [1, 2, 3])
def test_a_track_is_read_from_its_channels(detectors):
    stage = first_stage(noisy_spectra(("L1", "H1", "V1")[:detectors]), Workspace())
    tiling = stage.layout.tiling
    bins = doubling_of(stage.bank, stage.layout, np.ones(2), 1).bins
    scratch = reading.Scratch.of(detectors, len(tiling.centres), 32)
    given = tiling, bins, stage.points[40], 123.4
    reading.read_track(reading.flattened(stage.channels), *given, scratch)
    values, variance = (
        np.concatenate(own[:, : len(bins) - 1].mT)
        for own in (scratch.values.view(np.complex64), scratch.variances)
    )
    plain, plain_variance = reading.read_track_reference(stage.channels, *given)
    assert np.abs(values[:detectors] - plain).max() < 1e-3 * np.abs(plain).max()
    assert variance[:detectors] == pytest.approx(plain_variance, rel=1e-5)
    assert (
        np.count_nonzero(variance.any(axis=1)) == np.count_nonzero(values.any(axis=1)) == detectors
    )
    assert not variance[stage.spectra.detectors.index("L1")].all()


def test_a_grids_powers_are_the_references():
    rng = random_stream(5)
    scratch = reading.Scratch.of(detectors=3, channels=40, points=64)
    scratch.values[:] = rng.normal(size=(2, 40, 4))
    scratch.values[0, 10, 0] = 100  # Far beyond the knee.
    scratch.means[:] = rng.uniform(10, 40, (2, 40))
    turns, moves = (rng.normal(size=size).astype(np.float32) for size in [(38, 4), (4, 64)])
    phasors = refinement.Grids.of(scratch, 38).phasors[0]
    refinement.grid_phasors(turns, moves, phasors)
    bands = np.array([0, 7, 20, 38])
    refinement.grid_powers(bands, phasors, 50.0, scratch)
    plain = refinement.grid_powers_reference(bands, turns @ moves, 50.0, scratch)
    assert scratch.power == pytest.approx(plain, rel=1e-3)
