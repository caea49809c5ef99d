"""`binarygfh search --run`, from the stand-in to the tables and the page."""

import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from gwosc_stand_in import file_name, white_noise
from signals import lal_strain
from workflow_runs import BINARYGFH

pytestmark = pytest.mark.slow

T = 1370001408
RATE = 1024
FILE_SECONDS = 128
MERGER = T + 330
SEGMENTS = {"H1": [(T + 5, T + 300), (T + 600, T + 620)], "L1": [(T + 20, T + 310)]}
# No second of H1's last file passes.
TIMELINES = {"H1_CBC_CAT1": [(T, T + 100), (T + 104, T + 400)]}
SECOND_OF_L1 = file_name("L1", T + FILE_SECONDS, FILE_SECONDS, RATE)
OPTIONS = ("--configuration", "tfft0.5", "--background", 3, "--follow-ups", 1)
TABLES = ("events.csv", "candidates.csv", "coincidences.csv")


def with_signal(detector, start, seconds, rate):
    signal = lal_strain(
        0.09, 1500, MERGER, size=seconds * rate, start=start, sample_rate=rate, detector=detector
    )
    # In single precision, as it is stored, so that the same files opened by hand agree exactly.
    return (white_noise(detector, start, seconds, rate) + signal).astype(np.float32)


@pytest.fixture
def archive(stand_in):
    options = {"timelines": TIMELINES, "file_seconds": FILE_SECONDS, "rate": RATE, "page_size": 2}
    return stand_in(SEGMENTS, with_signal, **options)


@pytest.fixture
def search(archive, tmp_path, monkeypatch):
    """Runs the command on the stand-in, or on `files`. It gives the status and what was said."""
    monkeypatch.chdir(tmp_path)

    def search(*words, files=None):
        strain = [files] if files else ["--run", "O4a", "--host", archive.url]
        command = [*BINARYGFH, "search", *map(str, (*strain, *OPTIONS, *words))]
        done = subprocess.run(command, capture_output=True, text=True)
        # Whether there are lines of progress depends on the machine's speed.
        return done.returncode, re.sub(r".*:\d\d gone.*\n", "", done.stdout + done.stderr)

    return search


def tables(folder):
    return {name: Path(folder, name).read_text() for name in TABLES}


@pytest.mark.long
def test_a_troubled_archive_gives_what_its_files_give(archive, search):
    archive.fail("/segments", 429, 503)
    archive.fail("page=2", 503)
    archive.fail(SECOND_OF_L1, "break", 429, "cut")
    status, said = search("--out", "run", "--cores", 2)
    assert status == 0, said
    names = [*archive.files("H1"), *archive.files("L1")]
    without_live_time = file_name("H1", T + 4 * FILE_SECONDS, FILE_SECONDS, RATE)
    assert archive.downloads == {name: 1 for name in names if name != without_live_time}

    loudest = pd.read_csv("run/events.csv").iloc[0]
    assert (loudest.detectors, loudest.follow_up) == ("H1 L1", "grows")
    assert loudest.chirp_mass_msun == pytest.approx(0.09, rel=1e-3)
    assert loudest.gps_coalescence == pytest.approx(MERGER, abs=0.5)
    record = json.loads(Path("run/record.json").read_text())
    assert record["archive"] == {"run": "O4a", "host": archive.url}

    Path("files").mkdir()
    for name in archive.downloads:
        Path("files", name).write_bytes(archive.content(name))
    assert search("--out", "by_hand", files="files")[0] == 0
    assert tables("run") == tables("by_hand")


def test_the_plan_downloads_nothing_and_counts_the_files(archive, search):
    status, said = search("--plan")
    assert status == 0
    assert f"7 MB in 6 files from {archive.url}" in said  # 6 x 128 s x 1024 Hz x 8 bytes.
    assert not archive.downloads
    assert not list(Path().iterdir())


@pytest.mark.long
def test_a_missing_file_ends_the_search_by_name_and_is_then_the_only_one_fetched(archive, search):
    archive.fail(SECOND_OF_L1, *[404] * 100)
    status, said = search("--out", "run")
    assert status == 1
    assert "Traceback" not in said
    (complaint,) = (line for line in said.splitlines() if line.startswith("binarygfh: "))
    assert f"{SECOND_OF_L1}: could not be downloaded: HTTP 404" in complaint
    assert not list(Path("run").glob("*.*"))

    stored = {path.stem.rpartition("-")[0] + ".hdf5" for path in Path("run").glob("downloads/?-*")}
    archive.mend()
    archive.downloads.clear()
    assert search("--out", "run")[0] == 0
    assert stored and not stored & set(archive.downloads)
    assert search("--out", "fresh")[0] == 0
    assert tables("run") == tables("fresh")


def test_a_file_of_nan_is_named_and_is_not_counted_as_searched(archive, search):
    def strain(detector, start, *size):
        is_lost = (detector, start) == ("L1", T + FILE_SECONDS)
        return with_signal(detector, start, *size) * (np.nan if is_lost else 1)

    archive.strain = strain
    status, said = search("--out", "run")
    assert status == 0
    assert f"{SECOND_OF_L1}: holds NaN" in said
    assert "NaN or zeros" in Path("run/candidates.html").read_text()
    own = json.loads(Path("run/record.json").read_text())["detectors"]["L1"]
    # The filter takes up to 2 s to settle at each edge.
    searched = np.array(own["segments"]) - T
    assert searched == pytest.approx(np.array([[20, 128], [256, 310]]), abs=2)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--start", "2023-07-01", "--end", "2023-07-02"), "lists no time of H1 or L1"),
        (("--disk-gb", 0.001), "allow at least 0.01 GB"),
    ],
)
def test_a_search_that_cannot_be_done_is_one_line_and_no_download(archive, search, words, message):
    status, said = search("--out", "run", *words)
    assert status == 1
    (line,) = said.splitlines()
    assert message in line
    assert not archive.downloads
    assert not Path("run").exists()
