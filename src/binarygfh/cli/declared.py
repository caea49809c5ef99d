"""Flags of the command line, made from the declarations of options."""

from collections.abc import Callable, Mapping
from typing import Any

import click

from binarygfh.options import Option


def flag_name(name: str) -> str:
    """Such as --min-coverage, for min_coverage."""
    return "--" + name.replace("_", "-")


def flags(options: Mapping[str, Option]) -> Callable[[Any], Any]:
    """Adds a flag for each of `options` to a command. One that is not given arrives as None."""

    def add(command: Any) -> Any:
        for name, declared in reversed(list(options.items())):
            if declared.has_flag:
                command = _flag(name, declared)(command)
        return command

    return add


def _flag(name: str, declared: Option) -> Callable[[Any], Any]:
    def parse(context: Any, parameter: Any, value: Any) -> Any:
        return None if value is None else declared.checked(flag_name(name), value)

    default = declared.unset or declared.default
    return click.option(
        flag_name(name),
        name,
        nargs=2 if declared.is_range else 1,
        metavar=_metavar(declared),
        callback=parse,
        help=f"{declared.help}  [default: {default}]" if default is not None else declared.help,
    )


def _metavar(declared: Option) -> str:
    if declared.is_range:
        return "LOW HIGH"
    if declared.choices:
        return f"[{'|'.join(declared.choices())}]"
    return {int: "INTEGER", float: "NUMBER", str: "TEXT"}[declared.kind]
