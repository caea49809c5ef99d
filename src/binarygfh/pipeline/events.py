"""Moved to `binarygfh.events`."""

from binarygfh.events.ranking import judge as assign_events
from binarygfh.events.ranking import leaders

__all__ = ["assign_events", "leaders"]
