import re

import numpy as np
import pytest
from click.testing import CliRunner
from strain_files import RATE, START, noise, write_gwosc

from binarygfh.cli.inspect import inspect
from binarygfh.errors import InputError


def run(*arguments):
    result = CliRunner().invoke(inspect, [str(each) for each in arguments], catch_exceptions=False)
    assert result.exit_code == 0
    return re.sub(" +", " ", result.output)


def noise_level(output):
    return float(re.search(r"noise (\S+) Hz", output)[1])


def test_reports_span_gaps_and_live_time(tmp_path):
    samples = noise(600)
    samples[300 * RATE : 360 * RATE] = np.nan
    path = write_gwosc(tmp_path / "a.hdf5", samples)
    output = run(path)
    assert "detector H1\n" in output
    assert "format GWOSC HDF5\n" in output
    assert "sample rate 512 Hz\n" in output
    assert f"GPS span {START} to {START + 600} (600 s)\n" in output
    assert f"live time 540 s (90.0%)\ngaps 1\n {START + 300} to {START + 360} (60 s)\n" in output
    (tmp_path / "segments").write_text(f"{START} {START + 1.5}\n")
    output = run(path, "--segments", tmp_path / "segments")
    assert "live time 1.5 s" in output
    assert "noise not measured" in output


def test_says_where_and_why_data_are_bad(tmp_path):
    samples = noise(600, asd=4e-24)
    samples[100 * RATE : 130 * RATE] = samples[100 * RATE]
    samples[250 * RATE :] *= 1e-5
    output = run(write_gwosc(tmp_path / "a.hdf5", samples))
    assert f"gaps 2\n {START + 98.5} to {START + 131.5} (33 s): stuck\n" in output
    assert re.search(rf"{START + 249}\S* to \S+ \(3\d\d\S* s\): too quiet\n", output)
    assert "live time 216" in output
    assert noise_level(output) == pytest.approx(4e-24, rel=0.05, abs=0)


def test_sums_many_gaps_by_reason(tmp_path):
    samples = noise(300)
    samples[10 * RATE :: 20 * RATE] = 1e30
    assert re.search(r"gap time 45\S* s: glitch\n", run(write_gwosc(tmp_path / "a.hdf5", samples)))


def test_names_the_scale_of_scaled_strain(tmp_path):
    output = run(write_gwosc(tmp_path / "a.hdf5", 5.9e20 * noise(60)))
    assert "live time 0 s" in output
    assert re.search("refused .*a.hdf5: is not physical strain.*dynamic range", output)


def test_noise_level_ignores_wall_line_and_glitches(tmp_path):
    samples = noise(200, asd=4e-24)
    time = np.arange(len(samples)) / RATE
    samples += 1e-17 * np.sin(2 * np.pi * 9.3 * time) + 1e-22 * np.sin(2 * np.pi * 120 * time)
    samples[RATE :: 50 * RATE] += 1e-18
    level = noise_level(run(write_gwosc(tmp_path / "a.hdf5", samples)))
    assert level == pytest.approx(4e-24, rel=0.05, abs=0)


@pytest.mark.parametrize(("band", "message"), [((71, 300), "Nyquist"), ((169, 71), "wider")])
def test_bad_band(tmp_path, band, message):
    with pytest.raises(InputError, match=message):
        run(write_gwosc(tmp_path / "a.hdf5", noise(4)), "--band", *band)


def test_raw_public_strain(public_data):
    output = run(public_data / "strain/H1-1126259494-128-4096Hz.hdf5")
    assert "gaps none" in output
    assert 7e-24 < noise_level(output) < 1.1e-23
