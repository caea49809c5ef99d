"""The spectra in a file, whatever its format, before any is judged as a noise curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.hdf5_files import attribute_number, attribute_text, hdf5_errors, require_stored
from binarygfh.io.npy_files import mapped_columns
from binarygfh.io.tables.columns import Header, headers, is_index, plain_name, require_plain_unit
from binarygfh.io.tables.documents import document_kind, load_ligo_lw
from binarygfh.io.tables.rows import read_rows

_FREQUENCY_NAMES = ("f", "freq", "freqs", "frequency", "frequencies")


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`values` at `frequencies` [Hz], as stored.

    `names` are the words that choose it among a file's spectra. `lines` are the numbers of its
    lines in a text file.
    """

    names: tuple[str, ...]
    frequencies: NDArray[np.float64]
    values: NDArray[np.float64]
    lines: Sequence[int] | None = None


def read_spectra(path: str) -> list[Spectrum]:
    """Every spectrum in a text table, a .npy or HDF5 file, or a LIGO_LW document."""
    kind = document_kind(path)
    if kind == "json":
        raise InputError(f"{path}: is JSON, which is not read as a noise curve")
    readers = {"text": _from_text, "npy": _from_npy, "hdf5": _from_hdf5, "xml": _from_xml}
    spectra = readers[kind](path)
    if not spectra:
        raise InputError(f"{path}: holds no frequency series")
    return spectra


def _from_text(path: str) -> list[Spectrum]:
    """A spectrum for each column but the frequency, named by its number and by its header."""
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
    for each in fitting[: fitting.index(header) + 1] if header else ():
        require_plain_unit(path, each, each.cells[frequency])
    return [
        Spectrum(
            (str(column + 1), *cells[column : column + 1]),
            table[:, frequency],
            table[:, column],
            lines,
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


def _from_hdf5(path: str) -> list[Spectrum]:
    """The frequency series of PyCBC and gwpy, named by their place in the file."""
    spectra = []

    def collect(name: str, node: Any) -> None:
        if not (isinstance(node, h5py.Dataset) and node.ndim == 1 and node.dtype.kind == "f"):
            return
        require_stored(Path(path), node)
        frequencies = _hdf5_frequencies(node)
        if frequencies is None:
            return
        values = node[()].astype(np.float64)
        # pycbc_calculate_psd stores the PSD of strain times this factor.
        if "dynamic_range_factor" in node.file.attrs:
            values /= attribute_number(node.file, "dynamic_range_factor") ** 2
        names = (name, name.partition("/")[0], name.partition(":")[0])
        spectra.append(Spectrum(tuple(dict.fromkeys(names)), frequencies, values))

    with hdf5_errors(path), h5py.File(path, "r", locking=False) as file:
        file.visititems(collect)
    return spectra


def _hdf5_frequencies(dataset: h5py.Dataset) -> NDArray[np.float64] | None:
    bins = np.arange(dataset.size, dtype=np.float64)
    if "delta_f" in dataset.attrs:
        return attribute_number(dataset, "delta_f") * bins
    if "dx" in dataset.attrs and attribute_text(dataset.attrs.get("xunit", "")) == "Hz":
        first = attribute_number(dataset, "x0") if "x0" in dataset.attrs else 0.0
        return first + attribute_number(dataset, "dx") * bins
    return None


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
