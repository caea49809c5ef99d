"""Runs the workflow that comes with the package, in a folder of the user's choice."""

import getpass
import io
import os
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import redirect_stderr
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import yaml

from binarygfh.errors import InputError
from binarygfh.jobs.folder import STATE, state_file
from binarygfh.jobs.plan import Plan
from binarygfh.jobs.sources import (
    anchored,
    map_paths,
    merged,
    portable,
    read_config,
    workflow_root,
)


def run_campaign(directory: Path, quick: bool, cores: int | None, words: Sequence[str]) -> bool:
    """Check the config, then hand this process over to Snakemake. True if it succeeds."""
    # The HTCondor plugin is imported wherever it is installed, and warns where there is no pool.
    warnings.filterwarnings("ignore", "The environment variable CONDOR_CONFIG")
    from snakemake.cli import args_to_api, parse_cores

    parser, args = _parse(words)
    config = _config(args, quick)
    Plan(config)

    for name, value in vars(args).items():
        if isinstance(value, Path) and value != parser.get_default(name):
            setattr(args, name, value.absolute())
    if args.report:
        args.report_after_run = not args.dryrun
        if not any(word.endswith(args.report.name) for word in words):
            args.report = directory.absolute() / args.report.name
    args.targets = [_target(target, directory) for target in args.targets]
    if cores:
        args.cores = cores
    elif args.cores is None and args.jobs is None:
        args.cores = parse_cores("all")

    directory.mkdir(parents=True, exist_ok=True)
    os.chdir(directory)
    _stand_in_for_home()
    # One file inside the folder reaches cluster jobs unharmed; quoted arguments do not.
    text = yaml.safe_dump(map_paths(config, portable), sort_keys=False)
    args.configfile, args.config = [Path(state_file("config", ".yaml", text))], None
    return bool(args_to_api(args, parser))


def _parse(words: Sequence[str]) -> tuple[ArgumentParser, Namespace]:
    """Snakemake's reading of the user's arguments, with the profiles applied."""
    from snakemake.cli import parse_args

    root, given = workflow_root(), []
    for word in words:
        given += word.split("=", 1) if word.startswith("--profile=") else [word]
    for i in range(1, len(given)):
        if given[i - 1] == "--profile":
            given[i] = _profile(given[i])
    snakefile = root / "Snakefile"
    ours = ["--snakefile", str(snakefile), "--workflow-profile", str(root / "profiles/default")]
    try:
        with redirect_stderr(io.StringIO()) as said:
            parser, args = parse_args([*ours, *given])
    except SystemExit as stop:
        if not stop.code:
            raise
        last = said.getvalue().strip().rpartition("\n")[2]
        raise InputError(f"snakemake: {last.rpartition('error: ')[2]}") from None
    except Exception as error:
        raise InputError(f"snakemake: {error}") from error
    if args.directory or Path(args.snakefile) != snakefile:
        raise InputError("--directory and --snakefile: DIR and the package already set these")
    return parser, args


def _profile(name: str) -> str:
    bundled = workflow_root() / "workflow" / "profiles" / name
    if name not in ("slurm", "htcondor") or any(Path(name).glob("*.yaml")):
        return name
    if not find_spec(f"snakemake_executor_plugin_{name}"):
        raise InputError(f"--profile {name}: first pip install snakemake-executor-plugin-{name}")
    return str(bundled)


def _config(args: Namespace, quick: bool) -> dict[str, Any]:
    """The defaults, --quick, the user's files and their --config, with absolute paths."""
    from snakemake.cli import parse_config

    ours = ["config.yaml", "quick.yaml"] if quick else ["config.yaml"]
    layers = [read_config(workflow_root() / "config" / name) for name in ours]

    def add(values: dict[str, Any], *folders: Path) -> None:
        layers.append(map_paths(values, lambda path: anchored(path, Path.cwd(), *folders)))

    for path in args.configfile:
        add(read_config(path), path.parent)
    try:
        add(parse_config(args.config))
    except ValueError as error:
        raise InputError(f"--config {' '.join(args.config)}: give KEY=VALUE pairs") from error
    return merged(*layers)


def _target(target: str, directory: Path) -> str:
    """A target is named from DIR; DIR/results/..., as a shell completes it, is the same file."""
    full, results = Path(os.path.abspath(target)), Path(os.path.abspath(directory), "results")
    return str(full.relative_to(results.parent)) if full.is_relative_to(results) else target


def _stand_in_for_home() -> None:
    """Snakemake and Matplotlib want a cache folder, and Snakemake the name of the user."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    nearest = next(folder for folder in (cache, *cache.parents) if os.path.exists(folder))
    if not (os.environ.get("HOME") and os.path.isdir(nearest) and os.access(nearest, os.W_OK)):
        os.environ["XDG_CACHE_HOME"] = str(STATE.absolute() / "cache")
        os.environ.setdefault("MPLCONFIGDIR", str(STATE.absolute() / "matplotlib"))
    try:
        getpass.getuser()
    except (KeyError, OSError):
        os.environ["USER"] = str(os.getuid())
