"""A folder of downloaded strain that processes share, and that stays under a size.

A file of the archive is kept as its bare samples in single precision. It appears by a rename, so
one that is there is whole. The locks are the kernel's (POSIX record locks): they end with their
process however it ends, and a forked process does not inherit them. One lock keeps two processes
from fetching the same file, and a download holds one of `MOST_CONNECTIONS` more.
"""

import errno
import fcntl
import os
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.archive.api import ArchiveFile
from binarygfh.io.archive.connection import MOST_CONNECTIONS
from binarygfh.io.archive.download import download_samples
from binarygfh.io.archive.listing import Listing

_SAMPLE = np.dtype("<f4")
_SUFFIX = ".gwosc-f32"
_LOCKS = 256  # Files share this many locks, so that those do not pile up.
_POLL_SECONDS = 0.2  # Between the tries for a free connection.


def stored_bytes(file: ArchiveFile) -> int:
    """The disk space that a file takes in a store."""
    return file.size * _SAMPLE.itemsize


@dataclass(frozen=True)
class Store:
    """The files of `host` in `folder`. Beyond `disk_bytes`, the least recently used ones go."""

    host: str
    folder: Path
    disk_bytes: float

    @classmethod
    def of(cls, listing: Listing, folder: str | Path, disk_bytes: float) -> "Store":
        """The store for the files of a listing."""
        return cls(listing.host, Path(folder).absolute(), disk_bytes)

    def read(self, file: ArchiveFile, first: int, stop: int) -> NDArray[np.float32]:
        """Samples `first` to `stop` of a file, which is downloaded if it is not there."""
        samples = self._stored(file, first, stop)
        if samples is not None:
            return samples
        with self._lock(_lock_name(file)):
            # Another process may have fetched it while this one waited.
            samples = self._stored(file, first, stop)
            return self._download(file)[first:stop] if samples is None else samples

    def fetch(self, file: ArchiveFile) -> None:
        """Download a file, unless it is there or another process is at it."""
        with suppress(BlockingIOError), self._lock(_lock_name(file), wait=False):
            if not self.touch(file):
                self._download(file)

    def touch(self, file: ArchiveFile) -> bool:
        """Whether a file is there. If so, it now counts as just used."""
        return self._stored(file, 0, 0) is not None

    def _path(self, file: ArchiveFile) -> Path:
        # One name may stand for other strain at another host, or once the archive has mended it.
        origin = zlib.crc32(f"{self.host}{file.md5 or ''}".encode())
        return self.folder / f"{Path(file.name).stem}-{origin:08x}{_SUFFIX}"

    def _stored(self, file: ArchiveFile, first: int, stop: int) -> NDArray[np.float32] | None:
        # It is open for this one read only: a deleted file that is held open keeps its space.
        try:
            with self._path(file).open("rb") as stored:
                if os.fstat(stored.fileno()).st_size != stored_bytes(file):
                    return None
                with suppress(PermissionError):
                    os.utime(stored.fileno())
                samples = np.fromfile(
                    stored, _SAMPLE, stop - first, offset=first * _SAMPLE.itemsize
                )
        except OSError as error:
            if error.errno in (errno.ENOENT, errno.ESTALE):
                return None
            raise
        return samples if len(samples) == stop - first else None

    def _download(self, file: ArchiveFile) -> NDArray[np.float32]:
        with self._connection():
            samples = download_samples(self.host, file)
        # Only the lock's holder writes here, so this also clears what a killed one has left.
        partial = self.folder / ".partial-download"
        with self._lock("folder"):
            partial.unlink(missing_ok=True)
            self._make_room(stored_bytes(file))
            try:
                with partial.open("wb") as written:
                    written.write(samples.astype(_SAMPLE, copy=False).data)
                    written.flush()
                    os.fsync(written.fileno())
                partial.replace(self._path(file))
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(self._path(file))) from error
            finally:
                partial.unlink(missing_ok=True)
        return samples

    def _make_room(self, needed: int) -> None:
        kept = {path: path.stat() for path in self.folder.glob(f"*{_SUFFIX}")}
        excess = sum(status.st_size for status in kept.values()) + needed - self.disk_bytes
        for path in sorted(kept, key=lambda path: kept[path].st_mtime_ns):
            if excess <= 0:
                return
            path.unlink(missing_ok=True)
            excess -= kept[path].st_size

    def _connection(self) -> ExitStack:
        """Wait for a free connection, and hold it for a `with` block."""
        held = ExitStack()
        while True:
            for number in range(MOST_CONNECTIONS):
                with suppress(BlockingIOError):
                    held.enter_context(self._lock(f"connection-{number}", wait=False))
                    return held
            time.sleep(_POLL_SECONDS)

    @contextmanager
    def _lock(self, name: str, wait: bool = True) -> Iterator[None]:
        """Raises `BlockingIOError` if it is taken and `wait` is false."""
        path = self.folder / ".locks" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as lock:
            try:
                fcntl.lockf(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            except (BlockingIOError, PermissionError):  # POSIX allows either for a taken lock.
                raise BlockingIOError from None
            except OSError as error:
                raise InputError(
                    f"{self.folder}: its file system cannot lock files ({error.strerror}), "
                    "which downloads need; put the results on another"
                ) from error
            yield


def _lock_name(file: ArchiveFile) -> str:
    return str(zlib.crc32(file.name.encode()) % _LOCKS)
