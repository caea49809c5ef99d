"""`binarygfh search`."""

from pathlib import Path
from typing import Any

import click

from binarygfh.cli.declared import flag_name, flags, given, repeatable_command
from binarygfh.cli.options import Command
from binarygfh.io.request import StrainRequest
from binarygfh.options import options_of
from binarygfh.physics.design import PAPER_CONFIGURATIONS
from binarygfh.settings import PER_AMPLITUDE, SearchSettings

# These say where and how the work is done, and change no result.
_NOT_RECORDED = ("out", "cores", "disk_gb")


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
@click.option(
    "--cores", type=click.IntRange(1, 4096), default=1, show_default=True, help="Cores to use."
)
@click.option("--plan", is_flag=True, help="Print what the search would take and reach, and stop.")
def search(
    out: Path | None,
    names: tuple[str, ...],
    limits: bool,
    per_amplitude: int | None,
    cores: int,
    plan: bool,
    **options: Any,
) -> None:
    """Search strain files or an observing run, and write the events and their page to DIR."""
    from binarygfh.jobs.search.forecast import forecast
    from binarygfh.jobs.search.local import run_limits, run_search
    from binarygfh.jobs.search.opening import line_settings, open_request
    from binarygfh.jobs.search.store import DOWNLOADS, holding
    from binarygfh.jobs.search.work import Work
    from binarygfh.report.console import describe_limits, describe_search
    from binarygfh.report.folder import add_limits, require_writable, write_search
    from binarygfh.sensitivity.strain_injections import require_detectors

    request = StrainRequest(**given(options, StrainRequest))
    request.check(flag_name)
    if not request.names_strain:
        raise click.UsageError("name the strain files to search, or an observing run with --run")
    if out is None and not plan:
        raise click.UsageError("Missing option '--out'.")
    if per_amplitude is not None and not limits:
        raise click.UsageError("--per-amplitude has an effect only with --limits")
    if out is not None:
        require_writable(out, limits)
    settings = SearchSettings(
        configurations=[c for c in PAPER_CONFIGURATIONS if c.name in names or not names],
        **line_settings(request),
        **given(options, SearchSettings),
    )
    work = Work(open_request(request, (out or Path()) / DOWNLOADS), settings)
    sources = per_amplitude or PER_AMPLITUDE.default
    if limits:
        require_detectors(work.opened.strains)
    if plan or out is None:
        click.echo(forecast(work, out, cores, sources if limits else None))
        return

    with holding(out):
        result = run_search(work, out, cores)
        result.record["command"] = [*repeatable_command(_NOT_RECORDED), "--out", "DIR"]
        write_search(out, work.opened.strains, result)
        click.echo(describe_search(result))
        if limits:
            measured = run_limits(work, result.record, out, cores, sources)
            add_limits(out, measured, page=out / "candidates.html")
            click.echo(describe_limits(measured))
    click.echo(f"Open {click.format_filename(out / 'candidates.html')}")
