"""Downloading ahead of the search.

A process of its own does it, because a thread would not be safe beside workers that are forked.
It is only a help: what it does not fetch, a reader fetches itself, and names if that fails.
"""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import SimpleQueue

from binarygfh.errors import InputError
from binarygfh.io.archive.api import ArchiveFile
from binarygfh.io.archive.listing import Listing
from binarygfh.io.archive.store import Store, stored_bytes

Spans = Iterable[Sequence[float]]

_PROGRAM = "from binarygfh.io.archive.ahead import serve; serve()"
_WATCH_SECONDS = 0.2


@contextmanager
def fetch_ahead(
    listing: Listing, folder: str | Path, disk_bytes: float
) -> Iterator[Callable[[Spans], None]]:
    """Download in the background, for strain that `open_listing` made of the same arguments.

    It yields a function that returns at once. Call it with the GPS (start, end) of the work that is
    unfinished, most urgent first, and again whenever that changes. As many of their files as fit on
    disk are fetched in that order, and are the last to be evicted.
    """
    store = Store.of(listing, folder, disk_bytes)
    # -P keeps the current folder's modules out, and a new session the terminal's Ctrl-C.
    arguments = map(str, (store.host, store.folder, disk_bytes, os.getpid()))
    command = [sys.executable, "-P", "-c", _PROGRAM, *arguments]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, text=True, start_new_session=True)

    def expect(spans: Spans) -> None:
        assert process.stdin is not None
        files = [(file.url, file.md5) for file in _first_files(listing, spans, disk_bytes)]
        with suppress(BrokenPipeError):
            print(json.dumps(files), file=process.stdin, flush=True)

    try:
        yield expect
    finally:
        process.kill()
        process.communicate()


def _first_files(listing: Listing, spans: Spans, room: float) -> Iterator[ArchiveFile]:
    """The files of `spans` in their order, each once, while they fit in `room` bytes."""
    files = listing.files
    seen = set()
    for start, end in spans:
        for file in files:
            if file.start < end and file.end > start and file not in seen:
                seen.add(file)
                room -= stored_bytes(file)
                if room < 0:
                    return
                yield file


def serve() -> None:
    """The background process. Each line of its input lists files, and replaces the last list."""
    host, folder, disk_bytes, parent = sys.argv[1:]
    store = Store(host, Path(folder), float(disk_bytes))
    lines: SimpleQueue[str] = SimpleQueue()
    threading.Thread(target=_listen, args=(lines,), daemon=True).start()
    threading.Thread(target=_end_with, args=(int(parent),), daemon=True).start()
    failed = set()
    while True:
        files = [ArchiveFile.at(*each) for each in json.loads(lines.get())]
        for file in files:
            if not lines.empty():
                break
            try:
                if file not in failed and not store.touch(file):
                    # Whatever is evicted to make room must not be one of the wanted files.
                    for wanted in reversed(files):
                        store.touch(wanted)
                    store.fetch(file)
            except (InputError, OSError):
                failed.add(file)


def _listen(lines: SimpleQueue[str]) -> None:
    """Pass on the input. A line is cut short if the search was killed while it wrote."""
    for line in sys.stdin:
        if line.endswith("\n"):
            lines.put(line)


def _end_with(parent: int) -> None:
    """Exit once the search is gone. The input need not end then: its workers may hold it open."""
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(0)
