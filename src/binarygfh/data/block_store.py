"""Whitened blocks kept on disk, so that the jobs of a search condition each block of strain once.

A long inspiral makes neighbouring jobs share most of their data: at the lowest masses, four jobs
search each second. Fitting the lines and whitening are nearly all of the cost of conditioning.

A block's file is named after a digest of the raw samples and settings that made it. So it can never
be stale, and a block to which a signal was added is simply another block. The store only saves
time: where it is full, damaged or unwritable, blocks are made again, with the same result.
"""

import hashlib
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

MOST_BYTES = 2 * 10**9
"""3.5 days of two detectors in 35-400 Hz: the history of as many jobs as 16 cores run at once."""

_SHARE_OF_FREE_DISK = 0.25  # The rest is left to the results, which cannot be made again so easily.

Arrays = Sequence[NDArray]


def digest_of(values: Iterable[object]) -> str:
    """A name for contiguous arrays, and for values that `repr` shows in full."""
    digest = hashlib.sha256()
    for value in values:
        digest.update(value.data if isinstance(value, np.ndarray) else repr(value).encode())
    return digest.hexdigest()[:32]


@dataclass(eq=False)
class _Store:
    folder: Path
    code: str
    room: float  # Bytes that this job may still add.

    def path(self, inputs: Iterable[object]) -> Path:
        return self.folder / f"{digest_of([self.code, *inputs])}.npz"

    def read(self, path: Path) -> Arrays | None:
        try:
            # The zip format's checksums find a damaged file.
            with path.open("rb") as file, np.load(file) as stored:
                arrays = [stored[name] for name in stored.files]
        except (OSError, ValueError, EOFError, BadZipFile):
            return None
        with suppress(OSError):
            path.touch()
        return arrays

    def write(self, path: Path, arrays: Arrays) -> None:
        self.room -= sum(array.nbytes for array in arrays)
        if self.room < 0:
            return
        draft = path.with_name(f"{uuid.uuid4().hex}.draft")
        with suppress(OSError):
            with draft.open("wb") as file:
                np.savez(file, *arrays)
            draft.replace(path)


_STORE: ContextVar[_Store | None] = ContextVar("store", default=None)


@contextmanager
def storing_blocks(
    folder: Path, code: str, adds: bool = True, most_bytes: float = MOST_BYTES
) -> Iterator[None]:
    """Within this block, `condition` reuses the blocks in `folder`, which jobs may share.

    Args:
        code: A fingerprint of the code that conditions.
        adds: Whether new blocks are stored. Those that hold an injection are never needed again.
        most_bytes: What `folder` holds at most after a job. The blocks used longest ago go first.
    """
    room = 0.0
    if adds:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            room = min(most_bytes, _SHARE_OF_FREE_DISK * shutil.disk_usage(folder).free)
    token = _STORE.set(_Store(folder, code, room))
    try:
        yield
    finally:
        _STORE.reset(token)
        if adds:
            _trim(folder, room)


def stored_or_made(
    inputs: Callable[[], Iterable[object]], make: Callable[[], Arrays | None]
) -> Arrays | None:
    """What `make` returns, from the store if it is there.

    `inputs` gives all that it depends on, as `digest_of` takes it.
    """
    if (store := _STORE.get()) is None:
        return make()
    path = store.path(inputs())
    if (arrays := store.read(path)) is None and (arrays := make()) is not None:
        store.write(path, arrays)
    return arrays


def _trim(folder: Path, most_bytes: float) -> None:
    """Other jobs may read, write and trim meanwhile."""
    files = []
    with suppress(OSError):
        for entry in os.scandir(folder):
            with suppress(OSError):
                files.append((entry.stat().st_mtime_ns, entry.stat().st_size, entry.path))
    for _, size, path in sorted(files, reverse=True):
        most_bytes -= size
        if most_bytes < 0:
            with suppress(OSError):
                os.unlink(path)
