"""The folder of a run: who holds it, and what a killed run leaves in it.

Snakemake's lock is a file that outlives a killed run, so the default profile turns it off. Ours is
held by the kernel for as long as the process lives. The command and the workflow both take it.
"""

import fcntl
import hashlib
import os
import shlex
import socket
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from binarygfh.errors import InputError
from binarygfh.io.atomic import atomic_path

STATE = Path(".snakemake/binarygfh")
"""Our own files in a run's folder, which are no results."""

ORDERS = STATE / "orders"
"""What each job of a search is to do."""

PYTHON = sys.executable
"""This Python's real name. The workflow may change `sys.executable` to `shell_safe_python()`."""

_HOLDER = "BINARYGFH_LOCK"  # Tells a run's jobs its host, and the path of its lock.


def warn(text: str) -> None:
    """Tell the user, from any process of a run on this machine, also under the progress bar."""
    print(f"binarygfh: warning: {text}", file=sys.stderr, flush=True)


@contextmanager
def holding(folder: Path, leftovers: Iterable[str] = ()) -> Iterator[None]:
    """Keep other runs out of `folder`. Folders that were made for it, and stay empty, go again.

    What a killed run left half-written is cleared from the subfolders that match `leftovers`.
    """
    real = folder.resolve()
    # A search into the workflow's own folder takes the workflow's lock.
    path = (real.parent if real.parts[-2:] == ("results", "search") else real) / ".lock"
    made = [each for each in (real, *real.parents) if not each.exists()]
    real.mkdir(parents=True, exist_ok=True)
    lock = _locked(path, folder)
    os.environ[_HOLDER] = f"{socket.gethostname()}:{path}"
    try:
        for pattern in leftovers:
            for leftover in real.glob(os.path.normpath(f"{pattern}/.partial-*")):
                leftover.unlink(missing_ok=True)
        yield
    finally:
        del os.environ[_HOLDER]
        path.unlink(missing_ok=True)
        os.close(lock)
        with suppress(OSError):
            for each in made:
                each.rmdir()


def _locked(path: Path, folder: Path) -> int:
    while True:
        lock = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(lock)
            raise InputError(f"{folder}: another run is using this folder") from None
        except OSError:
            warn(f"{folder}: this file system has no locks; start no second run here")
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(lock), path.stat()):
                return lock
        os.close(lock)  # Its last holder has just removed it.


def end_with_the_run() -> None:
    """End this process as soon as the run that started it on this host is gone.

    An orphan could otherwise overwrite what the next run, with another config, has just made.
    """
    host, _, path = os.environ.get(_HOLDER, "").partition(":")

    def watch() -> None:
        with suppress(OSError), open(path) as lock:
            fcntl.flock(lock, fcntl.LOCK_SH)
            os._exit(1)

    if host == socket.gethostname():
        threading.Thread(target=watch, daemon=True).start()


def state_file(stem: str, suffix: str, text: str, mode: int = 0o644) -> str:
    """A file for jobs to read. It is named by its content, so it never changes under them."""
    content = text.encode(errors="surrogateescape")
    path = STATE / f"{stem}-{hashlib.sha256(content).hexdigest()[:12]}{suffix}"
    if not path.exists():
        with atomic_path(path) as temporary:
            temporary.write_bytes(content)
            temporary.chmod(mode)
    return str(path)


def shell_safe_python() -> str:
    """A name for this Python without spaces: Snakemake puts it into commands unquoted."""
    quoted = shlex.quote(PYTHON)
    if quoted == PYTHON:
        return PYTHON
    return state_file("python", "", f'#!/bin/sh\nexec {quoted} "$@"\n', 0o755)
