"""Moved to `binarygfh.events`."""

from binarygfh.events.ranking import DETECTION_FALSE_ALARM
from binarygfh.events.record import _network_entry, make_record, read_record, versions

__all__ = ["DETECTION_FALSE_ALARM", "_network_entry", "make_record", "read_record", "versions"]
