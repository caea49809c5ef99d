"""The waveform against LALSimulation's TaylorF2, and against a test mass's fluxes."""

import lal
import lalsimulation
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from binarygfh.coherent.template import Template
from binarygfh.physics import chirp, waveform
from binarygfh.physics.doubt import DOUBTFUL, quadrupole_amplitude, waveform_doubt
from binarygfh.physics.waveform import Phasing

F = np.geomspace(35.0, 400.0, 40)
BINARIES = st.floats(0.01, 0.3), st.floats(0.4, 10), st.floats(-0.9, 0.9)


@given(*BINARIES)
def test_the_phase_is_lalsimulations(chirp_mass, primary, spin):
    ratio = chirp.mass_ratio_of_primary(chirp_mass, primary)
    masses = primary, primary * ratio
    theirs = lalsimulation.SimInspiralTaylorF2AlignedPhasing(*masses, spin, spin, lal.CreateDict())
    factors = waveform.series(chirp.symmetric_mass_ratio(ratio), spin, "3.5PN")
    for term, ours in list(zip(waveform.TERMS.values(), factors, strict=True))[waveform.CIRCULAR]:
        own = np.append(theirs.vlogv if term.logarithmic else theirs.v, [0] * 9)[term.power + 5]
        assert ours == pytest.approx(own / theirs.v[0], rel=1e-9, abs=1e-8)

    v = np.cbrt(np.pi * sum(masses) * lal.MTSUN_SI * F)
    psi = sum((theirs.v[n] + theirs.vlogv[n] * np.log(v)) * v ** (n - 5) for n in range(8))
    assert np.abs(Phasing(chirp_mass, ratio, "3.5PN", spin).psi(F) - psi).max() < 1e-6


@given(*BINARIES, st.floats(0, 0.1), st.sampled_from(["0PN", "3.5PN", "test mass"]))
def test_the_linear_form_is_the_same_phase(chirp_mass, primary, spin, eccentricity, order):
    ratio = chirp.mass_ratio_of_primary(chirp_mass, primary)
    phasing = Phasing(chirp_mass, ratio, order, spin, eccentricity)
    assert np.ptp(phasing.coefficients @ waveform.phase_terms(F) - phasing.psi(F)) < 1e-6
    delays = phasing.coefficients @ waveform.delay_terms(F)
    assert np.abs(delays + phasing.time_to_merger(F)).max() < 1e-8


def test_the_leading_order_is_the_papers_time_to_merger():
    ours = Phasing(0.03, 0.01, "0PN").time_to_merger(F)
    assert ours == pytest.approx(chirp.time_to_merger(0.03, F), rel=1e-12)


# Computed with pybhpt 0.9.11, off the nodes of the fit: spin, v, the flux to infinity and into the
# horizon over the Newtonian one, and the amplitude of the (2, 2) mode over the Newtonian one.
TEUKOLSKY = [
    (-0.5, 0.2, 0.9532521424253, 0.9500),
    (-0.5, 0.3, 1.0132225017319, 0.9442),
    (0.0, 0.1, 0.9747192927188, 0.9806),
    (0.0, 0.25, 0.9352064270542, 0.9273),
    (0.0, 0.3, 0.9501202452384, 0.9172),
    (0.5, 0.2, 0.9279025917215, 0.9381),
    (0.5, 0.3, 0.9011269298654, 0.8953),
]
TINY = 1e-12  # The mass ratio of a test mass, around a black hole of one solar mass.


def kerr_energy(spin, v):
    """Of a circular, equatorial orbit (Bardeen, Press & Teukolsky 1972)."""
    u = (v**-3 - spin) ** (-1 / 3)
    return (1 - 2 * u**2 + spin * u**3) / np.sqrt(1 - 3 * u**2 + 2 * spin * u**3)


def energy_lost(spin, v):
    """-dE/dv, by a complex step, over the Newtonian flux."""
    return -kerr_energy(spin, v + 1e-20j).imag / 1e-20 / (32 / 5 * v**10)


def time_left(spin, v, order="test mass"):
    """The waveform's time to merger for a test mass, in units of M / eta."""
    phasing = Phasing(TINY**0.6, TINY, order, spin)
    return phasing.time_to_merger(v**3 / (np.pi * lal.MTSUN_SI)) * TINY / lal.MTSUN_SI


def implied_flux(spin, v, order="test mass"):
    """Over the Newtonian one: what makes the waveform sweep as fast as it does."""
    earlier, later = time_left(spin, v * np.array([1 - 1e-5, 1 + 1e-5]), order)
    return energy_lost(spin, v) * 2e-5 * v / (earlier - later)


