"""Where the workflow's own files are, and how a user's config is laid over its defaults."""

import glob
import os
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from binarygfh.io.detectors import as_detector
from binarygfh.io.tables.choice import split_choice
from binarygfh.io.tables.named_curves import curve_name
from binarygfh.paper.plan.config_text import read_config as read_config

CURVE_WORDS = ("flat", "auto")
"""What a key `curve` may hold, beside a named curve or a file."""

# A config key names files if its last word is one of these: `curve`, `files`, `lines_file`.
_PATH_WORDS = ("curve", "file", "files", "strain")
# The keys under these are the user's own names, such as "real_strain".
_NAMED_BY_USER = ("variants", "table", "runs")
_NO_FILE = ("", "null", "None")


def workflow_root() -> Path:
    """The folder of the Snakefile: inside an installed package, or the root of a checkout."""
    package = Path(__file__).parents[2]
    return package / "bundled" if (package / "bundled").is_dir() else package.parents[1]


def defaults() -> dict[str, Any]:
    """config/config.yaml: the paper's campaign."""
    return merged(_default_values())


@cache
def _default_values() -> dict[str, Any]:
    return read_config(workflow_root() / "config" / "config.yaml")


def flattened(values: Mapping[str, Any]) -> dict[str, Any]:
    """A config's values by their dotted keys, such as "noise.curve"."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            flat |= {f"{key}.{name}": each for name, each in flattened(value).items()}
        else:
            flat[str(key)] = value
    return flat


def is_under(key: str, sections: Iterable[str]) -> bool:
    """Whether a dotted key is one of `sections`, or lies in one."""
    return any(f"{key}.".startswith(f"{section}.") for section in sections)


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


def map_paths(values: Any, change: Callable[[str], str], path_word: str | None = None) -> Any:
    """A copy of a config with `change` applied to every value that names a file.

    Of `H1=FILE:CHOICE`, `change` is given `FILE:CHOICE`.
    `path_word` is the last word of the key above `values`, if that key names files.
    """
    if isinstance(values, Mapping):
        return {
            key: {name: map_paths(entry, change) for name, entry in value.items()}
            if key in _NAMED_BY_USER and isinstance(value, Mapping)
            else map_paths(value, change, path_word or _path_word(key))
            for key, value in values.items()
        }
    if isinstance(values, list):
        return [map_paths(value, change, path_word) for value in values]
    if not path_word or not isinstance(values, str) or values in _NO_FILE:
        return values
    if path_word == "curve" and _is_curve_name(values):
        return values
    detector, _, path = values.partition("=")
    if path_word == "file" and path and as_detector(detector) and not os.path.lexists(values):
        return f"{detector}={change(path)}"
    return change(values)


def anchored(path: str, *folders: Path) -> str:
    """An absolute path or pattern, from the first of `folders` that holds it, or else the first."""
    choices = [os.path.abspath(folder / os.path.expanduser(path)) for folder in folders]
    return next((each for each in choices if matching(split_choice(each).path)), choices[0])


def portable(path: str, folder: Path | None = None) -> str:
    """Relative if the file is in the run's folder, which may then be moved; else absolute.

    That `folder` is by default the working directory.
    """
    folder = folder or Path.cwd()
    full = Path(os.path.abspath(folder / os.path.expanduser(path)))
    if not full.is_relative_to(folder):
        return str(full)
    relative = str(full.relative_to(folder))
    is_ambiguous = _is_curve_name(relative) or relative.startswith("~") or relative in _NO_FILE
    return str(full) if is_ambiguous else relative


def matching(pattern: str) -> list[str]:
    """The paths that a pattern names, in order.

    As much of it as exists is a name and no pattern, so "run[1]/*.hdf5" looks in "run[1]".
    """
    path = Path(pattern)
    literal = next(part for part in (path, *path.parents) if os.path.lexists(part))
    if literal == path:
        return [pattern]
    found = glob.glob(str(path.relative_to(literal)), root_dir=literal)
    return sorted(str(literal / name) for name in found)


def _path_word(key: Any) -> str | None:
    word = str(key).rpartition("_")[2]
    return word if word in _PATH_WORDS else None


def _is_curve_name(text: str) -> bool:
    return text.lower() in CURVE_WORDS or curve_name(text) is not None
