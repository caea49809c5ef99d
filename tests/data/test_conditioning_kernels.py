import numpy as np
import pytest

from binarygfh.data.kernels import conditioning as kernels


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
