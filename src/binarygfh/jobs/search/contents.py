"""Digests of the content of strain files, each read once for as long as the file stays as it is."""

import hashlib
import os
import time
from contextlib import suppress
from pathlib import Path

from binarygfh.errors import InputError

_DIGITS = 32
# File systems date changes to 2 s at worst, so a younger file could change and keep its stamp.
_SETTLING_SECONDS = 2


def stamp(path: str | Path) -> str:
    """It changes whenever the file is written or replaced, even if its date is then set back."""
    status = os.stat(path)
    return f"{status.st_ino}:{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def changed(path: str) -> InputError:
    """The complaint about a file that did not stay as it was."""
    return InputError(f"{path}: changed during the search; run it again, which redoes those jobs")


class Contents:
    """The digests that one process has seen. `memo` is a file in which all of them share theirs.

    The memo only saves time. It holds stamps, so after a move the files are read again. Unless this
    process `remembers`, it adds nothing to it.
    """

    def __init__(self, memo: Path, remembers: bool = True) -> None:
        self._remembers = remembers
        self._memo = memo
        self._by_stamp: dict[str, str] = {}
        self._by_path: dict[str, str] = {}
        self._read_to = 0

    def of(self, path: str) -> str:
        """The digest of a file. It raises if this process has seen other content there."""
        before = stamp(path)
        if before not in self._by_stamp:
            self._read_memo()
        digest = self._by_stamp.get(before) or self._read_file(path, before)
        if self._by_path.setdefault(path, digest) != digest:
            raise changed(path)
        return digest

    def _read_memo(self) -> None:
        with suppress(OSError), self._memo.open("rb") as memo:
            memo.seek(self._read_to)
            for line in memo:
                self._read_to += len(line)
                known, _, digest = line.decode(errors="replace").strip().partition(" ")
                if len(digest) == _DIGITS:
                    self._by_stamp[known] = digest

    def _read_file(self, path: str, before: str) -> str:
        is_settled = time.time() - os.stat(path).st_ctime > _SETTLING_SECONDS
        with open(path, "rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()[:_DIGITS]
        if stamp(path) != before:
            raise changed(path)
        if is_settled:
            self._by_stamp[before] = digest
        if is_settled and self._remembers:
            with suppress(OSError), self._memo.open("a") as memo:
                memo.write(f"{before} {digest}\n")
        return digest
