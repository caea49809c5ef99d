import json
import re

import numpy as np
import pandas as pd
import pytest
from signals import RATE, START, coloured_noise, lal_strain
from strain_files import write_gwosc

HEADER = (
    "detector,configuration,chirp_mass_msun,gps_coalescence,gps_reference,frequency_hz,"
    "critical_ratio,false_alarm_probability,veto,"
)


def test_quiet_data_give_a_header_a_record_and_a_page(run, tmp_path):
    path = write_gwosc(tmp_path / "<b>&.hdf5", coloured_noise(200, 1), start=START)
    status, said = run("search", path, "--out", "o", "--background", 5, "--max-false-alarm", 1e-3)
    assert status == 0 and "No unvetoed event" in said.out
    (line,) = (tmp_path / "o" / "candidates.csv").read_text().splitlines()
    assert line.startswith(HEADER)
    record = json.loads((tmp_path / "o" / "record.json").read_text())
    assert record["detectors"]["H1"]["live_time_s"] == 197
    assert record["detectors"]["H1"]["files"][0]["path"] == str(path)
    assert record["settings"]["max_false_alarm"] == 1e-3
    page = (tmp_path / "o" / "candidates.html").read_text()
    assert "&lt;b&gt;&amp;.hdf5" in page and "<b>" not in page and "://" not in page


