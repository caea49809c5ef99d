"""`binarygfh design`."""

import click

from binarygfh.cli.options import Command, chosen_curve, curve_options, range_option


@click.command(cls=Command)
@curve_options
@range_option("--band", 2, 4000, "Band in Hz, instead of the best one.")
@range_option("--chirp-mass", 1e-4, 1, "Chirp masses to cover.  [default: 0.01 0.1]")
def design(
    asd: str | None,
    psd: str | None,
    band: tuple[float, float] | None,
    chirp_mass: tuple[float, float] | None,
) -> None:
    """Print the best band, the configurations and their reach for a noise curve.

    Without a curve this derives the paper's Table 1: its band, with the O4a noise.
    """
    from binarygfh.paper.design_table import describe_design
    from binarygfh.physics.design import PAPER_CONFIGURATIONS

    if not (asd or psd or band):
        band = PAPER_CONFIGURATIONS[0].band
    click.echo(describe_design(chosen_curve(asd, psd), band, chirp_mass or (0.01, 0.1)))
