"""Walks the structures of a frame file of format version 8: its contents and vector headers."""

import os
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from binarygfh.errors import InputError
from binarygfh.io.strain.frames.checksum import cksum

HEADER_BYTES = 40
_VERSION_BYTE = 5
_BYTE_ORDER_MARK = slice(12, 14)  # Holds 0x1234.
_CHECKSUM_BYTE = 39
# FrEndOfFile closes every file, and says where the table of contents is.
_END_OF_FILE_BYTES = 46
# Every structure starts with its length, checksum type, class and instance.
_COMMON_FIELDS = "QBBI"
_COMMON_BYTES = 14
# Classes 1 and 2 are the dictionary, which describes a class before its first instance.
_DICTIONARY_CLASSES = (1, 2)
# FrVect's codes for the types of real numbers.
_DTYPES = {
    0: "i1",
    1: "i2",
    2: "f8",
    3: "f4",
    4: "i4",
    5: "i8",
    9: "u2",
    10: "u4",
    11: "u8",
    12: "u1",
}
_LITTLE_ENDIAN_FLAG = 256
_TIME_SERIES_TYPES = (0, 1)  # FrProcData's type: unknown, or a time series.


@dataclass(frozen=True)
class Vector:
    """One channel in one frame.

    `size` samples lie `spacing` [s] apart from GPS `start`, and `frame` counts from 0. They take
    `n_bytes` from byte `offset`, packed by FrVect's scheme `compression`. `dtype` is None for
    anything but a time series of real numbers. Without a `compression`, LALFrame finds them.
    `is_valid` is false where the writer set FrAdcData's dataValid, which marks suspect data.
    """

    frame: int
    start: float
    spacing: float
    size: int
    dtype: np.dtype | None
    compression: int | None = None
    offset: int = 0
    n_bytes: int = 0
    is_valid: bool = True

    @property
    def end(self) -> float:
        """The GPS time one sample after the last."""
        return self.start + self.size * self.spacing


@dataclass(frozen=True)
class _Structure:
    position: int
    length: int
    has_checksum: bool
    identity: tuple[int, int]  # Class and instance, as a pointer to it gives them.


