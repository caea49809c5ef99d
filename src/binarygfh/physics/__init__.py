"""Signals, detectors, noise curves and the design of a search."""
