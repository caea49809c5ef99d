"""The amplitudes to inject: those that the user sets, or else the paper's at this noise level."""

from collections.abc import Collection

import numpy as np

from binarygfh.errors import InputError
from binarygfh.paper.plan.config import Amplitudes, Auto
from binarygfh.paper.setup import PAPER_AMPLITUDES, PAPER_ASD, Setup, threshold_amplitude
from binarygfh.physics.design import merit_of
from binarygfh.physics.noise_curve import NoiseCurve

# How far amplitudes must reach from the one at which the theory finds half the sources of average
# response. The best-oriented sources are found at 0.4 of it. At 3 times it, 9 in 10 are found.
_BELOW_THRESHOLD = 1 / 4
_ABOVE_THRESHOLD = 3.0

_TOLERANCE = 2.0  # The factor by which the user's amplitudes may fall short of that unwarned.


def _automatic_range(setups: Collection[Setup], noise: NoiseCurve) -> tuple[float, float]:
    """The paper's range times the relative noise level, widened where the design needs it."""
    band = next(iter(setups)).configuration.band
    level = merit_of(NoiseCurve.flat(PAPER_ASD), band) / merit_of(noise, band)
    weakest, loudest = level * np.array(PAPER_AMPLITUDES)
    thresholds = [threshold_amplitude(setup, noise) for setup in setups]
    weakest = min(weakest, _BELOW_THRESHOLD * min(thresholds))
    loudest = max(loudest, _ABOVE_THRESHOLD * max(thresholds))
    return float(f"{weakest:.1e}"), float(f"{loudest:.1e}")


def amplitude_grid(asked: Amplitudes, setups: Collection[Setup], noise: NoiseCurve) -> list[float]:
    """The values of h0, to nine digits so that they are the same on every machine.

    `setups` are those of the whole design, so that choosing among them changes no injection.
    """
    ends = []
    for end, automatic in zip((asked.min, asked.max), _automatic_range(setups, noise), strict=True):
        ends.append(end.times * automatic if isinstance(end, Auto) else end)
    weakest, loudest = ends
    if weakest >= loudest:
        raise InputError(
            f"config: injections.amplitudes: min must be less than max (they are {weakest:g} and "
            f"{loudest:g})"
        )
    return [float(f"{h0:.8e}") for h0 in np.geomspace(weakest, loudest, asked.count)]


def grid_warnings(
    amplitudes: list[float], setups: Collection[Setup], noise: NoiseCurve
) -> list[str]:
    """A line if `amplitudes` miss the theory's threshold in any of `setups`."""
    weakest = min(amplitudes)
    loudest = max(amplitudes)
    thresholds = {setup.configuration.name: threshold_amplitude(setup, noise) for setup in setups}
    lowest = weakest / _BELOW_THRESHOLD / _TOLERANCE
    highest = loudest / _ABOVE_THRESHOLD * _TOLERANCE
    missed = {name: h0 for name, h0 in thresholds.items() if not lowest < h0 < highest}
    if not missed:
        return []
    expected = ", ".join(f"{h0:.2g} in {name}" for name, h0 in missed.items())
    return [
        f"config: injections.amplitudes: {weakest:g} to {loudest:g} does not reach well to both "
        f"sides of the expected threshold ({expected}), so volumes may be left empty; "
        "min: auto and max: auto follow the noise"
    ]
