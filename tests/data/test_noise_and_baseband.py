import numpy as np
import pytest
from scipy import signal, stats
from signals import CONFIGURATIONS, RATE, START, coloured_noise, lal_strain

from binarygfh import load_noise_curve, strain_from_array
from binarygfh.data.baseband import STRAIN_UNIT, Baseband
from binarygfh.data.condition import condition
from binarygfh.data.equalise import equalise
from binarygfh.data.heterodyne import heterodyne
from binarygfh.data.spectrogram import make_spectrogram
from binarygfh.paper.injections import hough_results
from binarygfh.paper.setup import Setup
from binarygfh.physics.chirp import time_to_merger
from binarygfh.physics.detector import Orientation, response
from binarygfh.simulation.baseband import NoiseSource, Waveform, random_stream, white_noise
from binarygfh.statistics.hough.peakmap import peakmap_of

BAND, O4A = (71.0, 169.0), load_noise_curve("o4a")


def baseband_of(samples, start=START):
    read = strain_from_array(samples, start, RATE)["unknown"].read
    return heterodyne(read, START, START + len(samples) // RATE, BAND)


def test_white_noise_is_gaussian_and_uncorrelated():
    z = white_noise(random_stream(1), 200_000)
    for part in (z.real, z.imag):
        assert stats.kstest(part * 2**0.5, "norm").pvalue > 0.01
    spectrum = np.abs(np.fft.fft(z)) ** 2 / len(z)
    assert stats.kstest(spectrum, "expon").pvalue > 0.01
    assert abs(np.vdot(z, white_noise(random_stream(1, 1), len(z)))) < 4 * len(z) ** 0.5


def test_simulated_strain_has_the_curves_spectrum():
    f, psd = signal.welch(coloured_noise(1000, 1), RATE, nperseg=2 * RATE)
    ratio = (psd / O4A.psd_at(f))[(f > 70) & (f < 170)]
    assert ratio.mean() == pytest.approx(1, abs=0.01)
    assert ratio.std() < 0.05


@pytest.mark.parametrize("route", ["baseband", "real strain"])
def test_baseband_noise_is_equivalent_to_real_strain(route):
    data = NoiseSource(O4A, BAND, 1000).draw(random_stream(2))
    data = data if route == "baseband" else baseband_of(coloured_noise(1000, 2))
    s = make_spectrogram(data, 1.0, BAND)
    ratio = s.power / O4A.psd_at(s.frequencies) * STRAIN_UNIT**2
    assert ratio.mean() == pytest.approx(1, abs=0.015)
    assert equalise(s).power.mean() == pytest.approx(1, abs=0.01)
    assert peakmap_of(data, 1.0, BAND, "tukey", 2.5).p0.mean() == pytest.approx(0.070, abs=0.002)


def test_spectrogram_of_the_baseband_is_scipys_of_the_strain():
    strain = coloured_noise(64, 3)
    ours = make_spectrogram(baseband_of(strain), 2.0, BAND, "tukey")
    f, t, theirs = signal.spectrogram(strain, RATE, ("tukey", 0.5), 2 * RATE, RATE, detrend=False)
    theirs = theirs[np.isin(f, ours.frequencies)][:, np.isin(t + START, ours.times)].T
    assert np.median(np.abs(ours.power / theirs * STRAIN_UNIT**2 - 1)) < 0.01


def test_a_tone_keeps_its_amplitude_and_phase_off_the_second_and_above_a_wall():
    t = 0.3991 + np.arange(600 * RATE) / RATE
    strain = 1e-23 * np.cos(2 * np.pi * 100.25 * t + 1) + 1e-17 * np.cos(2 * np.pi * 9 * t)
    data = baseband_of(strain, START + 0.3991)
    t = np.arange(len(data.samples)) / data.sample_rate
    expected = np.exp(2j * np.pi * (100.25 - data.centre) * t + 1j)
    assert data.live.mean() > 0.99
    assert np.abs(data.samples - expected)[data.live].max() < 0.02


@pytest.mark.parametrize("mass_ratio", [None, 1.0])
def test_a_lalsimulation_injection_gives_the_critical_ratio_of_ours(mass_ratio):
    c, entry = CONFIGURATIONS["tfft0.5"], START + 4
    setup = Setup(c, 0.085, 0, mass_ratio, gps_start=entry)
    lead = setup.signal.coalescence if mass_ratio else time_to_merger(0.085, 71)
    order, size, distance = 7 if mass_ratio else 0, 324 * RATE, 1000
    strain = lal_strain(0.085, distance, entry + lead, size=size, order=order)
    knots = response("L1", Orientation(1.0, 0.4, 0.3, np.cos(0.5)), entry, c.duration)
    waveform, theirs, ours = Waveform.of(setup.signal, BAND, c.duration), [], []
    for seed in range(12):
        noise = coloured_noise(324, seed)
        real = baseband_of(noise + strain).crop(entry, c.duration)
        quiet = baseband_of(noise).crop(entry, c.duration)
        own = waveform.added_to(quiet, setup.amplitude_at_kpc / distance, knots)
        for results, data in ((theirs, real), (ours, own)):
            results.append(hough_results(setup, data, ["binarygfh"])[0]["critical_ratio"])
    assert np.mean(ours) > 12
    assert np.mean(theirs) == pytest.approx(np.mean(ours), rel=0.05)


def test_a_waveform_may_hang_over_either_end_of_the_data():
    waveform = Waveform(np.ones(1200, np.complex64))
    data = Baseband(np.zeros(600, np.complex64), 100.0, 120.0, 120.0)
    added = waveform.added_to(data, STRAIN_UNIT, np.array([0, 1, 2.0]), 98.0).samples
    assert added == pytest.approx(np.arange(240, 840) / 600, abs=1e-5)


def test_conditioning_whitens_levels_and_gates():
    strain, t = coloured_noise(900, 4), np.arange(900 * RATE) / RATE
    strain *= 1 + 0.5 * np.sin(t / 60)
    strain += 3e-22 * np.cos(2 * np.pi * 120 * t)
    strain += 3e-21 * np.exp(-(((t - 300) / 0.02) ** 2)) * np.cos(2 * np.pi * 100 * t)
    strain[600 * RATE : 650 * RATE] = np.nan
    data = condition(baseband_of(strain), BAND)
    assert not data.live[300 * 120] and not data.live[625 * 120]
    assert 840 < data.live.sum() / 120 < 844
    s = make_spectrogram(data, 2.0, BAND)
    power = s.power / s.power.mean()
    assert np.ptp([part.mean() for part in np.array_split(power, 12)]) < 0.06
    assert power.mean(axis=0).max() < 1.25
    assert power.max() < 16


def test_conditioning_does_not_depend_on_where_the_data_are_cut():
    raw = baseband_of(coloured_noise(2000, 5))
    whole, part = (
        condition(d, BAND).crop(START + 900, 200) for d in (raw, raw.crop(START + 151, 1700))
    )
    assert whole.live.all() and whole.samples.std() > 0.9
    np.testing.assert_array_equal(whole.samples, part.samples)
