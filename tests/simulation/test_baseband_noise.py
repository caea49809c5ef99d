"""Simulated noise in baseband."""

import numpy as np
import pytest

from binarygfh.data.baseband import STRAIN_UNIT
from binarygfh.data.spectrogram import make_spectrogram
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.simulation.baseband import NoiseSource, random_stream


def test_a_seismic_wall_below_the_band_does_not_leak_into_it():
    wall = NoiseCurve(np.array([1, 1.9, 100]), np.array([1e-18, 1e-23, 1e-23]))
    data = NoiseSource(wall, (2, 10), 2000).draw(random_stream(0))
    power = make_spectrogram(data, 4.0, (2, 10)).power
    assert power.mean() * (STRAIN_UNIT / 1e-23) ** 2 == pytest.approx(1, abs=0.03)
