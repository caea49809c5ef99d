"""Each of the Hough transforms' kernels against its plain reference."""

import math

import numpy as np
import pytest

from binarygfh.statistics.hough.kernels import crossings, histograms, moments, packing, peaks, tiles
from binarygfh.statistics.hough.peakmap import PackedPeaks


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("bins", [3, 32, 33, 51, 200])
def test_peaks_and_their_counts(dtype, bins):
    rng = np.random.default_rng(bins)
    power = rng.exponential(size=(90, bins)).round(1).astype(dtype)  # With ties.
    usable = np.pad(np.arange(bins - 2) % 7 != 3, 1)
    expected = peaks.select_peaks_reference(power, 1.5, usable)
    assert expected.any()
    words = np.ones((math.ceil(bins / 32), 90), np.uint32)
    assert not peaks.select_peaks(power.ravel(), dtype(1.5), usable, words)
    np.testing.assert_array_equal(PackedPeaks(words, bins).unpacked(), expected)
    np.testing.assert_array_equal(words, PackedPeaks.of(expected).words)
    per_fft = np.zeros(len(power), np.int64)
    peaks.count_peaks(words, per_fft)
    np.testing.assert_array_equal(per_fft, peaks.count_peaks_reference(words))
    np.testing.assert_array_equal(per_fft, expected.sum(axis=1))
    for place in (0, 45 * bins + 1, power.size - 1):
        spoilt = np.where(np.arange(power.size) == place, np.nan, power.ravel())
        assert peaks.select_peaks(spoilt, dtype(1.5), usable, words)


@pytest.mark.parametrize(
    "axis", [[1], [1, 2, 3], [1, 1], [2, 1], [1, np.nan, 3], [np.nan], [1, np.inf], [-np.inf, 1]]
)
def test_ascending_axes(axis):
    values = np.array(axis, float)
    assert peaks.ascends(values) == peaks.ascends_reference(values)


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
    maps = 1 if seed % 2 else rng.integers(1, 9)
    words = rng.integers(0, 2**32, (maps, 3, slots), np.uint32)
    x = -np.sort(-rng.uniform(0, 1, n_frequencies))
    edges = np.sort(rng.uniform(0.1, 0.9, 30))
    lines = rng.uniform(-slots, 0), x, rng.uniform(20, 900, 3)

    weights = rng.integers(0, 9, (slots, 8), np.uint16) * np.uint16(seed % 2)
    table = np.zeros((crossings.GROUP, rows, 8), np.uint16)
    sums = np.zeros((3, 31, 8), np.uint16)
    padded = crossings.padded_edges(edges)
    given = weights if seed % 2 else None
    crossings.add_peaks(words, given, columns, *lines, padded, table, sums, (0,) * 8)
    expected = crossings.add_peaks_reference(words, weights, columns, *lines, edges)
    np.testing.assert_array_equal(sums, expected)

    weights = rng.integers(-500, 500, (slots, 16), np.int32)
    table = np.zeros((slots + 1, 16), np.int16 if seed % 2 else np.int32)
    assert crossings.running_sums(weights, table) == np.abs(table).max()
    np.testing.assert_array_equal(table, crossings.running_sums_reference(weights))
    sums = np.zeros((3, 31, 16), np.int32)
    crossings.add_weights(table, *lines, padded, sums, (0,) * 16)
    np.testing.assert_array_equal(sums, crossings.add_weights_reference(weights, *lines, edges))


def test_running_sums_that_wrap_around_report_their_true_size():
    weights = np.array([[-32_000, 0], [-32_000, 0], [9_000, 0]], np.int32)
    assert crossings.running_sums(weights, np.zeros((4, 2), np.int16)) == 64_000


def test_critical_ratios_are_zero_where_no_data_reach():
    arrays = np.array([3, 0, 5]), np.array([1.0, 0.0, 5.5]), np.array([0.5, 0.0, 2.0])
    out = np.empty(3)
    moments.critical_ratios(*arrays, out)
    assert out.tolist() == moments.critical_ratios_reference(*arrays).tolist() == [4, 0, -0.25]


def test_mean_and_sigma():
    m = np.random.default_rng(0).poisson(27, (2, 500))
    filled = [*np.empty((2, 2), np.int64), *np.empty((2, 500, 2), np.int32)]
    moments.centred_terms(m, *filled)
    for ours, expected in zip(filled, moments.centred_terms_reference(m), strict=True):
        np.testing.assert_array_equal(ours, expected)

    typical, typical_square, excess, squared = filled
    sums = np.array([300, excess[:300, 1].sum(), squared[:300, 1].sum()], np.int32)
    out = np.empty((2, 1, 1))
    moments.mean_and_sigma(*sums.reshape(3, 1, 1), typical[1], typical_square[1], 393, *out)
    expected = moments.mean_and_sigma_reference(m[1, :300], 393)
    assert out.ravel() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("maps", [1, 2, 17, 32])
def test_transposed_bits(maps):
    words = np.random.default_rng(maps).integers(0, 2**32, (maps, 2, 90), np.uint32)
    out = np.ones((32, 80), np.uint32)
    packing.transpose_bits(words, 1, 10, 85, out)
    np.testing.assert_array_equal(out[:, :75], packing.transpose_bits_reference(words)[32:, 10:85])


def test_split_lanes():
    rng = np.random.default_rng(0)
    sums = rng.integers(0, 99, (3, 150, 8), np.int32)
    maps = np.empty((5, 3, 148), np.int32)
    packing.split_lanes(sums, maps)
    np.testing.assert_array_equal(maps, packing.split_lanes_reference(sums, 5))
