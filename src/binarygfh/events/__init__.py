"""From triggers to events: their ranking, their background, the tables and the record."""
