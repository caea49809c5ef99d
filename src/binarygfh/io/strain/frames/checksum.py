"""The checksum of frame files, which is that of the POSIX command `cksum`."""

import zlib
from pathlib import Path
from typing import IO

from binarygfh.errors import InputError
from binarygfh.io.text_encoding import reading

_BITS_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_BLOCK_BYTES = 1 << 20


def cksum(file: IO[bytes], count: int) -> int:
    """The checksum of the next `count` bytes.

    It is zlib's CRC with the bits reversed, taken over the data and then over their length.
    """
    crc = 0xFFFFFFFF
    for done in range(0, count, _BLOCK_BYTES):
        block = file.read(min(_BLOCK_BYTES, count - done))
        crc = zlib.crc32(block.translate(_BITS_REVERSED), crc)
    length = count.to_bytes(8, "little").rstrip(b"\0")
    crc = zlib.crc32(length.translate(_BITS_REVERSED), crc)
    return int.from_bytes(crc.to_bytes(4, "little").translate(_BITS_REVERSED), "big")


def require_file_checksum(path: Path) -> None:
    """Compare a file's last four bytes with the checksum of the rest.

    LALFrame's own check parses the file first, and can abort the process on a damaged one.
    """
    with reading(path), path.open("rb") as file:
        found = cksum(file, path.stat().st_size - 4)
        stored = file.read(4)
    if found not in (int.from_bytes(stored, "little"), int.from_bytes(stored, "big")):
        raise InputError(f"{path}: is a damaged frame file: its checksum is wrong")
