"""The noise curve that a section of the config chooses."""

from collections.abc import Mapping
from typing import Any

from binarygfh.io.tables.named_curves import load_noise_curve
from binarygfh.physics.noise_curve import NoiseCurve


def curve_from(choice: Mapping[str, Any]) -> NoiseCurve:
    """The curve for the keys `curve`, `kind` and, where it is offered, `flat_asd`."""
    if choice["curve"] == "flat" and "flat_asd" in choice:
        return NoiseCurve.flat(choice["flat_asd"])
    return load_noise_curve(choice["curve"], choice["kind"])
