"""Runs the workflow that comes with the package, in a folder of the user's choice."""

import io
import logging
import os
import sys
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping, Sequence
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

import yaml

from binarygfh.errors import InputError
from binarygfh.jobs.arguments import refuse_repeated, regrouped
from binarygfh.jobs.execution import profile_path, stand_in_for_home
from binarygfh.jobs.folder import state_file
from binarygfh.jobs.progress import LOG, progress_shown
from binarygfh.paper.plan.config import validate_config
from binarygfh.paper.plan.config_text import parse_settings, read_config
from binarygfh.paper.plan.sources import (
    anchored,
    defaults,
    flattened,
    map_paths,
    merged,
    portable,
    workflow_root,
)
from binarygfh.paper.plan.variants import campaign_plans

# With any of these, the user wants to read what Snakemake prints, or has chosen how much.
PRINTING_OPTIONS = (
    *("dryrun", "lint", "summary", "detailed_summary", "print_compilation", "containerize"),
    *("dag", "rulegraph", "filegraph", "d3dag", "list_rules", "list_target_rules"),
    *("list_changes", "list_input_changes", "list_params_changes", "list_untracked"),
    *("list_conda_envs", "conda_cleanup_envs", "conda_create_envs_only", "archive", "touch"),
    *("unlock", "cleanup_metadata", "cleanup_shadow", "container_cleanup_images"),
    *("delete_all_output", "delete_temp_output", "generate_unit_tests"),
    *("verbose", "printshellcmds", "debug", "debug_dag", "show_failed_logs", "logger", "quiet"),
)

_STATED = Path("results/config.yaml")

# What to look at once a target is made.
_HIGHLIGHTS = {
    "all": {"Summary": "results/tables/summary.html", "Figures": "results/figures"},
    "deep": {"Comparison": "results/tables/comparison.csv", "Figures": "results/figures"},
    "remnant": {"Table": "results/tables/remnant.csv", "Figures": "results/figures"},
    "search": {"Candidates": "results/search/candidates.html"},
    "limits": {
        "Candidates": "results/search/limits/candidates.html",
        "Limits": "results/search/limits",
    },
}


def run_campaign(directory: Path, quick: bool, cores: int | None, words: Sequence[str]) -> bool:
    """Check the config, then hand this process over to Snakemake.

    Parameters
    ----------
    directory
        The run's folder, which becomes the working directory.
    quick
        Whether to lay config/quick.yaml over the defaults.
    cores
        How many to use. By default Snakemake's arguments say, or else all are used.
    words
        Snakemake's arguments.

    Returns
    -------
    Whether the run succeeded. Under the progress bar, a failure raises `InputError` with its cause.
    """
    # The HTCondor plugin is imported wherever it is installed, and warns where there is no pool.
    warnings.filterwarnings("ignore", "The environment variable CONDOR_CONFIG")
    from snakemake.cli import args_to_api, parse_cores

    parser, args = _parse([f"--cores={cores}", *words] if cores else words)
    config = _config(args, quick, directory)
    _check(config)
    _anchor_paths(args, parser, directory, words)
    if args.cores is None and args.jobs is None:
        args.cores = parse_cores("all")

    directory.mkdir(parents=True, exist_ok=True)
    os.chdir(directory)
    stand_in_for_home()
    # One file inside the folder reaches cluster jobs unharmed; quoted arguments do not.
    text = yaml.safe_dump(map_paths(config, portable), sort_keys=False)
    args.configfile = [Path(state_file("config", ".yaml", text))]
    args.config = None
    if any(getattr(args, name) != parser.get_default(name) for name in PRINTING_OPTIONS):
        return bool(args_to_api(args, parser))

    with progress_shown() as progress:
        succeeded = args_to_api(args, parser)
    if progress.was_interrupted:
        raise KeyboardInterrupt
    if not succeeded:
        raise InputError(f"{progress.failure()} (log: {directory / LOG})")
    if not progress.jobs_done:
        print("Everything is up to date.")
    for label, path in _highlights(args):
        shown = os.fsencode(directory / path).decode(errors="replace")
        print(f"{label}: {shown}")
    return True


