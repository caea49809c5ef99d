from dataclasses import replace

import lal
import lalsimulation
import numpy as np
import pytest
from scipy.signal import hilbert

from binarygfh import load_noise_curve, strain_from_array
from binarygfh.data.baseband import Baseband
from binarygfh.data.heterodyne import heterodyne
from binarygfh.physics.binary import Binary
from binarygfh.physics.chirp import component_masses, mass_ratio_of_primary
from binarygfh.physics.detector import Orientation, orbital_lead
from binarygfh.physics.waveform import Phasing
from binarygfh.simulation.signals.kernels import add_chirp, add_chirp_reference
from binarygfh.simulation.signals.sampling import add_signal, signal_strain
from binarygfh.simulation.strain import with_signal

START, RATE = 1368973312, 512
TURNED = Orientation(1.0, 0.4, 0.3, np.cos(1.1))
BINARY = Binary(0.09, 1000.0, START + 130.25, TURNED, mass_ratio_of_primary(0.09, 2.5), spin=0.1)


def difference(ours, theirs):
    return np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)


def lalsimulation_strain(binary, detector, seconds):
    """TaylorF2 from 80 Hz, projected by LALSimulation, which knows the rotation but no orbit.

    It gets our terms beyond 3.5PN, which test_waveform.py checks.

    Over minutes the orbit is a steady Doppler shift, which rescales the masses.
    """
    speed = np.diff(orbital_lead(binary.orientation, START, np.array([0.0, seconds])))[0] / seconds
    masses = np.array(component_masses(binary.chirp_mass, binary.mass_ratio)) / (1 + speed)
    sky = binary.orientation
    spins = [0, 0, binary.spin] * 2
    place = (binary.distance_kpc * 1e3 * lal.PC_SI, np.arccos(sky.cos_inclination), 0, 0, 0, 0)
    span, before = 512, 384
    polarisations = lalsimulation.SimInspiralChooseFDWaveform(
        *masses * lal.MSUN_SI, *spins, *place, 1 / span, 80, 220, 0, None, lalsimulation.TaylorF2
    )
    epoch = lal.LIGOTimeGPS(binary.gps_coalescence - before)
    known = replace(binary.phasing, order="3.5PN")
    series = []
    for polarisation in polarisations:
        f = np.arange(polarisation.data.length) / span
        taper = np.clip(np.minimum((f - 80) / 2, (220 - f) / 10), 0, 1)
        spectrum = polarisation.data.data * taper * np.exp(-2j * np.pi * f * before)
        emitted = np.clip(f, 80, 220) / (1 + speed)
        spectrum *= np.exp(-1j * (binary.phasing.psi(emitted) - known.psi(emitted)))
        one = lal.CreateREAL8TimeSeries("h", epoch, 0, 1 / RATE, lal.StrainUnit, span * RATE)
        one.data.data = np.fft.irfft(spectrum, span * RATE) * RATE
        series.append(one)
    angles = sky.right_ascension, sky.declination, sky.polarisation
    site = lal.cached_detector_by_prefix[detector]
    seen = lalsimulation.SimDetectorStrainREAL8TimeSeries(*series, *angles, site)
    first = round(float(START - seen.epoch) * RATE)
    return seen.data.data[first : first + seconds * RATE]


@pytest.mark.slow
def test_two_detectors_receive_lalsimulations_signal_with_one_phase():
    overlaps = []
    for detector in ("H1", "V1"):
        theirs = hilbert(lalsimulation_strain(BINARY, detector, 80))[RATE:-RATE]
        ours = hilbert(signal_strain(BINARY, detector, START, RATE, 80 * RATE))[RATE:-RATE]
        norms = np.linalg.norm(ours), np.linalg.norm(theirs)
        # Ours lingers at each frequency as its phase says; TaylorF2's amplitude ignores that.
        assert norms[0] / norms[1] == pytest.approx(1.02, abs=0.02)
        overlaps.append(np.vdot(ours, theirs) / norms[0] / norms[1])
    assert abs(np.mean(overlaps)) > 0.9995


def test_the_orbit_moves_a_long_track_as_the_roemer_delay_says():
    binary = Binary(0.01, 1000.0, START, TURNED)
    frequency = np.array([35.0, 50.0, 100.0])
    arrival = binary.gps_at(frequency) - START
    lead = orbital_lead(TURNED, START, np.append(arrival, 0))
    emitted = arrival + lead[:-1] - lead[-1]
    assert emitted == pytest.approx(-Phasing(0.01).time_to_merger(frequency), abs=1e-6)
    assert abs(emitted - arrival)[0] > 0.1


