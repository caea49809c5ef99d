"""The simulation's kernels against their plain references."""

import numpy as np
import pytest

from binarygfh.simulation import kernels
from binarygfh.simulation.baseband import random_stream, white_noise


def test_random_bits_are_numpys():
    state = np.random.SFC64(3).state["state"]["state"]
    expected = kernels.sfc64_reference(state, 100)
    out = np.empty((2, 50), np.uint64)
    for half in out:
        kernels.sfc64(state, half)
    np.testing.assert_array_equal(out.ravel(), expected)


def test_white_noise_leaves_its_generator_where_numpy_would():
    ours = random_stream(5)
    numpys = random_stream(5)
    white_noise(ours, 40_000)
    numpys.bit_generator.random_raw(40_000)
    assert ours.random() == numpys.random()


def test_gaussian_samples_from_random_and_extreme_bits():
    extremes = [(2**shift + step) % 2**32 for shift in (0, 30, 31, 32) for step in (-1, 0, 1)]
    random = np.random.default_rng(0).integers(0, 2**32, (2, 50_000))
    pairs = np.reshape(np.meshgrid(extremes, [*extremes, 3 * 2**30 - 1, 3 * 2**30]), (2, -1))
    power_bits, phase_bits = np.hstack((random, pairs)).astype(np.uint32)
    out = np.empty(len(power_bits), np.complex64)
    kernels.box_muller(power_bits, phase_bits, np.float32(3), out.view(np.float32))
    expected = kernels.box_muller_reference(power_bits, phase_bits, 3)
    np.testing.assert_allclose(out, expected, rtol=5e-7)


@pytest.mark.parametrize("offset", [-700, -130, 0, 77, 600])
def test_modulated_waveform(offset):
    rng = np.random.default_rng(1)
    samples, waveform, response = (
        rng.standard_normal(2 * size, np.float32).view(np.complex64) for size in (500, 600, 7)
    )
    expected = kernels.add_modulated_reference(samples, waveform, response, offset)
    kernels.add_modulated(samples, waveform, response, offset)
    np.testing.assert_allclose(samples, expected, atol=1e-5)
