"""HTCondor without a shared file system: what a job takes along, and how it starts on its node.

A job runs in an empty scratch folder, with the node's own installation of the workflow. It is sent
the run's whole config, with each path changed to the name under which that file arrives.
"""

import getpass
import json
import os
import shlex
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from binarygfh.errors import InputError
from binarygfh.io.tables.choice import split_choice
from binarygfh.jobs.folder import PYTHON, state_file
from binarygfh.jobs.links import linked, plain_name
from binarygfh.paper.plan.sources import map_paths, portable, workflow_root

# Set on a node only: the fields of the run's `SubmitHost`, as JSON.
_SUBMIT_HOST = "BINARYGFH_SUBMIT_HOST"

# Pools start jobs with no HOME or PATH, and perhaps under a user that has no name.
_WRAPPER = """\
#!/bin/sh
export HOME="$PWD" PATH="${{PATH:-/usr/bin:/bin}}" USER="${{USER:-nobody}}"
export {variable}={submit_host}
exec {python} -m binarygfh.jobs.condor --configfile {config} "$@"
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
        for path in paths:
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


def local_path(path: str) -> str:
    """The name under which a rule declares one of the user's files, and this process finds it."""
    if submit_host := os.environ.get(_SUBMIT_HOST):
        return SubmitHost(**json.loads(submit_host)).name_on_node(path)
    return linked(portable(path))


def make_jobs_self_contained(
    executor_class: Any,
    shared_prefixes: str | None,
    config: Mapping[str, Any],
    strain_files: Sequence[str],
    state_files: Sequence[str],
) -> None:
    """Have Snakemake's HTCondor plugin describe jobs that need nothing of the run's folder.

    By itself the plugin (0.3) returns no logs, sends scripts under names that lead out of the
    job's folder, and puts the run's folder into the remaps unescaped. It has no option for these.

    Parameters
    ----------
    executor_class
        The plugin's `Executor`.
    shared_prefixes
        The value of `--htcondor-shared-fs-prefixes`.
    config
        The run's whole config.
    strain_files
        Every strain file that some job reads.
    state_files
        What every job needs of the run's state, beside the config.
    """
    host = SubmitHost(os.getcwd(), _shared_folders(shared_prefixes))
    # Every job checks the noise curves. The files under `search` reach it through the index.
    checked = {key: value for key, value in config.items() if key != "search"}
    curves = [local_path(path) for path in _paths_in(checked) if os.path.isfile(path)]
    host.require_distinct([*curves, *strain_files])
    node_config = {**config, **map_paths(checked, host.word_on_node)}
    # Through JSON, since plain Snakemake may hand over ordered dicts, and YAML dates.
    text = yaml.safe_dump(json.loads(json.dumps(node_config, default=str)), sort_keys=False)
    config_file = state_file("config", ".yaml", text)
    wrapper = _write_wrapper(host, config_file)
    sent = [name for name in curves if not os.path.isabs(host.name_on_node(name))]
    sent += [config_file, *state_files]

    def describe(executor: Any, job: Any, needs_transfer: bool) -> _Description:
        executor.shared_fs_prefixes = ["..", *host.shared]  # The scripts' names start with "..".
        inputs, outputs, _ = executor._get_files_for_transfer(job)
        inputs = sorted({*inputs, *sent} - {os.path.normpath(executor.get_snakefile())})
        members = job.jobs if job.is_group() else [job]
        outputs += [str(log) for member in members for log in member.log]
        for path in outputs:  # HTCondor brings a file back only to a folder that exists.
            Path(path).parent.mkdir(parents=True, exist_ok=True)
        arguments = node_arguments(executor._get_base_exec_and_args(job)[1].split())
        remaps = [f"{path} = ./{path}" for path in outputs]
        return _Description(wrapper, " ".join(arguments), inputs, outputs, remaps)

    if not hasattr(executor_class, "_get_exec_args_and_transfer_files"):
        raise InputError("HTCondor: needs version 0.3 of snakemake-executor-plugin-htcondor")
    executor_class._get_exec_args_and_transfer_files = describe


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


def _paths_in(config: Mapping[str, Any]) -> list[str]:
    paths = []

    def note(path: str) -> str:
        paths.append(split_choice(path).path)
        return path

    map_paths(config, note)
    return paths


def _write_wrapper(host: SubmitHost, config_file: str) -> str:
    text = _WRAPPER.format(
        variable=_SUBMIT_HOST,
        submit_host=shlex.quote(json.dumps(vars(host))),
        python=shlex.quote(os.environ.get("BINARYGFH_NODE_PYTHON") or PYTHON),
        config=config_file,
    )
    return state_file("job", ".sh", text, 0o755)


if __name__ == "__main__":
    snakefile = str(workflow_root() / "Snakefile")
    command = [sys.executable, "-m", "snakemake", "--snakefile", snakefile, *sys.argv[1:]]
    os.execv(sys.executable, command)
