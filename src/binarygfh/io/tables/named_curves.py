"""The noise curves that can be asked for by name."""

import os
import re
from importlib import resources
from pathlib import Path
from typing import Literal

import numpy as np

from binarygfh.errors import InputError
from binarygfh.io.tables.choice import split_choice
from binarygfh.io.tables.noise_curves import read_noise_curve
from binarygfh.io.text_encoding import require_path
from binarygfh.physics.noise_curve import NoiseCurve

NAMED_CURVES = ("o4a", "a-plus", "cosmic-explorer", "einstein-telescope")

# LALSimulation's function for a design curve. Its name ends in that of the LIGO document.
_IN_LALSIMULATION = {
    "a-plus": "SimNoisePSDaLIGOAPlusDesignSensitivityT1800042",
    "cosmic-explorer": "SimNoisePSDCosmicExplorerP1600143",
}


def load_noise_curve(name_or_path: str | Path, kind: Literal["asd", "psd"] = "asd") -> NoiseCurve:
    """A noise curve by its name or from a file.

    Parameters
    ----------
    name_or_path
        One of `NAMED_CURVES`, in any case ("A+" will do), or a file as `read_noise_curve` takes it.
    kind
        Whether a file holds an "asd" [Hz^-1/2] or a "psd" [1/Hz].
    """
    require_path(name_or_path)
    name = curve_name(name_or_path)
    if name in _IN_LALSIMULATION:
        return _from_lalsimulation(name)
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
    letters = re.sub(r"[\s_-]", "", word.lower()).replace("+", "plus")
    spellings = {name.replace("-", ""): name for name in NAMED_CURVES}
    return None if os.path.isfile(word) else spellings.get(letters)


def _packaged(name: str) -> NoiseCurve:
    """A curve that comes with the package. The header of its file says where it is from."""
    resource = resources.files("binarygfh.physics") / "curves" / f"{name}.txt"
    with resources.as_file(resource) as path:
        curve = read_noise_curve(path, "asd")
    return NoiseCurve(curve.frequencies, curve.asd, name)


def _from_lalsimulation(name: str) -> NoiseCurve:
    """A design curve, from 5.25 to 4096 Hz. LALSimulation's tables begin at 5 Hz."""
    import lal
    import lalsimulation

    f_min = 5.25
    step = 0.25
    first = round(f_min / step)
    last = round(4096.0 / step)
    # LALSimulation leaves the last bin of the series at zero.
    psd = lal.CreateREAL8FrequencySeries("psd", 0, 0.0, step, lal.SecondUnit, last + 2)
    getattr(lalsimulation, _IN_LALSIMULATION[name])(psd, f_min)
    frequencies = step * np.arange(first, last + 1, dtype=np.float64)
    return NoiseCurve(frequencies, np.sqrt(psd.data.data[first : last + 1]), name)
