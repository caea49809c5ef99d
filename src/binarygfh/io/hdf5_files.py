"""Helpers for the HDF5 files that other tools wrote."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from binarygfh.errors import InputError

# gzip reaches about 1000 on constant data.
_MAX_COMPRESSION = 10_000


@contextmanager
def hdf5_errors(path: str | Path) -> Iterator[None]:
    """Turn whatever h5py raises on a broken file into one line that names it."""
    try:
        yield
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, TypeError, ValueError) as error:
        detail = " ".join(str(error).split())
        raise InputError(f"{path}: is a truncated or damaged HDF5 file ({detail})") from error


def require_stored(path: Path, dataset: h5py.Dataset) -> None:
    """Refuse a dataset that claims more values than its file can hold."""
    stored = path.stat().st_size
    if dataset.size * dataset.dtype.itemsize > _MAX_COMPRESSION * stored:
        raise InputError(
            f"{path}: {dataset.name} claims {dataset.size} values, too many for {stored} bytes"
        )


def attribute_number(node: h5py.HLObject, name: str) -> float:
    """An attribute that holds one number."""
    return float(np.asarray(node.attrs[name]).item())


def attribute_text(value: Any) -> str:
    """A stored string, whether it is bytes, text or an array of one."""
    item = np.asarray(value).item()
    return (item.decode(errors="replace") if isinstance(item, bytes) else str(item)).strip()
