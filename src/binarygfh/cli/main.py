"""The entry point. Commands import the library as they run, so that `--help` is quick."""

import sys

import click

from binarygfh import __version__
from binarygfh.cli.campaign import campaign
from binarygfh.cli.design import design
from binarygfh.cli.inspect import inspect
from binarygfh.cli.limits import limits
from binarygfh.cli.search import search
from binarygfh.cli.simulate import simulate
from binarygfh.cores import memory_failure
from binarygfh.errors import InputError, one_line


@click.group(commands=[campaign, design, inspect, limits, search, simulate])
@click.version_option(__version__, prog_name="binarygfh")
def cli() -> None:
    """Search LIGO data for inspiralling black holes of 0.01-0.1 solar masses."""


def main() -> None:
    """Run a command. A user's mistake, or a lack of memory, gets one line and a non-zero exit."""
    try:
        sys.exit(cli(sys.argv[1:] or ["--help"], standalone_mode=False))
    except click.ClickException as error:
        message, status = " ".join(error.format_message().split()), error.exit_code
    except click.Abort:
        message, status = "interrupted", 130
    except Exception as error:
        message, status = memory_failure(error), 1
        if not (message or isinstance(error, InputError | OSError)):
            raise
        message = message or one_line(error)
    click.echo(f"binarygfh: {message}", err=True)
    sys.exit(status)
