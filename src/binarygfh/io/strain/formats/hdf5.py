"""Strain in HDF5 files, as GWOSC, gwpy and PyCBC lay it out."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.detectors import UNKNOWN_DETECTOR, channel_prefix, detector_of_channel
from binarygfh.io.hdf5_files import attribute_number, attribute_text, hdf5_errors, require_stored
from binarygfh.io.strain.masks import Bits, Mask, is_mask, masked, masks_of, numbered
from binarygfh.io.strain.registry import StrainFormat, register_format
from binarygfh.io.strain.selection import Selection
from binarygfh.io.strain.source import LATEST_GPS, Series, Source, sample_rate_from

SIGNATURE = b"\x89HDF\r\n\x1a\n"

# Each layout is known by the attributes that hold its start time and sample spacing.
_LAYOUTS = {
    "GWOSC HDF5": ("Xstart", "Xspacing"),
    "gwpy HDF5": ("x0", "dx"),
    "PyCBC HDF5": ("start_time", "delta_t"),
}
# GWOSC's masks, each with the names of its bits.
_GWOSC_MASKS = {
    "quality/simple/DQmask": "quality/simple/DQShortnames",
    "quality/injections/Injmask": "quality/injections/InjShortnames",
}
# A mask is read as int64, which has this many bits besides its sign.
_MASK_BITS = 63


class _Hdf5Source(Source):
    def __init__(
        self,
        path: Path,
        detector: str,
        channel: str,
        datasets: list[h5py.Dataset],
        masks: list[Mask],
        selection: Selection,
    ) -> None:
        layout = _layout(datasets[0])
        start_key, spacing_key = _LAYOUTS[layout]
        rates = {sample_rate_from(path, attribute_number(each, spacing_key)) for each in datasets}
        if len(rates) > 1:
            raise InputError(f"{path}: the segments of {channel} have different sample rates")
        rate = rates.pop()
        series = []
        for dataset in datasets:
            require_stored(path, dataset)
            whole = Series(attribute_number(dataset, start_key), dataset.size)
            series.append(masked(path, whole, rate, masks, selection))
        super().__init__(path, layout, detector, channel, rate, series)
        self._names = [dataset.name for dataset in datasets]
        self._handle: h5py.File | None = None

    def fetch(self, number: int, first: int, stop: int) -> NDArray[np.float64]:
        with hdf5_errors(self.file.path):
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


def recognises(path: Path, head: bytes) -> bool:
    """HDF5's signature, which may follow a block of the user's own. MATLAB puts one there."""
    return head.startswith(SIGNATURE) or (not head.startswith(b"MATLAB") and h5py.is_hdf5(path))


def holds_strain(path: Path) -> bool:
    """Whether an HDF5 file has a time series in one of the layouts."""
    with hdf5_errors(path), h5py.File(path, "r", locking=False) as file:
        return bool(_strain_among(_channels(file)))


def open_hdf5(path: Path, selection: Selection) -> list[Source]:
    """The wanted time series of an HDF5 file."""
    with hdf5_errors(path), h5py.File(path, "r", locking=False) as file:
        everything = _channels(file)
        channels = _strain_among(everything)
        if not channels and "binarygfh_product" in file.attrs:
            raise InputError(f"{path}: is a product of binarygfh, not strain")
        if not channels:
            raise InputError(f"{path}: {_why_no_strain(file)}")
        channels = _under_chosen_names(channels, selection)
        stated = {name: _detector(file, datasets[0]) for name, datasets in channels.items()}
        # A file of another channel of the detector is a gap, as a frame is.
        may_lack = all(map(channel_prefix, stated))
        sources: list[Source] = []
        for detector, name in selection.channels_of(path, stated, may_lack).items():
            masks = _masks(path, channels[name][0], everything, selection)
            sources.append(_Hdf5Source(path, detector, name, channels[name], masks, selection))
        return sources


def _strain_among(channels: dict[str, list[h5py.Dataset]]) -> dict[str, list[h5py.Dataset]]:
    return {
        name: datasets
        for name, datasets in channels.items()
        if all(each.dtype.kind == "f" and not is_mask(_channel_name(each)) for each in datasets)
    }


def _channel_name(dataset: h5py.Dataset) -> str:
    """The channel that gwpy stored with a series, or else the dataset's own name."""
    return attribute_text(dataset.attrs.get("channel", "")) or dataset.name[1:]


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