class FrameFile:
    """An open frame file. `is_walkable` says whether it has version 8 and a table of contents."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self._path = path
        self._file = file
        self._size = os.fstat(file.fileno()).st_size
        header = file.read(HEADER_BYTES)
        if len(header) < HEADER_BYTES or self._size < HEADER_BYTES + _END_OF_FILE_BYTES:
            raise InputError(f"{path}: is a truncated frame file")
        self._order = "<" if header[_BYTE_ORDER_MARK] == b"\x34\x12" else ">"
        self._frame_starts: list[tuple[int, int]] = []
        self._frame_durations: list[float] = []
        self._channels: dict[str, tuple[str, list[int]]] = {}
        self.has_checksum = False
        self.is_walkable = False
        self.version = header[_VERSION_BYTE]
        if self.version != 8:
            return
        self.has_checksum = header[_CHECKSUM_BYTE] == 1
        file.seek(self._size - _END_OF_FILE_BYTES)
        length, *_, contents_from_end = self._fields(_COMMON_FIELDS + "IQQ")
        if length != _END_OF_FILE_BYTES:
            raise InputError(f"{path}: is a truncated frame file")
        if contents_from_end:
            self._read_contents(self._size - contents_from_end)
            self.is_walkable = True

    @property
    def channel_names(self) -> list[str]:
        """Every channel in the table of contents."""
        return list(self._channels)

    @property
    def frame_spans(self) -> list[tuple[float, float]]:
        """The GPS start and end of each frame, whatever channels it has."""
        starts = [seconds + nanoseconds / 1e9 for seconds, nanoseconds in self._frame_starts]
        pairs = zip(starts, self._frame_durations, strict=True)
        return [(start, start + duration) for start, duration in pairs]

    def vectors(self, name: str, verify: bool = False) -> list[Vector]:
        """A channel's vector in each frame that has it. `verify` also checks their checksums."""
        kind, positions = self._channels[name]
        found = (
            self._vector(kind, frame, position, verify)
            for frame, position in enumerate(positions)
            if position
        )
        return [vector for vector in found if vector is not None and vector.size]

    def _read_contents(self, position: int) -> None:
        """Read FrTOC as far as its lists of channels."""
        self._verify(self._structure(position))
        _, n_frames = self._fields("hI")
        self._skip(4 * n_frames)  # dataQuality
        seconds = self._array("I", n_frames)
        nanoseconds = self._array("I", n_frames)
        self._frame_starts = list(zip(seconds, nanoseconds, strict=True))
        self._frame_durations = list(self._fields(f"{n_frames}d"))
        self._skip(48 * n_frames)  # runs, frame, positionH and the four nFirst...
        n_classes = self._count()
        self._skip(2 * n_classes)
        self._strings(n_classes)
        n_detectors = self._count()
        self._strings(n_detectors)
        self._skip(8 * n_detectors)
        n_static_types = self._count()
        self._strings(2 * n_static_types)
        self._skip(4 * n_static_types)
        self._skip(20 * self._count())  # The instances of static data.
        for kind in ("adc", "proc", "sim"):
            names = self._strings(self._count())
            if kind == "adc":
                self._skip(8 * len(names))  # channelID, groupID
            for name in names:
                self._channels[name] = (kind, self._array("Q", n_frames))

    def _vector(self, kind: str, frame: int, position: int, verify: bool) -> Vector | None:
        """The vector of the FrAdcData, FrProcData or FrSimData at `position`."""
        channel = self._structure(position)
        self._verify(channel)
        time_offset, is_time_series, is_valid = self._channel_fields(kind)
        pointer = self._fields("HI")
        if pointer == (0, 0):
            return None
        structure = self._structure(channel.position + channel.length)
        while structure.identity != pointer:
            structure = self._structure(structure.position + structure.length)
        if verify:
            self._verify(structure)

        self._strings(1)  # name
        compression, type_code, size, n_bytes = self._fields("HHQQ")
        offset = self._file.tell()
        self._skip(n_bytes)
        (n_dimensions,) = self._fields("I")
        if n_dimensions != 1 or type_code not in _DTYPES or not is_time_series:
            return Vector(frame, 0.0, 1.0, size, None)
        _, spacing, first_time = self._fields("Qdd")
        seconds, nanoseconds = self._frame_starts[frame]
        order = "<" if compression & _LITTLE_ENDIAN_FLAG else ">"
        scheme = compression & ~_LITTLE_ENDIAN_FLAG
        return Vector(
            frame=frame,
            start=seconds + (nanoseconds / 1e9 + time_offset + first_time),
            spacing=spacing,
            size=size,
            # Some writers flag the byte order only where they compress.
            dtype=np.dtype((order if compression else self._order) + _DTYPES[type_code]),
            compression=scheme,
            offset=offset,
            n_bytes=n_bytes,
            is_valid=is_valid,
        )

    def _channel_fields(self, kind: str) -> tuple[float, bool, bool]:
        """Read up to a channel's pointer.

        Return its time offset [s], whether it is a series in time, and whether it is valid.
        """
        self._strings(2)  # name, comment
        if kind == "proc":
            series_type, _, time_offset, *_, n_parameters = self._fields("HHdddfddH")
            self._skip(8 * n_parameters)
            self._strings(n_parameters)
            return time_offset, series_type in _TIME_SERIES_TYPES, True
        if kind == "adc":
            self._skip(20)  # channelGroup, channelNumber, nBits, bias, slope
            self._strings(1)  # units
        _, time_offset, _, _, *data_valid = self._fields("dddfH" if kind == "adc" else "dddf")
        return time_offset, True, not any(data_valid)

    def _structure(self, position: int) -> _Structure:
        """Enter the first structure from `position` on that is not part of the dictionary."""
        while True:
            if not HEADER_BYTES <= position < self._size:
                raise self._damaged()
            self._file.seek(position)
            length, checksum_type, class_number, instance = self._fields(_COMMON_FIELDS)
            if not _COMMON_BYTES < length <= self._size - position:
                raise self._damaged()
            if class_number not in _DICTIONARY_CLASSES:
                return _Structure(position, length, checksum_type == 1, (class_number, instance))
            position += length

    def _verify(self, structure: _Structure) -> None:
        """Check the checksum that ends the structure just entered, and stay where we are."""
        if structure.has_checksum:
            self._file.seek(structure.position)
            if (cksum(self._file, structure.length - 4),) != self._fields("I"):
                raise InputError(f"{self._path}: is a damaged frame file: a checksum is wrong")
            self._file.seek(structure.position + _COMMON_BYTES)

    def _fields(self, layout: str) -> tuple[Any, ...]:
        layout = self._order + layout
        return struct.unpack(layout, self._read(struct.calcsize(layout)))

    def _array(self, code: str, count: int) -> list[int]:
        return list(self._fields(f"{count}{code}"))

    def _count(self) -> int:
        """The length of a list. Some writers mark a missing list with all bits set."""
        (count,) = self._fields("I")
        return 0 if count == 0xFFFFFFFF else count

    def _strings(self, count: int) -> list[str]:
        strings = []
        for _ in range(count):
            (length,) = self._fields("H")
            strings.append(self._read(length).rstrip(b"\0").decode(errors="replace"))
        return strings

    def _read(self, count: int) -> bytes:
        self._require_left(count)
        return self._file.read(count)

    def _skip(self, count: int) -> None:
        self._require_left(count)
        self._file.seek(count, os.SEEK_CUR)

    def _require_left(self, count: int) -> None:
        if count > self._size - self._file.tell():
            raise self._damaged()

    def _damaged(self) -> InputError:
        return InputError(f"{self._path}: is a damaged frame file: its structures do not fit")
