"""The kernels of the spectrogram and of equalisation against their plain references."""

import numpy as np
import pytest

from binarygfh.data.kernels import frames, noise_levels


def test_frames_and_their_power():
    rng = np.random.default_rng(0)
    samples = rng.standard_normal(1000, np.float32).view(np.complex64)
    window = rng.standard_normal(120, np.float32).view(np.complex64)
    starts = np.array([0, 30, 440])
    cut = np.empty((3, 60), np.complex64)
    frames.cut_frames(samples, starts, window, cut)
    np.testing.assert_allclose(cut, frames.cut_frames_reference(samples, starts, window), rtol=1e-6)
    power = np.empty((2, 51), np.float32)
    frames.squared_modulus(cut, power)
    np.testing.assert_allclose(power, frames.squared_modulus_reference(cut, (2, 51)), rtol=1e-6)


@pytest.mark.parametrize("bins", [3, 50, 395])
def test_noise_levels(bins):
    rng = np.random.default_rng(bins)
    power = (rng.exponential(size=(70, bins)) * 10 ** rng.uniform(-3, 3, (70, 1))).astype("f4")
    power[5] = 0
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
