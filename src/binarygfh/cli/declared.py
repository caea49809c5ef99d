"""Flags of the command line, made from the declarations of options."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import click

from binarygfh.options import Option, options_of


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


def given(values: Mapping[str, Any], declaring_class: Any) -> dict[str, Any]:
    """Those of a command's `values` that the user gave, and that are options of this class."""
    names = options_of(declaring_class)
    return {name: value for name, value in values.items() if name in names and value is not None}


def repeatable_command(left_out: Collection[str]) -> list[str]:
    """The words of a command that does what the running one does, without the `left_out` ones."""
    context = click.get_current_context()
    words = ["binarygfh", str(context.command.name)]
    for parameter in context.command.params:
        if parameter.name not in left_out:
            words += _words(parameter, context.params.get(str(parameter.name)))
    return words


def _words(parameter: click.Parameter, value: Any) -> Iterator[str]:
    if value is None or value is False:
        return
    if isinstance(parameter, click.Argument):
        yield from (f"./{path}" if path.startswith("-") else path for path in value)
    elif value is True:
        yield parameter.opts[0]
    else:
        for each in value if parameter.multiple else [value]:
            yield parameter.opts[0]
            yield from map(_word, each if parameter.nargs > 1 else [each])


def _word(value: Any) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _flag(name: str, declared: Option) -> Callable[[Any], Any]:
    def parse(context: Any, parameter: Any, value: Any) -> Any:
        return None if value in (None, ()) else declared.checked(flag_name(name), value)

    default = declared.unset or declared.default
    return click.option(
        flag_name(name),
        name,
        nargs=2 if declared.is_range else 1,
        multiple=declared.repeats,
        metavar=declared.metavar or _metavar(declared),
        callback=parse,
        help=f"{declared.help}  [default: {default}]" if default is not None else declared.help,
    )


def _metavar(declared: Option) -> str:
    if declared.is_range:
        return "LOW HIGH"
    if declared.choices:
        return f"[{'|'.join(declared.choices())}]"
    return {int: "INTEGER", float: "NUMBER", str: "TEXT"}[declared.kind]
