"""Notes: what the user is told about input that is accepted, but not used whole or as given."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from binarygfh import progress

_LOGGER = logging.getLogger("binarygfh")
_PREFIX = "note: "


def note(text: str, recorded: bool = True) -> None:
    """Log one line as a warning. Unless logging is set up otherwise, it goes to standard error.

    One that is about the run and not its results, such as a retry, is not `recorded` with them.
    """
    progress.clear()
    _LOGGER.warning(f"{_PREFIX}%s", text, extra={"recorded": recorded})


@contextmanager
def collected(notes: list[str], shown: bool = True) -> Iterator[list[str]]:
    """Add this block's notes to `notes`. Each is logged once, or not at all unless `shown`.

    An inner block that shows nothing also keeps its notes from the outer ones.
    """

    def collect(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        if not (message.startswith(_PREFIX) and getattr(record, "recorded", True)):
            return True
        text = message.removeprefix(_PREFIX)
        is_new = text not in notes
        notes.extend([text] * is_new)
        return is_new and shown

    _LOGGER.filters.insert(0, collect)
    try:
        yield notes
    finally:
        _LOGGER.removeFilter(collect)


def listed(items: Iterable[object], limit: int = 3) -> str:
    """The first few of `items` for a message, as in "a, b, c and 4 more"."""
    names = [str(item) for item in items]
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more


def gps_span(start: float, end: float) -> str:
    """Two GPS times for a message, to a millisecond."""
    return f"GPS {start:.13g}-{end:.13g}"
