"""What the readers tell the user about input that they accept but do not use whole."""

import logging
from collections.abc import Iterable

_LOGGER = logging.getLogger("binarygfh")


def note(text: str) -> None:
    """Log one line as a warning. Unless logging is set up otherwise, it goes to standard error."""
    _LOGGER.warning("note: %s", text)


def listed(items: Iterable[object], limit: int = 3) -> str:
    """The first few of `items` for a message, as in "a, b, c and 4 more"."""
    names = [str(item) for item in items]
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more


def gps_span(start: float, end: float) -> str:
    """Two GPS times for a message, to a millisecond."""
    return f"GPS {start:.13g}-{end:.13g}"
