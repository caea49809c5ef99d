"""A noise curve that was filtered or padded does not choose the band in which it says nothing."""

import re

import lal
import lalsimulation
import numpy as np
import pytest
from click.testing import CliRunner
from scipy import signal

from binarygfh import best_band, load_noise_curve
from binarygfh.cli.design import design
from binarygfh.physics.noise_curve import NoiseCurve

RATE = 4096
O4A = load_noise_curve("o4a")
F = np.arange(0.25, 2048, 0.25)
ASD = np.sqrt(O4A.psd_at(F)) * np.where(F < 10, 10 / F, 1) * np.where(F > 2000, F / 2000, 1)


def gain(sections):
    return np.abs(signal.sosfreqz(sections, F, fs=RATE)[1])


def butterworth(order, corners, kind):
    return gain(signal.butter(order, corners, kind, fs=RATE, output="sos"))


SPOILT = {
    "high-pass": (ASD * butterworth(8, 25, "high") ** 2, "below 2.* high-pass"),
    "gentle high-pass": (ASD * butterworth(4, 45, "high"), "high-pass"),
    "low-pass": (ASD * butterworth(8, 1500, "low"), "above 1... Hz.* low-pass"),
    "low-pass to a floor": (np.hypot(ASD * butterworth(8, 400, "low"), 1e-28), "low-pass"),
    "side lobes": (ASD * gain(signal.ellip(8, 0.1, 80, 500, fs=RATE, output="sos")), "low-pass"),
    "band-pass": (ASD * butterworth(4, (35, 350), "band") ** 2, "low-pass.* high-pass"),
    "notch": (ASD * butterworth(2, (299, 301), "stop") + 1e-29, "at 300 Hz, as from notch"),
    "held below": (np.where(F < 30, ASD[F == 30], ASD), "constant below 30 Hz"),
    "held above": (np.where(F > 300, 1e-25, ASD), "constant above 300"),
}


@pytest.fixture
def saved(tmp_path):
    def save(asd):
        np.save(tmp_path / "asd.npy", np.column_stack([F, asd]))
        return str(tmp_path / "asd.npy")

    return save


@pytest.mark.parametrize("name", SPOILT)
def test_the_band_is_that_of_the_unspoilt_curve(saved, caplog, name):
    asd, cause = SPOILT[name]
    curve = load_noise_curve(saved(asd))
    assert np.array_equal(curve.asd, asd)
    assert best_band(curve) == pytest.approx(best_band(O4A), abs=2)
    (message,) = caplog.messages
    assert re.search(cause, message)


@pytest.mark.parametrize("averages", [1, 4, 60])
def test_the_scatter_of_an_estimate_is_no_filter(averages):
    power = np.random.default_rng(averages).gamma(averages, 1 / averages, len(F))
    curve = NoiseCurve(F, ASD * np.sqrt(power))
    assert curve.measured_part() is curve


@pytest.mark.parametrize(
    ("name", "band"),
    [
        ("o4a", (64, 152)),
        ("a-plus", (57, 134)),
        ("cosmic-explorer", (17, 38)),
        ("einstein-telescope", (59, 137)),
    ],
)
def test_the_named_curves_are_whole(name, band):
    curve = load_noise_curve(name)
    assert curve.measured_part() is curve
    assert best_band(curve) == band


@pytest.mark.slow
def test_every_design_in_lalsimulation_is_whole():
    f = 0.25 * np.arange(12000)
    count = 0
    for name in dir(lalsimulation):
        if re.fullmatch(r"SimNoisePSD\w+([PT]\d{7}|GWINC)", name):
            psd = lal.CreateREAL8FrequencySeries("psd", 0, 0, 0.25, lal.SecondUnit, len(f))
            getattr(lalsimulation, name)(psd, 9.0)
            known = psd.data.data > 0
            curve = NoiseCurve(f[known], np.sqrt(psd.data.data[known]), name)
            assert curve.measured_part() is curve, name
            count += 1
    assert count > 30


def test_a_flat_curve_is_no_padding():
    curve = NoiseCurve.flat(1e-23)
    assert curve.measured_part() is curve


def test_design_says_where_the_curve_says_nothing(saved, caplog):
    path = saved(SPOILT["high-pass"][0])
    assert "Best band:   64-152 Hz" in CliRunner().invoke(design, ["--asd", path]).output
    assert "high-pass" in caplog.text and "--band" not in caplog.text
    assert CliRunner().invoke(design, ["--asd", path, "--band", "15", "100"]).exit_code == 0
    assert "the reach below is no detector's" in caplog.text
