"""Reads part of a frame's vector, with memory that does not grow with the frame's length."""

import zlib
from bisect import bisect_right
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.strain.frames import with_lal
from binarygfh.io.strain.frames.structures import Vector
from binarygfh.io.text_encoding import reading

# FrVect's compression schemes. The others, zero suppression above all, are left to LALFrame.
_RAW = 0
_GZIP = 1
# Packed bytes that are inflated at once. Constant data can grow a thousandfold.
_FEED_BYTES = 1 << 14
# Inflating can resume this often, in unpacked bytes. Each such place keeps about 40 kB.
_RESUME_BYTES = 1 << 21


class _Resumption(NamedTuple):
    """The `inflater` as it was after taking `packed` bytes and giving `unpacked` bytes."""

    unpacked: int
    packed: int
    inflater: Any


def whole_vectors(path: Path, name: str, vectors: Sequence[Vector]) -> list[NDArray]:
    """All the samples of each of the `vectors` of a slow channel."""
    if any(vector.compression not in (_RAW, _GZIP) for vector in vectors):
        return with_lal.read_samples(path, name, [vector.frame for vector in vectors])
    return [VectorReader(path, name, vector).read(0, vector.size) for vector in vectors]


class VectorReader:
    """The samples of one `Vector` of the channel `name`."""

    def __init__(self, path: Path, name: str, vector: Vector) -> None:
        self._path = path
        self._name = name
        self._vector = vector
        self._resumptions = [_Resumption(0, 0, zlib.decompressobj())]
        self._whole: NDArray | None = None

    def read(self, first: int, stop: int) -> NDArray:
        """Samples `first` to `stop` in their stored type, as an array of the caller's own."""
        vector = self._vector
        assert vector.dtype is not None
        if vector.compression not in (_RAW, _GZIP):
            if self._whole is None:
                (self._whole,) = with_lal.read_samples(self._path, self._name, [vector.frame])
            return self._whole[first:stop].copy()
        samples = np.empty(stop - first, vector.dtype)
        target = samples.view(np.uint8)
        with reading(self._path), self._path.open("rb") as file:
            if vector.compression == _RAW:
                file.seek(vector.offset + first * samples.itemsize)
                filled = file.readinto(target.data)
            else:
                filled = self._inflate(file, first * samples.itemsize, target)
        if filled != len(target):
            raise InputError(f"{self._path}: is a damaged frame file: {self._name} ends early")
        return samples

    def _inflate(self, file: Any, first: int, target: NDArray[np.uint8]) -> int:
        """Fill `target` with the unpacked bytes from `first` on, and return how many there were."""
        place = bisect_right(self._resumptions, first, key=lambda each: each.unpacked) - 1
        unpacked, packed, inflater = self._resumptions[place]
        inflater = inflater.copy()
        file.seek(self._vector.offset + packed)
        filled = 0
        while filled < len(target):
            feed = file.read(min(_FEED_BYTES, self._vector.n_bytes - packed))
            if not feed:
                break
            block = inflater.decompress(feed)
            wanted = block[max(first - unpacked, 0) :][: len(target) - filled]
            target[filled : filled + len(wanted)] = np.frombuffer(wanted, np.uint8)
            filled += len(wanted)
            packed += len(feed)
            unpacked += len(block)
            if unpacked >= self._resumptions[-1].unpacked + _RESUME_BYTES and not inflater.eof:
                self._resumptions.append(_Resumption(unpacked, packed, inflater.copy()))
        return filled
