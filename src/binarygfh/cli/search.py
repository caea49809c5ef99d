"""`binarygfh search`."""

from pathlib import Path
from typing import Any

import click

from binarygfh.cli.options import Between, opened, strain_options


@click.command()
@strain_options
@click.option(
    "--out",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the results.",
)
@click.option("--lines", metavar="FILE", help="Leave out these frequency ranges.")
@click.option(
    "--configuration",
    "names",
    multiple=True,
    type=click.Choice(["tfft4", "tfft3", "tfft2", "tfft1", "tfft0.5"]),
    help="Search only this one; may be repeated.  [default: all]",
)
@click.option(
    "--statistic",
    type=click.Choice(["hough", "deep"]),
    help="The paper's, or ours, which sees farther and costs more.  [default: hough]",
)
@click.option(
    "--min-coverage",
    type=Between(0.05, 1),
    help="The least share of a window that must hold data.  [default: 0.25]",
)
@click.option(
    "--stride", type=Between(0.01, 1), help="Step between windows, in windows.  [default: 0.125]"
)
@click.option(
    "--max-false-alarm",
    type=Between(0, 1, min_open=True),
    help="List candidates up to this false-alarm probability.  [default: 0.5]",
)
@click.option(
    "--background",
    type=click.IntRange(1),
    help="Noise-only copies of the search.  [default: more for less data]",
)
@click.option("--follow-ups", type=click.IntRange(0), help="Candidates to refine.  [default: 10]")
@click.option("--seed", type=click.IntRange(0), help="Of background and injections.  [default: 0]")
@click.option("--limits", is_flag=True, help="Also inject signals, and write DIR/limits.")
@click.option(
    "--per-amplitude",
    type=click.IntRange(1),
    default=20,
    help="With --limits, injections at each of 35 amplitudes.  [default: 20]",
)
def search(
    out: Path,
    lines: str | None,
    names: tuple[str, ...],
    limits: bool,
    per_amplitude: int,
    **options: Any,
) -> None:
    """Search strain files, and write the candidates and their page to DIR."""
    from binarygfh.io.tables.text_tables import read_lines
    from binarygfh.physics.design import PAPER_CONFIGURATIONS
    from binarygfh.pipeline.run import search_strain
    from binarygfh.pipeline.settings import SearchSettings
    from binarygfh.report.console import describe_limits, describe_search
    from binarygfh.report.folder import require_writable, write_limits, write_search
    from binarygfh.sensitivity.limits import measure_limits
    from binarygfh.sensitivity.strain_injections import require_detectors

    require_writable(out)
    strains = opened(options)
    settings = SearchSettings(
        configurations=[c for c in PAPER_CONFIGURATIONS if c.name in names or not names],
        lines=read_lines(lines) if lines else (),
        **{key: value for key, value in options.items() if value is not None},
    )
    if limits:
        require_detectors(strains)
    result = search_strain(strains, settings, progress=True)
    write_search(out, strains, result)
    click.echo(describe_search(result))
    if limits:
        measured = measure_limits(strains, result, per_amplitude, progress=True)
        write_limits(out / "limits", measured)
        click.echo(describe_limits(measured))
    click.echo(f"Open {click.format_filename(out / 'candidates.html')}")
