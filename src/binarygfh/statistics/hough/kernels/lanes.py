"""Moved to `binarygfh.kernels.lanes`."""

from binarygfh.kernels.lanes import aligned_zeros as aligned_zeros
