"""A `deep` search may be begun by the command, the workflow or a cluster, and ended by another."""

import json
import os
import shutil
import subprocess
import time

import pytest
from signals import RATE, coloured_noise, lal_strain
from strain_files import write_gwosc
from workflow_runs import AWKWARD, BINARYGFH, Campaign, execute, shared_folder

pytestmark = [pytest.mark.slow, pytest.mark.long]

BORDER = 83560 * 2**14  # Of two chunks.
OPTIONS = ["--statistic", "deep", "--configuration", "tfft0.5", "--chirp-mass", 0.095, 0.1]
OPTIONS += ["--band", 70, 170, "--background", 1, "--follow-ups", 1]
CONFIG = {"files": "data", "statistic": "deep", "chirp_mass": [0.095, 0.1], "band": [70, 170]}
CONFIG |= {"background": 1, "follow_ups": 1}
TABLES = ("events.csv", "candidates.csv", "coincidences.csv")


def search(*words):
    return [*BINARYGFH, "search", "data", *map(str, OPTIONS), *words]


def tables(folder):
    return {name: (folder / name).read_text() for name in TABLES}


def products(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("chunks/*.h5")}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A loud signal that crosses a border, in `data`, and its uninterrupted search, in `out`."""

    def fill(folder):
        start, seconds = BORDER - 200, 320
        for seed, name in enumerate(("H1", "L1")):
            where = {"start": start, "detector": name}
            signal = lal_strain(0.097, 4000, BORDER + 130, size=seconds * RATE, **where)
            write_gwosc(folder / "data" / name, coloured_noise(seconds, seed) + signal, **where)
        execute(search("--out", "out"), cwd=folder)

    folder = shared_folder(tmp_path_factory, "deep-search", fill)
    # Two chunks, the first of them again without the signal, and the follow-up.
    assert [name.rpartition("-")[0] for name in sorted(products(folder / "out"))][1:] == [
        f"triggers-H1L1-{start}" for start in (BORDER - 2**14, BORDER - 2**14, BORDER)
    ]
    assert "grows" in tables(folder / "out")["events.csv"]
    return folder


def test_the_workflow_finishes_the_commands_search_and_the_reverse(whole, tmp_path):
    shutil.copytree(whole / "data", tmp_path / "data", copy_function=shutil.copy)
    out = shutil.copytree(whole / "out", tmp_path / "results" / "search")
    lost = [name for name in products(out) if name.startswith("follow") or f"-{BORDER}-" in name]
    for name in lost:
        (out / "chunks" / name).unlink()
    kept = products(out)
    (out / "events.csv").write_text("of another search\n")

    campaign = Campaign(tmp_path, {"search": CONFIG, "seed": 0})
    campaign.make("search")
    finished = products(out)
    assert kept.items() < finished.items() and finished.keys() == {*kept, *lost}
    assert tables(out) == tables(whole / "out")
    assert campaign.planned("search") == set()

    execute(search("--out", out), cwd=tmp_path)
    assert products(out) == finished


def test_a_file_that_is_replaced_or_added_redoes_only_its_chunk_in_the_workflow(tmp_path):
    here = tmp_path / AWKWARD

    def write(name, chunk, seed):
        where = {"start": chunk * 2**16 + 30_000, "detector": "L1"}
        return write_gwosc(here / "data" / name, coloured_noise(99, seed), **where)

    paths = [write(f"{AWKWARD}.hdf5", 20890, 1), write("b.hdf5", 20892, 2)]
    settings = {"search": {"files": "data/*.hdf5", "background": 1, "follow_ups": 0}}
    campaign, out = Campaign(here, settings, cli=True), here / "results" / "search"
    assert "Candidates: results/search/candidates.html" in campaign.make("search").stdout
    before, record = products(out), json.loads((out / "record.json").read_text())
    named = [here / file["path"] for file in record["detectors"]["L1"]["files"]]
    assert named == paths

    date = paths[1].stat().st_mtime_ns
    os.utime(write("b.hdf5", 20892, 3), ns=(date, date))
    write("c.hdf5", 20894, 4)
    campaign.make("search")
    redone = sorted(name.split("-")[2] for name, _ in products(out).items() - before.items())
    assert redone == [str(chunk * 2**16) for chunk in (20892, 20894)]
    assert len(json.loads((out / "record.json").read_text())["detectors"]["L1"]["files"]) == 3


@pytest.mark.parametrize(
    ("files", "cause"), [([], "name the strain"), (["x*.h5"], "x*.h5: no such")]
)
def test_the_workflows_search_without_strain_gets_one_line(tmp_path, files, cause):
    done = Campaign(tmp_path, {"search": {"files": files}}).make("search", check=False)
    assert done.returncode and "Traceback" not in done.stdout
    assert f"binarygfh: config: search.files: {cause}" in done.stdout


def test_strain_that_proves_too_poor_in_the_workflow_gets_its_cause(tmp_path):
    samples = coloured_noise(100, 1)
    samples[20 * RATE :] = float("nan")
    write_gwosc(tmp_path / "poor.hdf5", samples)
    campaign = Campaign(tmp_path, {"search": {"files": "poor.hdf5", "background": 1}}, cli=True)
    done = campaign.make("search", check=False)
    assert done.returncode == 1 and "holds 1 of 1" not in done.stdout
    assert done.stdout.splitlines()[-1].startswith("binarygfh: poor.hdf5: too little data")


@pytest.mark.slurm
def test_a_killed_search_is_moved_and_finished_on_slurm(whole, tmp_path):
    assert os.environ.get("BINARYGFH_LOCAL_SLURM"), "run this through make test-slurm"
    laptop, cluster = tmp_path / "laptop", tmp_path / "my cluster"
    shutil.copytree(whole / "data", laptop / "data")
    with subprocess.Popen(search("--out", "out"), cwd=laptop) as process:
        while not products(laptop / "out"):
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    time.sleep(1)  # For the job that was running to notice.
    shutil.copytree(laptop, cluster, copy_function=shutil.copy)  # With new dates and inodes.
    shutil.rmtree(laptop)
    finished = products(cluster / "out")
    assert len(finished) == 1

    listing = ["squeue", "--states=all", "--noheader", "--format=%i %T"]
    earlier = set(execute(listing).stdout.splitlines())
    execute(search("--out", "out", "--profile", "slurm"), cwd=cluster)
    assert finished.items() < products(cluster / "out").items()
    assert products(cluster / "out").keys() == products(whole / "out").keys()
    jobs = set(execute(listing).stdout.splitlines()) - earlier
    assert [job.split()[1] for job in jobs] == ["COMPLETED"] * 3
    assert tables(cluster / "out") == tables(whole / "out")
