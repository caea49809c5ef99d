"""Strain in NumPy's .npy format: time and strain, as PyCBC saves them, or bare samples."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.npy_files import mapped_columns
from binarygfh.io.strain.registry import StrainFormat, register_format
from binarygfh.io.strain.sample_times import (
    Timing,
    has_span_in_name,
    looks_like_strain,
    timing_of_column,
    timing_of_name,
)
from binarygfh.io.strain.selection import Selection
from binarygfh.io.strain.source import Source

SIGNATURE = b"\x93NUMPY"

_ROWS_SNIFFED = 256


class _NpySource(Source):
    def __init__(self, path: Path, detector: str, timing: Timing) -> None:
        super().__init__(path, "NumPy", detector, None, timing.sample_rate, timing.series)
        self._timing = timing

    def fetch(self, number: int, first: int, stop: int) -> NDArray[np.float64]:
        row = self._timing.first_row(number)
        strain = mapped_columns(self.file.path)[row + first : row + stop, -1]
        if len(strain) != stop - first:
            raise InputError(f"{self.file.path}: changed while it was being read")
        return np.array(strain, dtype=np.float64)


def recognises(path: Path, head: bytes) -> bool:
    """NumPy's signature."""
    return head.startswith(SIGNATURE)


def holds_strain(path: Path) -> bool:
    """Whether a file has times, in its first column or in its name."""
    columns = mapped_columns(path)[:_ROWS_SNIFFED]
    if columns.shape[1] == 2:
        return looks_like_strain(columns[:, 0], columns[:, 1])
    return columns.shape[1] == 1 and has_span_in_name(path)


def open_npy(path: Path, selection: Selection) -> list[Source]:
    """The strain of a .npy file. Its column of times is read, to find the rate and the gaps."""
    columns = mapped_columns(path)
    if columns.shape[1] == 1:
        timing = timing_of_name(path, len(columns))
    elif columns.shape[1] != 2:
        raise InputError(
            f"{path}: has {columns.shape[1]} columns, but strain needs time and strain"
        )
    elif not holds_strain(path):
        raise InputError(f"{path}: its columns are not GPS time, with all its digits, and strain")
    else:
        timing = timing_of_column(path, np.asarray(columns[:, 0], dtype=np.float64))
    detector = selection.detector_of(path, None)
    return [] if detector is None else [_NpySource(path, detector, timing)]


register_format(StrainFormat(".npy", recognises, open_npy, holds_strain))
