"""Injections into searches that were finished earlier, from their folders."""

import json
import shutil
from functools import partial
from pathlib import Path

import pytest
from signals import RATE, START, coloured_noise, lal_strain
from strain_files import write_gwosc

from binarygfh.errors import InputError
from binarygfh.io.notes import collected
from binarygfh.io.request import StrainRequest
from binarygfh.jobs.search.finished import FinishedSearches
from binarygfh.jobs.search.local import run_here
from binarygfh.jobs.search.store import Store
from binarygfh.jobs.search.work import Work
from binarygfh.physics.detector import Orientation
from binarygfh.report.folder import write_search
from binarygfh.sensitivity.sources import SOURCE_COLUMNS
from binarygfh.sensitivity.user_sources import read_sources

pytestmark = pytest.mark.slow

MASS = 0.085
OVERHEAD = Orientation.overhead("L1", START + 200)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The first 200 s of a file, with a signal in them, searched in `found`."""
    folder = tmp_path_factory.mktemp("finished")
    samples = coloured_noise(240, 2) + lal_strain(MASS, 1500, START + 260, size=240 * RATE)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        write_gwosc(Path("data/L1.hdf5"), samples, start=START, detector="L1")
        request = StrainRequest(files=["data"], end=START + 200)
        work = Work(request, Path("found"), configurations="tfft0.5", background=20, follow_ups=0)
        result = Store(work).search(partial(run_here, work, 1), [])
        write_search("found", work.strains, result)
    assert result.record["network"]["detections"] == 1
    return folder


@pytest.fixture
def here(made, tmp_path):
    """A copy, in another folder than the one that we run in."""
    return shutil.copytree(made, tmp_path / "moved")


def dates(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_a_search_gets_its_set_once_and_then_needs_no_strain(here):
    first = FinishedSearches([here / "found"], here / "out").survey(1)
    assert (here / "found/limits/limits.csv").exists() and not (here / "out").exists()
    assert first.live_seconds == pytest.approx(197, abs=2)
    assert first.detections.chirp_mass_msun.tolist() == pytest.approx([MASS], rel=0.02)
    shutil.rmtree(here / "data")
    again = FinishedSearches([here / "found"], here / "out")
    assert again.survey().vt(0.1, 0.1)[0] == first.vt(0.1, 0.1)[0] > 0
    with pytest.raises(InputError, match=r"its strain file data/L1\.hdf5 is not there"):
        again.survey(2)


def test_other_strain_and_the_same_time_twice_are_refused(here):
    with pytest.raises(InputError, match="the same time cannot count twice"):
        FinishedSearches([here / "found"] * 2, here / "out")
    write_gwosc(here / "data/L1.hdf5", coloured_noise(240, 3), start=START, detector="L1")
    with pytest.raises(InputError, match=r"L1\.hdf5: has changed since the search"):
        FinishedSearches([here / "found"], here / "out").survey(1)


def test_an_older_releases_search_is_left_alone_and_searched_again(here):
    record = json.loads((here / "found/record.json").read_text())
    del record["ranking_version"], record["selection"], record["detectors"]["L1"]["spans"]
    (here / "found/record.json").write_text(json.dumps(record | {"format_version": 2}))
    before = dates(here / "found")
    with collected([]) as notes:
        searches = FinishedSearches([here / "found"], here / "out")
    assert "is first searched again" in notes[0]
    assert len(searches.survey(1).sources) == 3
    assert searches.results[0].record["network"] == record["network"]
    assert dates(here / "found") == before
    assert (here / "out/searches/1-found/limits/limits.csv").exists()


@pytest.mark.parametrize("is_subtracted", [True, False])
def test_a_users_sources_come_back_found_or_missed(here, is_subtracted):
    """The data's own signal must not pass for a source on its track, whether or not it stays in."""
    record = json.loads((here / "found/record.json").read_text())
    assert record["removed_signals"]
    if not is_subtracted:
        (here / "found/record.json").write_text(json.dumps(record | {"removed_signals": []}))
    equal = MASS * 2**0.2
    sources = {
        "near": (equal, equal, START + 330, 2),
        "near and unequal": (0.009, 2.5, START + 300, 2),
        "far": (equal, equal, START + 330, 100),
        "far, on the signal's track": (equal, equal, START + 260, 1000),
        "on another day": (equal, equal, START + 1e6, 2),
        "far too light": (0.01, 0.01, START + 10_000, 1),
        "far too heavy": (30, 30, START + 100, 1000),
    }
    place = f"{OVERHEAD.right_ascension},{OVERHEAD.declination},0,0"
    rows = [f"{m1},{m2},0,{gps},{mpc},{place}" for m1, m2, gps, mpc in sources.values()]
    (here / "mine.csv").write_text("\n".join([",".join(SOURCE_COLUMNS), *rows]))
    table = FinishedSearches([here / "found"], here / "out").inject(read_sources(here / "mine.csv"))
    assert table.found.tolist() == [True, True] + 5 * [False]
    assert table.optimal_snr[0] / table.optimal_snr[2] == pytest.approx(50)
    assert table.optimal_snr[4] == 0 and table.m2_msun[1] == 2.5
