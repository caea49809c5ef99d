import lal
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from signals import START

from binarygfh.physics import chirp
from binarygfh.physics.detector import Orientation, isotropic_responses, response, rms_response
from binarygfh.physics.waveform import Phasing, PostNewtonian


def test_reference_inspiral():
    assert chirp.k_of_chirp_mass(0.01) * 100 ** (11 / 3) == pytest.approx(5.795845e-3, rel=1e-6)
    assert chirp.time_to_merger(0.01, 100) == pytest.approx(6470.15, rel=1e-6)
    assert chirp.strain_amplitude(0.01, 100, 1000) / 1.188628e-24 == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize(("n", "rate"), [(11 / 3, 0.02), (3, -0.02), (5, -0.02), (7, -0.02)])
def test_track_solves_its_differential_equation(n, rate):
    track, times = chirp.PowerLaw(100.0, rate / 100**n, n), np.linspace(0, 900, 7)
    solved = solve_ivp(
        lambda t, y: [track.k * y[0] ** n, 2 * np.pi * y[0]],
        (0, 900),
        [100, 0],
        t_eval=times,
        rtol=1e-11,
        atol=1e-11,
    )
    np.testing.assert_allclose(track.frequency(times), solved.y[0], rtol=1e-8)
    np.testing.assert_allclose(track.phase(times), solved.y[1], atol=1e-2)


@given(st.floats(0.01, 0.1), st.floats(0.2, 3))
def test_component_masses_keep_the_chirp_mass(mass, primary):
    m1, m2 = chirp.component_masses(mass, chirp.mass_ratio_of_primary(mass, primary))
    assert m1 == pytest.approx(primary)
    assert (m1 * m2) ** 0.6 / (m1 + m2) ** 0.2 == pytest.approx(mass)


@pytest.mark.parametrize(("primary", "bins"), [(None, 0.05), (2.5, 0.4)])
def test_a_leading_order_track_absorbs_the_post_newtonian_terms(primary, bins):
    ratio = chirp.mass_ratio_of_primary(0.0115, primary) if primary else 1.0
    signal, times = PostNewtonian(71.0, Phasing(0.0115, ratio, "3.5PN")), np.linspace(0, 9226, 100)
    fit = signal.best_power_law(9226, 169)
    assert 4 * np.abs(fit.frequency(times) - signal.frequency(times)).max() < bins
    assert 0 < abs(chirp.chirp_mass_of_k(fit.k) / 0.0115 - 1) < 0.007


def test_response_turns_with_the_earth():
    overhead = Orientation.overhead("L1", START)
    sizes = np.abs(response("L1", overhead, START, lal.DAYSID_SI))
    assert sizes[[0, -1]] == pytest.approx([1, 1], abs=1e-4)
    assert sizes.min() < 0.5


def test_isotropic_response_agrees_with_lal_and_the_closed_form():
    even, rng = isotropic_responses("L1", 1.0), np.random.default_rng(0)
    drawn = [
        rms_response(response("L1", Orientation.isotropic(rng), START, 1)) for _ in range(4000)
    ]
    assert np.sqrt(np.mean(even**2)) == pytest.approx(0.4, abs=5e-4)
    assert np.mean(even**3) / 0.4**3 == pytest.approx(1.34, abs=0.01)
    levels = [0.05, 0.5, 0.95]
    assert np.quantile(even, levels) == pytest.approx(np.quantile(drawn, levels), rel=0.06)
