"""`binarygfh search`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from binarygfh.cli.declared import flag_name, flags, given, repeatable_command
from binarygfh.cli.options import Command
from binarygfh.cores import spreading_over, uncollected
from binarygfh.io.request import StrainRequest
from binarygfh.options import options_of
from binarygfh.physics.design import PAPER_CONFIGURATIONS
from binarygfh.progress import clear, shown, step
from binarygfh.settings import PER_AMPLITUDE, SearchSettings

# These say where and how the work is done, and change no result.
_NOT_RECORDED = ("out", "cores", "profile", "disk_gb")


@click.command(cls=Command)
@click.argument("files", nargs=-1, metavar="[FILE]...", type=click.Path())
@click.option(
    "--out",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the results. A search that was interrupted there resumes.",
)
@flags(options_of(StrainRequest))
@click.option(
    "--configuration",
    "names",
    multiple=True,
    type=click.Choice([each.name for each in PAPER_CONFIGURATIONS], case_sensitive=False),
    help="Search only this one; may be repeated.  [default: all]",
)
@flags(options_of(SearchSettings))
@click.option("--limits", is_flag=True, help="Also inject signals, and write DIR/limits.")
@flags({"per_amplitude": PER_AMPLITUDE})
@click.option("--cores", type=click.IntRange(1, 4096), help="Cores to use.  [default: 1]")
@click.option(
    "--profile",
    metavar="NAME",
    help="Run the jobs on a cluster: slurm, htcondor, or the folder of a Snakemake profile.",
)
@click.option("--plan", is_flag=True, help="Print what the search would take and reach, and stop.")
def search(
    out: Path | None,
    names: tuple[str, ...],
    limits: bool,
    per_amplitude: int | None,
    cores: int | None,
    profile: str | None,
    plan: bool,
    **options: Any,
) -> None:
    """Search strain files or an observing run, and write the events and their page to DIR."""
    request = StrainRequest(**given(options, StrainRequest))
    request.check(flag_name)
    if not request.names_strain:
        raise click.UsageError("name the strain files to search, or an observing run with --run")
    if out is None and not plan:
        raise click.UsageError("Missing option '--out'.")
    if per_amplitude is not None and not limits:
        raise click.UsageError("--per-amplitude has an effect only with --limits")
    if cores is not None and profile is not None:
        raise click.UsageError("give --cores or --profile, not both: the profile sets the jobs")

    with shown():
        with step("Loading the libraries"), uncollected():
            from binarygfh.io.notes import collected
            from binarygfh.jobs.folder import holding
            from binarygfh.jobs.search.cluster import find_profile, run_on_cluster
            from binarygfh.jobs.search.forecast import forecast
            from binarygfh.jobs.search.local import run_here
            from binarygfh.jobs.search.memory import require_memory
            from binarygfh.jobs.search.stages import run_limits
            from binarygfh.jobs.search.store import CHUNKS, Store, remove_blocks
            from binarygfh.jobs.search.work import Work
            from binarygfh.report.console import describe_search
            from binarygfh.report.folder import add_limits, require_writable, write_search
            from binarygfh.report.limits import Limits
            from binarygfh.sensitivity.strain_injections import require_detectors

        if profile is not None:
            profile = find_profile(profile)
        if out is not None:
            require_writable(out, limits)
        chosen = [each for each in PAPER_CONFIGURATIONS if each.name in names or not names]
        with collected([]) as notes:
            settings = given(options, SearchSettings)
            work = Work(request, out or Path(), configurations=chosen, **settings)
        sources = per_amplitude or PER_AMPLITUDE.default
        if limits:
            require_detectors(work.strains)
        if plan or out is None:
            with collected(notes), step("Planning"):
                echo(forecast(work, out is not None, cores or 1, sources if limits else None))
            return

        if profile is None:
            require_memory(work, limits)
        store = Store(work)
        here = partial(run_here, work, cores or 1)
        execute = here if profile is None else partial(run_on_cluster, work, profile)
        with holding(out, leftovers=[".", CHUNKS, "limits", "skymaps", "figures"]):
            with collected(notes):
                work.check_samples()
                result = store.search(execute, notes)
            result.record["command"] = [*repeatable_command(_NOT_RECORDED), "--out", "DIR"]
            with collected(notes), spreading_over(cores or 1):
                write_search(out, work.strains, result)
            echo(describe_search(result))
            if limits:
                run = partial(store.run, execute)
                measured = Limits.of(run_limits(work.strains, result.record, sources, run))
                add_limits(out, measured, page=out / "candidates.html")
                echo(str(measured))
            remove_blocks(out)
    click.echo(f"Open {click.format_filename(out / 'candidates.html')}")


def echo(text: str) -> None:
    """Print while the progress line may be there."""
    clear()
    click.echo(text)
