"""Says on standard error what a search is doing, so that it is never silent for long.

Any layer names its work with `step`. Within `shown`, a thread draws the innermost step: in place on
a terminal, and as a line every few seconds in a file.
"""

import mmap
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import timedelta

QUIET_SECONDS = 3.0
"""Work that is done within this time shows nothing. It is also the pause between a file's lines."""

_REDRAW_SECONDS = 0.5

# In memory that forked jobs share: whether a kernel is being compiled, and how many have been.
_compiling = memoryview(mmap.mmap(-1, 8)).cast("i")

# A process that was forked in the middle of a drawing would find standard error locked for ever.
_drawing = threading.Lock()
os.register_at_fork(
    before=_drawing.acquire, after_in_parent=_drawing.release, after_in_child=_drawing.release
)


@dataclass
class _Step:
    title: str
    total: float
    done: float = 0.0
    began: float = field(default_factory=time.monotonic)

    def advance(self, amount: float) -> None:
        self.done += amount

    def __str__(self) -> str:
        gone = time.monotonic() - self.began
        fraction = min(self.done / self.total, 1) if self.total else 0
        parts = [f"{fraction:.0%}"] if self.total else []
        parts.append(f"{timedelta(seconds=round(gone))} gone")
        if _compiling[0]:
            parts.append(f"compiling for first use (kernel {_compiling[1] + 1})")
        elif fraction >= 0.01:
            parts.append(f"{timedelta(seconds=round(gone * (1 / fraction - 1)))} to go")
        return f"{self.title}: {', '.join(parts)}"


_steps: list[_Step] = []
_drawn = ""  # What stands on the terminal's last line.


@contextmanager
def step(title: str, total: float = 0) -> Iterator[Callable[[float], None]]:
    """Name the work of this block. It yields a function that takes each part of `total` done."""
    _steps.append(_Step(title, total))
    try:
        yield _steps[-1].advance
    finally:
        _steps.pop()


def compiling(is_busy: bool) -> None:
    """Tell, from any process of the search, that a kernel's compilation has begun or ended."""
    _compiling[0] = is_busy
    _compiling[1] += not is_busy


@contextmanager
def shown(is_wanted: bool = True) -> Iterator[None]:
    """Draw the steps of this block."""
    finished = threading.Event()
    in_place = sys.stderr.isatty() or "ipykernel" in sys.modules

    def keep_drawing() -> None:
        pause = QUIET_SECONDS
        while is_wanted and not finished.wait(pause):
            pause = _REDRAW_SECONDS if in_place else QUIET_SECONDS
            line = "".join(map(str, _steps[-1:]))
            if in_place:
                _redraw(line)
            elif line:
                _write(line + "\n")

    thread = threading.Thread(target=keep_drawing, daemon=True)
    thread.start()
    try:
        with step("Working"):
            yield
    finally:
        finished.set()
        thread.join()
        clear()


def clear() -> None:
    """Empty the terminal's last line, before something else is printed."""
    if _drawn:
        _redraw("")


def _redraw(line: str) -> None:
    global _drawn
    with suppress(OSError):  # A notebook has no descriptor, and a terminal may state no size.
        line = line[: (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1]
    _write(f"\r{' ' * len(_drawn)}\r{line}")
    _drawn = line


def _write(text: str) -> None:
    with _drawing, suppress(OSError):  # Progress is not worth a search: the reader may have gone.
        sys.stderr.write(text)
        sys.stderr.flush()
