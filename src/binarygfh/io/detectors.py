"""The names of detectors, as users type them and as files state them."""

import re
from pathlib import Path

from binarygfh.errors import InputError

UNKNOWN_DETECTOR = "unknown"

_SITES = {
    "HANFORD": "H1",
    "LHO": "H1",
    "LIVINGSTON": "L1",
    "LLO": "L1",
    "VIRGO": "V1",
    "KAGRA": "K1",
}
_KNOWN = ("H1", "H2", "L1", "V1", "K1", "G1", "I1")
_PREFIX = re.compile(r"[A-Z][0-9]")
_CHANNEL_PREFIX = re.compile(r"([A-Za-z][0-9])[:/]")
# The start of a file name in the convention of LIGO-T050017, such as H-H1_GWOSC_...
_CONVENTIONAL_NAME = re.compile(r"([A-Z])-(\1[0-9])[_-]")
# A label becomes a cell of every table, and part of the names of a campaign's files.
_SAFE_LABEL = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,31}")


def as_detector(word: str) -> str | None:
    """The prefix, such as H1, that a word such as "h1" or "Hanford" stands for; else None."""
    name = word.strip().upper()
    name = _SITES.get(name, name)
    return name if _PREFIX.fullmatch(name) else None


def detector_name(word: object) -> str:
    """`as_detector` for what a user typed: anything else is refused."""
    name = as_detector(word) if isinstance(word, str) else None
    if name is None:
        raise InputError(f"detector {word!r} is not a name such as H1, L1, V1 or K1")
    return name


def detector_label(word: object, where: str | Path) -> str:
    """A detector's prefix, or else a plain label such as "ET", as `where` states it."""
    if not (isinstance(word, str) and _SAFE_LABEL.fullmatch(word.strip())):
        raise InputError(
            f"{where}: the detector {word!r:.60} is not a name such as H1, L1, V1 or K1"
        )
    return as_detector(word) or word.strip()


def detector_in(text: str) -> str | None:
    """The detector that a file name or a title mentions, if it mentions exactly one."""
    if conventional := _CONVENTIONAL_NAME.match(text):
        return conventional[2]
    words = re.findall(r"[A-Za-z0-9]+", text)
    mentioned = {word for word in words if word in _KNOWN}
    if not mentioned:
        # After the first word, "v1" is more often a version than Virgo.
        words = [word for position, word in enumerate(words) if word != "v1" or position == 0]
        names = (as_detector(word) for word in words)
        mentioned = {name for name in names if name in _SITES.values()}
    return mentioned.pop() if len(mentioned) == 1 else None


def detector_of_path(path: Path) -> str | None:
    """The detector in a file's name, or else the one that its folder is named after."""
    folder = path.parent.name
    of_folder = as_detector(folder) if folder != "v1" else None
    return detector_in(path.name) or (of_folder if of_folder in _KNOWN else None)


def channel_prefix(channel: str) -> str | None:
    """The detector that starts a name such as H1:GDS-CALIB_STRAIN."""
    prefix = _CHANNEL_PREFIX.match(channel)
    return prefix[1].upper() if prefix else None


def detector_of_channel(channel: str) -> str | None:
    """The detector that starts a channel's name, or that the name mentions."""
    return channel_prefix(channel) or detector_in(channel)
