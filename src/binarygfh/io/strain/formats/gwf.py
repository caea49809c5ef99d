"""Strain in IGWD frame files. Opening one reads its table of contents and no strain."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.detectors import detector_of_channel
from binarygfh.io.strain.frames.checksum import require_file_checksum
from binarygfh.io.strain.frames.samples import VectorReader
from binarygfh.io.strain.frames.structures import FrameFile, Vector
from binarygfh.io.strain.frames.with_lal import LalFrameFile
from binarygfh.io.strain.registry import StrainFormat, register_format
from binarygfh.io.strain.selection import GWOSC_FLAGS, GWOSC_FLAGS_O4, Selection
from binarygfh.io.strain.source import Series, Source, passing_ranges, sample_rate_from
from binarygfh.io.text_encoding import reading

SIGNATURE = b"IGWD"

_MASK = re.compile(r"(LOSC|GWOSC).*(DQ|INJ)MASK")
# Frames do not name the bits of a mask, so its date must tell. In GPS seconds:
_S5_AND_S6 = (8.15e8, 9.72e8)  # 2005-2010. These runs share only the first two bits with O1.
_AFTER_O3 = 1.3e9  # 2021.


class _FrameSource(Source):
    def __init__(
        self,
        path: Path,
        detector: str,
        channel: str,
        vectors: Sequence[Vector],
        series: Sequence[Series],
        has_checksum: bool,
    ) -> None:
        rates = {sample_rate_from(path, vector.spacing) for vector in vectors}
        if len(rates) > 1:
            raise InputError(f"{path}: the frames of {channel} have different sample rates")
        super().__init__(path, "GWF", detector, channel, rates.pop(), series)
        self._channel = channel
        self._vectors = vectors
        self._unverified = has_checksum
        self._readers: dict[int, VectorReader] = {}

    def fetch(self, number: int, first: int, stop: int) -> NDArray[np.float64]:
        if self._unverified:
            require_file_checksum(self.file.path)
            self._unverified = False
        if number not in self._readers:
            # Reads overlap a little, so the frame before is kept.
            self._readers = {n: kept for n, kept in self._readers.items() if n == number - 1}
            vector = self._vectors[number]
            self._readers[number] = VectorReader(self.file.path, self._channel, vector)
        return self._readers[number].read(first, stop).astype(np.float64, copy=False)

    def include_gap(self, start: float, end: float) -> None:
        """Widen the file's span to GPS times without samples, so that they show as a gap."""
        file = self.file
        self.file = replace(file, start=min(file.start, start), end=max(file.end, end))

    def release(self) -> None:
        self._readers = {}


def recognises(path: Path, head: bytes) -> bool:
    """The signature of the Interferometric Gravitational Wave Detectors' format."""
    return head.startswith(SIGNATURE)


def open_gwf(path: Path, selection: Selection) -> list[Source]:
    """The wanted channels of a frame file. A frame that lacks its channel is a gap."""
    with reading(path), path.open("rb") as file:
        walked = FrameFile(path, file)
        if walked.has_checksum and not walked.is_walkable:
            require_file_checksum(path)
        frames = walked if walked.is_walkable else LalFrameFile(path)
        names = frames.channel_names
        stated = {name: detector_of_channel(name) for name in names if not _MASK.search(name)}
        if not stated and not selection.channels:
            raise InputError(f"{path}: holds no strain channel")
        sources: list[Source] = []
        for detector, channel in selection.channels_of(path, stated, may_lack=True).items():
            vectors = frames.vectors(channel)
            if not vectors:
                continue
            if not all(vector.dtype is not None and vector.dtype.kind == "f" for vector in vectors):
                raise InputError(
                    f"{path}: the channel {channel} does not hold floating-point strain"
                )
            mask_name = channel.replace("STRAIN", "DQMASK")
            if selection.quality and mask_name in names and _MASK.search(mask_name):
                masks = frames.vectors(mask_name, verify=True)
                series = _masked_series(path, vectors, mask_name, masks, selection)
            else:
                series = [Series(vector.start, vector.size) for vector in vectors]
            source = _FrameSource(path, detector, channel, vectors, series, walked.has_checksum)
            with_channel = {vector.frame for vector in vectors}
            for frame, span in enumerate(walked.frame_spans):
                if frame not in with_channel:
                    source.include_gap(*span)
            sources.append(source)
        return sources


def _masked_series(
    path: Path, vectors: Sequence[Vector], name: str, masks: Sequence[Vector], selection: Selection
) -> list[Series]:
    """The series of `vectors`, with the ranges that pass GWOSC's mask in the same frame."""
    if any(mask.dtype is None for mask in masks):
        raise InputError(f"{path}: its quality mask is not a time series")
    bits = selection.quality_bits(path, _flags_at(vectors[0].start))
    mask_of_frame = {mask.frame: mask for mask in masks}
    series = []
    for vector in vectors:
        good = []
        if mask := mask_of_frame.get(vector.frame):
            values = VectorReader(path, name, mask).read(0, mask.size)
            passes = np.nan_to_num(values).astype(np.int64) & bits == bits
            rate = sample_rate_from(path, vector.spacing)
            offset = (mask.start - vector.start) * rate
            good = passing_ranges(passes, offset, mask.spacing * rate, vector.size)
        series.append(Series(vector.start, vector.size, good))
    return series


def _flags_at(gps: float) -> Sequence[str]:
    """The names of the bits of GWOSC's mask in the run of that time."""
    first, last = _S5_AND_S6
    if first < gps < last:
        return GWOSC_FLAGS[:2]
    return GWOSC_FLAGS_O4 if gps > _AFTER_O3 else GWOSC_FLAGS


register_format(StrainFormat("GWF", recognises, open_gwf))
