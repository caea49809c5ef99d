"""Moved to `binarygfh.kernels.lanes`."""

from binarygfh.kernels.lanes import WIDE as WIDE
