"""A search uses all that it is given, and refuses before the work what it could not finish."""

import json
import shutil
from importlib.metadata import PackageNotFoundError

import lal
import pytest
from signals import START, coloured_noise
from strain_files import write_gwosc, write_pycbc

from binarygfh.events import record

QUICK = ("--out", "o", "--configuration", "tfft0.5", "--background", 2, "--follow-ups", 0)


@pytest.mark.slow
def test_lists_of_lines_add_up_and_a_dead_file_is_a_gap(run, tmp_path):
    for seed, name in enumerate(("h1_strain", "l1_strain")):
        write_pycbc(tmp_path / name, coloured_noise(90, seed), start=START)
    write_pycbc(tmp_path / "l1_dead", 0 * coloured_noise(10, 0), start=START + 90)
    (tmp_path / "pandas.csv").write_text(",low,high\n0,119.9,120.1\n1,135.2,135.4\n")
    (tmp_path / "more.txt").write_text("100 100.58\n")
    (tmp_path / "comb.txt").write_text("% LVK\n10 1 0.5 8 14 0.07 0.07\n")
    lines = ("--lines", "pandas.csv", "--lines", "more.txt", "--lines", "h1=comb.txt")
    status, said = run("search", "h1_strain", "l1_strain", "l1_dead", *QUICK, *lines)
    assert status == 0 and "% of the band" in said.out
    detectors = json.loads((tmp_path / "o" / "record.json").read_text())["detectors"]
    assert detectors["H1"]["live_time_s"] == detectors["L1"]["live_time_s"] == 87
    # Of 98 Hz, the shared lines take 0.98 Hz. The comb adds 7 x 0.14 Hz, of which 0.14 overlap.
    assert detectors["L1"]["band_fraction_in_lines"] == pytest.approx(0.98 / 98)
    assert detectors["H1"]["band_fraction_in_lines"] == pytest.approx((0.98 + 0.84) / 98)


def test_a_copy_that_names_no_detector_is_no_second_detector(run, tmp_path):
    samples = coloured_noise(90, 0)
    write_gwosc(tmp_path / "a", samples, start=START)
    write_pycbc(tmp_path / "b", samples, start=START)
    status, said = run("search", "a", "b", *QUICK)
    assert status == 1 and "a and b: hold the same strain" in said.err


def test_a_full_disk_is_refused_before_any_strain_is_opened(run, tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    status, said = run("search", "absent", *QUICK)
    assert status == 1 and "o: cannot be written: under 10 MB" in said.err


def test_the_record_needs_no_package_called_lalsuite(monkeypatch):
    def version(name):
        raise PackageNotFoundError(name)

    monkeypatch.setattr(record, "version", version)
    assert record.versions()["lal"] == lal.__version__
    assert record.versions()["lalsuite"].startswith("not installed")
