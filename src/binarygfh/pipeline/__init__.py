"""The search of strain: the stages that data, background and injections all pass."""
