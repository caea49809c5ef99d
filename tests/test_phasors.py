"""The kernels' polynomial sine and cosine against the C library's."""

import numpy as np
import pytest

from binarygfh.kernels import phasors


@pytest.mark.parametrize(
    ("cos_sin", "error"), [(phasors.cos_sin, 5e-5), (phasors.precise_cos_sin, 1e-6)]
)
def test_the_polynomials_hold_to_their_stated_error(cos_sin, error):
    cycles = np.linspace(-0.5, 0.5, 2001, dtype=np.float32)
    angle = 2 * np.pi * cycles.astype(float)
    ours = np.transpose([cos_sin(each) for each in cycles])
    assert np.abs(ours - [np.cos(angle), np.sin(angle)]).max() < error


def test_the_phasor_holds_for_any_angle():
    for cycles in np.random.default_rng(2).uniform(-1e7, 1e7, 200):
        assert abs(phasors.phasor(cycles) - phasors.phasor_reference(cycles)) < 1e-4
