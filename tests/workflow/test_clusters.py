"""The cluster profiles give the tables of a local run."""

import json
import os
import re
import sys

import numpy as np
import pytest
import yaml
from signals import coloured_noise
from strain_files import START, noise, write_gwosc
from workflow_runs import AWKWARD, BINARYGFH, QUICK, ROOT, SENSITIVITY, Campaign, execute

from binarygfh import InputError
from binarygfh.jobs.condor import SubmitHost, _shared_folders, node_arguments
from binarygfh.jobs.execution import require_shell_safe

PROMPTLY = ["--seconds-between-status-checks", "1", "--retries", "0"]
SMALL = ["--configuration", "tfft0.5", "--background", 2]


# Loaded by every Python on the submit host.
USE_THE_STAND_IN = """
import os
import sys

import network_guard

paths = os.environ["PYTHONPATH"]
network_guard.install()
os.environ["PYTHONPATH"] = paths  # So that this file stays ahead of the guard's own.
if "--profile" in sys.orig_argv:
    import condor_pool

    condor_pool.install()
"""


def pool_environment(tmp_path):
    """That of a submit host whose folders are under tmp_path/submit."""
    pytest.importorskip("snakemake_executor_plugin_htcondor")
    pool = tmp_path / "pool"
    pool.mkdir()
    (pool / "sitecustomize.py").write_text(USE_THE_STAND_IN)
    tests = ROOT / "tests"
    paths = [pool, tests, tests / "workflow", tests / "loopback_only", ROOT / "src"]
    return {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
        "CONDOR_CONFIG": os.devnull,
        "POOL": str(pool),
        "HIDDEN": str(tmp_path / "submit"),
        "BINARYGFH_ACCOUNTING_GROUP": "ligo.dev.o4.cw.test",
        "BINARYGFH_ACCOUNTING_USER": "albert.einstein",
    }


def ads_in(tmp_path):
    return [json.loads(path.read_text()) for path in sorted(tmp_path.glob("pool/*.json"))]


def through_htcondor(campaign, tmp_path, target, *options):
    """Run a campaign that lies under tmp_path/submit, and return the ads of its jobs."""
    words = campaign.command(target, "--profile", "htcondor", *PROMPTLY, *options, cores=None)
    execute(words, cwd=campaign.folder, env=pool_environment(tmp_path))
    return ads_in(tmp_path)


@pytest.mark.slow
@pytest.mark.long
def test_htcondor_jobs_are_complete_without_a_shared_file_system(tmp_path, write_curve):
    awkward = write_curve(tmp_path / "submit" / "elsewhere" / f"{AWKWARD}.txt")
    carried = write_curve(tmp_path / "submit" / "elsewhere" / "my asd.txt")
    shared = write_curve(tmp_path / "shared" / "my asd.txt")
    settings = {
        "noise": {"curve": f"{awkward}:2"},
        "design": {"curve": str(shared)},
        "projections": {"detectors": ["O4a"], "runs": {"O4a": {"curve": str(carried)}}},
        "injections": {"per_amplitude": 2},
    }
    remote = Campaign(tmp_path / "submit" / AWKWARD, settings, cli=True)
    prefixes = f"--htcondor-shared-fs-prefixes={shared.parent}"
    ads = through_htcondor(remote, tmp_path, SENSITIVITY, prefixes)

    assert len(ads) == 2  # The injections, and the analysis.
    for ad in ads:
        assert ad["RequestCpus"] == 1
        assert 500 < ad["RequestMemory"] < 2000
        assert 50 < ad["RequestDisk"] / 1024 < 1000
        assert ad["ShouldTransferFiles"] == "YES"
        assert ad["Environment"] == ""
        assert ad["Iwd"] == str(remote.folder)
        assert str(carried) in ad["TransferInput"].split(",")
        assert str(shared) not in ad["TransferInput"]
        assert (ad["AcctGroup"], ad["AcctGroupUser"]) == ("ligo.dev.o4.cw.test", "albert.einstein")
        assert ad["AccountingGroup"] == "ligo.dev.o4.cw.test.albert.einstein"

    local = Campaign(tmp_path / "local", settings)
    local.make()
    assert remote.tables() == local.tables()
    assert remote.planned(SENSITIVITY) == set()
    assert remote.job_logs().keys() == local.job_logs().keys()
    assert all("CPU time" in text for text in remote.job_logs().values())


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("/data/x.hdf5", "/data/x.hdf5"),
        ("/data2/x.hdf5", "x.hdf5"),
        ("/home/run/sub/x.hdf5", "sub/x.hdf5"),
        ("sub/x.hdf5", "sub/x.hdf5"),
        ("../x.hdf5", "x.hdf5"),
        ("../../data/x.hdf5", "/data/x.hdf5"),
    ],
)
def test_name_on_an_htcondor_node(path, name):
    assert SubmitHost("/home/run", _shared_folders("..,/data/")).name_on_node(path) == name


def test_files_that_would_arrive_under_one_name_are_refused():
    paths = ["/a/x.hdf5", "/b/x.hdf5"]
    SubmitHost("/run", ["/a"]).require_distinct(paths)
    with pytest.raises(InputError, match=r"/b/x\.hdf5: .* would overwrite /a/x\.hdf5"):
        SubmitHost("/run").require_distinct(paths)


