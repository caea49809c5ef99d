"""The distribution of CR in noise alone: its moments, and the tail that gives false alarms."""

import math
from collections.abc import Sequence
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike, NDArray

from binarygfh.paper.injections import (
    Injector,
    batch_size,
    critical_ratio_maps,
    method_grid,
    setup_peakmap,
)
from binarygfh.paper.noise_maps import LEVELS, NoiseMaps, jackknife_error

_TAIL = 4.0  # The CR beyond which noise.csv counts pixels.

# Maps are dealt into this many groups, whose scatter gives the errors. The pixels of one map share
# peaks, so their number alone does not.
_GROUPS = 32

_MOMENTS = ("mean", "standard_deviation", "skewness", "share_above_4")


def _moments(sums: NDArray) -> NDArray:
    """_MOMENTS from the sums over pixels of 1, CR, CR^2, CR^3 and (CR > 4)."""
    mean, square, cube, tail = sums[1:] / sums[0]
    deviation = np.sqrt(square - mean**2)
    skewness = (cube - 3 * mean * square + 2 * mean**3) / deviation**3
    return np.array([mean, deviation, skewness, tail])


def check_noise(
    injector: Injector, pixels: int, methods: Sequence[str] = ("binarygfh",)
) -> dict[str, ArrayLike]:
    """Search independent windows of noise, until BinaryGFH-v2's maps hold `pixels` pixels.

    The user's strain may run out sooner. No threshold is applied.

    Returns:
        The arrays of a product: one row of noise.csv, on BinaryGFH-v2's CR (Eq. 16), and the
        `NoiseMaps` of all `methods`.
    """
    setup = injector.setup
    peakmaps = (setup_peakmap(setup, data) for data in injector.without_signals())
    sums = np.zeros((_GROUPS, 5))
    histograms = np.zeros((len(methods), _GROUPS, len(LEVELS)), np.int64)
    loudest: list[list[float]] = [[] for _ in methods]
    sizes = [0] * len(methods)
    p0: list[float] = []

    batch = list(islice(peakmaps, 1))
    grids = [method_grid(setup, peakmap, "binarygfh") for peakmap in batch]
    wanted = sum(math.ceil(pixels / len(grid.k) / len(grid.x0)) for grid in grids)
    while batch := batch + list(islice(peakmaps, min(batch_size(setup), wanted) - len(batch))):
        for row, method in enumerate(methods):
            for number, cr in enumerate(critical_ratio_maps(setup, batch, method)[1], len(p0)):
                group = number % _GROUPS
                sizes[row] = cr.size
                loudest[row].append(cr.max())
                steps = (cr[cr >= LEVELS[0]] - LEVELS[0]) / (LEVELS[1] - LEVELS[0])
                cells = np.minimum(steps, len(LEVELS) - 1).astype(int)
                histograms[row, group] += np.bincount(cells, minlength=len(LEVELS))
                if method == "binarygfh":
                    square = cr * cr
                    tail = np.count_nonzero(cr > _TAIL)
                    sums[group] += cr.size, cr.sum(), square.sum(), np.sum(square * cr), tail
        p0 += [peakmap.p0.mean() for peakmap in batch]
        wanted -= len(batch)
        batch = []

    maps = len(p0)
    with np.errstate(divide="ignore", invalid="ignore"):  # The strain may hold no usable window.
        values = _moments(sums.sum(axis=0))
        errors = jackknife_error(_moments, sums[:maps])
    statistics = {
        "configuration": setup.configuration.name,
        "maps": maps,
        "pixels": int(sums[:, 0].sum()),
        "p0": np.mean(p0) if maps else np.nan,
        **dict(zip(_MOMENTS, values, strict=True)),
        **{f"{name}_error": error for name, error in zip(_MOMENTS, errors, strict=True)},
    }
    tails = NoiseMaps(
        methods=np.array(methods),
        loudest_critical_ratio=np.array(loudest),
        pixels_per_map=np.array(sizes),
        maps_in_group=np.bincount(np.arange(maps) % _GROUPS),
        pixels_above=histograms[:, :maps, ::-1].cumsum(axis=2)[..., ::-1],
        is_gaussian=np.array(injector.strain is None),
    )
    return {name: [value] for name, value in statistics.items()} | vars(tails)
