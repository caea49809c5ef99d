"""Strain in IGWD frame files. Opening one reads its table of contents and no strain."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.detectors import detector_of_channel
from binarygfh.io.notes import gps_span, listed
from binarygfh.io.strain.frames.checksum import require_file_checksum
from binarygfh.io.strain.frames.samples import VectorReader, whole_vectors
from binarygfh.io.strain.frames.structures import FrameFile, Vector
from binarygfh.io.strain.frames.with_lal import LalFrameFile
from binarygfh.io.strain.masks import Mask, is_mask, masked, masks_of
from binarygfh.io.strain.registry import StrainFormat, register_format
from binarygfh.io.strain.selection import Selection
from binarygfh.io.strain.source import Series, Source, sample_rate_from
from binarygfh.io.text_encoding import reading

SIGNATURE = b"IGWD"

# A raw frame has 1e5 channels. Reading the type of each would only delay the request to choose one.
_MOST_SIFTED = 1000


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
        frames = walked if walked.is_walkable else LalFrameFile(path, walked.version)
        names = [name for name in frames.channel_names if not is_mask(name)]
        if len(names) <= _MOST_SIFTED and not selection.matching(names):
            # Without a choice among them, those that cannot be strain are not offered.
            names = [name for name in names if _are_floats(frames.vectors(name))] or names
        stated = {name: detector_of_channel(name) for name in names}
        if not stated and not selection.channels:
            raise InputError(f"{path}: holds no strain channel")
        sources: list[Source] = []
        for detector, channel in selection.channels_of(path, stated, may_lack=True).items():
            vectors = frames.vectors(channel)
            if not vectors:
                continue
            if not _are_floats(vectors):
                raise InputError(
                    f"{path}: the channel {channel} does not hold floating-point strain"
                )
            if flagged := [each for each in vectors if not each.is_valid]:
                spans = listed(gps_span(each.start, each.end) for each in flagged)
                selection.remark(
                    path,
                    f"dataValid marks {channel} as suspect in {spans}; "
                    "to leave that time out, give it to --vetoes",
                )
            series = _masked_series(path, frames, channel, vectors, selection)
            source = _FrameSource(path, detector, channel, vectors, series, walked.has_checksum)
            with_channel = {vector.frame for vector in vectors}
            for frame, span in enumerate(walked.frame_spans):
                if frame not in with_channel:
                    source.include_gap(*span)
            sources.append(source)
        return sources


def _are_floats(vectors: Sequence[Vector]) -> bool:
    return all(vector.dtype is not None and vector.dtype.kind == "f" for vector in vectors)


def _masked_series(
    path: Path,
    frames: FrameFile | LalFrameFile,
    channel: str,
    vectors: Sequence[Vector],
    selection: Selection,
) -> list[Series]:
    """The series of a channel's `vectors`, each under the masks in its frame."""
    masks: dict[int, list[Mask]] = {vector.frame: [] for vector in vectors}
    names = masks_of(path, channel, frames.channel_names, vectors[0].start, selection)
    for name, bits in names.items():
        stored = frames.vectors(name, verify=True)
        if not stored or any(each.dtype is None for each in stored):
            selection.not_applied(path, [name])
            continue
        by_frame = {
            each.frame: Mask(bits, each.start, each.spacing, values)
            for each, values in zip(stored, whole_vectors(path, name, stored), strict=True)
        }
        for frame, own in masks.items():
            # Nothing passes in a frame that lacks the mask.
            own.append(by_frame.get(frame, Mask(bits, 0.0, 1.0, np.zeros(0))))
    rate = sample_rate_from(path, vectors[0].spacing)
    return [
        masked(path, Series(vector.start, vector.size), rate, masks[vector.frame], selection)
        for vector in vectors
    ]


register_format(StrainFormat("GWF", recognises, open_gwf))
