"""Compiled loops of the data stages, each beside a plain reference."""
