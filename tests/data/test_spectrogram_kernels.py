"""The kernels of the spectrogram and of equalisation against their plain references."""

import numpy as np
import pytest

from binarygfh.data.kernels import frames, noise_levels


@pytest.mark.parametrize("size", [2, 16, 32, 60, 62, 154, 360, 480, 1024])
def test_the_power_of_frames(size):
    rng = np.random.default_rng(size)
    samples = rng.standard_normal(4000, np.float32).view(np.complex64)
    window = rng.standard_normal(2 * size, np.float32).view(np.complex64)
    arguments = samples, rng.integers(0, 2000 - size, 37), window, size - size // 5
    expected = frames.frame_power_reference(*arguments)
    assert np.abs(frames.frame_power(*arguments) - expected).max() < 1e-5 * expected.mean()


@pytest.mark.parametrize("bins", [3, 50, 395])
def test_noise_levels(bins):
    rng = np.random.default_rng(bins)
    power = (rng.exponential(size=(70, bins)) * 10 ** rng.uniform(-3, 3, (70, 1))).astype("f4")
    power[5] = 0
    power[6:40] = rng.exponential(size=(34, bins)) * np.geomspace(0.3, 3, 34)[:, None]
    weights = rng.uniform(0.5, 2, bins).astype(np.float32)

    total = np.zeros(bins, np.int64)
    bits = power.view(np.int32)
    noise_levels.add_bit_patterns(bits, total)
    np.testing.assert_array_equal(total, noise_levels.add_bit_patterns_reference(bits))

    total = np.zeros(bins)
    noise_levels.add_clipped_power(power, weights, total)
    np.testing.assert_allclose(total, noise_levels.add_clipped_power_reference(power, weights))

    out = np.empty_like(power)
    noise_levels.normalise_ffts(power, weights, out)
    np.testing.assert_allclose(out, noise_levels.normalise_ffts_reference(power, weights), 1e-5)
    noise_levels.normalise_ffts(power, weights, power)
    np.testing.assert_array_equal(power, out)
