"""The simulation's kernels against their plain references."""

import numpy as np
import pytest

from binarygfh.simulation import kernels


def test_polar_samples():
    log, cos, sin = -np.random.default_rng(0).random((3, 100), np.float32)
    out = np.empty(100, np.complex64)
    kernels.from_polar(log, cos, sin, np.float32(3), out.view(np.float32))
    np.testing.assert_allclose(out, kernels.from_polar_reference(log, cos, sin, 3), rtol=1e-6)


@pytest.mark.parametrize("offset", [-700, -130, 0, 77, 600])
def test_modulated_waveform(offset):
    rng = np.random.default_rng(1)
    samples, waveform, response = (
        rng.standard_normal(2 * size, np.float32).view(np.complex64) for size in (500, 600, 7)
    )
    expected = kernels.add_modulated_reference(samples, waveform, response, offset)
    kernels.add_modulated(samples, waveform, response, offset)
    np.testing.assert_allclose(samples, expected, atol=1e-5)
