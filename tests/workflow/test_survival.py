"""A campaign that is killed, or runs out of disk, finishes when it is started again."""

import os
import shlex
import signal
import subprocess
import time
from contextlib import suppress

import psutil
import pytest
from workflow_runs import AWKWARD, SENSITIVITY, UNSHARE, Campaign, can_mount, copy_checkout, execute

pytestmark = [pytest.mark.slow, pytest.mark.long]

# Loaded by every Python of the run: once a batch is finished, the next job stalls half-way
# through writing its result.
STALL = """
import glob, os, time

def fsync(descriptor, real=os.fsync):
    partial = glob.glob("results/store/*/.partial-*.h5")
    if partial and glob.glob("results/store/*/hough-*.h5"):
        os.truncate(partial[0], 1000)
        os.symlink(str(os.getpid()), "stalled")
        time.sleep(600)
    real(descriptor)

os.fsync = fsync
"""


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("gave up waiting")


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("cli", "kill"), [(False, os.killpg), (True, os.kill)], ids=["snakemake", "binarygfh"]
)
def test_killed_run_resumes(tiny, tmp_path, cli, kill):
    """`os.killpg` also kills the job; after `os.kill` the job has to notice by itself."""
    folder = tmp_path / AWKWARD
    campaign = Campaign(folder, cli=True) if cli else Campaign(folder, checkout=folder)
    if not cli:
        copy_checkout(folder)
    (tmp_path / "sitecustomize.py").write_text(STALL)
    search_path = os.pathsep.join([str(tmp_path), campaign.env["PYTHONPATH"]])
    first = subprocess.Popen(
        campaign.command(SENSITIVITY, "--no-hooks"),
        cwd=folder,
        env={**campaign.env, "PYTHONPATH": search_path},
        start_new_session=True,
    )
    try:
        wait_until(lambda: (folder / "stalled").is_symlink() or first.poll() is not None)
        job = int(os.readlink(folder / "stalled"))

        second = campaign.make(SENSITIVITY, "--no-hooks", check=False)
        assert second.returncode != 0
        assert second.stdout.endswith("another run is using this folder\n")
        assert not has_ended(job)
        if cli:
            assert "tables/sensitivity.csv" in campaign.planned(SENSITIVITY)  # Needs no lock.

        kill(first.pid, signal.SIGKILL)
        wait_until(lambda: has_ended(job))
    finally:
        with suppress(ProcessLookupError):
            os.killpg(first.pid, signal.SIGKILL)
        first.wait()

    finished = campaign.batch_dates()
    assert len(finished) == 1
    assert len(list(folder.rglob(".partial-*"))) == 1
    campaign.make()
    assert finished.items() < campaign.batch_dates().items()
    assert campaign.tables() == tiny.tables()
    assert not list(folder.rglob(".partial-*"))


def test_run_resumes_after_a_full_disk(tiny, tmp_path):
    if not can_mount():
        pytest.skip("needs unshare, to mount a small disk")
    campaign = Campaign(tmp_path / "kept", cli=True)
    command = shlex.join(campaign.command())
    (tmp_path / "disk" / "results" / "store").mkdir(parents=True)
    largest = max(path.stat().st_size for path in tiny.folder.glob("results/store/*/*.h5"))
    script = f"""
        cd disk && cp ../kept/*.yaml . && mount -t tmpfs -o size=4m none results/store || exit
        head -c {2**22 - largest - 8192} /dev/zero >results/store/filler
        {command} >../full.log 2>&1 && exit 1
        cp -a results ../when-full
        rm results/store/filler
        {command} && cp -a results ../kept
    """
    execute([*UNSHARE, "sh", "-c", script], cwd=tmp_path, env=campaign.env)

    said = (tmp_path / "full.log").read_text().splitlines()
    ours = [line for line in said if line.startswith("binarygfh: ")]
    assert len(ours) == 1 and "no space left on device" in ours[0], said
    survivors = list((tmp_path / "when-full").rglob("*.h5"))
    assert 0 < len(survivors) < 3
    for path in survivors:
        final = campaign.folder / "results" / path.relative_to(tmp_path / "when-full")
        assert path.read_bytes() == final.read_bytes()
    assert campaign.tables() == tiny.tables()
