"""From strain to triggers, a chunk at a time. `events` takes them from there."""
