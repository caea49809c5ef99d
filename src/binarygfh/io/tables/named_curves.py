"""The noise curves that can be asked for by name."""

import os
from importlib import resources
from pathlib import Path
from typing import Literal

import numpy as np

from binarygfh.errors import InputError
from binarygfh.io.tables.choice import split_choice
from binarygfh.io.tables.noise_curves import read_noise_curve
from binarygfh.io.text_encoding import require_path
from binarygfh.physics.noise_curve import NoiseCurve

NAMED_CURVES = ("o4a", "cosmic-explorer", "einstein-telescope")


def load_noise_curve(name_or_path: str | Path, kind: Literal["asd", "psd"] = "asd") -> NoiseCurve:
    """A noise curve by its name or from a file.

    Parameters
    ----------
    name_or_path
        One of `NAMED_CURVES`, in any case, or a file as `read_noise_curve` takes it.
    kind
        Whether a file holds an "asd" [Hz^-1/2] or a "psd" [1/Hz].
    """
    require_path(name_or_path)
    name = curve_name(name_or_path)
    if name == "cosmic-explorer":
        return _cosmic_explorer()
    if name is not None:
        return _packaged(name)
    if not os.path.exists(split_choice(name_or_path).path):
        raise InputError(
            f"{name_or_path}: no such file, and not a named curve ({', '.join(NAMED_CURVES)})"
        )
    return read_noise_curve(name_or_path, kind)


def curve_name(name_or_path: str | Path) -> str | None:
    """The entry of `NAMED_CURVES` that a user's word stands for; None if it stands for a file."""
    word = str(name_or_path)
    if word in NAMED_CURVES:
        return word
    name = word.strip().lower().replace("_", "-").replace(" ", "-")
    return name if name in NAMED_CURVES and not os.path.isfile(word) else None


def _packaged(name: str) -> NoiseCurve:
    """A curve that comes with the package. The header of its file says where it is from."""
    resource = resources.files("binarygfh.physics") / "curves" / f"{name}.txt"
    with resources.as_file(resource) as path:
        curve = read_noise_curve(path, "asd")
    return NoiseCurve(curve.frequencies, curve.asd, name)


def _cosmic_explorer() -> NoiseCurve:
    """The Cosmic Explorer curve of LIGO-P1600143, 5.25-4096 Hz."""
    import lal
    import lalsimulation

    f_min = 5.25
    step = 0.25
    first = round(f_min / step)
    last = round(4096.0 / step)
    # LALSimulation leaves the last bin of the series at zero.
    psd = lal.CreateREAL8FrequencySeries("psd", 0, 0.0, step, lal.SecondUnit, last + 2)
    lalsimulation.SimNoisePSDCosmicExplorerP1600143(psd, f_min)
    frequencies = step * np.arange(first, last + 1, dtype=np.float64)
    return NoiseCurve(frequencies, np.sqrt(psd.data.data[first : last + 1]), "cosmic-explorer")
