"""Tables against the black holes' mass: a mass function, and a limit in PBHbounds' format."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from binarygfh.errors import InputError
from binarygfh.io.notes import note
from binarygfh.io.tables.columns import headers, preamble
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
    density = _named_density(path, _second_name(path))
    values: dict[float, float] = {}
    for row in _rows(path):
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
    _second_name(path)
    rows = _rows(path)
    for row in rows:
        if not 0 < row.numbers[1] < np.inf:
            raise row.error(f"f_PBH must be finite and above 0, found {row.numbers[1]:g}")
    if any(len(row.numbers) > 2 for row in rows):
        note(f"{path}: has more than two columns; the second is drawn as f_PBH")
    mass, f_pbh = np.array([row.numbers[:2] for row in rows]).T
    return Bound(Path(path).stem, mass, f_pbh)


def _rows(path: str | Path) -> list[Row]:
    require_few_rows(path, _MOST_ROWS, "rows")
    rows = read_rows(path)
    for row in rows:
        if not 1 / _HEAVIEST < row.numbers[0] < _HEAVIEST:
            raise row.error(f"expected a positive mass in solar masses, found {row.numbers[0]:g}")
    return rows


def _plain(cell: str) -> str:
    """Such as "dn/dlnm", for "dN / d ln(M) [1/Mpc^3]"."""
    cell = re.sub(r"(ln|log|log_?10) ?\((m\w*)\)", r"\1\2", cell.lower())
    return re.sub(r"[\s_\\${}]|pbh", "", BRACKETS.sub("", cell))


def _second_name(path: str | Path) -> str:
    """What a header calls the second column, if there is one. It must not go against the format."""
    for header in headers(path):
        cells = [cell.lower() for cell in header.cells if cell]
        is_mass = [bool(_MASS.fullmatch(_plain(cell))) for cell in cells]
        if len(cells) < 2 or not any(is_mass) or (header.delimiter == " " and len(cells) > 2):
            continue
        if not is_mass[0] or not header.cells[0]:  # An empty name is that of pandas' index.
            raise line_error(path, header.line, "the first column must be the mass")
        if _OTHER_SCALE.search(cells[0]) or re.match(r"ln|log", cells[1]):
            cause = "give the mass in solar masses, and no logarithms"
            raise line_error(path, header.line, f"names {', '.join(cells[:2])[:60]!r}; {cause}")
        return cells[1]
    return ""


def _named_density(path: str | Path, name: str) -> _Density:
    for density in _DENSITIES:
        if re.fullmatch(density.names, _plain(name)):
            return density
    for line, text in preamble(path):
        if _OTHER_DENSITY.search(text.lower()):
            advice = "'mass, psi', 'mass, df/dlnm', 'mass, dn/dm' or 'mass, dn/dlnm'"
            raise line_error(path, line, f"leaves the density in doubt; head the columns {advice}")
    return _DENSITIES[0]
