"""The noise model of conditioned data, wide bands, and loud inspirals."""

import numpy as np
import pytest
from signals import RATE, START, coloured_noise, lal_strain

from binarygfh import load_noise_curve, open_strain, strain_from_array
from binarygfh.data.baseband import STRAIN_UNIT
from binarygfh.data.condition import condition
from binarygfh.data.heterodyne import heterodyne
from binarygfh.data.loading import load
from binarygfh.data.spectrogram import make_spectrogram

BAND = (71.0, 169.0)
O4A = load_noise_curve("o4a")


def strain_of(samples):
    return strain_from_array(samples, START, RATE, "L1")["L1"]


def conditioned(samples, band=BAND):
    return condition(load(strain_of(samples), 0, 2e9, band), band)


def test_the_noise_model_follows_frequency_and_time():
    growth = np.linspace(1, 2, 800 * RATE)
    data = conditioned(coloured_noise(800, 1) * growth).crop(START + 50, 700)
    frequencies = np.arange(72.0, 169.0)
    times = np.arange(50, 750, 50)[:, None]
    ratio = data.noise.psd_at(frequencies, START + times) / O4A.psd_at(frequencies)
    assert ratio.mean(axis=1) == pytest.approx((1 + times[:, 0] / 800) ** 2, rel=0.07)
    assert np.median(np.abs(ratio / ratio.mean(axis=1, keepdims=True) - 1)) < 0.05
    typical = data.noise.curve.psd_at(frequencies) / O4A.psd_at(frequencies)
    assert np.median(typical) == pytest.approx(1.5**2, rel=0.07)
    assert np.isinf(data.noise.psd_at([20, 62, 400], START + 100)).all()


def test_a_tone_has_the_amplitude_that_the_noise_model_states():
    time = np.arange(300 * RATE) / RATE
    tone = 2e-25 * np.cos(2 * np.pi * 90.1 * time)
    noise = coloured_noise(300, 2)
    data = conditioned(noise)
    added = conditioned(noise + tone).samples - data.samples
    gain = np.sqrt(data.noise.density / (2 * 120 * data.noise.psd_at(90.1, START + 150)))
    assert np.median(np.abs(added)) / (2e-25 * gain) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("distance_kpc", [1000, 100, 10, 1, 0.2])
@pytest.mark.parametrize("band", [BAND, (30.0, 240.0)])
def test_a_loud_inspiral_is_live_and_keeps_its_snr(distance_kpc, band):
    inspiral = lal_strain(0.09, distance_kpc, START + 450, size=500 * RATE)
    data = conditioned(coloured_noise(500, 3) + inspiral, band)
    assert data.gaps == ()

    frequencies = np.fft.rfftfreq(len(inspiral), 1 / RATE)
    in_band = (frequencies > band[0] - 3.7) & (frequencies < band[1] + 3.7)
    density = np.abs(np.fft.rfft(inspiral) / RATE) ** 2 / O4A.psd_at(frequencies)
    optimal = np.sqrt(4 * density[in_band].sum() / 500)
    template = heterodyne(strain_of(inspiral).read, START, START + 500, band).samples
    offsets = np.fft.fftfreq(len(template), 1 / data.sample_rate)
    weights = data.noise.psd_at(data.centre + offsets, START + 250) ** -0.5 * STRAIN_UNIT
    template = np.fft.ifft(np.fft.fft(template) * weights)
    projection = np.vdot(template, data.samples).real / np.linalg.norm(template)
    assert projection * np.sqrt(2 / data.noise.density) == pytest.approx(optimal, rel=0.07)


def test_glitches_are_gated_beside_a_loud_inspiral_and_when_narrow_band():
    time = np.arange(500 * RATE) / RATE
    samples = coloured_noise(500, 4) + lal_strain(0.09, 12, START + 400, size=500 * RATE)
    samples[200 * RATE] += 5e-21
    samples += 1e-22 * np.exp(-(((time - 450) / 1.0) ** 2)) * np.cos(2 * np.pi * 100 * time)
    gaps = conditioned(samples).gaps
    assert [gap.reason for gap in gaps] == ["glitch", "glitch"]
    assert [(gap.start + gap.end) / 2 - START for gap in gaps] == pytest.approx([200, 450], abs=0.5)


@pytest.mark.parametrize("band", [(5.0, 15.0), (12.0, 40.0), (100.0, 104.0)])
def test_low_and_narrow_bands_are_white_beside_an_offset(band):
    samples = 1e-22 * np.random.default_rng(5).standard_normal(400 * RATE) + 1e-18
    data = conditioned(samples, band)
    assert np.diff(data.segments()).sum() > 394
    power = make_spectrogram(data, 1.0, band).power
    assert np.ptp(power.mean(axis=0)) < 0.3 * power.mean()


@pytest.mark.parametrize("detector", ["H1", "L1"])
def test_raw_public_strain_is_white_in_a_wide_band(public_data, detector):
    band = (25.0, 490.0)
    path = public_data / f"strain/{detector}-1126259494-128-4096Hz.hdf5"
    data = condition(load(open_strain(path, detector=detector)[detector], 0, 2e9, band), band)
    assert np.diff(data.segments()).sum() > 124
    power = make_spectrogram(data, 1.0, band).power
    means = power.mean(axis=0) / power.mean()
    assert means.max() < 1.7
    assert np.mean(means < 0.7) < 0.05  # Beside strong lines, the filter takes a little too much.


@pytest.mark.parametrize("height", [3e-22, 1e-20])  # SNRs of about 150 and 5000.
@pytest.mark.parametrize(("swing", "top"), [(0.1, 70), (0.3, 120)])
def test_loud_scattered_light_is_gated_and_little_else(height, swing, top):
    """Left in, its half minute would drown every track that is below its top at the time."""
    time = np.arange(30 * RATE) / RATE
    arches = np.hanning(len(time)) * np.cos(top / swing * np.sin(2 * np.pi * swing * time))
    samples = coloured_noise(400, 5)
    samples[200 * RATE : 230 * RATE] += height * arches
    data = conditioned(samples, (35.0, 240.0))
    assert START + 194 < data.gaps[0].start < data.gaps[-1].end < START + 236
    assert not data.crop(START + 206, 18).live.any()
    # The loudest of these 80,000 exponential variables is about 12 in noise alone.
    assert np.max(np.abs(data.samples) ** 2) < 20
