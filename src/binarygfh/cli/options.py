"""Options that several commands share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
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
    from binarygfh.io.named_curves import load_noise_curve

    if asd and psd:
        raise click.UsageError("give --asd or --psd, not both")
    return load_noise_curve(psd, "psd") if psd else load_noise_curve(asd or "o4a")
