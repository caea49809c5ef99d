"""Cores, interruptions and longer spans change no result, and repeat no finished work."""

import json
import os
import subprocess
import time
from pathlib import Path

import pytest
from signals import RATE, coloured_noise, lal_strain
from strain_files import write_gwosc
from workflow_runs import BINARYGFH

import binarygfh as bg
from binarygfh.io.tables.results import read_table, table_text
from binarygfh.jobs.search.store import holding

pytestmark = pytest.mark.slow

CHUNK = 2**16
FIRST = 20890 * CHUNK + 30_000
RESULTS = ("events.csv", "candidates.csv", "coincidences.csv", "record.json")
OPTIONS = ("--configuration", "tfft0.5", "--background", 6, "--follow-ups", 1)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """A few minutes in each of four chunks. The first holds a signal."""
    folder = tmp_path_factory.mktemp("strain")
    for number in range(4):
        start = FIRST + number * CHUNK
        samples = coloured_noise(300, number)
        if number == 0:
            samples += lal_strain(0.09, 1500, start + 330, size=300 * RATE, start=start)
        write_gwosc(folder / f"{number}.hdf5", samples, start=start, detector="L1")
    return folder


@pytest.fixture
def no_page(monkeypatch):
    """Drawing the page would take most of the time of these short searches."""
    monkeypatch.setattr("binarygfh.report.folder.candidates_page", lambda strains, result: "")


def results(folder):
    return {name: Path(folder, name).read_text() for name in RESULTS}


def products(folder):
    return {path.name: path.stat().st_mtime_ns for path in Path(folder).glob("chunks/*-*-*-*.h5")}


def test_any_number_of_cores_gives_what_the_library_does(run, data, no_page):
    for cores in (1, 2, 7):
        assert run("search", data, *OPTIONS, "--cores", cores, "--out", cores)[0] == 0
    assert results("1") == results("2") == results("7")
    settings = bg.SearchSettings(configurations="tfft0.5", background=6, follow_ups=0)
    alone = bg.search_strain(bg.open_strain(data), settings).events
    ranking = ["event_sigma", "false_alarm_probability"]
    assert len(alone) > 0
    assert table_text(alone[ranking]) == table_text(read_table("2/events.csv")[ranking])


def test_a_killed_search_redoes_only_the_unfinished_chunks(run, data, no_page, tmp_path):
    words = ["search", data, *OPTIONS[:2], "--background", 30, "--follow-ups", 0]
    with subprocess.Popen([*BINARYGFH, *map(str, words), "--out", "killed"]) as process:
        while not products("killed"):
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    finished = products("killed")
    assert 0 < len(finished) < 4
    assert not (tmp_path / "killed" / "events.csv").exists()
    (tmp_path / "killed" / "chunks" / ".partial-0123.h5").write_text("half")
    time.sleep(1)  # For the job that was running to notice.

    assert run(*words, "--out", "killed", "--cores", 2)[0] == 0
    assert finished.items() < products("killed").items()
    assert len(os.listdir("killed/chunks")) == 4
    assert run(*words, "--out", "whole")[0] == 0
    assert results("killed") == results("whole")


def test_a_longer_span_reuses_the_chunks_that_are_done(run, data, no_page):
    assert run("search", data, *OPTIONS, "--end", FIRST + CHUNK + 1000, "--out", "o")[0] == 0
    shorter = products("o")
    record = json.loads(Path("o/record.json").read_text())
    assert len(shorter) == 2 and record["detectors"]["L1"]["live_time_s"] == 2 * 297
    assert run("search", data, *OPTIONS, "--out", "o")[0] == 0
    assert shorter.items() < products("o").items() and len(products("o")) == 4
    assert run("search", data, *OPTIONS, "--out", "fresh")[0] == 0
    assert results("o") == results("fresh")


def test_other_strain_other_settings_and_damage_are_never_reused(run, no_page, tmp_path):
    def search(*words):
        assert (
            run("search", "a.hdf5", *OPTIONS[:4], "--follow-ups", 0, *words, "--out", "o")[0] == 0
        )
        return json.loads(Path("o/record.json").read_text())["network"]["background_sigmas"]

    write_gwosc(tmp_path / "a.hdf5", coloured_noise(150, 1))
    first = search()
    assert search("--max-false-alarm", 1) == first and len(products("o")) == 1
    (product,) = Path("o/chunks").iterdir()
    product.write_bytes(product.read_bytes()[:-100])
    assert search() == first
    assert search("--seed", 1) != first
    write_gwosc(tmp_path / "a.hdf5", coloured_noise(150, 2))
    assert search() != first


def test_the_recorded_command_repeats_the_search(run, data, no_page):
    words = ["--start", "2023-05-24T00:00", "--chirp-mass", 0.08, 0.1, "--quality", "DATA"]
    assert run("search", data, *OPTIONS[2:], *words, "--out", "o", "--cores", 2)[0] == 0
    command = json.loads(Path("o/record.json").read_text())["command"]
    assert command[:2] == ["binarygfh", "search"] and "--cores" not in command
    assert run(*command[1:])[0] == 0
    assert results("DIR") == results("o")


def test_limits_resume_and_reach_the_page(run, data):
    words = ["search", data, *OPTIONS, "--limits", "--per-amplitude", 1]
    assert run(*words, "--out", "o")[0] == 0
    before = products("o")
    lost = next(name for name in before if name.startswith("injections"))
    Path("o/chunks", lost).unlink()
    table = Path("o/limits/limits.csv").read_text()
    assert run(*words, "--out", "o", "--cores", 3)[0] == 0
    assert [name for name, date in products("o").items() if date != before[name]] == [lost]
    assert Path("o/limits/limits.csv").read_text() == table

    with_limits = Path("o/candidates.html").read_text()
    assert run("search", data, *OPTIONS, "--out", "o")[0] == 0
    assert with_limits.count("<img") >= Path("o/candidates.html").read_text().count("<img") + 1
    assert not Path("o/limits").exists()


def test_a_second_search_in_one_folder_is_refused(run, data, tmp_path):
    with holding(tmp_path / "o"):
        status, said = run("search", data, *OPTIONS, "--out", "o")
    assert status == 1 and said.err == "binarygfh: o: another search is using this folder\n"


def test_a_plan_counts_the_live_time_and_the_work_left_and_writes_nothing(run, data, tmp_path):
    status, said = run("search", data, *OPTIONS, "--plan", "--limits", "--out", "o")
    assert status == 0 and not list(tmp_path.iterdir())
    assert "L1 20.0 min" in said.out and "4 chunks" in said.out
    for label in ("Download", "CPU time", "Memory", "Disk", "Range"):
        assert label in said.out
    assert run("search", data, *OPTIONS, "--end", FIRST + 1000, "--out", "o")[0] == 0
    assert "1 of them done" in run("search", data, *OPTIONS, "--plan", "--out", "o")[1].out
