"""Opens a user's text file, whatever its encoding, line endings and compression."""

import codecs
import gzip
import io
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from binarygfh.errors import InputError

GZIP_MAGIC = b"\x1f\x8b"

# The UTF-32 marks begin with the UTF-16 ones, so they come first.
_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


@contextmanager
def reading(path: str | Path) -> Iterator[None]:
    """Turn a failure to open, read or decompress `path` into one line that names it."""
    try:
        yield
    except (OSError, EOFError, zlib.error) as error:
        number = getattr(error, "errno", None)
        if number:
            raise InputError(f"{path}: cannot be read: {os.strerror(number)}") from error
        detail = " ".join(str(error).split())
        raise InputError(f"{path}: is truncated or damaged ({detail})") from error


def require_path(path: object) -> None:
    """Refuse an argument that cannot be the name of a file."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"path: must be the name of a file, not {path!r:.60}")


def open_text(path: str | Path, errors: str = "replace") -> IO[str]:
    """Open plain or gzipped text.

    Only numbers matter to the callers, so a legacy code page needs no guess: its letters become
    replacement characters, unless `errors` names another of Python's error handlers.
    """
    raw = open(path, "rb")  # noqa: SIM115 (the caller closes it)
    try:
        head = raw.peek(256)[:256]
        if head.startswith(GZIP_MAGIC):
            raw.close()
            with gzip.open(path) as unpacked:
                head = unpacked.read(256)
            raw = cast(io.BufferedReader, gzip.open(path))  # noqa: SIM115
        return io.TextIOWrapper(raw, encoding=_encoding(head), errors=errors)
    except BaseException:
        raw.close()
        raise


def _encoding(head: bytes) -> str:
    for marks, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(marks):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even = head[0::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"
