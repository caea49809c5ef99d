"""The command `binarygfh inspect`."""

from typing import Any

import click

from binarygfh.cli.options import Command, opened, strain_options


@click.command(cls=Command)
@strain_options
@click.option(
    "--band",
    nargs=2,
    type=float,
    default=(71.0, 169.0),
    show_default=True,
    metavar="LOW HIGH",
    help="The band in which to measure and judge the noise, in Hz.",
)
def inspect(band: tuple[float, float], **options: Any) -> None:
    """Show the format, span and noise level of strain files, and their gaps with reasons."""
    from binarygfh.report.inspection import describe, summarise

    strains = opened(options)
    for strain in strains.values():
        strain.require_live()
    click.echo("\n\n".join(describe(each, summarise(each, band)) for each in strains.values()))
