"""The waveform's terms, and both ways of summing them, against LALSimulation's TaylorF2."""

import lal
import lalsimulation
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from binarygfh.physics import chirp, waveform
from binarygfh.physics.waveform import Phasing

F = np.geomspace(35.0, 400.0, 40)
BINARIES = st.floats(0.01, 0.3), st.floats(0.4, 10), st.floats(-0.9, 0.9)


@given(*BINARIES)
def test_the_phase_is_lalsimulations(chirp_mass, primary, spin):
    ratio = chirp.mass_ratio_of_primary(chirp_mass, primary)
    masses = primary, primary * ratio
    theirs = lalsimulation.SimInspiralTaylorF2AlignedPhasing(*masses, spin, spin, lal.CreateDict())
    factors = waveform.series(chirp.symmetric_mass_ratio(ratio), spin)
    for term, ours in list(zip(waveform.TERMS.values(), factors, strict=True))[waveform.CIRCULAR]:
        own = (theirs.vlogv if term.logarithmic else theirs.v)[term.power + 5]
        assert ours == pytest.approx(own / theirs.v[0], rel=1e-9, abs=1e-8)

    v = np.cbrt(np.pi * sum(masses) * lal.MTSUN_SI * F)
    psi = sum((theirs.v[n] + theirs.vlogv[n] * np.log(v)) * v ** (n - 5) for n in range(8))
    assert np.abs(Phasing(chirp_mass, ratio, spin=spin).psi(F) - psi).max() < 1e-6


@given(*BINARIES, st.floats(0, 0.1), st.booleans())
def test_the_linear_form_is_the_same_phase(chirp_mass, primary, spin, eccentricity, leading_order):
    ratio = chirp.mass_ratio_of_primary(chirp_mass, primary)
    phasing = Phasing(chirp_mass, ratio, leading_order, spin, eccentricity)
    assert np.ptp(phasing.coefficients @ waveform.phase_terms(F) - phasing.psi(F)) < 1e-6
    delays = phasing.coefficients @ waveform.delay_terms(F)
    assert np.abs(delays + phasing.time_to_merger(F)).max() < 1e-8


def test_the_leading_order_is_the_papers_time_to_merger():
    ours = Phasing(0.03, 0.01, leading_order=True).time_to_merger(F)
    assert ours == pytest.approx(chirp.time_to_merger(0.03, F), rel=1e-12)