@pytest.mark.parametrize(("spin", "v", "flux", "amplitude"), TEUKOLSKY)
def test_a_test_mass_sweeps_as_its_flux_says(spin, v, flux, amplitude):
    error = abs(implied_flux(spin, v) / flux - 1)
    assert error < 2e-5
    assert error < abs(implied_flux(spin, v, "3.5PN") / flux - 1) / 10
    assert quadrupole_amplitude(v, spin) == pytest.approx(amplitude, abs=0.01)


def test_the_sweep_is_that_of_an_independent_table_of_fluxes(public_data):
    table = np.loadtxt(public_data / "kerr_flux.csv", delimiter=",", skiprows=1)
    spin, v, flux = table[table[:, 1] < 0.33].T
    assert len(v) > 250
    assert np.vectorize(implied_flux)(spin, v) == pytest.approx(flux, rel=1e-4)


@pytest.mark.parametrize(("spin", "radius", "flux"), [(0.0, 6.0, 1.05), (0.5, 4.233, 0.93)])
def test_the_coalescence_is_at_the_last_stable_orbit(spin, radius, flux):
    """Between the track's end and that orbit, the flux stays near `flux` of the Newtonian one."""
    last = (radius**1.5 + spin) ** (-1 / 3)
    time = quad(lambda v: energy_lost(spin, v), waveform.LAST_SPEED, last)[0] / flux
    assert time_left(spin, waveform.LAST_SPEED) == pytest.approx(time, rel=0.03)


@given(st.floats(0.003, 0.3), st.floats(0.4, 10), st.floats(-0.5, 0.5))
def test_a_track_rises_until_it_ends_before_its_coalescence(chirp_mass, primary, spin):
    ratio = chirp.mass_ratio_of_primary(chirp_mass, primary)
    template = Template(chirp_mass, ratio, 0.0, spin)
    assert template.last_frequency * primary * (1 + ratio) == pytest.approx(3015, rel=1e-3)
    times = template.time(np.geomspace(10, template.last_frequency, 200))
    assert np.all(np.diff(times) > 0) and times[-1] < 0
    assert template.time(np.array([1e5])) == pytest.approx(times[-1])


@given(*BINARIES)
def test_the_derivative_by_the_chirp_mass_is_a_finite_difference(chirp_mass, primary, spin):
    eta = chirp.symmetric_mass_ratio(chirp.mass_ratio_of_primary(chirp_mass, primary))
    low, own, high = (
        waveform.coefficients(chirp_mass * np.exp(x), eta, spin) for x in (-1e-5, 0, 1e-5)
    )
    assert own @ waveform.BY_LOG_MASS == pytest.approx((high - low) / 2e-5, rel=1e-6, abs=1e-4)


def test_a_template_that_a_release_stored_keeps_its_phase():
    """Its deviation lists the time, eight terms up to 3.5PN, and the eccentric one."""
    deviation = [0.0, 1.0, 0, 0, 0, 0, 0, 0, 2.0, 3.0]
    stored = {"chirp_mass": 0.05, "mass_ratio": 0.002, "coalescence": 9.0, "spin": 0.1}
    template = Template.from_stored(stored | {"deviation": deviation})
    x = F / 100
    added = x ** (-5 / 3) + 2 * x ** (2 / 3) + 3 * x ** (-34 / 9)
    expected = Phasing(0.05, 0.002, "3.5PN", 0.1).psi(F) + added
    assert np.ptp(template.coefficients @ waveform.phase_terms(F) - expected) < 1e-6

    today = Template(**stored).shifted(np.arange(len(waveform.TERMS), dtype=float))
    assert Template.from_stored(today._asdict() | {"deviation": list(today.deviation)}) == today


def test_the_doubt_flags_a_heavy_fast_spinning_body_and_spins_beyond_the_table():
    ratios = [chirp.mass_ratio_of_primary(0.05, primary) for primary in (0.06, 2.5, 10)]
    doubt = waveform_doubt(0.05, ratios, [[0.0], [0.5], [-0.9]])
    assert (doubt >= DOUBTFUL).tolist() == [[0, 0, 0], [0, 0, 1], [0, 1, 1]]
    # At m1 = 2.5 it is nearly all the amplitude's: v runs from 0.11 to 0.25.
    assert doubt[0, 1] == pytest.approx(1 - 0.954, abs=0.005)
    assert np.isfinite(waveform_doubt(0.3, 1e-5))  # It ends below the band.
