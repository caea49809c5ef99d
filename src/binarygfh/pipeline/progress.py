"""The progress bar of a search."""

from typing import Any

from tqdm import tqdm


def progress_bar(task: str, total: float, shown: bool) -> Any:
    """A bar on standard error, which appears only if the work takes a while."""
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} to go"
    # The allowance keeps rounding from carrying the bar past its end.
    return tqdm(
        desc=task, total=total + 1e-6, disable=not shown, delay=2, mininterval=2, bar_format=layout
    )
