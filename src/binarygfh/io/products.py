"""Self-describing HDF5 products: arrays with units, the settings behind them, a format version."""

import io
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from binarygfh import __version__
from binarygfh.errors import InputError
from binarygfh.io.atomic import atomic_path

# A kind that is not listed is at version 1.
_FORMAT_VERSIONS = {"noise_statistics": 2, "search_chunk": 3, "strain_injections": 3}

# A column's unit is the end of its name. These are the units of the arrays that have none there.
_UNITS = {
    "samples": "1e-23 strain; strain = Re(samples exp(2 pi i centre t))",
    "times": "GPS s",
    "frequencies": "Hz",
    "k": "Hz^(2-n)",
    "x0_edges": "Hz^(1-n)",
    "h0": "strain",
    "volume_time_pdf": "Gpc^-3 yr^-1",
    "sampling_pdf": "solar masses^-2 Gpc^-3 yr^-1",
}
_SUFFIXES = {
    "_msun": "solar masses",
    "_kpc": "kpc",
    "_mpc": "Mpc",
    "_kpc3": "kpc^3",
    "_hz": "Hz",
    "_rad": "rad",
    "_s": "s",
}


@dataclass(frozen=True, eq=False)
class Product:
    """What one HDF5 output holds. `metadata` has the settings that made it."""

    kind: str
    arrays: dict[str, NDArray]
    metadata: dict[str, Any]


def _unit(name: str) -> str:
    by_suffix = (unit for suffix, unit in _SUFFIXES.items() if name.endswith(suffix))
    return "GPS s" if name.startswith("gps_") else _UNITS.get(name) or next(by_suffix, "1")


def write_product(
    path: str | Path, kind: str, arrays: Mapping[str, ArrayLike], metadata: Mapping[str, Any]
) -> None:
    """Write a product atomically. Built in memory, it needs no file lock and fails cleanly."""
    image = io.BytesIO()
    with h5py.File(image, "w", track_order=True) as file:
        file.attrs.update(
            binarygfh_product=kind,
            format_version=_FORMAT_VERSIONS.get(kind, 1),
            binarygfh_version=__version__,
            metadata=json.dumps(metadata),
        )
        for name, values in arrays.items():
            array = np.asarray(values)
            if array.dtype.kind in "UO":
                array = np.array(array, dtype=h5py.string_dtype())
            packed = array.dtype.kind in "bi" and array.size > 1000
            dataset = file.create_dataset(name, data=array, compression="gzip" if packed else None)
            dataset.attrs["unit"] = _unit(name)
    with atomic_path(path) as temporary:
        temporary.write_bytes(image.getbuffer())


def read_product(path: str | Path, kind: str | None = None) -> Product:
    """Read an HDF5 output of the workflow, and check that it is of `kind` if one is given."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            attributes = dict(file.attrs)
            if not {"binarygfh_product", "format_version", "metadata"} <= attributes.keys():
                raise InputError(f"{path}: not a product of the binarygfh workflow")
            if attributes["format_version"] > _FORMAT_VERSIONS.get(
                attributes["binarygfh_product"], 1
            ):
                raise InputError(
                    f"{path}: format version {attributes['format_version']} needs a newer binarygfh"
                )
            arrays = {
                name: data.asstr()[()].astype(str) if data.dtype.kind == "O" else data[()]
                for name, data in file.items()
            }
    except OSError as error:
        cause = "no such file" if isinstance(error, FileNotFoundError) else "not a whole HDF5 file"
        raise InputError(f"{path}: {cause}") from error
    found = attributes["binarygfh_product"]
    if kind not in (None, found):
        raise InputError(f"{path}: holds {found}, not {kind}")
    return Product(found, arrays, json.loads(attributes["metadata"]))


def columns_of(rows: list[dict[str, Any]]) -> dict[str, list[Any]]:
    """Rows of a table as arrays for `write_product`."""
    return {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}
