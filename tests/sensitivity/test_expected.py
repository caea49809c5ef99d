import numpy as np
import pytest

import binarygfh as bg
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.sensitivity.expected import expected_range, injection_seconds
from binarygfh.sensitivity.threshold_snr import typical_snr
from binarygfh.statistics.interface import statistic_for

HOUGH = statistic_for(bg.SearchSettings())
FLAT = NoiseCurve.flat(4e-24)


def test_the_range_is_lalsimulations_horizon_at_the_typical_snr():
    import lal
    import lalsimulation as sim

    mass = 0.05 * 2**0.2 * lal.MSUN_SI
    step = 0.05
    plus = sim.SimInspiralTaylorF2(
        0, step, mass, mass, 0, 0, *HOUGH.band, 0, 1e3 * lal.PC_SI, lal.CreateDict()
    )
    snr_at_kpc = np.sqrt(4 * step * np.sum(np.abs(plus.data.data / 4e-24) ** 2))
    horizon = snr_at_kpc / typical_snr(HOUGH, 0.05)
    assert expected_range(HOUGH, 0.05, [FLAT]) == pytest.approx(horizon / 2.2648, rel=0.01)


def test_a_second_detector_adds_range_only_if_it_is_sensitive():
    alone = expected_range(HOUGH, 0.05, [FLAT])
    assert 1.1 < expected_range(HOUGH, 0.05, [FLAT, FLAT]) / alone < 2**0.5
    deaf = NoiseCurve.flat(4e-22)
    assert expected_range(HOUGH, 0.05, [deaf, FLAT]) == pytest.approx(alone, rel=1e-3)


def test_the_injections_cost_follows_their_number_and_not_the_runs_length():
    def seconds(days, per_amplitude):
        return injection_seconds(HOUGH, {"L1": np.array([[0, days * 86400.0]])}, per_amplitude)

    assert seconds(1, 40) == pytest.approx(2 * seconds(1, 20))
    assert seconds(100, 20) == pytest.approx(seconds(1, 20))
    assert seconds(1, 20) > 0 == injection_seconds(HOUGH, {"L1": np.empty((0, 2))}, 20)
