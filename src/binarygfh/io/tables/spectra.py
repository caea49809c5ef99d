"""The spectra in a file, whatever its format, before any is judged as a noise curve."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.hdf5_files import attribute_number, attribute_text, hdf5_errors, require_stored
from binarygfh.io.notes import note
from binarygfh.io.npy_files import mapped_columns
from binarygfh.io.tables.columns import (
    Header,
    headers,
    is_index,
    plain_name,
    refuse_other_units,
    unit_factor,
)
from binarygfh.io.tables.documents import document_kind, load_ligo_lw
from binarygfh.io.tables.rows import read_rows, require_few_rows
from binarygfh.io.tables.units import factor

_FREQUENCY_NAMES = ("f", "freq", "freqs", "frequency", "frequencies")
_MOST_ROWS = 1_100_000  # Of text, which takes some 20 s. An FFT of 128 s at 16 kHz has 1,048,577.


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`values` at `frequencies` [Hz], as stored.

    `names` are the words that choose it among a file's spectra. `lines` are the numbers of its
    lines in a text file. Its `label` is what the file says of the values and their unit.
    """

    names: tuple[str, ...]
    frequencies: NDArray[np.float64]
    values: NDArray[np.float64]
    lines: Sequence[int] | None = None
    label: str = ""


def read_spectra(path: str, part: str | None = None) -> list[Spectrum]:
    """Every spectrum in a text table, a .npy or HDF5 file, or a LIGO_LW document.

    Of PyCBC's many PSDs for a detector, those that the user's choice `part` names are read as one.
    """
    kind = document_kind(path)
    if kind == "json":
        raise InputError(f"{path}: is JSON, which is not read as a noise curve")
    readers: dict[str, Callable[[str], list[Spectrum]]] = {
        "text": _from_text,
        "npy": _from_npy,
        "hdf5": partial(_from_hdf5, part=part),
        "xml": _from_xml,
    }
    spectra = readers[kind](path)
    if not spectra:
        raise InputError(f"{path}: holds no frequency series")
    return spectra


def _from_text(path: str) -> list[Spectrum]:
    """A spectrum for each column but the frequency, named by its number and by its header."""
    require_few_rows(path, _MOST_ROWS, "rows of text; save a longer curve as .npy")
    rows = read_rows(path)
    width = len(rows[0].numbers)
    for row in rows:
        row.require_numbers(width, "as in the first row")
    table = np.array([row.numbers for row in rows])
    lines = [row.line for row in rows]
    fitting = [each for each in headers(path) if _fits(each, width)]
    # A row of units may stand between the names and the numbers.
    header = next((each for each in fitting if _frequency_column(each.cells[:width])), None)
    header = header or next(iter(fitting), None)
    cells = header.cells[:width] if header else []
    columns = list(range(1 if cells and width > 2 and is_index(cells[0]) else 0, width))
    frequency = (_frequency_column(cells) or columns)[0]
    # A title may have as many words as the table has columns, and one of them may be "kHz".
    is_row_of_units = all(re.search("hz|strain", cell, re.I) for cell in cells)
    if not (is_row_of_units or _frequency_column(cells) or "freq" in cells[frequency].lower()):
        header = None
    refuse_other_units(path, header, "Hz")
    table[:, frequency] *= unit_factor(path, header, cells[frequency], "Hz") if header else 1
    return [
        Spectrum(
            (str(column + 1), *cells[column : column + 1]),
            table[:, frequency],
            table[:, column],
            lines,
            "".join(cells[column : column + 1]),
        )
        for column in columns
        if column != frequency
    ]


def _fits(header: Header, width: int) -> bool:
    """Whether a line could name `width` columns of numbers, and perhaps one of remarks."""
    return len(header.cells) == width or (
        header.delimiter != " " and len(header.cells) == width + 1
    )


def _frequency_column(cells: list[str]) -> list[int]:
    """The column whose name is the frequency's, as a list of one; or of none."""
    names = [plain_name(cell) for cell in cells]
    return [column for column, name in enumerate(names) if name in _FREQUENCY_NAMES][:1]


def _from_npy(path: str) -> list[Spectrum]:
    table = np.array(mapped_columns(path), dtype=np.float64)
    columns = range(1, table.shape[1])
    return [Spectrum((str(column + 1),), table[:, 0], table[:, column]) for column in columns]


