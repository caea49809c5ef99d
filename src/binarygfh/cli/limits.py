"""`binarygfh limits`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from binarygfh.cli.declared import flags, repeatable_command
from binarygfh.cli.options import Between, Command
from binarygfh.progress import shown, step
from binarygfh.settings import PER_AMPLITUDE

if TYPE_CHECKING:
    from binarygfh.physics.mass_function import MassFunction

_FLAG = "--mass-function"
_LOGNORMAL = ("lognormal", "log-normal")
_JOIN = "\0"  # No word of a command line can hold it.


class _Command(Command):
    """click's options take a fixed number of words, so a log-normal's three are joined into one."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        joined: list[str] = []
        rest = list(args)
        while rest:
            word = rest.pop(0)
            value = word if joined[-1:] == [_FLAG] else word.partition(f"{_FLAG}=")[2]
            if value.lower() in _LOGNORMAL:
                word, rest = _JOIN.join([word, *rest[:2], ""]), rest[2:]
                if word.count(_JOIN) < 3 or f"{_JOIN}--" in word:
                    raise click.UsageError(f"{_FLAG} lognormal needs CENTRE and WIDTH")
            joined.append(word)
        return super().parse_args(ctx, joined)


@click.command(cls=_Command)
@click.argument("folders", nargs=-1, required=True, metavar="DIR...", type=click.Path())
@click.option(
    "--out",
    required=True,
    metavar="OUT",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the results. This command's earlier results there are replaced.",
)
@click.option(
    _FLAG,
    metavar="lognormal CENTRE WIDTH | FILE",
    help="The population. CENTRE is in solar masses, and WIDTH 0 is one mass. FILE has two "
    "columns: the mass m, and the fraction of the black holes' total mass per unit m, in any "
    "normalisation.  [default: a scan of log-normals]",
)
@click.option(
    "--dismiss", multiple=True, metavar="NAME", help="Do not count this detection; may be repeated."
)
@click.option(
    "--compare",
    multiple=True,
    metavar="FILE",
    help="Draw this limit, in PBHbounds' format, beside ours; may be repeated.",
)
@click.option(
    "--injections",
    metavar="FILE",
    help="Also inject this table of sources, and return it with found and missed.",
)
@flags({"per_amplitude": PER_AMPLITUDE})
@click.option("--cores", type=click.IntRange(1, 4096), help="Cores to use.  [default: 1]")
@click.option(
    "--profile",
    metavar="NAME",
    help="Run the jobs on a cluster: slurm, htcondor, or the folder of a Snakemake profile.",
)
def limits(
    folders: tuple[str, ...],
    out: Path,
    mass_function: str | None,
    dismiss: tuple[str, ...],
    compare: tuple[str, ...],
    injections: str | None,
    per_amplitude: int | None,
    cores: int | None,
    profile: str | None,
) -> None:
    """Turn finished searches into limits on the merger rate and on f_PBH.

    A search that has no injections gets them now, from the strain that it recorded.
    """
    if cores is not None and profile is not None:
        raise click.UsageError("give --cores or --profile, not both: the profile sets the jobs")
    words = repeatable_command(("out", "cores", "profile"))
    command = [part for word in words for part in word.rstrip(_JOIN).split(_JOIN)]

    with shown():
        with step("Loading the libraries"):
            from binarygfh.io.notes import collected
            from binarygfh.io.tables.mass_tables import read_bound
            from binarygfh.jobs.folder import holding
            from binarygfh.jobs.search.finished import FinishedSearches
            from binarygfh.report.limits import Report
            from binarygfh.report.limits_folder import (
                PAGE,
                limits_record,
                require_free,
                write_report,
            )
            from binarygfh.sensitivity.constraints import require_detections
            from binarygfh.sensitivity.searched import Searched
            from binarygfh.sensitivity.user_sources import read_sources

        with collected([]) as notes:
            function, described = _population(mass_function)
            bounds = list(map(read_bound, compare))
            sources = None if injections is None else read_sources(injections)
            paths = list(map(Path, folders))
            require_free(out, paths, [*compare, *filter(None, [injections, described.get("file")])])
            searches = FinishedSearches(paths, out, cores or 1, profile)
            records = [result.record for result in searches.results]
            if all(Searched(own).is_current for own in records):  # Else they are still to be found.
                detected = (event for own in records for event in own["network"]["detected"])
                require_detections(dismiss, (event["name"] for event in detected))
            survey = searches.survey(per_amplitude)
            table = injected = None
            if sources is not None:
                table = searches.inject(sources)
                found = int(table.found.sum())
                injected = {"file": injections, "sources": len(table), "found": found}
        with step("Writing the limits"), holding(out, leftovers=["."]):
            report = Report(survey, function, dismiss, bounds)
            given = {
                "command": [*command, "--out", "OUT"],
                "mass_function": described,
                "compared": list(compare),
                "injections": injected,
                "notes": notes,
            }
            write_report(out, report, limits_record(report, paths, given), table)
    if "file" in described:
        click.echo(f"{mass_function}: read as {described['density']}, and normalised.")
    click.echo(report.summary())
    if injected:
        click.echo(
            f"{injections}: {injected['found']} of {injected['sources']} sources were found."
        )
    click.echo(f"Open {click.format_filename(out / PAGE)}")


def _population(given: str | None) -> tuple["MassFunction | None", dict[str, Any]]:
    """The mass function that its flag names, and the record's words for it."""
    from binarygfh.io.tables.mass_tables import read_mass_function
    from binarygfh.physics.mass_function import WIDEST, MassFunction

    if given is None:
        return None, {"kind": "scan"}
    if _JOIN in given:
        ranges = {"CENTRE": Between(1e-6, 1e6), "WIDTH": Between(0, WIDEST)}
        numbers = []
        for (name, kind), word in zip(ranges.items(), given.split(_JOIN)[1:3], strict=True):
            try:
                numbers.append(kind.convert(word, None, None))
            except click.BadParameter as error:
                raise click.UsageError(f"{_FLAG} lognormal: {name}: {error.message}") from None
        function = MassFunction.lognormal(*numbers)
        described: dict[str, Any] = {"kind": "lognormal"}
    else:
        function, density = read_mass_function(given)
        described = {"kind": "file", "file": given, "density": density}
    moments = {"centre_msun": function.centre, "width": function.width}
    return function, described | moments | {"mean_mass_msun": function.mean}
