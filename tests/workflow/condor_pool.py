"""`binarygfh`, with a stand-in for an HTCondor pool that shares no files with the submit host.

Snakemake and its plugin are the real ones, and HTCondor's bindings turn each submit description
into a job ad. The stand-in then does what the ad says: it copies the inputs to an empty folder,
runs the command there with no HOME or PATH, copies the outputs back and logs the job's end.
The ads are left in $POOL, and the folder $HIDDEN is out of a job's sight where mounts are allowed.
"""

import json
import os
import shutil
import subprocess
import sys
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import htcondor2
from workflow_runs import UNSHARE, can_mount

from binarygfh.cli.main import main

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
POOL = Path(os.environ["POOL"])
CLUSTERS = count(1)


class Submit(dict):
    def issue_credentials(self):
        pass


class Schedd:
    def submit(self, description):
        cluster = next(CLUSTERS)
        text = json.dumps({key: str(value) for key, value in description.items()})
        ad = json.loads(subprocess.check_output([sys.executable, "-c", TO_AD], input=text.encode()))
        (POOL / f"{cluster}.json").write_text(json.dumps(ad))
        status = run(ad, POOL / f"scratch-{cluster}")
        with open(ad["UserLog"], "a") as log:
            log.write(TERMINATED.format(cluster=cluster, status=status))
        return SimpleNamespace(cluster=lambda: cluster)


def run(ad, scratch):
    scratch.mkdir()
    for name in ad["TransferInput"].split(","):
        assert ".." not in Path(name).parts, f"{name} would land outside the job's folder"
        keep = ad["PreserveRelativePaths"] and not os.path.isabs(name)
        arrival = scratch / (name if keep else os.path.basename(name))
        arrival.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(Path(ad["Iwd"], name), arrival)
    command = [shutil.copy(ad["Cmd"], scratch / "condor_exec.exe"), *ad["Args"].split()]
    blas = [f"{name}={value}" for name, value in os.environ.items() if name.startswith("OPENBLAS")]
    command = ["env", "-i", f"TMPDIR={scratch}", *blas, *ad["Environment"].split(), *command]
    if can_mount():
        hide = 'mount -t tmpfs -o ro none "$HIDDEN" && exec "$@"'
        command = [*UNSHARE, "sh", "-c", hide, "sh", *command]
    done = subprocess.run(command, cwd=scratch, capture_output=True, text=True)
    if done.returncode:
        print(done.stderr, file=sys.stderr)
        return done.returncode
    remaps = dict(map(str.strip, pair.split("=")) for pair in ad["TransferOutputRemaps"].split(";"))
    for name in ad["TransferOutput"].split(","):
        # Like HTCondor, this makes no folders.
        shutil.copy(scratch / name, Path(ad["Iwd"], remaps[name]))
    return 0


if __name__ == "__main__":
    htcondor2.Submit, htcondor2.Schedd = Submit, Schedd
    main()
