"""The stored maps of one case, and what the figures and the summary measure on them."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.io.products import read_product
from binarygfh.physics.design import Configuration


@dataclass(frozen=True, eq=False)
class CaseMap:
    """The arrays and metadata of one method's Hough-map and CR products."""

    arrays: dict[str, NDArray]
    metadata: dict[str, Any]

    @property
    def configuration(self) -> Configuration:
        """The configuration that was searched."""
        return Configuration.from_dict(self.metadata["setup"]["configuration"])

    @property
    def injection_pixel(self) -> tuple[float, float] | None:
        """The fractional (row, column) of the injection; None in noise alone."""
        pixel = self.metadata.get("injection_pixel")
        if pixel is None:
            return None
        row, column = pixel
        return row, column

    @property
    def most_counts(self) -> float:
        """The paper's N_max: one peak from every half-overlapping FFT."""
        return 2 * self.configuration.duration / self.configuration.t_fft

    def counts_at_injection(self) -> float:
        """The highest count within the detection radius of the injection; NaN if off the map."""
        counts = self.arrays["counts"]
        if self.injection_pixel is None:
            return np.nan
        row, column = self.injection_pixel
        rows, columns = np.indices(counts.shape)
        near = np.hypot(rows - row, columns - column) <= self.metadata["setup"]["radius_bins"]
        return float(counts[near].max()) if near.any() else np.nan


def read_maps(paths: Iterable[str | Path]) -> dict[str, CaseMap]:
    """The Hough-map and CR products of one case, by method."""
    maps: dict[str, CaseMap] = {}
    for product in map(read_product, paths):
        merged = maps.setdefault(product.metadata["method"], CaseMap({}, {}))
        merged.arrays.update(product.arrays)
        merged.metadata.update(product.metadata)
    return maps


class Modes(NamedTuple):
    """The counts at two modes, and the valley's depth as a fraction of the lower mode."""

    first: int
    second: int
    depth: float


def two_modes(counts: NDArray[np.int64]) -> Modes | None:
    """The two modes of the histogram of `counts`; None if it has one.

    The histogram is smoothed over a quarter of the counts' Poisson width. A second mode must have
    at least a fifth of the height of the first.
    """
    width = max(1.0, np.sqrt(counts.mean()) / 4)
    reach = int(4 * width)
    gaussian = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    smooth = np.convolve(np.bincount(counts.ravel()), gaussian)[reach:-reach]
    highest_to_the_left = np.maximum.accumulate(smooth)
    highest_to_the_right = np.maximum.accumulate(smooth[::-1])[::-1]
    rim = np.minimum(highest_to_the_left, highest_to_the_right)
    depth = np.where(rim >= smooth.max() / 5, rim - smooth, 0)
    valley = int(np.argmax(depth))
    if depth[valley] == 0:
        return None
    first = int(np.argmax(smooth[:valley]))
    second = valley + int(np.argmax(smooth[valley:]))
    return Modes(first, second, float(depth[valley] / rim[valley]))
