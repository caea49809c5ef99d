"""Moved to `fit`."""

from typing import Any

from binarygfh.coherent.fit import NetworkFit, fit_candidate


def climb(data: Any, width: float, space: Any, least_snr: float = 0) -> NetworkFit | None:
    """`fit_candidate`."""
    return fit_candidate(data, width, space)
