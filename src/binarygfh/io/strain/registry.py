"""The strain formats that are known, and how a file is matched to one."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from binarygfh.io.strain.selection import Selection
from binarygfh.io.strain.source import Source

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
