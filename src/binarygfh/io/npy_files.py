"""Columns of numbers in NumPy's .npy format."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.text_encoding import reading


def mapped_columns(path: str | Path) -> NDArray:
    """The real numbers in a .npy file as [row, column], not yet read. Rows are the longer axis."""
    try:
        with reading(path):
            array = np.load(path, mmap_mode="r", allow_pickle=False)
    except InputError:
        raise
    except (ValueError, SyntaxError, OverflowError) as error:
        raise InputError(f"{path}: is a truncated .npy file, or holds Python objects") from error
    if array.dtype.kind != "f" or array.ndim not in (1, 2):
        raise InputError(
            f"{path}: holds {array.dtype} of shape {array.shape}, not columns of real numbers"
        )
    if array.ndim == 1:
        return array[:, np.newaxis]
    return array if array.shape[0] >= array.shape[1] else array.T
