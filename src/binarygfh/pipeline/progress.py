"""The progress bar of a search."""

import os
import sys
from typing import Any, TextIO

from tqdm import tqdm


def progress_bar(task: str, total: float, shown: bool) -> Any:
    """A bar on standard error, which appears only if the work takes a while."""
    return tqdm(
        desc=task,
        total=total + 1e-6,  # The allowance keeps rounding from carrying the bar past its end.
        disable=not shown,
        delay=2,
        mininterval=2 if sys.stderr.isatty() else 30,
        bar_format="{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} to go",
        **bar_size(sys.stderr),
    )


def bar_size(stream: TextIO) -> dict[str, Any]:
    """tqdm's options for its size. Left alone, it draws nothing on a terminal that states none."""
    if not stream.isatty():
        return {}
    try:
        lines = os.get_terminal_size(stream.fileno()).lines
    except OSError:  # A notebook's stream has no descriptor.
        return {}
    return {"dynamic_ncols": True} if lines else {"ncols": 80, "nrows": 24}