@pytest.mark.slow
def test_each_detector_takes_its_own_segments_and_the_page_shows_the_pair(run, tmp_path):
    for seed, name in enumerate(("H1", "L1")):
        signal = lal_strain(0.09, 1000, START + 330, size=300 * RATE, detector=name)
        write_gwosc(tmp_path / name, coloured_noise(300, seed) + signal, start=START, detector=name)
    (tmp_path / "h1.txt").write_text(f"{START + 50} {START + 900}\n")
    words = ["--segments", "H1=h1.txt", "--configuration", "tfft0.5", "--background", 5]
    status, said = run("search", "H1", "L1", "--out", "o", *words)
    assert status == 0 and "H1: 247 s" in said.out and "L1: 297 s" in said.out
    assert len(pd.read_csv(tmp_path / "o" / "coincidences.csv")) == 1
    page = (tmp_path / "o" / "candidates.html").read_text()
    assert page.count("data:image/png") >= 2 and ">H1, L1" in page and "grows" in page


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("search absent --out o", "absent: no such file"),
        ("search empty --out o", "empty: is empty"),
        ("search nan --out o", "nan: holds no usable strain"),
        ("search cut --out o", "cut: "),
        ("search short --out o", "needs 82 s"),
        ("search good --out empty/o", "empty/o: cannot be written"),
        (
            "search good --out o --lines good",
            "good: lines are read from text or CSV, not from hdf5",
        ),
        ("search good --out o --configuration tfft4", "tfft4 needs 2310 s"),
        ("search good --out o --min-coverage nan", "--min-coverage"),
        ("search good --out o --segments L1=times", "given for L1"),
        ("search good --out o --seed 1 --seed 2", "--seed is given 2 times"),
        ("search good --out o --per-amplitude 3", "only with --limits"),
        ("search good --out o --background 1000000000", "between 1 and 100000"),
        ("search good --out o --limits --per-amplitude 1e9", "between 1 and 10000"),
        ("search good --out o --chirp-mass 0.2 0.3 --configuration tfft1", "reaches beyond"),
        ("search good --out o --band 100 101", "band: "),
        ("search good --out o --spin 0.6", "--spin: must be a number between 0 and 0.5"),
        ("search good --out o --primary-mass 11", "--primary-mass: must be a number above 0"),
        ("search good --out o --effort 0", "--effort: must be a number between 0.1 and 100"),
        ("search good --out o --lines L1=notches", "lines: given for L1"),
        ("search good --out dangling", "a link to nothing"),
        ("search good --out dangling/o", "a link to nothing"),
        ("search good --out o --quality NOPE", "NOPE"),
        ("search --out o", "name the strain files"),
        ("search good", "--out"),
        ("search good --out o --run O4a", "not both"),
        ("search good --out o --host http://127.0.0.1:9", "--host: has an effect only with --run"),
        ("search good --out o --start yesterday", "--start: must be a GPS time"),
        ("search good --out o --start 2010-01-02 --end 2010-01-01", "--end: must be later"),
        ("search good --out o --end 2010-01-01", "before the start of H1's strain"),
        ("search good --out o --cores 0", "--cores"),
        ("search good --out o --cores 2 --profile slurm", "not both"),
        ("search good --out o --profile ./nowhere", "./nowhere: is no folder with a config.yaml"),
        ("simulate good", "good: exists"),
        ("simulate o --chirp-mass 0.05", "--distance"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_nothing(run, tmp_path, words, expected):
    good = write_gwosc(tmp_path / "good", coloured_noise(100, 0))
    write_gwosc(tmp_path / "short", coloured_noise(30, 0))
    write_gwosc(tmp_path / "nan", np.full(100 * RATE, np.nan))
    (tmp_path / "cut").write_bytes(good.read_bytes()[:-1000])
    (tmp_path / "empty").touch()
    (tmp_path / "dangling").symlink_to("nowhere")
    (tmp_path / "notches").write_text("59.9 60.1\n")
    (tmp_path / "times").write_text("1238166018 1238166118\n")
    status, said = run(*words.split())
    assert status != 0 and said.err.count("\n") == 1 and expected in said.err
    assert not (tmp_path / "o").exists()


@pytest.fixture
def two_days(stand_in):
    """The words of a search of them. Only the archive's list of files is asked for."""
    start = 1369612818
    archive = stand_in({name: [(start, start + 2 * 86400)] for name in ("H1", "L1")})
    span = "--start", start, "--end", start + 2 * 86400
    return "search", "--run", "O4a", *span, "--host", archive.url, "--statistic", "deep"


def test_the_plan_of_a_light_bank_says_how_much_of_a_track_is_searched(run, two_days):
    status, said = run(*two_days, "--chirp-mass", 0.003, 0.0031, "--plan")
    # Eq. 8 gives 63 Hz for 163,840 s. The share is that of f^(-7/3) / S_n in O4a's curves.
    assert status == 0 and "last 45.5 h, from 63 Hz on, which hold 83% of its SNR" in said.out
    assert "Tracks" not in run(*two_days, "--chirp-mass", 0.09, 0.1, "--plan")[1].out


def test_a_bank_too_large_for_the_memory_is_refused_with_one_that_fits(
    run, two_days, tmp_path, monkeypatch
):
    monkeypatch.setattr("binarygfh.jobs.search.memory.machine_mb", lambda: 2500)
    status, said = run(*two_days, "--chirp-mass", 0.003, 0.011, "--out", "o")
    assert status == 1 and said.err.count("\n") == 1 and not (tmp_path / "o").exists()
    flag = re.search(r"this machine has 2500; (--chirp-mass \S+ 0.011) would need", said.err)[1]
    assert "Too much" in run(*two_days, "--chirp-mass", 0.003, 0.011, "--plan")[1].out
    status, said = run(*two_days, *flag.split(), "--plan")
    assert status == 0 and "Too much" not in said.out


def test_a_wider_bank_is_planned_with_more_time_less_reach_and_its_cautions(run, two_days, caplog):
    def planned(*words):
        caplog.clear()
        said = run(*two_days, "--chirp-mass", 0.04, 0.05, *words, "--plan")[1].out
        minutes = float(re.search(r"CPU time: +([\d.]+) min", said)[1])
        snr = float(re.search(r"SNR [\d.]+ \(([\d.]+)\)", said)[1])
        return minutes, snr, "missing terms" in caplog.text

    usual, wide = planned(), planned("--primary-mass", 10, "--spin", 0.5)
    assert wide[0] > usual[0] and wide[1] > usual[1] and (usual[2], wide[2]) == (False, True)
    # Reading and the background's fits do not grow with it, and are half of so narrow a search.
    assert 1.6 < planned("--effort", 3)[0] / usual[0] < 3
