"""The noise curves that can be asked for by name."""

from importlib import resources
from pathlib import Path
from typing import Literal

import numpy as np

from binarygfh.errors import InputError
from binarygfh.io.tables.text_tables import read_noise_curve
from binarygfh.physics.noise_curve import NoiseCurve

NAMED_CURVES = ("o4a", "cosmic-explorer")


def load_noise_curve(name_or_path: str, kind: Literal["asd", "psd"] = "asd") -> NoiseCurve:
    """One of `NAMED_CURVES`, or else the file at that path, which holds an ASD or a PSD."""
    if name_or_path == "o4a":
        return _o4a()
    if name_or_path == "cosmic-explorer":
        return _cosmic_explorer()
    if not Path(name_or_path).exists():
        raise InputError(
            f"{name_or_path}: no such file, and not a named curve ({', '.join(NAMED_CURVES)})"
        )
    return read_noise_curve(name_or_path, kind)


def _o4a() -> NoiseCurve:
    """LIGO Livingston's O4a average, 10-2000 Hz."""
    with resources.as_file(resources.files("binarygfh.physics") / "curves" / "o4a.txt") as path:
        curve = read_noise_curve(path, "asd")
    return NoiseCurve(curve.frequencies, curve.asd, "o4a")


def _cosmic_explorer() -> NoiseCurve:
    """The Cosmic Explorer curve of LIGO-P1600143, 5.25-4096 Hz."""
    import lal
    import lalsimulation

    f_min, f_max, step = 5.25, 4096.0, 0.25
    first, last = round(f_min / step), round(f_max / step)
    # LALSimulation leaves the last bin of the series at zero.
    psd = lal.CreateREAL8FrequencySeries("psd", 0, 0.0, step, lal.SecondUnit, last + 2)
    lalsimulation.SimNoisePSDCosmicExplorerP1600143(psd, f_min)
    frequencies = step * np.arange(first, last + 1, dtype=np.float64)
    return NoiseCurve(frequencies, np.sqrt(psd.data.data[first : last + 1]), "cosmic-explorer")
