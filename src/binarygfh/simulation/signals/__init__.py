"""Whole signals, sampled as real strain or added to heterodyned data."""
