"""`binarygfh simulate`."""

import os
import shutil
from pathlib import Path
from typing import TYPE_CHECKING

import click

from binarygfh.cli.options import Between, Command, Detector, chosen_curve, curve_options

if TYPE_CHECKING:
    from binarygfh.physics.binary import Binary

_LATEST_GPS = 2 * 10**9  # 2043
_SAMPLE_BYTES = 8
# A file has no noise below this frequency [Hz], and no search of it looks there.
_LOWEST_USEFUL = 10.0


@click.command(cls=Command, context_settings={"show_default": True})
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--detector", type=Detector(["H1", "L1", "V1", "K1"]), default="L1")
@click.option("--start", type=click.IntRange(0, _LATEST_GPS), default=1368973312, help="GPS s.")
@click.option("--duration", type=click.IntRange(1, 10**7), default=4096, help="In s.")
@click.option("--sample-rate", type=click.IntRange(512, 16384), default=4096, help="In Hz.")
@curve_options
@click.option("--seed", type=click.IntRange(0), default=0, help="Of the noise.")
@click.option("--chirp-mass", type=Between(1e-3, 1), help="Add an inspiral, in solar masses.")
@click.option("--distance", type=Between(1e-3, 1e9), help="Its distance in kpc.")
@click.option(
    "--coalescence",
    type=Between(0, _LATEST_GPS),
    help="Its GPS time at the Earth's centre.  [default: the file's end]",
)
@click.option("--mass-ratio", type=Between(1e-5, 1), help="Its m2/m1.  [default: 1]")
@click.option(
    "--spin",
    type=Between(-0.99, 0.99),
    help="Of both bodies, along the orbit's axis.  [default: 0]",
)
def simulate(
    file: Path,
    detector: str,
    start: int,
    duration: int,
    sample_rate: int,
    asd: str | None,
    psd: str | None,
    seed: int,
    **signal: float | None,
) -> None:
    """Write Gaussian noise, and perhaps a signal, as a GWOSC HDF5 file.

    The signal is a whole inspiral on the moving Earth, face-on and overhead at LIGO
    Livingston when it coalesces. The noise differs between detectors, starts and seeds.
    """
    from binarygfh.io.strain.gwosc_writer import write_gwosc
    from binarygfh.simulation.strain import noise_blocks, with_signal

    given = {name: value for name, value in signal.items() if value is not None}
    binary = _binary(given, start, start + duration, sample_rate) if given else None
    size = duration * sample_rate
    _require_room(file, _SAMPLE_BYTES * size)
    curve = chosen_curve(asd, psd)
    if curve.frequencies[0] >= sample_rate / 2 or curve.frequencies[-1] <= _LOWEST_USEFUL:
        curve.require_band(_LOWEST_USEFUL, sample_rate / 2)
    blocks = noise_blocks(curve, sample_rate, size, seed, start, *detector.encode())
    if binary:
        blocks = with_signal(blocks, binary, detector, start, sample_rate)
    write_gwosc(
        file, blocks, start=start, sample_rate=sample_rate, n_samples=size, detector=detector
    )


def _binary(given: dict[str, float], start: int, end: int, sample_rate: int) -> "Binary":
    """The signal that the options describe. One that the file would not hold is refused."""
    from binarygfh.physics.binary import Binary
    from binarygfh.physics.detector import Orientation

    if not {"chirp_mass", "distance"} <= given.keys():
        raise click.UsageError("a signal needs both --chirp-mass and --distance")
    coalescence = given.get("coalescence", end)
    if coalescence <= start:
        raise click.UsageError(
            f"--coalescence: GPS {coalescence:.13g} is not after the file's start, GPS {start}"
        )
    binary = Binary(
        chirp_mass=given["chirp_mass"],
        distance_kpc=given["distance"],
        gps_coalescence=coalescence,
        orientation=Orientation.overhead("L1", coalescence),
        mass_ratio=given.get("mass_ratio", 1.0),
        spin=given.get("spin", 0.0),
    )
    highest = min(max(binary.frequency_range), sample_rate / 2)
    if highest < 2 * _LOWEST_USEFUL:
        raise click.UsageError(
            f"--mass-ratio: this binary merges at {highest:.3g} Hz, below the limit of "
            f"{2 * _LOWEST_USEFUL:g} Hz"
        )
    if binary.frequency_before_merger(coalescence - end) < _LOWEST_USEFUL:
        raise click.UsageError(
            f"--coalescence: at GPS {coalescence:.13g}, the signal is still below "
            f"{_LOWEST_USEFUL:g} Hz when the file ends, at GPS {end}"
        )
    if binary.frequency_before_merger(coalescence - start) >= highest:
        raise click.UsageError(
            f"--coalescence: at GPS {coalescence:.13g}, the signal is already above {highest:.4g} "
            f"Hz when the file starts, at GPS {start}"
        )
    return binary


def _require_room(file: Path, size: int) -> None:
    """Refuse a file that exists, or whose `size` [bytes] its disk cannot take."""
    name = click.format_filename(file)
    if os.path.lexists(file):
        raise click.ClickException(f"{name}: exists; delete it first")
    folder = next(parent for parent in file.absolute().parents if os.path.lexists(parent))
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise click.ClickException(
            f"{name}: {click.format_filename(folder)} is not a writable folder"
        )
    free = shutil.disk_usage(folder).free
    if size > free:
        raise click.ClickException(
            f"{name}: needs {size / 1e6:.0f} MB, but its disk has {free / 1e6:.0f} MB free"
        )
