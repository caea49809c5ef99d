"""Strain in HDF5 files, as GWOSC, gwpy and PyCBC lay it out."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.strain.source import (
    Selection,
    Series,
    Source,
    detector_of_channel,
    passing_ranges,
    sample_rate_from,
)

# Each layout is known by the attributes that hold its start time and sample spacing.
_LAYOUTS = {
    "GWOSC HDF5": ("Xstart", "Xspacing"),
    "gwpy HDF5": ("x0", "dx"),
    "PyCBC HDF5": ("start_time", "delta_t"),
}
# gzip reaches about 1000 on constant data.
_MAX_COMPRESSION = 10_000


class _Hdf5Source(Source):
    def __init__(
        self, path: Path, detector: str, channel: str, datasets: list[h5py.Dataset], how: Selection
    ) -> None:
        layout = _layout(datasets[0])
        start_key, spacing_key = _LAYOUTS[layout]
        rates = {sample_rate_from(path, _number(each, spacing_key)) for each in datasets}
        if len(rates) > 1:
            raise InputError(f"{path}: the segments of {channel} have different sample rates")
        rate = rates.pop()
        series = []
        for dataset in datasets:
            _require_stored(path, dataset)
            start = _number(dataset, start_key)
            good = _good_ranges(path, dataset, rate, how) if layout == "GWOSC HDF5" else None
            series.append(Series(start, dataset.size, good))
        super().__init__(path, layout, detector, channel, rate, series)
        self._names = [dataset.name for dataset in datasets]
        self._handle: h5py.File | None = None

    def fetch(self, number: int, first: int, stop: int) -> NDArray[np.float64]:
        with _hdf5_errors(self.file.path):
            if self._handle is None:
                self._handle = h5py.File(self.file.path, "r", locking=False)
            samples = self._handle[self._names[number]][first:stop].astype(np.float64, copy=False)
        if len(samples) != stop - first:
            raise InputError(f"{self.file.path}: changed while it was being read")
        return samples

    def release(self) -> None:
        if self._handle is not None:
            self._handle.close()
            self._handle = None


def open_hdf5(path: Path, selection: Selection) -> list[Source]:
    """The wanted time series of an HDF5 file."""
    with _hdf5_errors(path), h5py.File(path, "r", locking=False) as file:
        channels = _channels(file)
        if not channels:
            raise InputError(
                f"{path}: holds no strain time series in the HDF5 layout of GWOSC, gwpy or PyCBC"
            )
        stated = {name: _detector(file, datasets[0]) for name, datasets in channels.items()}
        return [
            _Hdf5Source(path, detector, name, channels[name], selection)
            for detector, name in selection.channels_of(path, stated).items()
        ]


@contextmanager
def _hdf5_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, TypeError, ValueError) as error:
        detail = " ".join(str(error).split())
        raise InputError(f"{path}: is a truncated or damaged HDF5 file ({detail})") from error


def _channels(file: h5py.File) -> dict[str, list[h5py.Dataset]]:
    """The time series by name. PyCBC keeps a channel's segments as <name>/<GPS start>."""
    channels = defaultdict(list)

    def collect(name: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset) and _is_time_series(node):
            parent, _, leaf = name.rpartition("/")
            is_segment = parent and leaf.isdigit() and _layout(node) == "PyCBC HDF5"
            channels[parent if is_segment else name].append(node)

    file.visititems(collect)
    return channels


def _layout(dataset: h5py.Dataset) -> str:
    matches = (name for name, keys in _LAYOUTS.items() if all(k in dataset.attrs for k in keys))
    return next(matches, "")


def _is_time_series(dataset: h5py.Dataset) -> bool:
    return (
        dataset.ndim == 1
        and dataset.dtype.kind == "f"
        and not dataset.name.startswith("/quality/")
        and bool(_layout(dataset))
        and _text(dataset.attrs.get("xunit", "s")) == "s"
    )


def _detector(file: h5py.File, dataset: h5py.Dataset) -> str | None:
    if isinstance(stated := file.get("meta/Detector"), h5py.Dataset) and stated.size == 1:
        name = _text(stated[()])
        return None if name in ("", "unknown") else name
    names = (dataset.attrs.get("channel", ""), dataset.attrs.get("name", ""), dataset.name[1:])
    return next(filter(None, (detector_of_channel(_text(name)) for name in names)), None)


def _good_ranges(
    path: Path, strain: h5py.Dataset, rate: float, selection: Selection
) -> list[tuple[int, int]] | None:
    mask = strain.file.get("quality/simple/DQmask")
    if mask is None or not selection.quality:
        return None
    names = strain.file["quality/simple/DQShortnames"]
    _require_stored(path, mask)
    _require_stored(path, names)
    bits = selection.quality_bits(path, [_text(name) for name in names[:63]])
    start = _number(strain, "Xstart")
    offset = _number(mask, "Xstart") - start if "Xstart" in mask.attrs else 0.0
    spacing = _number(mask, "Xspacing") if "Xspacing" in mask.attrs else 1.0
    if mask.ndim != 1 or not (abs(offset) < 1e10 and 0 < spacing < 1e10):
        raise InputError(f"{path}: its quality mask is not a time series")
    passes = mask[()].astype(np.int64) & bits == bits
    return passing_ranges(passes, offset * rate, spacing * rate, strain.size)


def _require_stored(path: Path, dataset: h5py.Dataset) -> None:
    stored = path.stat().st_size
    if dataset.size * dataset.dtype.itemsize > _MAX_COMPRESSION * stored:
        raise InputError(
            f"{path}: {dataset.name} claims {dataset.size} values, too many for {stored} bytes"
        )


def _number(dataset: h5py.Dataset, attribute: str) -> float:
    return float(np.asarray(dataset.attrs[attribute]).item())


def _text(value: Any) -> str:
    item = np.asarray(value).item()
    return (item.decode(errors="replace") if isinstance(item, bytes) else str(item)).strip()
