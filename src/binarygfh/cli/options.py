"""Options that several commands share."""

import re
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from binarygfh.io.strain.opening import Strain
    from binarygfh.physics.noise_curve import NoiseCurve


class Command(click.Command):
    """A command that refuses a second value for an option that takes one.

    Left to itself, click keeps the last value and drops the others without a word.
    """

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        _, _, occurrences = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(occurrences).items():
            if count > 1 and not _may_repeat(option):
                raise click.UsageError(f"{option.opts[0]} is given {count} times; give it once")
        return super().parse_args(ctx, args)


def _may_repeat(option: click.Parameter) -> bool:
    """Whether every occurrence of an option has its effect."""
    if not isinstance(option, click.Option):
        return True
    is_plain_flag = option.is_flag and not option.secondary_opts
    return option.multiple or option.count or is_plain_flag


class Between(click.FloatRange):
    """A range of numbers that, unlike click's own, does not let NaN through."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        number = super().convert(value, param, ctx)
        return number if number == number else self.fail("nan is not a number.", param, ctx)


def _ascending(context: Any, parameter: Any, pair: Any) -> Any:
    if pair and pair[0] >= pair[1]:
        raise click.BadParameter("LOW must be less than HIGH.")
    return pair


def range_option(name: str, low: float, high: float, text: str) -> Callable[[Any], Any]:
    """An option that takes LOW HIGH between `low` and `high`."""
    kind = Between(low, high)
    return click.option(
        name, type=kind, nargs=2, metavar="LOW HIGH", callback=_ascending, help=text
    )


def curve_options(command: Any) -> Any:
    """Add --asd and --psd."""
    asd = "Amplitude spectral density: a file, o4a (default), cosmic-explorer, einstein-telescope."
    command = click.option("--psd", metavar="FILE", help="Power spectral density.")(command)
    return click.option("--asd", metavar="FILE", help=asd)(command)


def chosen_curve(asd: str | None, psd: str | None) -> "NoiseCurve":
    """The noise curve that --asd or --psd names."""
    from binarygfh.io.tables.named_curves import load_noise_curve

    if asd and psd:
        raise click.UsageError("give --asd or --psd, not both")
    return load_noise_curve(psd, "psd") if psd else load_noise_curve(asd or "o4a")


def strain_options(command: Any) -> Any:
    """Add FILE..., and the options that say what to read of them."""
    for add in (
        click.option(
            "--quality",
            multiple=True,
            metavar="FLAG",
            help="A GWOSC flag that data must pass; may be repeated.  [default: DATA, CBC_CAT1]",
        ),
        click.option(
            "--segments",
            multiple=True,
            metavar="[H1=]FILE",
            help="Use only these GPS segments: in every detector, or in the one named.",
        ),
        click.option("--channel", help="The channel to read from files that hold several."),
        click.option(
            "--detector", help="Use only this one, and assume it where a file names none."
        ),
        click.argument("files", nargs=-1, required=True, metavar="FILE...", type=click.Path()),
    ):
        command = add(command)
    return command


def opened(options: dict[str, Any]) -> dict[str, "Strain"]:
    """Open the strain that `strain_options` describe, and take those out of `options`."""
    from binarygfh.io.strain.opening import DEFAULT_QUALITY, open_strain
    from binarygfh.io.tables.text_tables import read_segments

    given = options.pop("segments")
    named = {word[:2]: word[3:] for word in given if re.match(r"[A-Z]\d=", word)}
    if len(given) > max(len(named), 1):
        raise click.UsageError("--segments: give one FILE, or one H1=FILE for each detector")
    segments: Any = {name: read_segments(path) for name, path in named.items()}
    return open_strain(
        options.pop("files"),
        detector=options.pop("detector"),
        channel=options.pop("channel"),
        segments=segments if named or not given else read_segments(given[0]),
        quality=options.pop("quality") or DEFAULT_QUALITY,
    )
