"""The strain formats that are known, and how a file is matched to one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

from binarygfh.io.strain.selection import Selection
from binarygfh.io.strain.source import Source

ENTRY_POINTS = "binarygfh.formats"
"""The group under which another package names a module that registers a format."""

HEAD_BYTES = 512
"""How much of a file's start `StrainFormat.recognises` is given."""


@dataclass(frozen=True)
class StrainFormat:
    """One way of storing strain.

    Attributes
    ----------
    name
        What messages call it.
    recognises
        Whether a file is of this format, given its path and its first `HEAD_BYTES` bytes.
    open
        A `Source` for each detector of a file that the `Selection` wants. It reads headers only.
    holds_strain
        For a format that also stores other things: whether a file in a folder is worth opening.
    generic
        Whether it has no signature of its own, as plain text. Such formats are tried last.
    """

    name: str
    recognises: Callable[[Path, bytes], bool]
    open: Callable[[Path, Selection], list[Source]]
    holds_strain: Callable[[Path], bool] = lambda path: True
    generic: bool = False


FORMATS: dict[str, StrainFormat] = {}


def register_format(strain_format: StrainFormat) -> None:
    """Let every command and `open_strain` read a format. It replaces one of the same name."""
    FORMATS[strain_format.name] = strain_format


def known_formats() -> list[StrainFormat]:
    """Every format, in the order in which they are tried."""
    _import_plugins()
    return sorted(FORMATS.values(), key=lambda each: each.generic)


@cache
def _import_plugins() -> None:
    for plugin in entry_points(group=ENTRY_POINTS):
        plugin.load()
