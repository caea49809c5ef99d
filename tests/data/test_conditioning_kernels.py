import numpy as np
import pytest

from binarygfh.data.heterodyne import fourier_bins
from binarygfh.data.kernels import conditioning as kernels
from binarygfh.data.kernels import screening


@pytest.mark.parametrize("rows", [1, 4, 5, 372])
def test_column_medians(rows):
    values = np.random.default_rng(rows).lognormal(0, 8, (rows, 37)).astype(np.float32)
    values[:, 0] = 0
    expected = kernels.column_medians_reference(values)
    np.testing.assert_array_equal(kernels.column_medians(values), expected)
    np.testing.assert_allclose(expected, np.sort(values, axis=0)[rows // 2], rtol=8e-3)


def test_sums_and_peaks():
    samples = np.random.default_rng(0).standard_normal(600, np.float32).view(np.complex64)
    expected = kernels.sums_and_peaks_reference(samples, 15)
    np.testing.assert_allclose(kernels.sums_and_peaks(samples, 15), expected, rtol=1e-5)


@pytest.mark.parametrize(("before", "after"), [(0, 0), (16, 16), (0, 5), (5, 0), (300, 300)])
def test_running_median_with_ties_and_gaps(before, after):
    rng = np.random.default_rng(before + after)
    values = rng.integers(-2, 12, 200).astype(float)
    values[rng.random(200) < 0.2] = np.nan
    values[100:140] = np.nan
    expected = kernels.running_median_reference(values, before, after)
    np.testing.assert_array_equal(kernels.running_median(values, before, after), expected)


@pytest.mark.parametrize("columns", [1, 8, 105])
def test_trimmed_means(columns):
    power = np.random.default_rng(columns).lognormal(0, 3, (40, columns)).astype(np.float32)
    power[0] = 0
    expected = kernels.trimmed_means_reference(power, 8.0)
    np.testing.assert_allclose(kernels.trimmed_means(power, 8.0), expected, rtol=1e-5)


def test_hashes_low():
    bits = np.random.default_rng(0).standard_normal(1001).view(np.uint64)
    arguments = bits, *np.array([24, 0x9E3779B97F4A7C15, 2**61], np.uint64)
    expected = screening.hashes_low_reference(*arguments)
    assert expected.sum() == pytest.approx(1001 / 8, abs=40)
    np.testing.assert_array_equal(screening.hashes_low(*arguments), expected)


@pytest.mark.parametrize("size", [1024, 1000, 875])
@pytest.mark.parametrize("missing", [-1, 0, 301])
@pytest.mark.parametrize(("first", "stop"), [(0, 2), (5, 33), (5, 34), (20, 126), (400, 438)])
def test_low_fourier_bins_are_those_of_the_whole_fft(size, missing, first, stop):
    samples = np.random.default_rng(size).standard_normal(size - missing)
    expected = np.fft.rfft(samples, size)[first:stop]
    np.testing.assert_allclose(fourier_bins(samples, size, first, stop), expected, atol=1e-11)
