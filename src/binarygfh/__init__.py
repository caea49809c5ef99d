"""Search LIGO data for inspiralling black holes of 0.01-0.1 solar masses.

The names in `__all__` are the public library; the modules behind them may be rearranged.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from binarygfh.errors import InputError as InputError
    from binarygfh.io.named_curves import load_noise_curve as load_noise_curve
    from binarygfh.io.products import read_product as read_product
    from binarygfh.physics.design import PAPER_CONFIGURATIONS as PAPER_CONFIGURATIONS
    from binarygfh.physics.design import Configuration as Configuration
    from binarygfh.physics.design import best_band as best_band
    from binarygfh.physics.design import derive_configurations as derive_configurations
    from binarygfh.search.grid import Grid as Grid
    from binarygfh.search.grid import make_grid as make_grid
    from binarygfh.search.hough import HoughMap as HoughMap
    from binarygfh.search.hough import hough_transform as hough_transform
    from binarygfh.search.peakmap import Peakmap as Peakmap
    from binarygfh.search.peakmap import make_peakmap as make_peakmap
    from binarygfh.search.uniform import gfh_v1 as gfh_v1
    from binarygfh.search.uniform import gfh_v2 as gfh_v2
    from binarygfh.sensitivity.theory import distance_scale as distance_scale

__version__ = "0.1.0"

# Imported on first use: every job and every `--help` would otherwise pay for numba and LAL.
_MODULES = {
    "errors": ["InputError"],
    "io.named_curves": ["load_noise_curve"],
    "io.products": ["read_product"],
    "physics.design": [
        "PAPER_CONFIGURATIONS",
        "Configuration",
        "best_band",
        "derive_configurations",
    ],
    "search.grid": ["Grid", "make_grid"],
    "search.hough": ["HoughMap", "hough_transform"],
    "search.peakmap": ["Peakmap", "make_peakmap"],
    "search.uniform": ["gfh_v1", "gfh_v2"],
    "sensitivity.theory": ["distance_scale"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'binarygfh' has no attribute {name!r}")
    return getattr(import_module(f"binarygfh.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
