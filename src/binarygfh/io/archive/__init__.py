"""Strain from the archive of GWOSC: what a run holds, and its files on demand."""
