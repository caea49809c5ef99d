"""Cores, interruptions and longer spans change no result, and repeat no finished work."""

import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import h5py
import pytest
from signals import RATE, coloured_noise, lal_strain
from strain_files import write_gwosc
from workflow_runs import BINARYGFH

import binarygfh as bg
from binarygfh.io.notes import note
from binarygfh.io.tables.results import table_text
from binarygfh.jobs.folder import holding
from binarygfh.jobs.search import jobs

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


@pytest.fixture(autouse=True)
def no_progress(monkeypatch):
    monkeypatch.setattr("binarygfh.progress.QUIET_SECONDS", 1e9)


@pytest.fixture
def no_page(monkeypatch):
    """Drawing the page would take most of the time of these short searches."""
    monkeypatch.setattr("binarygfh.report.folder.candidates_page", lambda strains, result: "")


def results(folder):
    return {name: Path(folder, name).read_text() for name in RESULTS}


def products(folder, kind="triggers"):
    paths = Path(folder).glob(f"chunks/{kind}-*.h5")
    return {path.name: path.stat().st_mtime_ns for path in paths}


def redone(before, folder, kind="*"):
    """The kind and the chunk of each product that is not as it was `before`."""
    changed = products(folder, kind).items() - before.items()
    return sorted(name.rpartition("-")[0] for name, _ in changed)


def alter(path):
    """Change one sample in the middle of a file, which keeps its size and its date."""
    before = os.stat(path)
    with h5py.File(path, "r+", locking=False) as file:
        file["strain/Strain"][50 * RATE] *= 1.01
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert os.path.getsize(path) == before.st_size


def preceded(monkeypatch, name, action):
    """Have each job do this just before it calls the function of this name."""
    real = getattr(jobs, name)
    monkeypatch.setattr(jobs, name, lambda *arguments: (action(*arguments), real(*arguments))[1])


def test_any_number_of_cores_gives_what_the_library_does(run, data, no_page):
    for cores in (1, 7):
        assert run("search", data, *OPTIONS, "--cores", cores, "--out", cores)[0] == 0
    assert results("1") == results("7")
    settings = bg.SearchSettings(configurations="tfft0.5", background=6, follow_ups=1)
    alone = bg.search_strain(bg.open_strain(data), settings)
    assert alone.events.follow_up[0] == "grows"
    assert table_text(alone.events) == results("7")["events.csv"]


@pytest.mark.long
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
    assert len(products("killed")) == 4 and not list(Path("killed").rglob(".partial-*"))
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
    (product,) = Path("o/chunks").glob("*.h5")
    product.write_bytes(product.read_bytes()[:-100])
    assert search() == first
    assert search("--seed", 1) != first
    write_gwosc(tmp_path / "a.hdf5", coloured_noise(150, 2))
    assert search() != first


def test_moved_data_repeat_nothing_and_one_changed_sample_repeats_its_chunk(run, data, no_page):
    shutil.copytree(data, "here/strain")
    assert run("search", "here/strain", *OPTIONS, "--out", "here/o")[0] == 0
    shutil.copytree("here", "there", copy_function=shutil.copy)  # With new dates.
    os.rename("there/strain/1.hdf5", "there/strain/renamed.hdf5")
    before = products("there/o", "*")
    words = ["search", "there/strain", *OPTIONS, "--out", "there/o"]
    assert run(*words)[0] == 0
    assert len(before) == 5 and redone(before, "there/o") == []
    assert results("there/o")["events.csv"] == results("here/o")["events.csv"]

    alter("there/strain/2.hdf5")
    assert run(*words)[0] == 0
    assert redone(before, "there/o", "triggers") == [f"triggers-L1-{FIRST - 30_000 + 2 * CHUNK}"]


@pytest.mark.parametrize(
    ("function", "kind"),
    [("scan_chunk", "triggers"), ("follow_in_whole_band", "follow_ups"), ("inject_chunk", "inj*")],
)
def test_a_file_that_changes_under_its_job_leaves_no_result(
    run, data, no_page, monkeypatch, function, kind
):
    path = shutil.copy(data / "0.hdf5", "a.hdf5")
    monkeypatch.setattr(jobs, "inject_chunk", lambda *arguments: [])
    preceded(monkeypatch, function, lambda *arguments: alter(path))
    status, said = run("search", path, *OPTIONS, "--limits", "--out", "o")
    assert status == 1 and products("o", kind) == {}
    assert said.err.splitlines()[-1].startswith("binarygfh: a.hdf5: changed during the search")


