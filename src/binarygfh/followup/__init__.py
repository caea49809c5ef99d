"""Coherent refinement of a candidate, whichever statistic found it."""
