"""The user's paths mean the same to the workflow, whatever characters they hold."""

import os
import re
from pathlib import Path

import pytest

from binarygfh.jobs.links import linked, plain_name, users_name
from binarygfh.paper.plan.sources import anchored, map_paths, matching, portable

NAMES = ["{v2}", "[1]", "$(Process)", "a;b", "a,b", "it's", 'a"b', "a\\b", "*", "a\nb", "\udce9"]


@pytest.fixture
def run_folder(tmp_path, monkeypatch):
    (tmp_path / "run").mkdir()
    monkeypatch.chdir(tmp_path / "run")
    return tmp_path / "run"


@pytest.mark.parametrize("name", NAMES, ids=ascii)
@pytest.mark.parametrize("inside", [True, False])
def test_awkward_name_gets_a_plain_link_and_back(run_folder, name, inside):
    file = (run_folder if inside else run_folder.parent) / name / f"L-L1_{name}-100-4.hdf5"
    file.parent.mkdir()
    file.write_text("strain")
    os.utime(file, (5, 5))
    path = portable(str(file))

    link = linked(path)
    assert re.fullmatch(r"[\w./-]+/L-L1_\w+-100-4\.hdf5", link, re.ASCII)
    assert Path(link).read_text() == "strain"
    assert os.lstat(link).st_mtime == 5
    assert users_name(link) == path


def test_plain_name_is_left_alone(run_folder):
    assert linked("my data/données-1.hdf5") == "my data/données-1.hdf5"
    assert not list(run_folder.iterdir())


def test_different_files_get_different_links():
    assert len({plain_name(f"{folder}/{name}") for folder in "ab" for name in NAMES}) == 22


def test_link_follows_a_moved_run(run_folder):
    Path("{a}.txt").write_text("curve")
    linked("{a}.txt")
    os.chdir(run_folder.rename(run_folder.with_name("moved")))
    assert Path(linked("{a}.txt")).read_text() == "curve"


def test_pattern_is_matched_below_the_part_that_exists(tmp_path):
    for name in ("run[1]/a1.h5", "run[1]/a2.h5", "run[1]/b[2].h5", "run1/wrong.h5"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()

    def names(pattern):
        return [Path(path).name for path in matching(f"{tmp_path}/{pattern}")]

    assert names("run[1]/*.h5") == ["a1.h5", "a2.h5", "b[2].h5"]
    assert names("run[1]/a[2-3].h5") == ["a2.h5"]
    assert names("run[1]/b[2].h5") == ["b[2].h5"]
    assert names("run[1]/absent.h5") == []
    assert anchored("a*.h5", tmp_path, tmp_path / "run[1]") == f"{tmp_path}/run[1]/a*.h5"


def test_detector_and_choice_stay_around_an_anchored_path(run_folder, tmp_path):
    (tmp_path / "flags.xml").touch()
    config = {"segments_file": ["H1=flags.xml:H1:READY:1"], "curve": "flags.xml:4"}
    assert map_paths(config, lambda path: anchored(path, run_folder, tmp_path)) == {
        "segments_file": [f"H1={tmp_path}/flags.xml:H1:READY:1"],
        "curve": f"{tmp_path}/flags.xml:4",
    }


def test_only_a_curve_can_be_a_name_and_not_a_path():
    config = {"noise": {"curve": "O4a", "kind": "asd"}, "search": {"files": ["o4a"]}}
    changed = map_paths(config, lambda path: f"/{path}")
    assert changed == {"noise": {"curve": "O4a", "kind": "asd"}, "search": {"files": ["/o4a"]}}


@pytest.mark.parametrize("name", ["O4a", "flat", "null", "~a"])
def test_file_that_could_be_taken_for_a_name_stays_absolute(run_folder, name):
    assert portable(f"./{name}") == str(run_folder / name)
