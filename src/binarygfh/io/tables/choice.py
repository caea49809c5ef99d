"""How a user's word names a table: `[H1=]FILE[:CHOICE]`."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from binarygfh.errors import InputError
from binarygfh.io.detectors import as_detector, detector_label

Tables = str | Path | Iterable[str | Path] | Mapping[Any, Any] | None
"""One `[H1=]FILE`, a list of them, or {detector: FILE or a list of FILEs}."""


class Choice(NamedTuple):
    """A file, and the `part` of it that was chosen, if any: a column, a detector or a flag."""

    path: str
    part: str | None


class Entry(NamedTuple):
    """A `FILE[:CHOICE]`, and the `detector` that it is for. None stands for every detector."""

    detector: str | None
    word: str


def split_choice(word: str | Path) -> Choice:
    """Split "curves.txt:4" into a file and a choice. A file that has that very name comes first."""
    text = os.fspath(word)
    if not os.path.lexists(text):
        for colon in reversed(list(re.finditer(":", text))):
            if os.path.isfile(text[: colon.start()]):
                return Choice(text[: colon.start()], text[colon.end() :])
    return Choice(text, None)


def entries_of(given: Tables) -> list[Entry]:
    """What an option or a key names, in order and once each."""
    if isinstance(given, Mapping):
        entries = [
            Entry(None if key is None else detector_label(key, "table"), word)
            for key, value in given.items()
            for word in _words(value)
        ]
    else:
        entries = [_entry(word) for word in _words(given)]
    return list(dict.fromkeys(entries))


def _words(given: Any) -> list[str]:
    if given is None:
        return []
    single = isinstance(given, str | os.PathLike) or not isinstance(given, Iterable)
    items = [given] if single else list(given)
    for item in items:
        if not isinstance(item, str | os.PathLike) or item == "":
            raise InputError(f"a table must be given as the name of a file, not {item!r:.60}")
    return [os.fspath(item) for item in items]


def _entry(word: str) -> Entry:
    prefix, _, rest = word.partition("=")
    detector = as_detector(prefix)
    if detector and rest and not os.path.lexists(word):
        return Entry(detector, os.path.expanduser(rest))
    return Entry(None, word)
