"""`binarygfh campaign`."""

from pathlib import Path

import click

from binarygfh.cli.options import Command


@click.command(cls=Command)
@click.argument("directory", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option("--quick", is_flag=True, help="Few injections: about a minute.")
@click.option("--cores", type=click.IntRange(1), help="Cores to use.  [default: all]")
@click.argument("snakemake_args", nargs=-1, type=click.UNPROCESSED, metavar="[-- SNAKEMAKE_ARGS]")
def campaign(
    directory: Path, quick: bool, cores: int | None, snakemake_args: tuple[str, ...]
) -> int:
    """Run the paper's campaign into DIR/results.

    Snakemake's log goes to DIR/results/logs/campaign.log.

    Relative paths start from the current folder, and targets from DIR. After "--", for example:

    \b
      --configfile my.yaml          your settings, over the defaults and --quick
      --config injections.batch=5   one setting
      results/tables/rates.csv      only this file
      -n                            list the jobs, and run none
      --report                      also write DIR/report.html
      --profile slurm               run on a cluster; also htcondor
    """
    from binarygfh.jobs.launch import run_campaign

    return 0 if run_campaign(directory, quick, cores, snakemake_args) else 1
