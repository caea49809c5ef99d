"""Moved to `binarygfh.events`."""

from binarygfh.events.background import Background
from binarygfh.pipeline.scan import background_kept

__all__ = ["Background", "background_kept"]
