"""Reads a user's settings from YAML or JSON files and from `--config`, losing none of them."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from binarygfh.errors import InputError
from binarygfh.io.text_encoding import open_text

_UNREADABLE = "\N{REPLACEMENT CHARACTER}"  # What `open_text` makes of a code page's own letters.
_NOT_UTF8 = "a character is not UTF-8 (a legacy code page?); save the file as UTF-8"

# A dot parts two keys, except before a digit, as in table.tfft0.5.duration_s.
_KEY_SEPARATOR = re.compile(r"\.(?!\d)")


def read_config(path: str | Path) -> dict[str, Any]:
    """The mapping in a YAML or JSON file.

    A repeated key is refused, where YAML would keep its last value. A file in a legacy code page
    is read if only its comments have that page's own letters.
    """
    with open_text(path) as file:
        text = file.read()
    with suppress(ValueError):
        json.loads(text)
        text = text.replace("\t", " ")  # JSON may be indented with tabs, and YAML may not.
    try:
        _check(yaml.compose(text, yaml.SafeLoader))
        values = yaml.safe_load(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        hint = f"; {_NOT_UTF8}" if _UNREADABLE in text else ""
        raise InputError(f"{path}: {line}not valid YAML: {error.problem}{hint}") from error
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from error
    if not isinstance(values, dict | None):
        raise InputError(f"{path}: must hold keys and values, as in 'seed: 1'")
    return values or {}


def parse_settings(entries: Iterable[str]) -> dict[str, Any]:
    """The mapping that `--config` entries make.

    An entry is `seed=3`, `search.background=7` or `search={background: 7}`. No two may set one key.
    """
    settings: dict[str, Any] = {}
    for entry in entries:
        key, equals, text = entry.partition("=")
        names = _KEY_SEPARATOR.split(key.strip())
        if not equals or not all(names):
            raise InputError(f"--config {entry}: give KEY=VALUE, as in search.background=7")
        try:
            value = _value_of(text)
        except InputError as error:
            raise InputError(f"--config {key}: {str(error).removeprefix('line 1: ')}") from None
        for name in reversed(names):
            value = {name: value}
        _add(settings, value, above="")
    return settings


def _check(node: yaml.Node | None, above: str = "") -> None:
    """Refuse a repeated key or an unreadable character at or below `node`."""
    if isinstance(node, yaml.ScalarNode) and _UNREADABLE in node.value:
        raise InputError(f"line {node.start_mark.line + 1}: {_NOT_UTF8}")
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _check(item, above)
    if isinstance(node, yaml.MappingNode):
        first_lines: dict[str, int] = {}
        for key, value in node.value:
            name = f"{above}{key.value}"
            line = key.start_mark.line + 1
            if name in first_lines:
                also = f" (first on line {first_lines[name]})" if first_lines[name] != line else ""
                raise InputError(f"line {line}: the key {name} is repeated{also}")
            first_lines[name] = line
            _check(key)
            _check(value, f"{name}.")


def _value_of(text: str) -> Any:
    """A number, a YAML list, mapping or quoted string, or else the text as it stands."""
    if not text:
        return None
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    if text.lstrip().startswith(("[", "{", '"', "'")):
        with suppress(yaml.YAMLError):  # Then it is a name such as "{v2}/asd.txt".
            _check(yaml.compose(text, yaml.BaseLoader))
            return yaml.load(text, yaml.BaseLoader)
    return text


def _add(settings: dict[str, Any], more: dict[str, Any], above: str) -> None:
    for key, value in more.items():
        if key not in settings:
            settings[key] = value
        elif isinstance(value, dict) and isinstance(settings[key], dict):
            _add(settings[key], value, f"{above}{key}.")
        else:
            raise InputError(f"--config: the key {above}{key} is repeated")
