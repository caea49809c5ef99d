"""A noise curve from a file: chooses one of its spectra, and checks that it is one."""

import re
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.notes import listed, note
from binarygfh.io.tables.choice import split_choice
from binarygfh.io.tables.columns import plain_name
from binarygfh.io.tables.rows import line_error
from binarygfh.io.tables.spectra import Spectrum, read_spectra
from binarygfh.io.text_encoding import require_path
from binarygfh.physics.noise_curve import NoiseCurve

# The median of any detector's curve lies well inside these ranges, which do not overlap.
_PLAUSIBLE = {"asd": (1e-28, 1e-15), "psd": (1e-56, 1e-30)}
# PyCBC multiplies strain by this, its DYN_RANGE_FAC, to keep it within single precision.
_PYCBC_SCALE = 2.0**69
# Below 1e-38, single precision holds only multiples of this. A PSD is about 1e-47.
_FLOAT32_STEP = float(np.finfo(np.float32).smallest_subnormal)
# A PSD of fewer such steps than this is wrong by over half a percent.
_COARSE_STEPS = 100
# A column that ends below this [Hz] is a spectrum, and not its frequencies.
_LOWEST_TOP = 1e-6
# Padding that takes more than this fraction of the frequency range is worth a note.
_LARGE_PADDING = 0.25
# Spectra whose size can pass for that of strain's: displacement, per kHz, or sqrt(f S_n).
_NOT_STRAIN = re.compile(
    r"(?<![a-z])(?:m|met(?:er|re)s?|c(?:oun)?ts?)(?:\^?2|²)?\s*(?:/|per|hz)"
    r"|(?:/|per|sqrt|rt|√)[\s({]*[km]hz|displacement|characteristic|^h_?c(?![a-z])",
    re.I,
)


def read_noise_curve(path: str | Path, kind: Literal["asd", "psd"]) -> NoiseCurve:
    """Read frequency [Hz] against ASD [Hz^-1/2] or PSD [1/Hz], as `kind` says.

    Of a file with several curves, choose one as "FILE:4" (a column, counted from 1), "FILE:NAME"
    (a column's header, or a dataset) or "FILE:H1". PyCBC's PSDs of a detector's many segments
    give their harmonic mean, weighted by duration. A row at 0 Hz is dropped, and so are the rows
    of zero, infinity or NaN with which other tools pad either end of a curve.
    """
    require_path(path)
    if kind not in ("asd", "psd"):
        raise InputError(f"kind: must be 'asd' or 'psd', not {kind!r:.60}")
    file, part = split_choice(path)
    spectrum = _chosen(file, read_spectra(file, part), part)
    _require_strain(file, spectrum.label)
    _require_signs(file, spectrum, kind)
    rows = np.argsort(spectrum.frequencies, kind="stable")
    rows = rows[spectrum.frequencies[rows] > 0]
    _refuse_underflow(file, spectrum.frequencies[rows], spectrum.values[rows], kind)
    rows = _without_padding(file, spectrum, rows)
    _require_one_value_each(file, spectrum, rows, kind)
    frequencies, first_rows = np.unique(spectrum.frequencies[rows], return_index=True)
    values = spectrum.values[rows][first_rows]
    _require_plausible(file, float(np.quantile(values, 0.5, method="lower")), kind)
    curve = NoiseCurve(frequencies, values if kind == "asd" else np.sqrt(values), str(path))
    curve.measured_part()  # It tells the user of any filter or padding.
    return curve


def _chosen(path: str, spectra: list[Spectrum], part: str | None) -> Spectrum:
    matches = spectra
    if part is not None:
        matches = [each for each in spectra if part in each.names] or [
            each for each in spectra if plain_name(part) in map(plain_name, each.names)
        ]
    if len(matches) == 1:
        return matches[0]
    offered = listed((" ".join(each.names[:2]) for each in matches or spectra), 12)
    if not matches:
        raise InputError(f"{path}: has no column or curve {part!r}; it has {offered}")
    raise InputError(
        f"{path}: holds {len(matches)} curves ({offered}); choose one by its column or name, "
        f"as in {Path(path).name}:{matches[0].names[0]}"
    )


def _error(path: str, spectrum: Spectrum, row: int, cause: str) -> InputError:
    if spectrum.lines is None:
        return InputError(f"{path}: {cause}")
    return line_error(path, spectrum.lines[row], cause)


def _require_strain(path: str, label: str) -> None:
    if _NOT_STRAIN.search(label):
        raise InputError(
            f"{path}: holds {label[:60]!r}, but a noise curve is the ASD [Hz^-1/2] or the PSD "
            "[1/Hz] of strain; convert it"
        )


