"""Strain files: their formats, and the stream that joins them for each detector."""
