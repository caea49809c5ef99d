import numpy as np
import pytest
from signals import RATE, START, coloured_noise, lal_strain

import binarygfh as bg
from binarygfh.physics.detector import Orientation
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.sensitivity.expected import expected_range, expected_sources, source_seconds
from binarygfh.sensitivity.threshold_snr import typical_snr
from binarygfh.statistics.interface import statistic_for

HOUGH = statistic_for(bg.SearchSettings())
FLAT = NoiseCurve.flat(4e-24)


def test_the_range_is_lalsimulations_horizon_at_the_typical_snr():
    """It checks the SNR's integral. The next test checks the typical SNR."""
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


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hough", "deep"])
def test_a_search_finds_a_source_inside_the_expected_horizon_and_misses_one_beyond(name):
    """The horizon is that of a source overhead and face-on. The whole track is in the data."""
    bank = {"chirp_mass": (0.085, 0.095), "band": (71, 169)}
    settings = bg.SearchSettings(statistic=name, background=3, follow_ups=0, **bank)
    horizon = 2.2648 * expected_range(statistic_for(settings), 0.09, [bg.load_noise_curve("o4a")])
    overhead = Orientation.overhead("L1", START + 200)
    angles = (overhead.right_ascension, overhead.declination, 0.0, 0.0)
    signal = lal_strain(0.09, horizon, START + 420, size=400 * RATE, angles=angles)

    def detections(horizons):
        strains = bg.strain_from_array(
            coloured_noise(400, 5) + signal / horizons, START, RATE, "L1"
        )
        network = bg.search_strain(strains, settings).record["network"]
        return network["detections"]

    assert (detections(0.75), detections(1.5)) == (1, 0)


def test_a_second_detector_adds_range_only_if_it_is_sensitive():
    alone = expected_range(HOUGH, 0.05, [FLAT])
    assert 1.1 < expected_range(HOUGH, 0.05, [FLAT, FLAT]) / alone < 2**0.5
    deaf = NoiseCurve.flat(4e-22)
    assert expected_range(HOUGH, 0.05, [deaf, FLAT]) == pytest.approx(alone, rel=1e-3)


def test_the_injections_cost_follows_their_number_and_not_the_runs_length():
    def seconds(days):
        return source_seconds(HOUGH, {"L1": np.array([[0, days * 86400.0]])})

    assert expected_sources(HOUGH, 20) == 180
    assert seconds(100) == pytest.approx(seconds(1))
    assert seconds(1) > 0 == source_seconds(HOUGH, {"L1": np.empty((0, 2))})
