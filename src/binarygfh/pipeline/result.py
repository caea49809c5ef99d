"""Moved to `events.result`."""

from binarygfh.events.result import SearchResult as SearchResult
from binarygfh.events.result import leading as leading