def check_plain_snakemake(workflow: Any) -> None:
    """Refuse what a plain `snakemake` command has dropped of the user's settings and options."""
    from snakemake.cli import get_argument_parser

    for path in workflow.config_settings.configfiles:
        read_config(path)
    parse_settings(workflow.config_settings.config_args or ())
    if words := _plain_snakemake_words():
        refuse_repeated(words, get_argument_parser())


def only_reports() -> bool:
    """Whether this is a plain `snakemake --report`, which runs no job."""
    options = {word.partition("=")[0] for word in _plain_snakemake_words()}
    return bool(options & {"--report", "--reporter"}) and "--report-after-run" not in options


def whole_config(given: Mapping[str, Any]) -> dict[str, Any]:
    """The user's settings over the defaults. A report without any takes those of the results."""
    if not given and only_reports() and _STATED.is_file():
        given = read_config(_STATED)
    return dict(map_paths(merged(defaults(), given), portable))


def _plain_snakemake_words() -> list[str]:
    command = Path(sys.argv[0])
    is_plain = command.stem == "snakemake" or command.parts[-2:] == ("snakemake", "__main__.py")
    return sys.argv[1:] if is_plain else []


def _parse(words: Sequence[str]) -> tuple[ArgumentParser, Namespace]:
    """Snakemake's reading of the user's arguments, with the profiles applied."""
    from snakemake.cli import get_argument_parser, parse_args

    given = regrouped(words, get_argument_parser())
    for index in range(1, len(given)):
        if given[index - 1] == "--profile":
            given[index] = profile_path(given[index])
    snakefile = workflow_root() / "Snakefile"
    default_profile = workflow_root() / "profiles" / "default"
    ours = ["--snakefile", str(snakefile), "--workflow-profile", str(default_profile)]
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


def _anchor_paths(
    args: Namespace, parser: ArgumentParser, directory: Path, words: Sequence[str]
) -> None:
    """Make the paths among the arguments keep their meaning once the run is in `directory`."""
    for name, value in vars(args).items():
        if isinstance(value, Path) and value != parser.get_default(name):
            setattr(args, name, value.absolute())
    if args.report:
        args.report_after_run = not args.dryrun
        is_named = any(word.endswith(args.report.name) for word in words)
        if not is_named:
            args.report = directory.absolute() / args.report.name
    args.targets = [_target(target, directory) for target in args.targets]


def _highlights(args: Namespace) -> list[tuple[str, Path]]:
    """A label and a path from the run's folder, for each thing that the user will want to open."""
    found = [("Log", LOG)]
    for target in args.targets or ["all"]:
        named = _HIGHLIGHTS.get(target, {"Made": target})
        found += [(label, Path(path)) for label, path in named.items()]
    if args.report:
        found.append(("Report", Path(portable(str(args.report)))))
    return [(label, path) for label, path in dict.fromkeys(found) if path.exists()]


def _config(args: Namespace, quick: bool, directory: Path) -> dict[str, Any]:
    """The defaults, --quick, the user's files and their --config, with absolute paths.

    A report without any of those takes the settings of the results in `directory`.
    """
    layers = [defaults()]
    if quick:
        layers.append(read_config(workflow_root() / "config" / "quick.yaml"))
    elif args.report and not (args.configfile or args.config) and (directory / _STATED).is_file():
        stated = read_config(directory / _STATED)
        layers.append(map_paths(stated, lambda path: anchored(path, directory)))

    def add(values: dict[str, Any], *folders: Path) -> None:
        layers.append(map_paths(values, lambda path: anchored(path, Path.cwd(), *folders)))

    for path in args.configfile:
        add(read_config(path), path.parent, directory)
    add(parse_settings(args.config or ()))
    return merged(*layers)


def _check(config: dict[str, Any]) -> None:
    """Refuse a bad config before DIR exists. The workflow checks again, and gives any notes."""
    logging.disable(logging.WARNING)
    try:
        # Strain is left to the workflow, which remembers what it has measured of it.
        if any(key.endswith("noise.strain") and paths for key, paths in flattened(config).items()):
            validate_config(config)
        else:
            campaign_plans(config)
    finally:
        logging.disable(logging.NOTSET)


def _target(target: str, directory: Path) -> str:
    """A target is named from DIR; DIR/results/..., as a shell completes it, is the same file."""
    full = Path(os.path.abspath(target))
    results = Path(os.path.abspath(directory), "results")
    return str(full.relative_to(results.parent)) if full.is_relative_to(results) else target
