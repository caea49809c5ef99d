"""HTCondor without a shared file system: a job's extra resources, and its start on the node."""

import getpass
import os
import shlex
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from binarygfh.errors import InputError
from binarygfh.jobs.folder import state_file
from binarygfh.jobs.sources import map_paths, portable, workflow_root

# Pools start jobs with no HOME or PATH, and perhaps under a user that has no name.
_WRAPPER = """\
#!/bin/sh
export HOME="$PWD" PATH="${{PATH:-/usr/bin:/bin}}" USER="${{USER:-nobody}}" BINARYGFH_SCRATCH=1
exec {python} -m binarygfh.jobs.condor "$@"
"""


def transfer_resources(carried: Sequence[str], config: Mapping[str, Any]) -> dict[str, str]:
    """Resources that make a job self-contained.

    Every job checks the config, so every job is sent the files `carried` that this takes.
    """
    arrivals: dict[str, str] = {}

    def check(path: str) -> str:
        if "," in path:
            raise InputError(f"{path}: HTCondor cannot transfer a path with a comma")
        other = arrivals.setdefault(_arrival(path), path)
        if other != path:
            raise InputError(f"{path}: on an HTCondor node it would overwrite {other}; rename one")
        return path

    map_paths(config, check)
    python = shlex.quote(os.environ.get("BINARYGFH_NODE_PYTHON") or sys.executable)
    resources = {"job_wrapper": state_file("job", ".sh", _WRAPPER.format(python=python), 0o755)}
    if carried:
        resources["htcondor_transfer_input_files"] = ",".join(sorted(set(carried)))
    return resources


def accounting_resources() -> dict[str, str]:
    """The attributes that `accounting_group` and `accounting_group_user` would set."""
    if not (tag := os.environ.get("BINARYGFH_ACCOUNTING_GROUP")):
        return {}
    user = os.environ.get("BINARYGFH_ACCOUNTING_USER") or getpass.getuser()
    return {
        "classad_AcctGroup": tag,
        "classad_AcctGroupUser": user,
        "classad_AccountingGroup": f"{tag}.{user}",
    }


def _arrival(path: str) -> str:
    """HTCondor keeps a relative path, and puts a file with an absolute one at the top."""
    return os.path.basename(path) if os.path.isabs(path) else path


def local_path(path: str) -> str:
    """The name under which this process finds a file that the config names."""
    return _arrival(path) if os.environ.get("BINARYGFH_SCRATCH") else portable(path)


def node_arguments(arguments: Sequence[str]) -> list[str]:
    """Snakemake's arguments, for the node's own copy of the workflow and its scratch folder."""
    kept, dropping = [], False
    for word in arguments:
        if word.startswith("--"):
            # HTCondor splits a path at its spaces, so a value can be several words.
            dropping = word in ("--snakefile", "--directory")
        if not dropping:
            kept.append(word)
    return ["--snakefile", str(workflow_root() / "Snakefile"), *kept]


if __name__ == "__main__":
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", *node_arguments(sys.argv[1:])])
