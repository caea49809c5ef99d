"""The distribution of BinaryGFH-v2's CR in noise alone."""

import math

import numpy as np

from binarygfh.paper.injections import (
    Injector,
    batch_size,
    critical_ratio_maps,
    method_grid,
    setup_peakmap,
)
from binarygfh.sensitivity.injection import Row

_TAIL = 4.0  # The CR beyond which pixels are counted.


def noise_statistics(injector: Injector, pixels: int) -> Row:
    """Moments and tail of CR (Eq. 16) over fresh noise maps, enough to hold `pixels` pixels."""
    setup = injector.setup
    grid = method_grid(setup, setup_peakmap(setup, injector.noise_only(0)), "binarygfh")
    pixels_per_map = len(grid.k) * len(grid.x0)
    maps = math.ceil(pixels / pixels_per_map)

    sums = np.zeros(4)  # Of CR, its square, its cube, and the pixels in the tail.
    p0 = []
    for indices in np.array_split(np.arange(maps), math.ceil(maps / batch_size(setup))):
        peakmaps = [setup_peakmap(setup, injector.noise_only(i)) for i in indices.tolist()]
        p0 += [peakmap.p0.mean() for peakmap in peakmaps]
        for cr in critical_ratio_maps(setup, peakmaps, "binarygfh")[1]:
            sums += np.array([cr.sum(), np.sum(cr * cr), np.sum(cr * cr * cr), np.sum(cr > _TAIL)])

    mean, square, cube, tail = sums / (maps * pixels_per_map)
    deviation = np.sqrt(square - mean**2)
    return {
        "configuration": setup.configuration.name,
        "maps": maps,
        "pixels": maps * pixels_per_map,
        "p0": np.mean(p0),
        "mean": mean,
        "standard_deviation": deviation,
        "skewness": (cube - 3 * mean * square + 2 * mean**3) / deviation**3,
        "share_above_4": tail,
    }
