"""`binarygfh campaign`."""

import os
import sys
from pathlib import Path

import click


def workflow_root() -> Path:
    """The folder of the Snakefile: inside an installed package, or the root of a checkout."""
    package = Path(__file__).parents[1]
    return package / "bundled" if (package / "bundled").is_dir() else package.parents[1]


@click.command()
@click.argument("directory", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option("--quick", is_flag=True, help="Few injections: about a minute.")
@click.option("--cores", type=click.IntRange(1), help="Cores to use.  [default: all]")
@click.argument("snakemake_args", nargs=-1, type=click.UNPROCESSED, metavar="[-- SNAKEMAKE_ARGS]")
def campaign(
    directory: Path, quick: bool, cores: int | None, snakemake_args: tuple[str, ...]
) -> None:
    """Run the paper's campaign into DIR/results."""
    root = workflow_root()
    directory.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "snakemake", *snakemake_args]
    command += ["--snakefile", str(root / "Snakefile"), "--directory", str(directory.resolve())]
    if quick:
        command += ["--configfile", str(root / "config" / "quick.yaml")]
    command += ["--cores", str(cores or "all")]
    os.execv(sys.executable, command)
