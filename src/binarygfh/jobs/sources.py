"""Where the workflow's own files are, and how a user's config is laid over its defaults."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml

from binarygfh.errors import InputError
from binarygfh.io.tables.named_curves import NAMED_CURVES

# A config key names files if its last word is one of these: `curve`, `files`, `lines_file`.
_PATH_WORDS = ("curve", "file", "files")


def workflow_root() -> Path:
    """The folder of the Snakefile: inside an installed package, or the root of a checkout."""
    package = Path(__file__).parents[1]
    return package / "bundled" if (package / "bundled").is_dir() else package.parents[1]


def read_config(path: str | Path) -> dict[str, Any]:
    """The mapping in a YAML or JSON file."""
    try:
        values = yaml.safe_load(Path(path).read_bytes())
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{path}: {line}not valid YAML: {error.problem}") from error
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from error
    if not isinstance(values, dict | None):
        raise InputError(f"{path}: must hold keys and values, as in 'seed: 1'")
    return values or {}


def merged(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Mappings merged key by key. A later layer wins, and its lists replace earlier ones."""
    result: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            if isinstance(value, Mapping):
                below = result.get(key)
                value = merged(below if isinstance(below, Mapping) else {}, value)
            result[key] = value
    return result


def map_paths(values: Any, change: Callable[[str], str], is_path: bool = False) -> Any:
    """A copy of a config with `change` applied to every value that names a file."""
    if isinstance(values, Mapping):
        return {
            key: map_paths(value, change, is_path or str(key).split("_")[-1] in _PATH_WORDS)
            for key, value in values.items()
        }
    if isinstance(values, list):
        return [map_paths(value, change, is_path) for value in values]
    if (
        is_path
        and isinstance(values, str)
        and values not in ("", "null", "None", "flat", *NAMED_CURVES)
    ):
        return change(values)
    return values


def anchored(path: str, *folders: Path) -> str:
    """An absolute path, from the first of `folders` that holds it, or else from the first."""
    choices = [os.path.abspath(folder / os.path.expanduser(path)) for folder in folders]
    return next(filter(os.path.exists, choices), choices[0])


def portable(path: str) -> str:
    """Relative if the file is in the working directory, which may then be moved; else absolute."""
    full = Path(anchored(path, Path.cwd()))
    if not full.is_relative_to(Path.cwd()):
        return str(full)
    relative = str(full.relative_to(Path.cwd()))
    return str(full) if relative in ("flat", *NAMED_CURVES) else relative
