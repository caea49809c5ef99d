"""Moved to `binarygfh.events`."""

from binarygfh.events.gather import Gathered, gather

__all__ = ["Gathered", "gather"]
