"""The command `binarygfh inspect`."""

from typing import Any

import click

from binarygfh.cli.options import opened, strain_options


@click.command()
@strain_options
@click.option(
    "--band",
    nargs=2,
    type=float,
    default=(71.0, 169.0),
    show_default=True,
    metavar="LOW HIGH",
    help="The band in which to measure the noise, in Hz.",
)
def inspect(band: tuple[float, float], **options: Any) -> None:
    """Show the format, span, gaps and noise level of strain files."""
    from binarygfh.report.inspection import describe, summarise

    strains = opened(options)
    for strain in strains.values():
        strain.require_live()
    click.echo("\n\n".join(describe(each, summarise(each, band)) for each in strains.values()))
