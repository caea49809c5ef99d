"""Strain in IGWD frame files, read with LALFrame one frame at a time."""

import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import lal
import lalframe
import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.strain.source import (
    GWOSC_FLAGS,
    Selection,
    Series,
    Source,
    detector_of_channel,
    passing_ranges,
    sample_rate_from,
)
from binarygfh.io.text_encoding import reading

_MASK = re.compile(r"(LOSC|GWOSC).*(DQ|INJ)MASK")
_FLOATS = {lal.D_TYPE_CODE: "REAL8", lal.S_TYPE_CODE: "REAL4"}
_INTEGERS = {lal.I4_TYPE_CODE: "INT4", lal.U4_TYPE_CODE: "UINT4"}
_HEADER_BYTES = 40
_END_OF_FILE_BYTES = 46
_BITS_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class _FrameSource(Source):
    def __init__(
        self, path: Path, detector: str, channel: str, file: Any, mask: str | None, bits: int
    ) -> None:
        code = lalframe.FrFileQueryChanType(file, channel, 0)
        if code not in _FLOATS:
            raise InputError(f"{path}: the channel {channel} does not hold floating-point strain")
        self._read = getattr(lalframe, f"FrFileRead{_FLOATS[code]}TimeSeries")
        series, rates = [], set()
        for number in range(lalframe.FrFileQueryNFrame(file)):
            strain = self._read(file, channel, number)
            rate = sample_rate_from(path, strain.deltaT)
            rates.add(rate)
            good = _good_ranges(file, mask, number, bits, strain) if mask and bits else None
            series.append(Series(float(strain.epoch), strain.data.length, good))
        if len(rates) != 1:
            raise InputError(f"{path}: the frames of {channel} have different sample rates")
        super().__init__(path, "GWF", detector, channel, rates.pop(), series)
        self._recent: dict[int, Any] = {}

    def fetch(self, number: int, first: int, stop: int) -> NDArray[np.float64]:
        if number not in self._recent:
            self._recent = {n: kept for n, kept in self._recent.items() if n == number - 1}
            path = self.file.path
            _require_whole(path)
            with _quietly(path):
                self._recent[number] = self._read(_open(path), self.file.channel, number)
        return np.array(self._recent[number].data.data[first:stop], dtype=np.float64)

    def release(self) -> None:
        self._recent = {}


def open_gwf(path: Path, selection: Selection) -> list[Source]:
    """The wanted channels of a frame file."""
    if _require_whole(path):
        _require_checksum(path)
    with _quietly(path):
        names = _channel_names(path)
        stated = {name: detector_of_channel(name) for name in names if not _MASK.search(name)}
        if not stated:
            raise InputError(f"{path}: holds no strain channel")
        sources: list[Source] = []
        for detector, channel in selection.channels_of(path, stated).items():
            mask = channel.replace("STRAIN", "DQMASK")
            if mask in names and _MASK.search(mask):
                # Frames do not name the bits of the mask.
                bits = selection.quality_bits(path, GWOSC_FLAGS)
                sources.append(_FrameSource(path, detector, channel, _open(path), mask, bits))
            else:
                sources.append(_FrameSource(path, detector, channel, _open(path), None, 0))
        return sources


def _open(path: Path) -> Any:
    return lalframe.FrFileOpenURL(str(path.absolute()))


def _channel_names(path: Path) -> list[str]:
    file = lalframe.FrameUFrFileOpen(str(path), "r")
    contents = lalframe.FrameUFrTOCRead(file)
    return [
        getattr(lalframe, f"FrameUFrTOCQuery{kind}Name")(contents, position)
        for kind in ("Proc", "Adc", "Sim")
        for position in range(getattr(lalframe, f"FrameUFrTOCQuery{kind}N")(contents))
    ]


def _good_ranges(file: Any, name: str, frame: int, bits: int, strain: Any) -> list[tuple[int, int]]:
    kind = (_INTEGERS | _FLOATS).get(lalframe.FrFileQueryChanType(file, name, frame), "INT4")
    mask = getattr(lalframe, f"FrFileRead{kind}TimeSeries")(file, name, frame)
    passes = np.nan_to_num(mask.data.data).astype(np.int64) & bits == bits
    offset = float(mask.epoch - strain.epoch) / strain.deltaT
    return passing_ranges(passes, offset, mask.deltaT / strain.deltaT, strain.data.length)


def _require_whole(path: Path) -> bool:
    """Refuse a file without its closing structure. Return whether it carries a checksum."""
    with reading(path), path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        file.seek(max(path.stat().st_size - _END_OF_FILE_BYTES, 0))
        length = file.read(8)
    if len(header) < _HEADER_BYTES or (
        header[5] == 8
        and _END_OF_FILE_BYTES not in (int.from_bytes(length, "little"), int.from_bytes(length))
    ):
        raise InputError(f"{path}: is a truncated frame file")
    return header[5] == 8 and header[39] == 1


def _require_checksum(path: Path) -> None:
    """Compare the last four bytes with the POSIX `cksum` of the rest.

    LALFrame's own check parses the file first, and can abort the process on a damaged one.
    `cksum` is zlib's CRC with the bits reversed, taken over the data and then their length.
    """
    crc = 0xFFFFFFFF
    with reading(path), path.open("rb") as file:
        size = path.stat().st_size - 4
        for done in range(0, size, 1 << 20):
            crc = zlib.crc32(file.read(min(1 << 20, size - done)).translate(_BITS_REVERSED), crc)
        stored = file.read(4)
    crc = zlib.crc32(size.to_bytes(8, "little").rstrip(b"\0").translate(_BITS_REVERSED), crc)
    if crc.to_bytes(4, "little").translate(_BITS_REVERSED) not in (stored, stored[::-1]):
        raise InputError(f"{path}: is a damaged frame file: its checksum is wrong")


@contextmanager
def _quietly(path: Path) -> Iterator[None]:
    """Hide what the C libraries print on stderr, and turn their failures into one line."""
    sys.stderr.flush()
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    except RuntimeError as error:
        raise InputError(f"{path}: LALFrame cannot read this frame file ({error})") from error
    finally:
        os.dup2(saved, 2)
        os.close(saved)
