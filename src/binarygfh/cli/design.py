"""`binarygfh design`."""

import click

from binarygfh.cli.options import Command, chosen_curve, curve_options, range_option

# The limits of the options. The paper's Sec. III D goes down to 2 Hz.
_BAND_EDGES = (2.0, 4000.0)  # Hz
_NARROWEST_BAND = 1.0  # Hz
_CHIRP_MASSES = (1e-4, 1.0)  # solar masses
_PAPER_CHIRP_MASSES = (0.01, 0.1)


@click.command(cls=Command)
@curve_options
@range_option("--band", *_BAND_EDGES, "Band in Hz, at least 1 Hz wide, instead of the best one.")
@range_option("--chirp-mass", *_CHIRP_MASSES, "Chirp masses to cover.  [default: 0.01 0.1]")
def design(
    asd: str | None,
    psd: str | None,
    band: tuple[float, float] | None,
    chirp_mass: tuple[float, float] | None,
) -> None:
    """Print the best band, the configurations and their reach for a noise curve.

    Without a curve this derives the paper's Table 1: its band, with the O4a noise.
    """
    from binarygfh.io.notes import note
    from binarygfh.paper.design_table import describe_design
    from binarygfh.physics.design import PAPER_CONFIGURATIONS

    chirp_mass = chirp_mass or _PAPER_CHIRP_MASSES
    if band:
        _require_searchable(band, chirp_mass)
    elif asd is None and psd is None:
        band = PAPER_CONFIGURATIONS[0].band
    whole = chosen_curve(asd, psd)
    curve = whole.measured_part()
    if (
        band
        and curve is not whole
        and not curve.frequencies[0] <= band[0] < band[1] <= curve.frequencies[-1]
    ):
        whole.require_band(*band)
        note("--band: it reaches into that part of the curve, so the reach below is no detector's")
        curve = whole
    click.echo(describe_design(curve, band, chirp_mass))


def _require_searchable(band: tuple[float, float], chirp_mass: tuple[float, float]) -> None:
    """Refuse a band too narrow to hold a track."""
    from binarygfh.physics.design import derive_configurations

    low, high = band
    if round(high - low, 9) < _NARROWEST_BAND:
        raise click.UsageError(
            f"--band: {low:.10g}-{high:.10g} Hz is under the limit of {_NARROWEST_BAND:g} Hz"
        )
    for configuration in derive_configurations(band, chirp_mass):
        if configuration.duration < configuration.t_fft:
            raise click.UsageError(
                f"--band: a chirp mass of {max(configuration.chirp_mass):.3g} crosses "
                f"{low:g}-{high:g} Hz within one FFT of {configuration.t_fft:g} s; widen the band"
            )
