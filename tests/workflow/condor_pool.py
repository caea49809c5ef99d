"""A stand-in for an HTCondor pool that shares no files with the submit host.

Snakemake and its plugin are the real ones, and HTCondor's bindings turn each submit description
into a job ad. The stand-in then does what the ad says: it copies the inputs to an empty folder,
runs the command there with no HOME or PATH, copies the outputs back and logs the job's end.
As in a real pool, a job that ends without a declared output is held, whatever its status. So is
every job if $HOLD names a reason.
The ads are left in $POOL, and the folder $HIDDEN is out of a job's sight where mounts are allowed.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import htcondor2
from workflow_runs import UNSHARE, can_mount

# Only the first version of the bindings makes ads without a daemon. It needs its own process.
TO_AD = """
import htcondor, json, sys
print(next(iter(htcondor.Submit(json.load(sys.stdin)).jobs())).printJson())
"""
TERMINATED = """\
005 ({cluster:03}.000.000) 2025-01-01 00:00:00 Job terminated.
\t(1) Normal termination (return value {status})
\t\tUsr 0 00:00:00, Sys 0 00:00:00  -  Run Remote Usage
\t\tUsr 0 00:00:00, Sys 0 00:00:00  -  Run Local Usage
\t\tUsr 0 00:00:00, Sys 0 00:00:00  -  Total Remote Usage
\t\tUsr 0 00:00:00, Sys 0 00:00:00  -  Total Local Usage
...
"""
HELD = """\
012 ({cluster:03}.000.000) 2025-01-01 00:00:00 Job was held.
\t{reason}
\tCode 12 Subcode 2
...
"""
POOL = Path(os.environ["POOL"])


class Hold(Exception):
    pass


class Submit(dict):
    def issue_credentials(self):
        pass


class Schedd:
    def submit(self, description):
        cluster = len(list(POOL.glob("*.json"))) + 1
        text = json.dumps({key: str(value) for key, value in description.items()})
        ad = json.loads(subprocess.check_output([sys.executable, "-c", TO_AD], input=text.encode()))
        (POOL / f"{cluster}.json").write_text(json.dumps(ad))
        try:
            event = TERMINATED.format(cluster=cluster, status=run(ad, POOL / f"scratch-{cluster}"))
        except Hold as reason:
            event = HELD.format(cluster=cluster, reason=reason)
        with open(ad["UserLog"], "a") as log:
            log.write(event)
        return SimpleNamespace(cluster=lambda: cluster)


def run(ad, scratch):
    if reason := os.environ.get("HOLD"):
        raise Hold(reason)
    scratch.mkdir()
    for name in ad["TransferInput"].split(","):
        assert ".." not in Path(name).parts, f"{name} would land outside the job's folder"
        keep = ad["PreserveRelativePaths"] and not os.path.isabs(name)
        arrival = scratch / (name if keep else os.path.basename(name))
        arrival.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(Path(ad["Iwd"], name), arrival)
    command = [shutil.copy(ad["Cmd"], scratch / "condor_exec.exe"), *ad["Args"].split()]
    blas = [f"{name}={value}" for name, value in os.environ.items() if name.startswith("OPENBLAS")]
    # All nodes share the compiled kernels, to save time.
    kernels = f"NUMBA_CACHE_DIR={tempfile.gettempdir()}/binarygfh-kernels-{os.getuid()}"
    command = [
        "env",
        "-i",
        f"TMPDIR={scratch}",
        kernels,
        *blas,
        *ad["Environment"].split(),
        *command,
    ]
    if can_mount():
        hide = 'mount -t tmpfs -o ro none "$HIDDEN" && exec "$@"'
        command = [*UNSHARE, "sh", "-c", hide, "sh", *command]
    done = subprocess.run(command, cwd=scratch, capture_output=True, text=True)
    Path(ad["Iwd"], ad["Err"]).write_text(done.stderr)
    for name in ad["TransferOutput"].split(","):
        if not (scratch / name).exists():
            raise Hold(f"Transfer output files failure: reading from file {name}: no such file")
    remaps = dict(map(str.strip, pair.split("=")) for pair in ad["TransferOutputRemaps"].split(";"))
    for name in ad["TransferOutput"].split(","):
        # Like HTCondor, this makes no folders.
        shutil.copy(scratch / name, Path(ad["Iwd"], remaps[name]))
    return done.returncode


def install():
    htcondor2.Submit, htcondor2.Schedd = Submit, Schedd
