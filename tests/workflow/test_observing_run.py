"""An observing run through the workflow, whose jobs download their own strain."""

import os
import signal
import subprocess
import time

import pytest
from gwosc_stand_in import StandIn, white_noise
from signals import lal_strain
from workflow_runs import BINARYGFH, Campaign, execute

pytestmark = [pytest.mark.slow, pytest.mark.long]

CHUNK = 2**16
RATE = 1024
STARTS = [20900 * CHUNK + 30_720 + number * CHUNK for number in range(3)]
SEGMENTS = {"H1": [(start, start + 300) for start in STARTS], "L1": [(STARTS[0], STARTS[0] + 300)]}
TABLES = ("events.csv", "candidates.csv", "coincidences.csv", "limits/limits.csv")


def strain(detector, start, seconds, rate):
    samples = white_noise(detector, start, seconds, rate)
    if start == STARTS[0]:
        where = {"start": start, "detector": detector, "sample_rate": rate}
        samples += lal_strain(0.09, 1500, start + 330, size=len(samples), **where)
    return samples


@pytest.fixture(scope="module")
def archive():
    with StandIn(SEGMENTS, strain, file_seconds=512, rate=RATE) as server:
        yield server


@pytest.fixture(scope="module")
def expected(archive, tmp_path_factory):
    """The tables that the command writes."""
    out = tmp_path_factory.mktemp("command")
    words = ["--run", "O4a", "--host", archive.url, "--configuration", "tfft0.5", "--background", 3]
    words += ["--follow-ups", 1, "--limits", "--per-amplitude", 1, "--out", out]
    execute([*BINARYGFH, "search", *words])
    found = tables(out)
    assert "grows" in found["events.csv"]
    return found


def tables(folder):
    return {name: (folder / name).read_text() for name in TABLES}


def campaign_of(archive, folder):
    search = {"run": "O4a", "host": archive.url, "background": 3, "follow_ups": 1}
    return Campaign(folder, {"seed": 0, "search": search | {"per_amplitude": 1}}, cli=True)


def chunk_dates(campaign):
    paths = campaign.folder.glob("results/search/chunks/triggers-*.h5")
    return {path.name: path.stat().st_mtime_ns for path in paths}


def test_a_run_is_extended_and_gives_the_tables_of_the_command(archive, expected, tmp_path):
    campaign = campaign_of(archive, tmp_path)
    campaign.make("search", search={"end": STARTS[0] + 40_000, "disk_gb": 1})
    first = chunk_dates(campaign)
    assert len(first) == 2
    said = campaign.make("limits").stdout
    assert first.items() < chunk_dates(campaign).items()
    assert tables(tmp_path / "results" / "search") == expected
    assert "results/search/limits/candidates.html" in said
    assert campaign.planned("limits") == set()


@pytest.mark.slurm
def test_a_run_killed_on_slurm_resumes_and_gives_the_same_tables(archive, expected, tmp_path):
    assert os.environ.get("BINARYGFH_LOCAL_SLURM"), "run this through make test-slurm"
    campaign = campaign_of(archive, tmp_path)
    words = ["limits", "--profile", "slurm", "--retries", "0"]
    words += ["--seconds-between-status-checks", "1"]
    words += ["--slurm-init-seconds-before-status-checks", "3"]
    one_at_a_time = campaign.command(*words, "--jobs", "1", cores=None)
    with subprocess.Popen(one_at_a_time, cwd=tmp_path, env=campaign.env) as process:
        # Snakemake removes the product of a job that is cancelled just before it ends.
        while len(chunk_dates(campaign)) < 2:
            assert process.poll() is None
            time.sleep(0.1)
        process.send_signal(signal.SIGKILL)
    execute(["scancel", "--partition=local"])
    while execute(["squeue", "--noheader"]).stdout:
        time.sleep(0.5)
    first = min(chunk_dates(campaign).items(), key=lambda item: item[1])

    campaign.make(*words, cores=None)
    assert len(chunk_dates(campaign)) == 4
    assert first in chunk_dates(campaign).items()
    assert tables(tmp_path / "results" / "search") == expected
