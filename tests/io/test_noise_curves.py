"""Noise curves in PyCBC's and gwpy's files, with several columns, or spoilt by single precision."""

import h5py
import lal
import lal.series
import numpy as np
import pandas as pd
import pytest
from igwn_ligolw import utils

from binarygfh import InputError, load_noise_curve

STEP = 0.5
FREQUENCIES = STEP * np.arange(600)
PSD = np.where(FREQUENCIES >= 10, 1e-46 * (1 + (80 / np.maximum(FREQUENCIES, 1)) ** 8), 0)


def assert_curve(word, factor=1.0):
    curve = load_noise_curve(word, "psd")
    np.testing.assert_array_equal(curve.frequencies, FREQUENCIES[20:])
    np.testing.assert_allclose(curve.asd**2 / PSD[20:], factor, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "attributes"),
    [("data", {"delta_f": STEP, "epoch": 0.0}), ("H1:h", {"x0": 0.0, "dx": STEP, "xunit": "Hz"})],
    ids=["pycbc", "gwpy"],
)
def test_hdf5(tmp_path, name, attributes):
    with h5py.File(tmp_path / "a", "w") as file:
        file.create_dataset(name, data=PSD).attrs.update(attributes)
    assert_curve(tmp_path / "a")
    with pytest.raises(InputError, match="give it as psd"):
        load_noise_curve(tmp_path / "a", "asd")


def test_pycbcs_scaled_psds_by_detector(tmp_path):
    with h5py.File(tmp_path / "a", "w") as file:
        file.attrs["dynamic_range_factor"] = 2.0**69
        for factor, detector in [(1, "H1"), (4, "L1")]:
            scaled = (factor * PSD * 2.0**138).astype(np.float32)
            file.create_dataset(f"{detector}/psds/0", data=scaled).attrs["delta_f"] = STEP
    assert_curve(f"{tmp_path}/a:l1", 4)
    with pytest.raises(InputError, match=r"holds 2 curves .*a:H1"):
        load_noise_curve(tmp_path / "a", "psd")


def test_pycbcs_merged_psds_give_their_harmonic_mean(tmp_path, caplog):
    with h5py.File(tmp_path / "a", "w") as file:
        file.attrs.update(dynamic_range_factor=2.0**69, low_frequency_cutoff=10.0)
        for name, factor in {
            "H1/psds/0": 1,
            "H1/psds/1": 4,
            "L1/psds/0": 9,
            "L1/psds/1": 9,
        }.items():
            scaled = (factor * np.maximum(PSD, 1e-50) * 2.0**138).astype(np.float32)
            file.create_dataset(name, data=scaled).attrs.update(delta_f=STEP, epoch=0)
        file["H1/start_time"] = np.array([5000, 1000], np.uint32)
        file["H1/end_time"] = np.array([6000, 5000], np.uint32)
    assert_curve(f"{tmp_path}/a:H1", 5 / (1 / 1 + 4 / 4))
    assert "harmonic mean of the 2 PSDs of H1" in caplog.text
    assert_curve(f"{tmp_path}/a:l1", 9)
    assert_curve(f"{tmp_path}/a:H1/psds/1", 4)


def test_the_units_of_a_gwpy_series(tmp_path):
    with h5py.File(tmp_path / "a", "w") as file:
        file.create_dataset("h", data=PSD).attrs.update(dx=STEP * 1000, xunit="mHz", unit="1 / Hz")
        file.create_dataset("x", data=PSD).attrs.update(dx=STEP, xunit="Hz", unit="m2 / Hz")
    assert_curve(f"{tmp_path}/a:h")
    with pytest.raises(InputError, match="holds 'm2 / Hz'"):
        load_noise_curve(f"{tmp_path}/a:x", "psd")


def test_ligo_lw(tmp_path):
    by_detector = {}
    for factor, detector in [(1, "H1"), (4, "L1")]:
        series = lal.CreateREAL8FrequencySeries("psd", 0, 0, STEP, lal.SecondUnit, len(PSD))
        series.data.data = factor * PSD
        by_detector[detector] = series
    utils.write_filename(lal.series.make_psd_xmldoc(by_detector), str(tmp_path / "a.xml.gz"))
    assert_curve(f"{tmp_path}/a.xml.gz:L1", 4)


