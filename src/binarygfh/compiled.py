"""The numba decorator for our kernels, with a cache that can never fail a job.

numba's own cache raises where neither the install nor HOME is writable or the disk is full, and
concurrent compiles can corrupt it. Ours lives on the node's own temporary disk (or under
NUMBA_CACHE_DIR), is written under a lock, and falls back on compiling in memory.
"""

import fcntl
import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import config
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])


class _ForgivingCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # A damaged entry can raise anything as it is unpickled.
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception), open(Path(self.cache_path) / "lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            try:
                self._cache_file._load_index()
            except Exception:  # Left as it is, a damaged index would refuse every later entry.
                self.flush()
            super().save_overload(sig, data)


def _cache_root() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen)
    root = Path(tempfile.gettempdir()) / f"binarygfh-kernels-{os.getuid()}"
    root.mkdir(mode=0o700, exist_ok=True)
    status = root.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o022:
        raise PermissionError(f"{root} is not private, so the code in it cannot be trusted")
    return root


def _compile(function: F, fastmath: bool) -> F:
    flags = {"reassoc", "contract", "nsz"} if fastmath else False
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", fastmath=flags)(function)
    settings: Any = config
    previous = settings.CACHE_DIR
    with suppress(OSError, RuntimeError):
        # With a folder for each version of the file, no entry is replaced while a job reads it.
        path = Path(inspect.getfile(function))
        version = f"{path.stat().st_mtime_ns} {numba.__version__}".encode()
        source = version + path.read_bytes() + Path(__file__).read_bytes()
        try:
            settings.CACHE_DIR = str(_cache_root() / hashlib.sha256(source).hexdigest()[:16])
            dispatcher._cache = _ForgivingCache(function)
        finally:
            settings.CACHE_DIR = previous
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Compile `function` with strict IEEE arithmetic."""
    return _compile(function, fastmath=False)


def summing_kernel(function: F) -> F:
    """Compile `function`, letting sums be reordered so that they run in vector lanes."""
    return _compile(function, fastmath=True)
