"""The stored maps of one case, and what the figures and the summary measure on them."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from binarygfh.io.products import read_product
from binarygfh.physics.design import Configuration

LOCAL_SHARE = 0.05
"""The width of the local region around an injection, as a share of the map's columns."""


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
        return (pixel[0], pixel[1]) if pixel else None

    @property
    def most_counts(self) -> float:
        """The paper's N_max: one peak from every half-overlapping FFT."""
        return 2 * self.configuration.duration / self.configuration.t_fft

    def _offsets(self) -> tuple[NDArray, NDArray]:
        row, column = self.injection_pixel or (np.nan, np.nan)
        rows, columns = self.arrays["counts"].shape
        return np.arange(rows)[:, None] - row, np.arange(columns) - column

    def counts_at_injection(self) -> float:
        """The highest count within the detection radius of the injection; NaN if off the map."""
        near = np.hypot(*self._offsets()) <= self.metadata["setup"]["radius_bins"]
        return float(self.arrays["counts"][near].max()) if near.any() else np.nan

    def local_critical_ratio(self) -> float:
        """That count against the mean and standard deviation of the columns around it."""
        columns = self._offsets()[1]
        region = self.arrays["counts"][:, np.abs(columns) <= LOCAL_SHARE / 2 * len(columns)]
        if region.size == 0 or region.std() == 0:
            return np.nan
        return float((self.counts_at_injection() - region.mean()) / region.std())


def read_maps(paths: Iterable[str | Path]) -> dict[str, CaseMap]:
    """The Hough-map and CR products of one case, by method."""
    maps: dict[str, CaseMap] = {}
    for product in map(read_product, paths):
        merged = maps.setdefault(product.metadata["method"], CaseMap({}, {}))
        merged.arrays.update(product.arrays)
        merged.metadata.update(product.metadata)
    return maps


def two_modes(counts: NDArray[np.int64]) -> tuple[int, int, float] | None:
    """The counts at two modes, and the depth of the valley between as a share of the lower mode.

    The histogram is smoothed over a quarter of the counts' Poisson width. None unless a second
    mode has at least a fifth of the height of the first.
    """
    width = max(1.0, np.sqrt(counts.mean()) / 4)
    reach = int(4 * width)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    smooth = np.convolve(np.bincount(counts.ravel()), kernel)[reach:-reach]
    lower = np.minimum(np.maximum.accumulate(smooth), np.maximum.accumulate(smooth[::-1])[::-1])
    depth = np.where(lower >= smooth.max() / 5, lower - smooth, 0)
    valley = int(np.argmax(depth))
    if depth[valley] == 0:
        return None
    left, right = int(np.argmax(smooth[:valley])), valley + int(np.argmax(smooth[valley:]))
    return left, right, float(depth[valley] / lower[valley])
