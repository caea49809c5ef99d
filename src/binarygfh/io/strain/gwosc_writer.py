"""Writes strain in the HDF5 layout of GWOSC."""

import math
from collections.abc import Iterable
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

from binarygfh.io.atomic import atomic_path
from binarygfh.io.strain.selection import GWOSC_FLAGS

FORMAT_VERSION = 1


def write_gwosc(
    path: str | Path,
    blocks: Iterable[NDArray[np.floating]],
    *,
    start: float,
    sample_rate: float,
    n_samples: int,
    detector: str,
) -> None:
    """Stream consecutive `blocks`, `n_samples` in all, to a file whose quality mask is all good.

    The samples are stored uncompressed, with the dtype of the first block.
    """
    # Through a Python file, a full disk raises OSError; HDF5's own driver can crash on closing.
    with (
        atomic_path(path) as temporary,
        temporary.open("w+b") as raw,
        h5py.File(raw, "w") as file,
    ):
        file.attrs.update(format_version=FORMAT_VERSION, binarygfh_product="strain")
        _write_metadata(file, start, n_samples / sample_rate, detector)
        strain = None
        written = 0
        for block in blocks:
            if strain is None:
                strain = file.create_dataset("strain/Strain", (n_samples,), block.dtype)
                _describe(strain, start, 1 / sample_rate, "Strain")
            if written + len(block) > n_samples:
                raise ValueError(f"the blocks hold more than n_samples = {n_samples} samples")
            strain[written : written + len(block)] = block
            written += len(block)
        if strain is None or written != n_samples:
            raise ValueError(f"the blocks hold {written} samples, but n_samples = {n_samples}")


def _write_metadata(file: h5py.File, start: float, duration: float, detector: str) -> None:
    meta = {
        "Description": "Strain time series written by binarygfh",
        "Detector": detector,
        "Observatory": detector[:1],
        "Type": "StrainTimeSeries",
        "GPSstart": _whole_if_possible(start),
        "Duration": _whole_if_possible(duration),
    }
    for name, value in meta.items():
        file[f"meta/{name}"] = value
    all_good = np.full(math.ceil(duration), 2 ** len(GWOSC_FLAGS) - 1, dtype=np.uint32)
    mask = file.create_dataset("quality/simple/DQmask", data=all_good)
    _describe(mask, start, 1.0, "DQmask")
    mask.attrs["Bits"] = len(GWOSC_FLAGS)
    for name in ("DQShortnames", "DQDescriptions"):
        file[f"quality/simple/{name}"] = np.array(GWOSC_FLAGS, dtype="S")


def _describe(dataset: h5py.Dataset, start: float, spacing: float, label: str) -> None:
    dataset.attrs.update(
        Npoints=dataset.size,
        Xlabel="GPS time",
        Xspacing=spacing,
        Xstart=_whole_if_possible(start),
        Xunits="second",
        Ylabel=label,
        Yunits="",
    )


def _whole_if_possible(value: float) -> float:
    return int(value) if value == int(value) else value
