"""`binarygfh simulate`."""

from pathlib import Path

import click

from binarygfh.cli.options import Between, Command, chosen_curve, curve_options

_GPS = Between(0, 2e9)


@click.command(cls=Command, context_settings={"show_default": True})
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--detector", type=click.Choice(["H1", "L1", "V1", "K1"]), default="L1")
@click.option("--start", type=click.IntRange(0, 2 * 10**9), default=1368973312, help="GPS s.")
@click.option("--duration", type=click.IntRange(1, 10**7), default=4096, help="In s.")
@click.option("--sample-rate", type=click.IntRange(512, 16384), default=4096, help="In Hz.")
@curve_options
@click.option("--seed", type=click.IntRange(0), default=0, help="Of the noise.")
@click.option("--chirp-mass", type=Between(1e-3, 1), help="Add an inspiral, in solar masses.")
@click.option("--distance", type=Between(1e-3, 1e9), help="Its distance in kpc.")
@click.option("--coalescence", type=_GPS, help="Its GPS time.  [default: the file's end]")
def simulate(
    file: Path,
    detector: str,
    start: int,
    duration: int,
    sample_rate: int,
    asd: str | None,
    psd: str | None,
    seed: int,
    chirp_mass: float | None,
    distance: float | None,
    coalescence: float | None,
) -> None:
    """Write Gaussian noise, and perhaps a signal, as a GWOSC HDF5 file.

    The signal is a 3.5PN inspiral of equal masses, face-on, and overhead at LIGO Livingston when it
    coalesces. The noise differs between detectors, starts and seeds.
    """
    from binarygfh.io.strain.gwosc_writer import write_gwosc
    from binarygfh.physics.response import Orientation
    from binarygfh.simulation.strain import Source, noise_blocks, with_source

    if (chirp_mass is None) != (distance is None) or not (coalescence is None or chirp_mass):
        raise click.UsageError("a signal needs both --chirp-mass and --distance")
    if file.exists():
        raise click.ClickException(f"{click.format_filename(file)}: exists; delete it first")
    size = duration * sample_rate
    blocks = noise_blocks(
        chosen_curve(asd, psd), sample_rate, size, seed, start, *detector.encode()
    )
    if chirp_mass and distance:
        time = start + duration if coalescence is None else coalescence
        source = Source(chirp_mass, distance, time, Orientation.overhead("L1", time))
        blocks = with_source(blocks, source, detector, start, sample_rate)
    write_gwosc(
        file, blocks, start=start, sample_rate=sample_rate, n_samples=size, detector=detector
    )
