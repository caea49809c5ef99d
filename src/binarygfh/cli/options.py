"""Options that several commands share."""

import sys
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from binarygfh.io.detectors import as_detector

if TYPE_CHECKING:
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

    def invoke(self, ctx: click.Context) -> Any:
        # A file's name need not be text in the terminal's encoding, and must still print.
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="backslashreplace")
        return super().invoke(ctx)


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


class Detector(click.Choice):
    """One of some detectors, in any case."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        return super().convert(as_detector(str(value)) or value, param, ctx)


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
    asd = (
        "Amplitude spectral density: a file, o4a (default), a-plus, cosmic-explorer, "
        "einstein-telescope."
    )
    psd = "Power spectral density. For either, FILE:4 or FILE:H1 chooses one of several curves."
    command = click.option("--psd", metavar="FILE", help=psd)(command)
    return click.option("--asd", metavar="FILE", help=asd)(command)


def chosen_curve(asd: str | None, psd: str | None) -> "NoiseCurve":
    """The noise curve that --asd or --psd names."""
    from binarygfh.io.tables.named_curves import load_noise_curve

    if asd is not None and psd is not None:
        raise click.UsageError("give --asd or --psd, not both")
    if psd is not None:
        return load_noise_curve(psd, "psd")
    return load_noise_curve("o4a" if asd is None else asd)
