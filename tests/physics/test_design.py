import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from binarygfh import PAPER_CONFIGURATIONS, best_band, derive_configurations, load_noise_curve
from binarygfh.cli.design import design
from binarygfh.physics.design import band_merit, optimal_t_fft
from binarygfh.physics.noise_curve import NoiseCurve


def test_table_1_follows_from_the_band():
    assert optimal_t_fft(np.array([0.01, 0.1]), 169) == pytest.approx([5.0197, 0.73679], rel=1e-4)
    derived = derive_configurations((71, 169))
    for ours, printed in zip(derived, PAPER_CONFIGURATIONS, strict=True):
        assert (ours.name, ours.t_fft) == (printed.name, printed.t_fft)
        assert ours.duration == pytest.approx(printed.duration, abs=1)
        assert tuple(np.round(ours.chirp_mass, 4)) == printed.chirp_mass


@given(st.floats(0.002, 0.05), st.floats(1.01, 8), st.floats(100, 250))
def test_a_design_covers_its_masses_with_ffts_that_are_short_enough(low, factor, f_max):
    derived = derive_configurations((60, f_max), (low, low * factor))
    edges = np.ravel([c.chirp_mass for c in derived])
    assert (edges[0], edges[-1]) == (low, low * factor)
    assert (edges[1:-1:2] == edges[2::2]).all()
    assert all(c.t_fft <= optimal_t_fft(c.chirp_mass[1], f_max) * 1.000001 for c in derived)


def test_merit_of_flat_noise_has_a_closed_form():
    merit = band_merit(NoiseCurve.flat(2.0), np.array([50.0, 200.0]))[0, 1]
    integral = 0.75 * (50 ** (-4 / 3) - 200 ** (-4 / 3)) / 4
    assert merit == pytest.approx(50 ** (2 / 3) / 200 ** (11 / 24) * integral**0.5, rel=1e-6)


@pytest.mark.parametrize(("detector", "band"), [("L1", (64, 152)), ("H1", (72, 175))])
def test_best_band_of_the_measured_curves(public_data, detector, band):
    curve = load_noise_curve(str(public_data / "asd" / f"{detector}_O4a_avg.txt"))
    assert best_band(curve) == pytest.approx(band, abs=2)


def test_command_prints_table_1():
    lines = CliRunner().invoke(design, catch_exceptions=False).output.splitlines()
    rows = [line.split() for line in lines if line.lstrip().startswith("tfft")]
    assert [row[0] for row in rows] == [c.name for c in PAPER_CONFIGURATIONS]
    assert [float(row[2]) for row in rows] == pytest.approx([9226, 5190, 2307, 577, 314], abs=1)
