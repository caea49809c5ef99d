"""Strain files: one module for each format, and the stream that joins them."""
