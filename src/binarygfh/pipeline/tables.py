"""Moved to `binarygfh.events`."""

from binarygfh.events.tables import (
    CANDIDATE_COLUMNS,
    EVENT_COLUMNS,
    SECONDS_PER_YEAR,
    Event,
    Row,
    make_tables,
)

__all__ = ["CANDIDATE_COLUMNS", "EVENT_COLUMNS", "SECONDS_PER_YEAR", "Event", "Row", "make_tables"]
