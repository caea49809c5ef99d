"""Simulated noise and signals, for every caller."""
