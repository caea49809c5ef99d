"""The readers of noise curves, segments and lines, under one name."""

from binarygfh.io.tables.lines import read_lines
from binarygfh.io.tables.noise_curves import read_noise_curve
from binarygfh.io.tables.segments import read_segments

__all__ = ["read_lines", "read_noise_curve", "read_segments"]
