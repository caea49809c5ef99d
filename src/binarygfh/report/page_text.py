"""How the page writes numbers, times and commands."""

import math
import os
import shlex
from collections.abc import Sequence
from itertools import groupby

from binarygfh.physics.gps_time import LATEST_GPS, utc_of_gps

MISSING = "–"
"""Stands for a value that was not measured."""

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LONGEST_RUN = 8  # Of a command's words without an option, before they are abridged.


def rounded_up(value: float, digits: int = 2) -> float:
    """An upper bound to so many significant `digits`, which is still a bound."""
    unit = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return float(f"{math.ceil(value / unit - 1e-9) * unit:.{digits}g}")


def number_text(value: float, digits: int = 3) -> str:
    """So many significant `digits`, with a power of ten if the number is very large or small."""
    if math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞"
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or 1e-3 <= abs(rounded) < 1e5:
        return f"{rounded:.15g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}×10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def fixed_text(value: float, decimals: int = 1) -> str:
    """So many `decimals`."""
    return MISSING if math.isnan(value) else f"{value:.{decimals}f}"


def interval_text(low: float, high: float) -> str:
    """Both ends, to the second significant digit of their difference."""
    if not high > low:
        return MISSING if math.isnan(high - low) else f"{low:.15g}"
    decimals = max(0, 1 - math.floor(math.log10(high - low)))
    return f"{low:.{decimals}f} to {high:.{decimals}f}"


def percent_text(fraction: float) -> str:
    """Three digits. Only the whole is 100%."""
    if 0.9995 <= fraction < 1 - 1e-9:
        return "> 99.9%"
    return f"{number_text(100 * fraction)}%"


def time_unit(seconds: float) -> tuple[str, int]:
    """The unit that suits a duration, and its length [s]."""
    if seconds < 2 * 3600:
        return "s", 1
    return ("h", 3600) if seconds < 3 * 86400 else ("d", 86400)


def duration_text(seconds: float) -> str:
    """In seconds, hours or days."""
    unit, length = time_unit(seconds)
    return f"{number_text(seconds / length, 4 if seconds >= 100 else 3)}\N{NO-BREAK SPACE}{unit}"


def utc_text(gps: float) -> str:
    """Such as "2023-05-24 15:00:00": the second in which a GPS time lies, as the page rounds it."""
    if not 0 <= gps <= LATEST_GPS:
        return MISSING
    return f"{utc_of_gps(math.floor(round(gps, 1))):%Y-%m-%d %H:%M:%S}"


def visible(text: str) -> str:
    """`text`, with escapes for what a browser would hide, drop or obey, such as a bidi override."""
    if text.isprintable():
        return text
    return "".join(each if _is_shown(each) else ascii(each)[1:-1] for each in text)


def _is_shown(character: str) -> bool:
    return character.isprintable() or character == "\N{NO-BREAK SPACE}"


def command_text(words: Sequence[str]) -> str:
    """A line that gives bash or zsh these `words` again."""
    return " ".join(map(_quoted, words))


def abridged_command(words: Sequence[str]) -> str:
    """Like `command_text`, without the middle of any long list of files."""
    parts = []
    for _, group in groupby(words, key=lambda word: word.startswith("-")):
        run = [_quoted(word) for word in group]
        if len(run) > _LONGEST_RUN:
            run = [*run[:3], f"(… {len(run) - 4} more …)", run[-1]]
        parts += run
    return " ".join(parts)


def _quoted(word: str) -> str:
    if word.isprintable() and "\N{NO-BREAK SPACE}" not in word:
        return shlex.quote(word)
    # ANSI-C quoting survives a copy from a page, as a raw control character or byte would not.
    characters = (
        chr(byte) if 32 <= byte < 127 and byte not in b"'\\" else f"\\{byte:03o}"
        for byte in os.fsencode(word)
    )
    return f"$'{''.join(characters)}'"