def test_relative_shared_folder_is_refused():
    with pytest.raises(InputError, match="data: must be an absolute path"):
        _shared_folders("/staging,data")


def test_no_text_of_the_users_reaches_an_ads_arguments():
    words = "-m snakemake --snakefile a $(b)/Snakefile --force --config c=$(d) --configfiles e f"
    assert node_arguments([*words.split(), "--cores", "1"]) == ["--force", "--cores", "1"]


@pytest.mark.parametrize("character", "$`'\"\\")
def test_path_that_a_shell_would_expand_is_not_handed_to_slurm(character):
    require_shell_safe("/my run {v2} [1];")
    with pytest.raises(InputError, match="cannot hand SLURM"):
        require_shell_safe("/plain", f"/a{character}b")


@pytest.mark.htcondor
def test_quick_campaign_through_htcondor(quick, tmp_path):
    remote = Campaign(tmp_path / "submit" / "run", base=QUICK, cli=True)
    assert len(through_htcondor(remote, tmp_path, "all")) < 8
    assert remote.tables() == quick.tables()
    assert len(list(remote.folder.glob("results/figures/fig*"))) == 24


def htcondor_profile(tmp_path, **changes):
    """A copy of ours, as a user would make to add settings."""
    ours = yaml.safe_load((ROOT / "workflow/profiles/htcondor/config.yaml").read_text())
    changes = {name.replace("_", "-"): value for name, value in changes.items()}
    changes |= {"seconds-between-status-checks": 1, "retries": 0}
    (tmp_path / "profile").mkdir()
    (tmp_path / "profile" / "config.yaml").write_text(yaml.safe_dump(ours | changes))
    return tmp_path / "profile"


@pytest.mark.htcondor
def test_search_through_htcondor(tmp_path):
    folder, samples = tmp_path / "submit" / "data", noise(210)
    paths = [folder / "my strain.hdf5", folder / f"{AWKWARD}.hdf5", tmp_path / "shared" / "a.hdf5"]
    for index, piece in enumerate(np.split(samples, 3)):
        write_gwosc(paths[index], piece, start=START + 70 * index)
    search = [*BINARYGFH, "search", *paths, *SMALL, "--max-false-alarm", 1, "--follow-ups", 1]
    search += ["--limits", "--per-amplitude", 1]
    profile = htcondor_profile(tmp_path, htcondor_shared_fs_prefixes=str(tmp_path / "shared"))
    remote, local = tmp_path / "submit" / AWKWARD, tmp_path / "local"
    execute([*search, "--profile", profile, "--out", remote], env=pool_environment(tmp_path))
    ads = ads_in(tmp_path)
    kinds = [re.search(r"chunks/(\w+)-", ad["TransferOutput"])[1] for ad in ads]
    assert kinds == ["triggers", "follow_ups", "injections"]
    assert not any("a.hdf5" in ad["TransferInput"] for ad in ads)
    execute([*search, "--out", local])
    for name in ("events.csv", "record.json", "limits/limits.csv"):
        assert (remote / name).read_text() == (local / name).read_text()


@pytest.mark.htcondor
@pytest.mark.parametrize("is_held", [False, True], ids=["failed", "held"])
def test_htcondor_job_that_fails_or_is_held_is_reported(tmp_path, is_held):
    path = write_gwosc(tmp_path / "submit" / "a.hdf5", noise(100))
    env = pool_environment(tmp_path)
    if is_held:
        cause = env["HOLD"] = "Job has gone over cgroup memory limit"
        profile = htcondor_profile(tmp_path, htcondor_held_timeout=1)
    else:  # The node's copy of the strain is cut short. A hold would last for the profile's minute.
        python = tmp_path / "python"
        python.write_text(f'#!/bin/sh\ntruncate -s 5000 a.hdf5\nexec {sys.executable} "$@"\n')
        python.chmod(0o755)
        env["BINARYGFH_NODE_PYTHON"] = str(python)
        cause, profile = "binarygfh: a.hdf5: ", "htcondor"
    out = tmp_path / "submit" / "out"
    search = [*BINARYGFH, "search", path, *SMALL, "--profile", profile, "--out", out]
    done = execute(search, check=False, env=env)
    assert done.returncode == 1 and cause in done.stdout.splitlines()[-1], done.stdout
    events = (out / ".snakemake/htcondor/snakemake-rules.log").read_text()
    assert ("Job was held" in events) == is_held
    assert not list(out.glob("chunks/*.h5"))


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


@pytest.mark.htcondor
def test_variants_in_real_noise_through_htcondor(tmp_path):
    write_gwosc(
        tmp_path / "submit" / "data" / f"{AWKWARD}.hdf5", coloured_noise(340, 1), detector="L1"
    )
    settings = {
        "noise": {"strain": str(tmp_path / "submit" / "data")},
        "injections": {"per_amplitude": 2},
        "variants": {"CR 5": {"detection": {"critical_ratio": 5}}},
    }
    remote = Campaign(tmp_path / "submit" / "run", settings, cli=True)
    ads = through_htcondor(remote, tmp_path, "results/tables/variants.csv")
    assert sum(".hdf5" in ad["TransferInput"] for ad in ads) == 1
    assert list(remote.table("variants").variant.unique()) == ["base", "CR 5", "gaussian"]
    assert remote.planned("results/tables/variants.csv") == set()
