"""What `binarygfh campaign` prints in place of Snakemake's log."""

import os
import signal

import pytest
from workflow_runs import Campaign, execute

from binarygfh.jobs.progress import LOG

pytestmark = pytest.mark.slow

NOISE = "results/batches/tfft0.5/noise.h5"

# Loaded by every Python of the run: a job warns, and then does this as it writes its result.
SABOTAGE = """
import os, signal, sys

def fsync(descriptor, real=os.fsync):
    if sys.argv[0].endswith("noise_check.py"):
        from binarygfh.io.notes import note

        print("binarygfh: warning: mind this\\n" * 2, end="", file=sys.stderr)
        note("and this")
        {action}
    real(descriptor)

os.fsync = fsync
"""


def test_run_shows_a_bar_and_ends_by_naming_its_results(quick):
    lines = (quick.folder / "printed.txt").read_text().splitlines()
    copies = list(quick.folder.glob("results/batches/**/*.h5"))
    jobs = len(quick.job_logs()) + len(copies) + 1  # And the rule "all".
    assert any("100%" in line and f"{jobs}/{jobs} jobs" in line for line in lines)
    assert all(line.startswith(("Running", "binarygfh: warning")) for line in lines[:-4] if line)
    named = dict(line.split(": ") for line in lines[-4:])
    assert list(named) == ["Log", "Summary", "Figures", "Report"]
    assert named["Summary"] == f"{quick.folder.name}/results/tables/summary.html"
    assert named["Figures"] == f"{quick.folder.name}/results/figures"
    assert (quick.folder / LOG).read_text().count("Finished jobid") == jobs


def test_finished_run_says_so(tiny, tmp_path):
    printed = tiny.copy(tmp_path, cli=True).make().stdout.splitlines()
    assert printed[0] == "Everything is up to date."
    assert printed[-1] == "Made: results/tables/sensitivity.csv"


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        ("1 / 0", "noise_check failed: ZeroDivisionError: division by zero"),
        ("os.kill(os.getpid(), 9)", "noise_check was ended by SIGKILL"),
        ("os.killpg(0, signal.SIGINT)", "interrupted"),
    ],
    ids=["fault", "killed", "interrupted"],
)
def test_failure_gets_its_cause_in_one_line(tmp_path, action, cause):
    campaign = Campaign(tmp_path, cli=True)
    (tmp_path / "sitecustomize.py").write_text(SABOTAGE.format(action=action))
    campaign.env["PYTHONPATH"] += f"{os.pathsep}{tmp_path}"
    # In a session of its own, so that the signal to its process group does not reach pytest.
    options = {"cwd": tmp_path, "env": campaign.env, "start_new_session": True}
    # A shell that starts the tests in the background has them ignore Ctrl-C.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    done = execute(campaign.command(NOISE), check=False, **options)
    lines = [line.strip() for line in done.stdout.splitlines()]
    *warnings, last = [line for line in lines if line and not line.startswith("Running")]
    assert done.returncode != 0
    assert warnings.count("binarygfh: warning: mind this") == 1
    assert warnings.count("note: and this") == 1
    assert all(line.startswith(("binarygfh: warning: ", "note: ")) for line in warnings)
    assert last.startswith(f"binarygfh: {cause}")


def test_unknown_target_gets_one_line(tmp_path):
    done = Campaign(tmp_path, cli=True).make("serch", check=False)
    assert done.returncode == 1
    assert done.stdout.splitlines()[-1].startswith("binarygfh: No rule to produce serch")