def test_eccentricity_is_taylorf2eccs():
    m1, m2 = np.array(component_masses(0.1, 1.0)) * lal.MSUN_SI
    options = lal.CreateDict()
    lalsimulation.SimInspiralWaveformParamsInsertEccentricityFreq(options, 71.0)
    lalsimulation.SimInspiralWaveformParamsInsertPNEccentricityOrder(options, 0)
    circular, eccentric = (
        lalsimulation.SimInspiralChooseFDWaveform(
            *(m1, m2, *[0] * 6, 1e22, 0, 0, 0, e, 0, 1 / 8, 50, 200, 0),
            *(options, lalsimulation.TaylorF2Ecc),
        )[0].data.data[400:1600]
        for e in (0.0, 0.01)
    )
    f = np.arange(400, 1600) / 8
    phasing = Phasing(0.1, eccentricity=0.01)
    ours = phasing.psi(f) - Phasing(0.1).psi(f)
    theirs = -np.unwrap(np.angle(eccentric / circular))
    assert np.ptp(ours) > 30
    assert np.ptp(ours - theirs) < 1e-3
    slope = (phasing.psi(f + 1e-3) - phasing.psi(f - 1e-3)) / 2e-3
    assert phasing.time_to_merger(f) == pytest.approx(-slope / (2 * np.pi), rel=1e-7)


@pytest.mark.parametrize("band", [(71.0, 169.0), (140.0, 230.0)])
def test_adding_to_heterodyned_data_equals_heterodyning_the_strain(band):
    samples = signal_strain(BINARY, "H1", START, 1024, 128 * 1024)
    samples[40 * 1024 : 50 * 1024] = np.nan
    strain = strain_from_array(samples, START, 1024, "H1")["H1"]
    theirs = heterodyne(strain.read, START, START + 128, band).crop(START + 0.025, 127)
    ours = add_signal(replace(theirs, samples=0 * theirs.samples), BINARY, "H1")
    time = theirs.start + np.arange(len(ours.samples)) / ours.sample_rate
    inside = (time > BINARY.gps_at(band[0])) & (time < BINARY.gps_at(band[1]))
    assert difference(ours.samples[inside], theirs.samples[inside]) < 1e-3
    assert np.count_nonzero(ours.samples[~ours.live]) == 0


@pytest.mark.parametrize("seed", range(6))
def test_samples_are_the_exact_signal_however_time_is_cut(seed):
    rng = np.random.default_rng(seed)
    mass = 10 ** rng.uniform(-2.5, -1)
    binary = Binary(mass, 100.0, START, Orientation.isotropic(rng), rng.uniform(0.01, 1), 0.05)
    frequency = np.array([rng.uniform(12, 200)])
    exact = binary.received("L1", frequency)
    # A whole number of 1/1024 s, so that each start is exact.
    start = START + np.floor(exact.time[0] * 1024) / 1024 - 1
    whole = signal_strain(binary, "L1", start, 1024, 2048)
    blocks = with_signal(np.split(np.zeros(2048), [1, 700]), binary, "L1", start, 1024)
    assert difference(np.concatenate(list(blocks)), whole) < 1e-5
    late = start + 1 - START - exact.time
    expected = exact.amplitude * np.exp(1j * (exact.phase + 2 * np.pi * exact.frequency * late))
    assert abs(whole[1024] - expected.real) / abs(expected) < 1e-3


def test_optimal_snr_is_the_norm_of_the_whitened_signal():
    curve = load_noise_curve("o4a")
    samples = signal_strain(BINARY, "L1", START, 1024, 100 * 1024)
    f = np.fft.rfftfreq(len(samples), 1 / 1024)
    power = np.abs(np.fft.rfft(samples) / 1024) ** 2 / curve.psd_at(f)
    expected = np.sqrt(4 * np.sum(power) / 100)
    spans = [(START, START + 30), (START + 30, START + 100)]
    assert BINARY.optimal_snr("L1", curve, (35, 400), spans) == pytest.approx(expected, rel=2e-3)
    silence = Baseband(np.zeros(100 * 400, np.complex64), START, 400.0, 218.0)
    white = add_signal(silence, BINARY, "L1", whitened_by=curve).samples
    assert np.sqrt(2) * np.linalg.norm(white) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    "change", [{"spin": 0.99}, {"spin": -0.99}, {"eccentricity": 0.1}, {"mass_ratio": 4e-4}]
)
def test_an_extreme_binary_ends_cleanly(change):
    binary = replace(BINARY, **change)
    samples = signal_strain(binary, "L1", START + 120, 4096, 12 * 4096)
    assert np.isfinite(samples).all()
    assert np.count_nonzero(samples[: 5 * 4096]) > 5 * 4000
    assert np.count_nonzero(samples[-4096:]) == 0


def test_the_kernel_equals_its_reference():
    rng = np.random.default_rng(0)
    nodes = np.sort(rng.uniform(-50, 900, 30))
    cycles = rng.normal(size=(4, 29)) * np.array([[1e-6], [1e-4], [0.3], [1e6]])
    amplitude = rng.normal(size=30) + 1j * rng.normal(size=30)
    ours, expected = np.ones((2, 1000), np.complex64)
    add_chirp(ours, nodes, cycles, amplitude)
    add_chirp_reference(expected, nodes, cycles, amplitude)
    np.testing.assert_allclose(ours, expected, atol=1e-5)
