"""The cluster profiles give the tables of a local run."""

import json
import os
import sys
from pathlib import Path

import pytest
from strain_files import noise, write_gwosc
from workflow_runs import BINARYGFH, QUICK, ROOT, SENSITIVITY, Campaign, execute

from binarygfh import InputError
from binarygfh.jobs.condor import transfer_resources

PROMPTLY = ["--seconds-between-status-checks", "1", "--retries", "0"]


def through_htcondor(campaign, tmp_path, target):
    """Run a campaign that lies under tmp_path/submit, and return the ads of its jobs."""
    pytest.importorskip("snakemake_executor_plugin_htcondor")
    pool = tmp_path / "pool"
    pool.mkdir()
    env = {
        **campaign.env,
        "PYTHONPATH": os.pathsep.join([str(ROOT / "tests"), campaign.env["PYTHONPATH"]]),
        "CONDOR_CONFIG": os.devnull,
        "POOL": str(pool),
        "HIDDEN": str(tmp_path / "submit"),
        "BINARYGFH_ACCOUNTING_GROUP": "ligo.dev.o4.cw.test",
        "BINARYGFH_ACCOUNTING_USER": "albert.einstein",
    }
    words = campaign.command(target, "--profile", "htcondor", *PROMPTLY, cores=None)
    stand_in = [sys.executable, Path(__file__).with_name("condor_pool.py")]
    execute([*stand_in, *words[len(BINARYGFH) :]], cwd=campaign.folder, env=env)
    return [json.loads(path.read_text()) for path in sorted(pool.glob("*.json"))]


def test_htcondor_jobs_are_complete_without_a_shared_file_system(tmp_path, write_curve):
    curve = write_curve(tmp_path / "submit" / "elsewhere" / "my asd.txt")
    settings = {"noise": {"curve": str(curve)}, "injections": {"per_amplitude": 2}}
    remote = Campaign(tmp_path / "submit" / "my run", settings, cli=True)
    ads = through_htcondor(remote, tmp_path, SENSITIVITY)

    assert len(ads) == 2  # The injections, and the analysis.
    for ad in ads:
        assert ad["RequestCpus"] == 1
        assert 500 < ad["RequestMemory"] < 2000
        assert 50 < ad["RequestDisk"] / 1024 < 1000
        assert ad["ShouldTransferFiles"] == "YES"
        assert ad["Environment"] == ""
        assert (ad["AcctGroup"], ad["AcctGroupUser"]) == ("ligo.dev.o4.cw.test", "albert.einstein")
        assert ad["AccountingGroup"] == "ligo.dev.o4.cw.test.albert.einstein"

    local = Campaign(tmp_path / "local", settings)
    local.make()
    assert remote.tables() == local.tables()
    assert remote.planned(SENSITIVITY) == set()


@pytest.mark.parametrize(
    ("files", "cause"), [(["/a/x.hdf5", "/b/x.hdf5"], "would overwrite"), (["a,b.hdf5"], "comma")]
)
def test_files_that_htcondor_cannot_carry_are_refused(files, cause):
    with pytest.raises(InputError, match=cause):
        transfer_resources([], {"search": {"files": files}})


@pytest.mark.htcondor
def test_quick_campaign_through_htcondor(quick, tmp_path):
    remote = Campaign(tmp_path / "submit" / "run", base=QUICK, cli=True)
    assert len(through_htcondor(remote, tmp_path, "all")) < 8
    assert remote.tables() == quick.tables()
    assert len(list(remote.folder.glob("results/figures/fig*"))) == 24


@pytest.mark.htcondor
def test_search_through_htcondor(tmp_path):
    path = write_gwosc(tmp_path / "submit" / "data" / "my strain.hdf5", noise(200))
    settings = {"search": {"files": str(path), "background": 2, "per_amplitude": 1}}
    remote = Campaign(tmp_path / "submit" / "run", settings, cli=True)
    assert len(through_htcondor(remote, tmp_path, "limits")) == 2
    local = Campaign(tmp_path / "local", settings)
    local.make("limits")
    name = "results/search/limits/limits.csv"
    assert (remote.folder / name).read_text() == (local.folder / name).read_text()


@pytest.mark.slurm
def test_quick_campaign_through_slurm(quick, tmp_path):
    assert os.environ.get("BINARYGFH_LOCAL_SLURM"), "run this through make test-slurm"
    remote = Campaign(tmp_path / "my run", base=QUICK, cli=True)
    no_accounting = ["--slurm-no-account", "--slurm-status-command", "squeue"]
    promptly = [*PROMPTLY, "--slurm-init-seconds-before-status-checks", "5"]
    remote.make("all", "--profile", "slurm", *no_accounting, *promptly, cores=None)
    assert remote.tables() == quick.tables()
    assert len(list(remote.folder.glob("results/figures/fig*"))) == 24

    listing = execute(["squeue", "--states=all", "--noheader", "--format=%T %C %m"]).stdout
    jobs = [line.split() for line in listing.splitlines()]
    assert 2 <= len(jobs) < 8, listing
    for state, cpus, memory in jobs:
        assert (state, cpus) == ("COMPLETED", "1")
        assert 500 < int(memory.removesuffix("M")) < 2000


def test_slurm_script_leaves_an_existing_cluster_alone(tmp_path):
    config = tmp_path / "slurm.conf"
    config.write_text("ClusterName=real\n")
    command = [ROOT / "scripts" / "with_local_slurm.sh", "touch", tmp_path / "ran"]
    done = execute(command, check=False, env={**os.environ, "SLURM_CONF": str(config)})
    assert done.returncode == 1 and "a SLURM of its own" in done.stdout
    assert config.read_text() == "ClusterName=real\n" and not (tmp_path / "ran").exists()
