"""Each of the Hough transforms' kernels against its plain reference."""

import numpy as np
import pytest

from binarygfh.statistics.hough.kernels import crossings, histograms, moments, packing, peaks, tiles


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("bins", [3, 51, 200])
def test_peaks_and_their_counts(dtype, bins):
    rng = np.random.default_rng(bins)
    power = rng.exponential(size=(90, bins)).round(1).astype(dtype)  # With ties.
    usable = np.pad(np.arange(bins - 2) % 7 != 3, 1)
    found = np.ones(power.shape, np.uint8)
    assert not peaks.select_peaks(power.ravel(), 1.1, usable, found.ravel())
    assert found.any()
    np.testing.assert_array_equal(found, peaks.select_peaks_reference(power, 1.1, usable))
    per_fft = np.empty(len(power), np.int64)
    peaks.count_peaks(found, per_fft)
    np.testing.assert_array_equal(per_fft, peaks.count_peaks_reference(found))


def test_histograms_with_peaks_off_both_ends():
    rng = np.random.default_rng(0)
    x, t = rng.uniform(-20, 120, (2, 40_000))
    drift = np.array([-0.3, 0.1, 0.4])
    counts = np.zeros((3, 100 + histograms.SPARE_BINS), np.int32)
    histograms.histogram_by_slope(x, t, drift, counts)
    expected = histograms.histogram_by_slope_reference(x, t, drift, 100)
    np.testing.assert_array_equal(counts[:, :100], expected)


@pytest.mark.parametrize("mean", [0.2, 5, 300])
def test_quartiles_of_tiles(mean):
    counts = np.random.default_rng(0).poisson(mean, (13, 70))
    edges = np.array([0, 1, 5, 13]), np.array([0, 1, 33, 70])
    out = np.empty((3, 3, 3))
    tiles.tile_quartiles(counts, *edges, np.zeros(counts.max() + 1, np.int32), out)
    np.testing.assert_allclose(out, tiles.tile_quartiles_reference(counts, *edges), atol=1e-12)


def test_standardised_counts():
    rng = np.random.default_rng(0)
    counts = rng.poisson(9, (6, 40))
    arguments = counts, *rng.uniform(3, 9, (2, 3, 40)), np.array([0, 0, 0.3, 1, 1.8, 2])
    out = np.empty(counts.shape)
    tiles.standardise(*arguments, out)
    np.testing.assert_allclose(out, tiles.standardise_reference(*arguments), atol=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_sums_between_crossings(seed):
    rng = np.random.default_rng(seed)
    slots, n_frequencies, rows = rng.integers(2, 60, 3)
    columns = np.sort(rng.choice(70, n_frequencies, replace=False))
    bits = rng.integers(0, 256, (slots, 70), np.uint32)
    x = -np.sort(-rng.uniform(0, 1, n_frequencies))
    edges = np.sort(rng.uniform(0.1, 0.9, 30))
    lines = rng.uniform(-slots, 0), x, rng.uniform(20, 900, 3)

    weights = rng.integers(0, 9, (slots, 8), np.uint16)
    table = np.zeros((crossings.GROUP, rows, 8), np.uint16)
    sums = np.zeros((3, 31, 8), np.uint16)
    padded = crossings.padded_edges(edges)
    crossings.add_peaks(bits, weights, columns, *lines, padded, table, sums, (0,) * 8)
    expected = crossings.add_peaks_reference(bits, weights, columns, *lines, edges)
    np.testing.assert_array_equal(sums, expected)

    weights = rng.integers(-99, 99, (slots, 16), np.int32)
    table = np.cumsum(np.pad(weights, ((1, 0), (0, 0))), axis=0, dtype=np.int32)
    sums = np.zeros((3, 31, 16), np.int32)
    crossings.add_weights(table, *lines, padded, sums, (0,) * 16)
    np.testing.assert_array_equal(sums, crossings.add_weights_reference(weights, *lines, edges))


def test_mean_and_sigma():
    m = np.random.default_rng(0).poisson(27, 500)
    sums = (np.array([[np.sum((m - 25) ** power)]], np.int32) for power in range(3))
    out = np.empty((2, 1, 1))
    moments.mean_and_sigma(*sums, 25, 393, *out)
    assert out.ravel() == pytest.approx(moments.mean_and_sigma_reference(m, 393), rel=1e-12)


def test_packing_and_splitting():
    rng = np.random.default_rng(0)
    values = rng.integers(0, 256, 99, np.uint8)
    bits = rng.integers(0, 2**24, 99, np.uint32)
    expected = packing.shift_in_reference(values, 24, bits)
    packing.shift_in(values, 24, bits)
    np.testing.assert_array_equal(bits, expected)

    sums = rng.integers(0, 99, (3, 150, 8), np.int32)
    maps = np.empty((5, 3, 148), np.int32)
    packing.split_lanes(sums, maps)
    np.testing.assert_array_equal(maps, packing.split_lanes_reference(sums, 5))
