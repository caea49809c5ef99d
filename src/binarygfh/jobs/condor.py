"""HTCondor without a shared file system: what a job takes along, and how it starts on its node.

A job runs in an empty scratch folder, with the node's own installation of the workflow. It is sent
the run's whole config, with each path changed to the name under which that file arrives.
"""

import getpass
import json
import os
import shlex
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from binarygfh.errors import InputError
from binarygfh.io.tables.choice import split_choice
from binarygfh.jobs.folder import PYTHON, state_file
from binarygfh.jobs.internals import DESCRIBE_JOB
from binarygfh.jobs.links import linked, plain_name
from binarygfh.paper.plan.sources import map_paths, portable, workflow_root

PLUGIN = DESCRIBE_JOB.module

# Set on a node only: the fields of the run's `SubmitHost`, as JSON.
_SUBMIT_HOST = "BINARYGFH_SUBMIT_HOST"

# Pools start jobs with no HOME or PATH, and perhaps under a user that has no name. They hold a job
# that ends without a declared output, and return none of its files. So one that has failed leaves
# empty files in their place, which Snakemake removes as it reports the failure.
_WRAPPER = """\
#!/bin/sh
export HOME="$PWD" PATH="${{PATH:-/usr/bin:/bin}}" USER="${{USER:-nobody}}"
export {variable}={submit_host}
outputs=$1
shift
{python} -m binarygfh.jobs.condor {snakefile} --configfile {config} "$@" && exit
status=$?
while read -r name; do mkdir -p "${{name%/*}}" && : >>"$name"; done <"$outputs"
exit $status
"""

# Their values are the submit host's paths and the user's text, which HTCondor would mangle.
_SUBMIT_HOST_OPTIONS = ("--snakefile", "--directory", "--configfiles", "--config")


@dataclass(frozen=True)
class SubmitHost:
    """The run's `folder`, and the `shared` folders that the nodes see too."""

    folder: str
    shared: Sequence[str] = ()

    def name_on_node(self, path: str) -> str:
        """HTCondor keeps a relative path, and puts a file with an absolute one at the top."""
        name = plain_name(portable(path, Path(self.folder)))
        is_shared = any(Path(name).is_relative_to(prefix) for prefix in self.shared)
        return os.path.basename(name) if os.path.isabs(name) and not is_shared else name

    def word_on_node(self, word: str) -> str:
        """`name_on_node` for a `FILE[:CHOICE]`, such as one column of a noise curve."""
        path, part = split_choice(word)
        return self.name_on_node(path) + ("" if part is None else f":{part}")

    def require_distinct(self, paths: Iterable[str]) -> None:
        """Refuse files that would arrive under one name."""
        arrivals: dict[str, str] = {}
        for path in sorted(paths):
            other = arrivals.setdefault(self.name_on_node(path), path)
            if other != path:
                raise InputError(
                    f"{path}: on an HTCondor node it would overwrite {other}; rename one"
                )


class _Description(NamedTuple):
    """The parts of a submit description, in the order that Snakemake's plugin wants them."""

    executable: str
    arguments: str
    inputs: list[str]
    outputs: list[str]
    remaps: list[str]


def is_on_node() -> bool:
    """Whether this process is part of a job that HTCondor has carried to a node."""
    return _SUBMIT_HOST in os.environ


def local_path(path: str) -> str:
    """The name under which a rule declares one of the user's files, and this process finds it."""
    if is_on_node():
        return SubmitHost(**json.loads(os.environ[_SUBMIT_HOST])).name_on_node(path)
    return linked(portable(path))


def make_jobs_self_contained(config: Mapping[str, Any], snakefile: str) -> None:
    """Have Snakemake's HTCondor plugin describe jobs that need nothing of the run's folder.

    `config` is the run's whole config, and `snakefile` one of ours.
    """
    # Every job checks the noise curves. One that reads strain declares it.
    checked = {key: value for key, value in config.items() if key != "search"}
    curves = [local_path(path) for path in _curves_in(checked) if os.path.isfile(path)]

    def describe(executor: Any, job: Any, needs_transfer: bool) -> _Description:
        prefixes = executor.workflow.executor_settings.shared_fs_prefixes
        host = SubmitHost(os.getcwd(), _shared_folders(prefixes))
        node_config = {**config, **map_paths(checked, host.word_on_node)}
        # Through JSON, since plain Snakemake may hand over ordered dicts, and YAML dates.
        text = yaml.safe_dump(json.loads(json.dumps(node_config, default=str)), sort_keys=False)
        config_file = state_file("config", ".yaml", text)

        members = job.jobs if job.is_group() else [job]
        outputs = [str(path) for member in members for path in (*member.output, *member.log)]
        for path in outputs:  # HTCondor brings a file back only to a folder that exists.
            Path(path).parent.mkdir(parents=True, exist_ok=True)
        listed = state_file("outputs", ".txt", "".join(f"{path}\n" for path in outputs))

        needed = {*map(str, job.input), *curves}
        host.require_distinct(needed)
        inputs = [name for name in needed if not os.path.isabs(host.name_on_node(name))]
        command = executor.format_job_exec(job).replace("'", "").split()
        return _Description(
            _write_wrapper(host, snakefile, config_file),
            " ".join([listed, *node_arguments(command)]),
            [*inputs, config_file, listed],
            outputs,
            [f"{path} = ./{path}" for path in outputs],
        )

    if not DESCRIBE_JOB.found():
        raise InputError("HTCondor: needs version 0.3 of snakemake-executor-plugin-htcondor")
    DESCRIBE_JOB.replace(describe)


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


def node_arguments(words: Sequence[str]) -> list[str]:
    """The options of a job's Snakemake command that make sense on a node."""
    kept = []
    keeping = False  # The command starts with "-m snakemake".
    for word in words:
        if word.startswith("--"):  # A value with spaces in it is several words by now.
            keeping = word not in _SUBMIT_HOST_OPTIONS
        if keeping:
            kept.append(word)
    return kept


def _shared_folders(prefixes: str | None) -> list[str]:
    words = (word.strip().strip("'\"") for word in (prefixes or "").split(","))
    folders = [os.path.normpath(word) for word in words if word and not word.startswith("..")]
    for folder in folders:
        if not os.path.isabs(folder):
            raise InputError(f"--htcondor-shared-fs-prefixes: {folder}: must be an absolute path")
    return folders


def _curves_in(config: Mapping[str, Any]) -> Iterator[str]:
    for key, value in config.items():
        if isinstance(value, Mapping):
            yield from _curves_in(value)
        elif str(key).endswith("curve") and isinstance(value, str):
            yield split_choice(value).path


def _write_wrapper(host: SubmitHost, snakefile: str, config_file: str) -> str:
    text = _WRAPPER.format(
        variable=_SUBMIT_HOST,
        submit_host=shlex.quote(json.dumps(vars(host))),
        python=shlex.quote(os.environ.get("BINARYGFH_NODE_PYTHON") or PYTHON),
        snakefile=os.path.relpath(os.path.realpath(snakefile), workflow_root().resolve()),
        config=config_file,
    )
    return state_file("job", ".sh", text, 0o755)


if __name__ == "__main__":
    snakefile = str(workflow_root() / sys.argv[1])
    command = [sys.executable, "-m", "snakemake", "--snakefile", snakefile, *sys.argv[2:]]
    os.execv(sys.executable, command)
