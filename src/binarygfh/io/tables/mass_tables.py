"""Tables against the black holes' mass: a mass function, and a limit in PBHbounds' format."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from binarygfh.errors import InputError
from binarygfh.io.notes import note
from binarygfh.io.tables.columns import headers, is_index, preamble
from binarygfh.io.tables.rows import Row, line_error, read_rows, require_few_rows
from binarygfh.io.tables.units import BRACKETS
from binarygfh.physics.chirp import Floats
from binarygfh.physics.mass_function import MassFunction

_MOST_ROWS = 100_000
_HEAVIEST = 1e22  # Solar masses: about the visible universe. A larger number is in grams or kg.


class _Density(NamedTuple):
    names: str  # A pattern for its column's name, as `_plain` gives it.
    power: int  # psi is this density times m to this power.
    meaning: str


_DENSITIES = (
    _Density(r"psi|ψ|df/dm", 0, "psi(m), the fraction of the mass per unit mass"),
    _Density(r"df/d(ln|log(10)?)m", -1, "df/dln m, the fraction of the mass per unit ln m"),
    _Density(r"dn/dm", 1, "dn/dm, the number per unit mass"),
    _Density(r"dn/d(ln|log(10)?)m", 0, "dn/dln m, the number per unit ln m"),
)
_MASS = re.compile(
    r"(ln|lg|log(10)?)?(m|mass|masses)(in|/)?(m?(sun|sol|☉|odot|earth|jup)\w*|k?g\w*)?"
)
_VALUES = "|".join([*(each.names for each in _DENSITIES), "f|fraction|density|pdf|weights?"])
# Words that show a table to hold something else than psi against solar masses.
_OTHER_DENSITY = re.compile(
    r"\bdn|d ?(ln|log)|per (unit )?(ln|log|dex|decade)|number (density|per)"
)
_OTHER_SCALE = re.compile(r"^l|log|\bk?g\b|_k?g$|gram|earth|oplus|jup")


class Bound(NamedTuple):
    """Someone's limit on `f_pbh` against `mass` [solar masses]."""

    name: str
    mass: Floats
    f_pbh: Floats


def read_mass_function(path: str | Path) -> tuple[MassFunction, str]:
    """A mass function, normalised, and in words which density the file was taken to hold.

    The columns are the mass [solar masses] and psi(m). A header may name another of `_DENSITIES`.
    """
    rows, name = _rows(path)
    density = _named_density(path, name)
    values: dict[float, float] = {}
    for row in rows:
        row.require_numbers(2, "a mass and its density")
        mass, value = row.numbers
        if not 0 <= value < np.inf:
            raise row.error(f"a density must be finite and not negative, found {value:g}")
        if values.setdefault(mass, value) != value:
            raise row.error(f"the mass {mass:g} already has another density")
    if len(values) < 2:
        raise InputError(f"{path}: needs two masses or more; for one, give 'lognormal MASS 0'")
    masses, densities = np.array(sorted(values.items())).T
    if not densities.any():
        raise InputError(f"{path}: the density is zero at every mass")
    psi = densities / densities.max() * masses**density.power
    return MassFunction.tabulated(masses, psi), density.meaning


def read_bound(path: str | Path) -> Bound:
    """A file as PBHbounds has them: the mass [solar masses] and f_PBH, in the order of drawing."""
    rows, _ = _rows(path)
    for row in rows:
        if not 0 < row.numbers[1] < np.inf:
            raise row.error(f"f_PBH must be finite and above 0, found {row.numbers[1]:g}")
    if any(len(row.numbers) > 2 for row in rows):
        note(f"{path}: has more than two columns; the second is drawn as f_PBH")
    mass, f_pbh = np.array([row.numbers[:2] for row in rows]).T
    return Bound(Path(path).stem, mass, f_pbh)


def _rows(path: str | Path) -> tuple[list[Row], str]:
    """The rows, with the mass and its value first; and the header's name for that value, or ""."""
    require_few_rows(path, _MOST_ROWS, "rows")
    mass, value, name = _columns(path)
    rows = []
    for row in read_rows(path):
        rest = row.numbers[max(mass, value) :]
        if not rest:
            raise row.error("has fewer numbers than the header has names")
        if not 1 / _HEAVIEST < row.numbers[mass] < _HEAVIEST:
            raise row.error(
                f"expected a positive mass in solar masses, found {row.numbers[mass]:g}"
            )
        rows.append(replace(row, numbers=(row.numbers[mass], row.numbers[value], *rest[1:])))
    return rows, name


def _columns(path: str | Path) -> tuple[int, int, str]:
    """The places of the mass and of its value, and the value's name. A header may give them."""
    for header in headers(path):
        first = int(len(header.cells) > 2 and is_index(header.cells[0]))
        cells = [cell.lower() for cell in header.cells[first:] if cell]
        if len(cells) < 2 or (header.delimiter == " " and len(cells) > 2):
            continue
        # Two words between blanks may be a title, such as "PBH mass".
        is_name = header.delimiter != " " or re.fullmatch(_VALUES, _plain(cells[0]))
        is_swapped = bool(is_name and not _MASS.fullmatch(_plain(cells[0])))
        mass, value = cells[1::-1] if is_swapped else cells[:2]
        if not _MASS.fullmatch(_plain(mass)):
            continue
        if _OTHER_SCALE.search(mass) or re.match(r"(ln|log)(?![a-z])", value):
            cause = "give the mass in solar masses, and no logarithms"
            raise line_error(path, header.line, f"names {f'{mass}, {value}'[:60]!r}; {cause}")
        return first + is_swapped, first + 1 - is_swapped, value
    return 0, 1, ""


def _plain(cell: str) -> str:
    """Such as "dn/dlnm", for "dN / d ln(M) [1/Mpc^3]"."""
    cell = re.sub(r"(ln|log|log_?10) ?\((m\w*)\)", r"\1\2", cell.lower())
    return re.sub(r"[\s_\\${}]|pbh", "", BRACKETS.sub("", cell))


def _named_density(path: str | Path, name: str) -> _Density:
    for density in _DENSITIES:
        if re.fullmatch(density.names, _plain(name)):
            return density
    for line, text in preamble(path):
        if _OTHER_DENSITY.search(text.lower()) or _plain(name) in ("n", "number"):
            advice = "'mass, psi', 'mass, df/dlnm', 'mass, dn/dm' or 'mass, dn/dlnm'"
            raise line_error(path, line, f"leaves the density in doubt; head the columns {advice}")
    return _DENSITIES[0]
