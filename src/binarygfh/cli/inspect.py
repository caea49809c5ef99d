"""The command `binarygfh inspect`."""

from typing import Any

import click

from binarygfh.cli.declared import flag_name, flags
from binarygfh.cli.options import Command
from binarygfh.io.request import StrainRequest
from binarygfh.options import options_of

_READING = ("start", "end", "detector", "channel", "quality", "segments", "vetoes")


@click.command(cls=Command)
@click.argument("files", nargs=-1, required=True, metavar="FILE...", type=click.Path())
@flags({name: options_of(StrainRequest)[name] for name in _READING})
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
    from binarygfh.jobs.search.opening import open_files
    from binarygfh.report.inspection import describe, summarise

    request = StrainRequest(**options)
    request.check(flag_name)
    strains = open_files(request)
    for strain in strains.values():
        strain.require_live()
    click.echo("\n\n".join(describe(each, summarise(each, band)) for each in strains.values()))
