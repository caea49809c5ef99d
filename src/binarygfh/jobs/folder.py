"""The working directory of a run: who holds it, and what a killed run leaves in it.

Snakemake's lock is a file that outlives a killed run, so the default profile turns it off. Ours is
held by the kernel for as long as the process lives.
"""

import fcntl
import hashlib
import os
import shlex
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path

from binarygfh.errors import InputError
from binarygfh.io.atomic import atomic_path

STATE = Path(".snakemake/binarygfh")
"""Our own files in a run's folder, which are no results."""

PYTHON = sys.executable
"""This Python's real name. The workflow may change `sys.executable` to `shell_safe_python()`."""

_LOCK = STATE / "lock"
_HOLDER = "BINARYGFH_RUN_HOST"


def warn(text: str) -> None:
    """Tell the user, from any process of a run on this machine, also under the progress bar."""
    print(f"binarygfh: warning: {text}", file=sys.stderr, flush=True)


def claim_folder() -> None:
    """Hold the working directory until this process ends, and clear away half-written files."""
    STATE.mkdir(parents=True, exist_ok=True)
    lock = os.open(_LOCK, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(lock)
        raise InputError(f"{Path.cwd()}: another run is using this folder") from None
    except OSError:
        warn("this file system has no locks; start no second run in this folder")
        return
    os.environ[_HOLDER] = socket.gethostname()
    for leftover in Path("results").rglob(".partial-*"):
        leftover.unlink(missing_ok=True)


def end_with_the_run() -> None:
    """End this job as soon as the run that started it on this host is gone.

    An orphan could otherwise overwrite what the next run, with another config, has just made.
    """

    def watch() -> None:
        with suppress(OSError), _LOCK.open() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH)
            os._exit(1)

    if os.environ.get(_HOLDER) == socket.gethostname():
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