def test_columns_by_number_or_name(tmp_path):
    table = np.column_stack([FREQUENCIES, PSD, 4 * PSD])
    np.savetxt(tmp_path / "a:b.txt", table, header="A design\nfrequency [Hz] early(1/Hz) Late")
    np.save(tmp_path / "a.npy", table)
    pd.DataFrame(table[:, ::2], columns=["f", "psd"]).to_csv(tmp_path / "a.csv")
    for word in ("a:b.txt:3", "a:b.txt:late", "a.npy:3", "a.csv"):
        assert_curve(f"{tmp_path}/{word}", 4)
    assert_curve(f"{tmp_path}/a:b.txt:early")
    for part, message in [
        ("", r"holds 2 curves \(2 early\(1/Hz\), 3 Late\)"),
        (":1", "no column"),
        (":4", "no column"),
    ]:
        with pytest.raises(InputError, match=message):
            load_noise_curve(f"{tmp_path}/a:b.txt{part}", "psd")


@pytest.mark.parametrize(
    ("values", "kind", "message"),
    [
        (PSD.astype(np.float32), "psd", r"is zero above 63\.\d* ?Hz.*float32"),
        (np.sqrt(PSD.astype(np.float32)), "asd", r"is zero above 63\.\d* ?Hz.*float32"),
        ((20 * PSD).astype(np.float32), "psd", "has lost its digits.*float32"),
        (0 * PSD, "psd", "float32 underflows"),
        (PSD * 2.0**138, "psd", "PyCBC's factor"),
    ],
    ids=["psd", "asd", "coarse", "all-zero", "scaled"],
)
def test_single_precision_is_named(tmp_path, values, kind, message):
    np.savetxt(tmp_path / "a", np.column_stack([FREQUENCIES, values]), fmt="%.6e")
    with pytest.raises(InputError, match=message):
        load_noise_curve(tmp_path / "a", kind)


def test_an_asd_in_single_precision_is_fine_and_long_padding_is_noted(tmp_path, caplog):
    asd = np.sqrt(PSD).astype(np.float32) * (FREQUENCIES <= 100)
    np.savetxt(tmp_path / "a", np.column_stack([FREQUENCIES, asd]))
    assert load_noise_curve(tmp_path / "a").frequencies[-1] == 100
    assert "the curve is zero above 100 Hz" in caplog.text


def test_names_in_any_case_and_bad_arguments(tmp_path):
    assert load_noise_curve("O4a").name == "o4a"
    assert load_noise_curve("Einstein_Telescope").name == "einstein-telescope"
    (tmp_path / "a").touch()
    for arguments, message in [((None,), "name of a file"), ((tmp_path / "a", "PDF"), "kind")]:
        with pytest.raises(InputError, match=message):
            load_noise_curve(*arguments)


def test_the_einstein_telescope_is_lalsimulations_and_goes_on_below_it():
    import lalsimulation

    psd = lal.CreateREAL8FrequencySeries("psd", 0, 0, STEP, lal.SecondUnit, len(PSD) + 1)
    lalsimulation.SimNoisePSDEinsteinTelescopeP1600143(psd, 5)
    curve = load_noise_curve("einstein-telescope")
    assert np.median(curve.psd_at(FREQUENCIES[10:]) / psd.data.data[10:-1]) == pytest.approx(
        1, 1e-3
    )
    curve.require_band(2, 4000)
    assert curve.psd_at(2) > 100 * curve.psd_at(5)


@pytest.mark.parametrize(
    ("header", "row", "choice"),
    [
        ("L1,H1,frequency", "9e-24,{asd},{f}", "H1"),
        ("asd,f [Hz]", "{asd},{f}", "1"),
        ("frequency,H1,L1\nHz,1/rtHz,1/rtHz", "{f},{asd},9e-24", "H1"),
        ("frequency,H1,L1,", "{f},{asd},9e-24,", "H1"),
        ("frequency,H1,L1,remark", "{f},{asd},9e-24,fine", "H1"),
        ("H1,frequency\n1/sqrt(Hz),kHz", "{asd},{f}e-3", "H1"),
        ("# f_khz H1", "{f}e-3 {asd}", "H1"),
        ("kHz,1/rtHz", "{f}e-3,{asd}", "2"),
        ("[Hz] [1/rtHz] [1/rtHz]", "{f} {asd} 9e-24", "2"),
    ],
)
def test_the_header_says_which_column_is_which(tmp_path, header, row, choice):
    rows = [row.format(f=f, asd=asd) for f, asd in ((10, 3e-23), (100, 4e-24))]
    (tmp_path / "a.csv").write_text("\n".join([header, *rows]))
    curve = load_noise_curve(f"{tmp_path}/a.csv:{choice}")
    assert curve.frequencies.tolist() == [10, 100]
    assert curve.asd.tolist() == [3e-23, 4e-24]


def test_two_spectra_without_their_frequencies_are_refused(tmp_path):
    (tmp_path / "a.txt").write_text("3e-23 5e-23\n4e-24 6e-24\n")
    with pytest.raises(InputError, match="its frequencies end at 3e-23 Hz"):
        load_noise_curve(tmp_path / "a.txt")
