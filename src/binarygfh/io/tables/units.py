"""The units that a table states. Multiples of Hz are converted, and times must be in seconds."""

import re
from typing import Literal

Unit = Literal["Hz", "s"]

BRACKETS = re.compile(r"\s*(?:\[[^\]]*\]|\([^)]*\))")

_FACTORS: dict[Unit, dict[str, float]] = {
    "Hz": {
        **dict.fromkeys(["hz", "hertz", "1/s", "s^-1"], 1.0),
        **dict.fromkeys(["khz", "kilohertz"], 1e3),
        **dict.fromkeys(["mhz", "millihertz"], 1e-3),
        **dict.fromkeys(["uhz", "µhz", "μhz"], 1e-6),
    },
    "s": dict.fromkeys(["s", "sec", "secs", "second", "seconds", "gps"], 1.0),
}
# Units other than Hz and s. These are no ordinary words, so they count wherever they stand.
_SCALED = r"[kmuµμ]hz|(?:kilo|milli)hertz|rad/s(?:ec)?|rpm|[mnuµμ]s|mjd|unix"
_WORDS = r"milliseconds?|minutes?|hours?|hrs?|days?|weeks?|years?|bins?|percent|ppm"
_KNOWN = re.compile(rf"{_SCALED}|{_WORDS}|min|h|d|jd|utc|%", re.I)
_BARE = rf"{_SCALED}|{_WORDS}|hz|hertz|s|secs?|seconds?"
# As in "f_low_khz", "Frequency / kHz" or "width in mHz".
_SUFFIX = re.compile(rf"(?:^|[\s_/,]+(?:in[\s_]+)?)({_BARE})$", re.I)
# As in "lowkHz". Only after these words, since "peakHz" and "minimumHz" are in Hz.
_GLUED = re.compile(
    r"(.*(?:f|freq|frequency|low|high|min|max|width|centre|center|edge))([kmuµμ]hz)", re.I
)
_BETWEEN_BLANKS = re.compile(rf"(?<=\S)\s+(?:in\s+|/\s*)?({_BARE})(?!\S)", re.I)
# A unit in a comment or a title. Neither "4 kHz data" nor "livetime [days]: 3" states a column's.
_MENTION = re.compile(
    rf"(?:[\[(_]|\bin |\bunits?:? )({_SCALED}|{_WORDS})(?![a-z]|[\])]?\s*[:=])"
    rf"|(?<![\d\s-])\s*\b([kmuµμ]hz|rad/s)(?![a-z]| +[a-z]{{4}})"
    r"|\b(unix|mjd) +(?:time|second)",
    re.I,
)
_OF_FREQUENCY = re.compile("z|rad|rpm|bin|percent|ppm", re.I)


def split_unit(cell: str) -> tuple[str, str]:
    """A header's cell as its name and its unit, which is "" if it states none.

    Square brackets always hold a unit. Round ones may hold a remark, as in "end (exclusive)".
    """
    name = BRACKETS.sub("", cell).strip()
    for group in map(str.strip, BRACKETS.findall(cell)):
        if is_unit(group[1:-1]) or (group[0] == "[" and group[1:-1].strip()):
            return _SUFFIX.sub("", name), group[1:-1].strip()
    if glued := _GLUED.fullmatch(name):
        return glued[1], glued[2]
    suffix = _SUFFIX.search(name)
    if not suffix or re.search(r"(?:^|\s)[\d.]+$", name[: suffix.start()]):  # As in "over 3 days".
        return name, ""
    return name[: suffix.start()], suffix[1]


def bracketed(text: str) -> str:
    """A header that is split at blanks, with "low in kHz" as "low[kHz]"."""
    return _BETWEEN_BLANKS.sub(r"[\1]", text)


def is_unit(text: str) -> bool:
    """Whether `text` is a unit of frequency or time, or one that might stand in their place."""
    key = _key(text)
    return any(key in own for own in _FACTORS.values()) or bool(_KNOWN.fullmatch(key))


def is_scaled(cell: str) -> bool:
    """Whether a cell is such as "kHz" or "ms", and so gives the number before it another size."""
    return re.fullmatch(_SCALED, cell.strip("[]()"), re.I) is not None


def factor(stated: str, wanted: Unit) -> float | None:
    """What turns a number in the `stated` unit, if any, into the `wanted`; None if nothing does."""
    if stated.startswith("MH"):  # Mega or milli: either reading would be a guess.
        return None
    return _FACTORS[wanted].get(_key(stated)) if stated else 1.0


def mentioned(text: str, wanted: Unit) -> list[str]:
    """The units in a comment or a header that might stand in the place of the `wanted` one."""
    found = [match[1] or match[2] or match[3] for match in _MENTION.finditer(text)]
    return [unit for unit in found if bool(_OF_FREQUENCY.search(unit)) == (wanted == "Hz")]


def _key(unit: str) -> str:
    """Such as "seconds", for "in GPS seconds"."""
    return re.sub(r"^(?:in\s+)?(?:gps[\s_]*(?=s))?|\s+time$", "", unit.strip().lower())
