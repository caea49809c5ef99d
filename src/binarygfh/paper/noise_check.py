"""The distribution of BinaryGFH-v2's CR in noise alone."""

import numpy as np

from binarygfh.paper.injections import Injector, Row, critical_ratio_map, setup_peakmap


def noise_statistics(injector: Injector, pixels: int) -> Row:
    """Moments and tail of CR over fresh noise maps, enough of them to hold `pixels` pixels."""
    setup, sums = injector.setup, np.zeros(5)
    p0: list[float] = []
    while sums[0] < pixels:
        peakmap = setup_peakmap(setup, injector.noise_only(len(p0)))
        cr = critical_ratio_map(setup, peakmap, "binarygfh")[1]
        sums += np.array([cr.size, cr.sum(), np.sum(cr * cr), np.sum(cr * cr * cr), np.sum(cr > 4)])
        p0.append(peakmap.p0.mean())
    mean, square, cube, tail = sums[1:] / sums[0]
    deviation = np.sqrt(square - mean**2)
    return {
        "configuration": setup.configuration.name,
        "maps": len(p0),
        "pixels": int(sums[0]),
        "p0": np.mean(p0),
        "mean": mean,
        "standard_deviation": deviation,
        "skewness": (cube - 3 * mean * square + 2 * mean**3) / deviation**3,
        "share_above_4": tail,
    }
