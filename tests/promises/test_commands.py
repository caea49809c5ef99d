"""The commands, options and tables of every release are all still there."""

import re
import shlex
import sys

import h5py
import pandas as pd
import pytest
from promises.remake import CHIRP_MASS, SAMPLE_RATE, START, TABLES, command_options
from workflow_runs import quick_campaign

from binarygfh import open_strain
from binarygfh.cli.main import main

READING = "H1.hdf5 L1.hdf5 --detector L1 --quality DATA --segments L1=segments.txt"
LINES = {
    "simulate": (
        f"simulate new.hdf5 --detector H1 --start {START} --duration 8 --sample-rate 512 --seed 1"
        f" --asd o4a --chirp-mass 0.09 --distance 100 --coalescence {START + 200}"
        " --mass-ratio 0.5 --spin 0.05"
    ),
    "simulate from a PSD": "simulate psd.hdf5 --duration 8 --sample-rate 512 --psd psd.txt",
    "design": "design --asd cosmic-explorer --band 60 150 --chirp-mass 0.02 0.05",
    "design from a PSD": "design --psd psd.txt --band 60 150",
    "inspect": f"inspect {READING} --band 80 160 --start {START + 10} --end {START + 70}",
    "inspect a channel": "inspect named.hdf5 --channel L1:STRAIN",
    "search": (
        f"search {READING} --out hough --lines lines.txt --configuration tfft0.5 --statistic hough"
        " --min-coverage 0.2 --stride 0.25 --max-false-alarm 0.4 --background 3 --follow-ups 0"
        " --seed 1 --limits --per-amplitude 1"
    ),
    "search deep": (
        "search named.hdf5 --channel L1:STRAIN --out deep --configuration tfft0.5 --statistic deep"
        " --background 2 --follow-ups 0 --chirp-mass 0.08 0.1 --band 40 200 --cores 2"
    ),
    "plan a run": (
        f"search --run O4a --host ARCHIVE --start {START + 3600} --end {START + 21_600}"
        " --disk-gb 3 --plan"
    ),
}


@pytest.fixture
def run(inputs, monkeypatch, capsys):
    """Runs one of LINES, which must succeed, and returns what it printed."""
    (inputs / "psd.txt").write_text("".join(f"{f} 4e-47\n" for f in range(5, 2000, 5)))
    with h5py.File("L1.hdf5") as source, h5py.File("named.hdf5", "w") as file:
        strain = file.create_dataset("L1:STRAIN", data=source["strain/Strain"][()])
        strain.attrs.update(x0=START, dx=source["strain/Strain"].attrs["Xspacing"])

    def line(name, archive=""):
        words = shlex.split(LINES[name].replace("ARCHIVE", archive))
        monkeypatch.setattr(sys, "argv", ["binarygfh", *words])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        assert not stop.value.code, printed.err
        return printed.out

    return line


def test_every_option_takes_as_many_values_as_before(interfaces):
    today = command_options()
    for command, options in (item for each in interfaces for item in each["options"].items()):
        for name, old in options.items():
            new = today[command][name]
            assert new["values"] == old["values"], name
            assert new["repeats"] >= old["repeats"], name
            offered = {choice.lower() for choice in new["choices"]}
            assert not offered or {choice.lower() for choice in old["choices"]} <= offered, name


def test_the_lines_here_use_every_option(interface):
    """Those of `campaign` are used by tests/workflow/test_wheel.py."""
    for command in interface["options"].keys() - {"campaign"}:
        words = {w for line in LINES.values() if line.startswith(command) for w in line.split()}
        assert set(interface["options"][command]) <= words


def test_simulate(run):
    run("simulate")
    run("simulate from a PSD")
    strains = open_strain(["new.hdf5", "psd.hdf5"])
    assert set(strains) == {"H1", "L1"}
    assert [tuple(span) for span in strains["H1"].spans] == [(START, START + 8)]


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("design", ["Band used: 60-150 Hz", "tfft2 2 2365.0 0.02411 - 0.03922 14592 - 38514"]),
        ("design from a PSD", ["tfft1 1 591.3 0.03922 - 0.09011 480 - 2311"]),
        ("inspect", ["detector L1", "sample rate 512 Hz", "live time 60 s"]),
        ("inspect a channel", ["channel L1:STRAIN", "live time 90 s"]),
    ],
)
def test_commands_print_the_released_figures(run, name, rows):
    printed = " ".join(run(name).split())
    assert [row for row in rows if row not in printed] == []


def test_inspect_measures_the_noise(run):
    asd = float(re.search(r"noise +(\S+)", run("inspect"))[1])
    assert asd / (1e-22 * (2 / SAMPLE_RATE) ** 0.5) == pytest.approx(1, rel=0.03)


def test_plan_of_a_run(run, stand_in):
    archive = stand_in({"H1": [(START - 900, START + 36_000)]})
    assert "H1 5.0 h" in run("plan a run", archive.url)
    assert not archive.downloads


@pytest.mark.slow
@pytest.mark.parametrize(("name", "folder"), [("search", "hough"), ("search deep", "deep")])
def test_search(run, interface, name, folder):
    run(name)
    candidates = pd.read_csv(f"{folder}/candidates.csv")
    assert set(interface["columns"]["search/candidates.csv"]) <= set(candidates)
    assert candidates.chirp_mass_msun[0] == pytest.approx(CHIRP_MASS, rel=0.15)
    if "--limits" in LINES[name]:
        assert len(pd.read_csv(f"{folder}/limits/limits.csv")) > 0


@pytest.mark.slow
@pytest.mark.long
def test_campaign_tables_keep_their_columns(interface, tmp_path_factory):
    """Those of the target "deep" are checked by tests/workflow/test_targets.py."""
    quick = quick_campaign(tmp_path_factory)
    for name in set(TABLES) - {"blind_trials", "comparison", "constraints_deep"}:
        assert set(interface["columns"][f"tables/{name}.csv"]) <= set(quick.table(name)), name
