"""Moved to `jobs.search.library`."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    return getattr(import_module("binarygfh.jobs.search.library"), name)