def _from_hdf5(path: str, part: str | None) -> list[Spectrum]:
    """The frequency series of PyCBC and gwpy, named by their place in the file."""
    datasets: dict[str, list[h5py.Dataset]] = {}

    def collect(name: str, node: Any) -> None:
        is_series = isinstance(node, h5py.Dataset) and node.ndim == 1 and node.dtype.kind == "f"
        if is_series and ("delta_f" in node.attrs or _hertz_per_x(node)):
            # PyCBC keeps one PSD for each segment of a run, as H1/psds/0, H1/psds/1 and so on.
            of_segment = re.fullmatch(r"(\w+)/psds/\d+", name)
            key = of_segment[1] if of_segment and name != (part or "").lstrip("/") else name
            datasets.setdefault(key, []).append(node)

    with hdf5_errors(path), h5py.File(path, "r", locking=False) as file:
        file.visititems(collect)
        spectra = []
        for name, own in datasets.items():
            names = tuple(dict.fromkeys([name, name.partition("/")[0], name.partition(":")[0]]))
            # The mean of thousands is dear, and only the chosen one is used.
            is_chosen = len(datasets) == 1 or plain_name(part or "") == plain_name(name)
            spectra.append(_hdf5_spectrum(path, names, own if is_chosen else own[:1]))
    return spectra


def _hdf5_spectrum(path: str, names: tuple[str, ...], datasets: list[h5py.Dataset]) -> Spectrum:
    """One series, or the harmonic mean of several PSDs, which keeps the mean SNR^2 of a signal."""
    first = datasets[0]
    attributes = first.file.attrs
    frequencies = _hdf5_frequencies(path, first)
    values = first[()].astype(np.float64)
    if len(datasets) > 1:
        weights = _durations(datasets)
        inverse = np.zeros(len(frequencies))
        for weight, dataset in zip(weights / weights.sum(), datasets, strict=True):
            if not np.array_equal(_hdf5_frequencies(path, dataset), frequencies):
                raise InputError(
                    f"{path}: the PSDs of {names[0]} differ in their frequencies; "
                    f"choose one, as in {Path(path).name}:{first.name[1:]}"
                )
            with np.errstate(divide="ignore"):
                inverse += weight / dataset[()].astype(np.float64)
        with np.errstate(divide="ignore"):
            values = 1 / inverse
        note(f"{path}: the curve is the harmonic mean of the {len(datasets)} PSDs of {names[0]}")
    # PyCBC stores the PSD of strain times this factor, and filters the strain below this cutoff.
    if "dynamic_range_factor" in attributes:
        values /= attribute_number(first.file, "dynamic_range_factor") ** 2
    if "low_frequency_cutoff" in attributes:
        values[frequencies < attribute_number(first.file, "low_frequency_cutoff")] = np.nan
    return Spectrum(names, frequencies, values, label=attribute_text(first.attrs.get("unit", "")))


def _durations(datasets: list[h5py.Dataset]) -> NDArray[np.float64]:
    """The length [s] of the segment of each of PyCBC's PSDs; ones if the file does not say."""
    detector = datasets[0].parent.parent
    numbers = [int(dataset.name.rpartition("/")[2]) for dataset in datasets]
    with suppress(KeyError, IndexError, TypeError, ValueError):
        start, end = (np.array(detector[key], np.float64) for key in ("start_time", "end_time"))
        if ((durations := (end - start)[numbers]) > 0).all():
            return np.asarray(durations)
    return np.ones(len(datasets))


def _hertz_per_x(dataset: h5py.Dataset) -> float | None:
    """The size [Hz] of the unit of a gwpy series' x axis; None if that is no frequency."""
    unit = attribute_text(dataset.attrs.get("xunit", ""))
    return factor(unit, "Hz") if unit and "dx" in dataset.attrs else None


def _hdf5_frequencies(path: str, dataset: h5py.Dataset) -> NDArray[np.float64]:
    require_stored(Path(path), dataset)
    bins = np.arange(dataset.size, dtype=np.float64)
    if "delta_f" in dataset.attrs:
        return attribute_number(dataset, "delta_f") * bins
    first = attribute_number(dataset, "x0") if "x0" in dataset.attrs else 0.0
    return (first + attribute_number(dataset, "dx") * bins) * (_hertz_per_x(dataset) or 1)


def _from_xml(path: str) -> list[Spectrum]:
    """The PSDs that PyCBC, GstLAL and LAL store by detector."""
    import lal.series

    document = load_ligo_lw(path)
    try:
        by_detector = lal.series.read_psd_xmldoc(document, root_name=None)
    except (ValueError, AttributeError, IndexError, TypeError) as error:
        raise InputError(f"{path}: its frequency series cannot be read ({error})") from error
    return [
        Spectrum(
            (str(detector),),
            series.f0 + series.deltaF * np.arange(series.data.length),
            np.array(series.data.data, dtype=np.float64),
        )
        for detector, series in by_detector.items()
        if series is not None
    ]
