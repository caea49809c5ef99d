"""An option, declared once. The library, the flags, the config and its schema all read it."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from binarygfh.errors import InputError


@dataclass(frozen=True)
class Option:
    """What one option means, and which values it takes.

    Attributes:
        default: Its value if the user gives none.
        help: One sentence, for `--help` and the config's schema.
        kind: `float`, `int` or `str`.
        least, most: The bounds of a number, both included.
        positive: Whether a number must be above zero.
        choices: Gives the words that are allowed. It is a function, so that a registry can grow.
        is_range: Whether the value is a pair (low, high).
        repeats: Whether the value is a list of words, for which the flag may be repeated.
        by_detector: Whether that list may also be a mapping by detector.
        convert: Reads and checks a value that is none of these. It raises as `parse` does.
        metavar: What `--help` calls the value, if its kind does not say enough.
        unset: What a default of None means. The word "auto" also stands for None.
        has_flag: Whether `binarygfh search` offers it.
        has_key: Whether it is a key under `search` in the config.
        key: That key, if it is not the option's name.
    """

    default: Any
    help: str
    kind: type = float
    least: float | None = None
    most: float | None = None
    positive: bool = False
    choices: Callable[[], Sequence[str]] | None = None
    is_range: bool = False
    repeats: bool = False
    by_detector: bool = False
    convert: Callable[[Any], Any] | None = None
    metavar: str = ""
    unset: str = ""
    has_flag: bool = True
    has_key: bool = True
    key: str = ""

    def parse(self, value: Any) -> Any:
        """`value` as the option's type. It may be text, as from a shell or from YAML.

        Raises a ValueError whose message completes "NAME: ...".
        """
        if self.default is None and _stands_for_none(value):
            return None
        if self.convert:
            return self.convert(value)
        if self.is_range:
            return self._range(value)
        if self.repeats:
            return self._words(value)
        if self.kind is str:
            return self._word(value)
        return self._number(value)

    def checked(self, name: str, value: Any) -> Any:
        """Like `parse`, but a bad value raises an InputError that names the option."""
        try:
            return self.parse(value)
        except ValueError as error:
            raise InputError(f"{name}: {error} (got {value!r})") from None

    @property
    def allowed(self) -> str:
        """The values that it takes, in words."""
        if self.choices:
            return " or ".join(self.choices())
        noun = "a whole number" if self.kind is int else "a number"
        if self.positive:
            return f"{noun} above 0" + (f" and at most {self.most:g}" if self.most else "")
        if self.most is None:
            return f"{noun} of {self.least:g} or more"
        return f"{noun} between {self.least:g} and {self.most:g}"

    def _word(self, value: Any) -> str:
        if not isinstance(value, str):
            raise ValueError(f"must be {self.allowed if self.choices else 'text'}")
        if self.choices is None:
            return value
        for choice in self.choices():
            if choice.lower() == value.lower():
                return choice
        raise ValueError(f"must be {self.allowed}")

    def _words(self, value: Any) -> list[str] | dict[Any, Any]:
        if self.by_detector and isinstance(value, Mapping):
            return dict(value)
        return [
            self._word(each) for each in (value if isinstance(value, list | tuple) else [value])
        ]

    def _number(self, value: Any) -> Any:
        number = _as_number(value)
        acceptable = (
            math.isfinite(number)
            and (self.kind is float or number == int(number))
            and (number > 0 or not self.positive)
            and (self.least is None or number >= self.least)
            and (self.most is None or number <= self.most)
        )
        if not acceptable:
            raise ValueError(f"must be {self.allowed}")
        return self.kind(number)

    def _range(self, value: Any) -> tuple[float, float]:
        if isinstance(value, str) or not hasattr(value, "__len__") or len(value) != 2:
            raise ValueError("must be two numbers, low and high")
        low, high = map(self._number, value)
        if low >= high:
            raise ValueError("low must be less than high")
        return low, high


def _stands_for_none(value: Any) -> bool:
    """Snakemake's `--config` turns null into text."""
    return value is None or (isinstance(value, str) and value in ("auto", "null", "None"))


def _as_number(value: Any) -> Any:
    """`value` as a number, with whole numbers kept exact; NaN if it is none."""
    if isinstance(value, str):
        for convert in (int, float):
            with suppress(ValueError):
                return convert(value)
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return value if is_number else math.nan


def option(default: Any, help: str, **details: Any) -> Any:
    """A field of a dataclass that is also an `Option`."""
    return field(default=default, metadata={"option": Option(default, help, **details)})


def options_of(declaring_class: Any) -> dict[str, Option]:
    """The options among the fields of a dataclass, by name."""
    declared = [each for each in fields(declaring_class) if "option" in each.metadata]
    return {each.name: each.metadata["option"] for each in declared}


def check_options(instance: Any) -> None:
    """Check and convert the options of a frozen dataclass. Its `__post_init__` calls this."""
    for name, declared in options_of(instance).items():
        object.__setattr__(instance, name, declared.checked(name, getattr(instance, name)))
