"""The command `binarygfh inspect`."""

import click


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...", type=click.Path())
@click.option("--detector", help="Show only this detector, and assume it where a file names none.")
@click.option("--channel", help="The channel to read from files that hold several.")
@click.option("--segments", metavar="FILE", type=click.Path(), help="Use only these GPS segments.")
@click.option(
    "--band",
    nargs=2,
    type=float,
    default=(71.0, 169.0),
    show_default=True,
    metavar="LOW HIGH",
    help="The band in which to measure the noise, in Hz.",
)
def inspect(
    files: tuple[str, ...],
    detector: str | None,
    channel: str | None,
    segments: str | None,
    band: tuple[float, float],
) -> None:
    """Show the format, span, gaps and noise level of strain files."""
    from binarygfh.io.strain import open_strain
    from binarygfh.io.strain_summary import describe, summarise
    from binarygfh.io.text_tables import read_segments

    wanted = None if segments is None else read_segments(segments)
    strains = open_strain(files, detector=detector, channel=channel, segments=wanted)
    for strain in strains.values():
        strain.require_live()
    click.echo("\n\n".join(describe(each, summarise(each, band)) for each in strains.values()))
