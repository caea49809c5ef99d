"""`binarygfh search`."""

from pathlib import Path
from typing import Any

import click

from binarygfh.cli.declared import flags
from binarygfh.cli.options import Command, opened, strain_options
from binarygfh.options import options_of
from binarygfh.physics.design import PAPER_CONFIGURATIONS
from binarygfh.settings import PER_AMPLITUDE, SearchSettings


@click.command(cls=Command)
@strain_options
@click.option(
    "--out",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the results.",
)
@click.option(
    "--lines",
    multiple=True,
    metavar="[H1=]FILE",
    help="Remove these lines, from all detectors or from one. Files add up.",
)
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
def search(
    out: Path,
    lines: tuple[str, ...],
    names: tuple[str, ...],
    limits: bool,
    per_amplitude: int | None,
    **options: Any,
) -> None:
    """Search strain files, and write the candidates and their page to DIR."""
    from binarygfh.io.tables.lines import read_line_lists
    from binarygfh.pipeline.run import search_strain
    from binarygfh.report.console import describe_limits, describe_search
    from binarygfh.report.folder import require_writable, write_limits, write_search
    from binarygfh.sensitivity.limits import measure_limits
    from binarygfh.sensitivity.strain_injections import require_detectors

    if per_amplitude is not None and not limits:
        raise click.UsageError("--per-amplitude has an effect only with --limits")
    require_writable(out, with_limits=limits)
    strains = opened(options)
    line_lists = read_line_lists(lines)
    settings = SearchSettings(
        configurations=[c for c in PAPER_CONFIGURATIONS if c.name in names or not names],
        lines=line_lists.pop(None, ()),
        detector_lines={str(detector): own for detector, own in line_lists.items()},
        **{key: value for key, value in options.items() if value is not None},
    )
    if limits:
        require_detectors(strains)
    result = search_strain(strains, settings, progress=True)
    write_search(out, strains, result)
    click.echo(describe_search(result))
    if limits:
        measured = measure_limits(
            strains, result, per_amplitude or PER_AMPLITUDE.default, progress=True
        )
        write_limits(out / "limits", measured)
        click.echo(describe_limits(measured))
    click.echo(f"Open {click.format_filename(out / 'candidates.html')}")