def _require_signs(path: str, spectrum: Spectrum, kind: str) -> None:
    frequencies = spectrum.frequencies
    for row in np.flatnonzero(~((frequencies >= 0) & np.isfinite(frequencies))).tolist():
        raise _error(path, spectrum, row, f"{frequencies[row]:g} is not a frequency in Hz")
    if len(frequencies) and 0 < frequencies.max() < _LOWEST_TOP:
        raise InputError(
            f"{path}: its frequencies end at {frequencies.max():.2g} Hz; "
            f"the columns must be frequency in Hz, then {kind.upper()}"
        )
    for row in np.flatnonzero(spectrum.values < 0).tolist():
        raise _error(
            path, spectrum, row, f"the {kind.upper()} {spectrum.values[row]:g} is negative"
        )


def _refuse_underflow(path: str, frequencies: NDArray, values: NDArray, kind: str) -> None:
    """Refuse a curve whose PSD was once held in single precision, and lost its digits there."""
    positive = np.flatnonzero((values > 0) & np.isfinite(values))
    with np.errstate(over="ignore"):
        steps = values[positive] ** (2 if kind == "asd" else 1) / _FLOAT32_STEP
    coarse = steps[steps < _COARSE_STEPS]
    # Five values do not all lie within 1% of a step by chance.
    on_steps = (coarse > 0.5) & (np.abs(coarse - np.round(coarse)) < 0.01)
    if len(coarse) < 5 or not on_steps.all():
        return
    zeros = np.flatnonzero(values[positive[0] : -1] == 0)
    symptom = f"has lost its digits near {frequencies[positive[np.argmin(steps)]]:g} Hz"
    if len(zeros):
        symptom = f"is zero above {frequencies[positive[0] + zeros[0] - 1]:g} Hz"
    raise InputError(
        f"{path}: the curve {symptom}: a PSD underflows in float32, which ends at "
        f"{_FLOAT32_STEP:.2g}; compute and save it in float64"
    )


def _without_padding(path: str, spectrum: Spectrum, rows: NDArray) -> NDArray:
    """`rows`, in ascending frequency, from the first to the last that has a usable value."""
    frequencies = spectrum.frequencies[rows]
    values = spectrum.values[rows]
    usable = np.flatnonzero((values > 0) & np.isfinite(values))
    if len(set(frequencies[usable])) < 2:
        hint = "; a PSD in float32 underflows to zero" if len(values) and not values.any() else ""
        raise InputError(
            f"{path}: a noise curve needs positive values at two or more frequencies{hint}"
        )
    top = frequencies[usable[-1]]
    if top < (1 - _LARGE_PADDING) * frequencies[-1]:
        padding = "zero" if values[-1] == 0 else f"{values[-1]:g}"
        note(f"{path}: the curve is {padding} above {top:g} Hz, so it ends there")
    return rows[usable[0] : usable[-1] + 1]


def _require_one_value_each(path: str, spectrum: Spectrum, rows: NDArray, kind: str) -> None:
    frequencies = spectrum.frequencies[rows]
    values = spectrum.values[rows]
    for at in np.flatnonzero(~((values > 0) & np.isfinite(values))):
        cause = f"the {kind.upper()} at {frequencies[at]:g} Hz is {values[at]:g}"
        raise _error(path, spectrum, rows[at], cause)
    for at in np.flatnonzero((np.diff(frequencies) == 0) & (np.diff(values) != 0)):
        where = "" if spectrum.lines is None else f" on line {spectrum.lines[rows[at]]}"
        raise _error(
            path, spectrum, rows[at + 1], f"{frequencies[at]:g} Hz has another value{where}"
        )


def _require_plausible(path: str, median: float, kind: str) -> None:
    def fits(value: float, as_kind: str) -> bool:
        low, high = _PLAUSIBLE[as_kind]
        return low <= value <= high

    if fits(median, kind):
        return
    other = "psd" if kind == "asd" else "asd"
    problem = f"{path}: a median of {median:.2g} is implausible as strain {kind.upper()}"
    if fits(median, other):
        raise InputError(f"{problem} but fits the {other.upper()}; give it as {other}, not {kind}")
    low, high = _PLAUSIBLE[kind]
    advice = f"the columns must be frequency in Hz, then {kind.upper()}"
    if fits(median / _PYCBC_SCALE ** (1 if kind == "asd" else 2), kind):
        advice += f", without PyCBC's factor of {_PYCBC_SCALE:.2g} in strain"
    raise InputError(f"{problem} ({low:g} to {high:g}), and as {other} too; {advice}")
