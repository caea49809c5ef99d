"""Options that several commands share."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from binarygfh.io.strain.opening import Strain
    from binarygfh.physics.noise_curve import NoiseCurve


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
    asd = "Amplitude spectral density: a file, o4a (the default) or cosmic-explorer."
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