def _under_chosen_names(
    channels: dict[str, list[h5py.Dataset]], selection: Selection
) -> dict[str, list[h5py.Dataset]]:
    """`channels`, each under the name that gwpy stored with it if the user chose it by that.

    A `TimeSeriesDict` is written under its keys, such as H1, and not under its channels.
    """
    chosen = {name.upper() for name in selection.channels}
    renamed = dict(channels)
    for key, datasets in channels.items():
        name = attribute_text(datasets[0].attrs.get("channel", ""))
        if name.upper() in chosen and key.upper() not in chosen and name not in renamed:
            renamed[name] = renamed.pop(key)
    return renamed


def _why_no_strain(file: h5py.File) -> str:
    """What is wrong with the first dataset that has a start and a spacing."""

    def fault(name: str, node: Any) -> str | None:
        if not (isinstance(node, h5py.Dataset) and _layout(node)) or name.startswith("quality/"):
            return None
        unit = attribute_text(node.attrs.get("xunit", "s"))
        if unit != "s":
            return f"{name} is a series in {unit!r}, but strain is one in seconds"
        return f"{name} holds {node.dtype} of shape {node.shape}, not one row of real floats"

    cause = file.visititems(fault)
    problem = "holds no strain time series in the HDF5 layout of GWOSC, gwpy or PyCBC"
    return f"{problem}: {cause}" if cause else problem


def _layout(dataset: h5py.Dataset) -> str:
    matches = (name for name, keys in _LAYOUTS.items() if all(k in dataset.attrs for k in keys))
    return next(matches, "")


def _is_time_series(dataset: h5py.Dataset) -> bool:
    return (
        dataset.ndim == 1
        and dataset.dtype.kind in "fiub"
        and not dataset.name.startswith("/quality/")
        and bool(_layout(dataset))
        and attribute_text(dataset.attrs.get("xunit", "s")) == "s"
    )


def _detector(file: h5py.File, dataset: h5py.Dataset) -> str | None:
    stated = file.get("meta/Detector")
    if isinstance(stated, h5py.Dataset) and stated.size == 1:
        name = attribute_text(stated[()])
        return None if name in ("", UNKNOWN_DETECTOR) else name
    names = (dataset.attrs.get("channel", ""), dataset.attrs.get("name", ""), dataset.name[1:])
    return next(filter(None, (detector_of_channel(attribute_text(name)) for name in names)), None)


def _masks(
    path: Path, strain: h5py.Dataset, channels: dict[str, list[h5py.Dataset]], selection: Selection
) -> list[Mask]:
    """The masks of GWOSC's layout, or those among the other `channels` of the file."""
    file = strain.file
    start_key, spacing_key = _LAYOUTS[_layout(strain)]
    start = attribute_number(strain, start_key)
    stored: list[tuple[h5py.Dataset, Bits]] = []
    for mask, names in _GWOSC_MASKS.items():
        if mask in file:
            require_stored(path, file[names])
            stored.append((file[mask], numbered(map(attribute_text, file[names][:_MASK_BITS]))))
    others = {_channel_name(own[0]): own[0] for own in channels.values() if len(own) == 1}
    chosen = masks_of(path, _channel_name(strain), others, start, selection)
    stored += [(others[name], bits) for name, bits in chosen.items()]

    masks = []
    for dataset, bits in stored:
        require_stored(path, dataset)
        keys = _LAYOUTS.get(_layout(dataset), (start_key, spacing_key))
        first = attribute_number(dataset, keys[0]) if keys[0] in dataset.attrs else start
        spacing = attribute_number(dataset, keys[1]) if keys[1] in dataset.attrs else 1.0
        if dataset.ndim != 1 or not (abs(first - start) < LATEST_GPS and 0 < spacing < LATEST_GPS):
            raise InputError(f"{path}: its quality mask is not a time series")
        masks.append(Mask(bits, first, spacing, dataset[()]))
    return masks


register_format(StrainFormat("HDF5", recognises, open_hdf5, holds_strain))