def test_a_file_that_changes_after_its_job_is_not_mixed_with_the_others(
    run, data, no_page, monkeypatch
):
    shutil.copytree(data, "strain")
    with monkeypatch.context() as patch:
        last = FIRST + 3 * CHUNK
        preceded(patch, "scan_chunk", lambda _, own, *__: own.end > last and alter("strain/1.hdf5"))
        status, said = run("search", "strain", *OPTIONS, "--out", "o")
    assert status == 1 and "1.hdf5: changed" in said.err and not Path("o/events.csv").exists()
    before = products("o")
    assert run("search", "strain", *OPTIONS, "--out", "o")[0] == 0
    assert redone(before, "o", "triggers") == [f"triggers-L1-{FIRST - 30_000 + CHUNK}"]


def test_every_note_reaches_the_record_and_the_page_also_when_resumed(run, data, monkeypatch):
    cut = Path(f"L-L1-{FIRST + 2 * CHUNK}-300.hdf5")
    cut.write_bytes((data / "2.hdf5").read_bytes()[:5000])
    words = [
        "search",
        data / "1.hdf5",
        cut,
        *OPTIONS[:4],
        "--follow-ups",
        0,
        "--end",
        FIRST + CHUNK + 999,
    ]
    with monkeypatch.context() as patch:
        patch.setattr("binarygfh.report.folder.candidates_page", lambda strains, result: "")
        preceded(patch, "scan_chunk", lambda *arguments: note("from <a> job"))
        assert run(*words, "--out", "o")[0] == 0
    first = results("o")
    assert run(*words, "--out", "o")[0] == 0
    assert results("o") == first
    left_out, of_job = json.loads(first["record.json"])["notes"]
    assert "-300.hdf5" in left_out and of_job == "from <a> job"
    page = Path("o/candidates.html").read_text()
    assert "-300.hdf5" in page and "<li>from &lt;a&gt; job" in page


def run_out_of_memory():
    raise ImportError("libsomething.so: failed to map segment from shared object")


@pytest.mark.parametrize(
    "failure",
    [lambda: bytes(2**60), run_out_of_memory, lambda: os.kill(os.getpid(), signal.SIGKILL)],
    ids=["refused", "library", "killed"],
)
def test_a_lack_of_memory_gets_one_line_and_keeps_the_finished_chunks(
    run, data, monkeypatch, failure
):
    preceded(monkeypatch, "scan_chunk", lambda _, own, *__: own.start > FIRST and failure())
    status, said = run("search", data, *OPTIONS, "--out", "o")
    assert status == 1 and said.err.count("\n") == 1 and "of memory" in said.err
    assert len(products("o")) == 1


def test_the_recorded_command_repeats_the_search(run, data, no_page):
    words = ["--start", "2023-05-24T00:00", "--chirp-mass", 0.08, 0.1, "--quality", "DATA"]
    assert run("search", data, *OPTIONS[2:], *words, "--out", "o", "--cores", 2)[0] == 0
    command = json.loads(Path("o/record.json").read_text())["command"]
    assert command[:2] == ["binarygfh", "search"] and "--cores" not in command
    assert run(*command[1:])[0] == 0
    assert results("DIR") == results("o")


@pytest.mark.long
def test_limits_resume_and_reach_the_page(run, data):
    words = ["search", data, *OPTIONS, "--limits", "--per-amplitude", 1]
    assert run(*words, "--out", "o")[0] == 0
    before = products("o", "*")
    lost = next(name for name in before if name.startswith("injections"))
    Path("o/chunks", lost).unlink()
    table = Path("o/limits/limits.csv").read_text()
    assert run(*words, "--out", "o", "--cores", 3)[0] == 0
    assert redone(before, "o") == [lost.rpartition("-")[0]] and not Path("o/conditioned").exists()
    assert Path("o/limits/limits.csv").read_text() == table

    with_limits = Path("o/candidates.html").read_text()
    assert run("search", data, *OPTIONS, "--out", "o")[0] == 0
    assert with_limits.count("<img") >= Path("o/candidates.html").read_text().count("<img") + 1
    assert not Path("o/limits").exists()


@pytest.mark.parametrize(("held", "out"), [("o", "o"), ("run/results", "run/results/search")])
def test_a_search_in_a_folder_that_another_run_holds_is_refused(run, data, held, out):
    with holding(Path(held)):
        status, said = run("search", data, *OPTIONS, "--out", out)
    assert status == 1 and said.err == f"binarygfh: {out}: another run is using this folder\n"


def test_a_plan_counts_the_live_time_and_the_work_left_and_writes_nothing(run, data, tmp_path):
    status, said = run("search", data, *OPTIONS, "--plan", "--limits", "--out", "o")
    assert status == 0 and not list(tmp_path.iterdir())
    assert "L1 20.0 min" in said.out and "4 chunks" in said.out
    for label in ("Download", "CPU time", "Memory", "Disk", "Range"):
        assert label in said.out
    assert run("search", data, *OPTIONS, "--end", FIRST + 1000, "--out", "o")[0] == 0
    assert "1 of them done" in run("search", data, *OPTIONS, "--plan", "--out", "o")[1].out
