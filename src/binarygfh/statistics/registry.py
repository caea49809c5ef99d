"""The statistics that a search can use, by name. Each is imported only when it is asked for."""

from importlib import import_module
from importlib.metadata import entry_points
from typing import Any

BUILT_IN = {
    "hough": "binarygfh.statistics.hough.statistic:Hough",
    "deep": "binarygfh.statistics.deep.statistic:Deep",
}
"""One line for each statistic: its name, and its class as MODULE:CLASS."""

ENTRY_POINT_GROUP = "binarygfh.statistics"
"""Another package adds a statistic by an entry point in this group."""


def _locations() -> dict[str, str]:
    plugins = {point.name: point.value for point in entry_points(group=ENTRY_POINT_GROUP)}
    return BUILT_IN | {name: value for name, value in plugins.items() if name not in BUILT_IN}


def _location(name: str) -> tuple[str, str]:
    module, _, class_name = (BUILT_IN.get(name) or _locations()[name]).partition(":")
    return module, class_name


def statistic_names() -> list[str]:
    """The names of the built-in statistics, then those of plugins."""
    return list(_locations())


def statistic_module(name: str) -> str:
    """The module that defines a statistic. The workflow fingerprints its code."""
    return _location(name)[0]


def statistic_class(name: str) -> Any:
    """The subclass of `Statistic` that has this name."""
    module, class_name = _location(name)
    return getattr(import_module(module), class_name)
