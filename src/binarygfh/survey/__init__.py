"""Searching a detector's strain: windows, triggers, candidates and their significance."""
