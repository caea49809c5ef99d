"""Search LIGO data for inspiralling black holes of 0.01-0.1 solar masses.

The names in `__all__` are the public library; the modules behind them may be rearranged.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from binarygfh.errors import InputError as InputError
    from binarygfh.followup.result import FollowUp as FollowUp
    from binarygfh.io.products import read_product as read_product
    from binarygfh.io.strain.array import strain_from_array as strain_from_array
    from binarygfh.io.strain.opening import open_strain as open_strain
    from binarygfh.io.tables.lines import read_lines as read_lines
    from binarygfh.io.tables.named_curves import load_noise_curve as load_noise_curve
    from binarygfh.io.tables.segments import read_segments as read_segments
    from binarygfh.jobs.search.library import follow_up as follow_up
    from binarygfh.jobs.search.library import measure_limits as measure_limits
    from binarygfh.jobs.search.library import search_strain as search_strain
    from binarygfh.physics.design import PAPER_CONFIGURATIONS as PAPER_CONFIGURATIONS
    from binarygfh.physics.design import Configuration as Configuration
    from binarygfh.physics.design import best_band as best_band
    from binarygfh.physics.design import derive_configurations as derive_configurations
    from binarygfh.report.folder import write_limits as write_limits
    from binarygfh.report.folder import write_search as write_search
    from binarygfh.report.limits import Limits as Limits
    from binarygfh.report.notebook import SearchResult as SearchResult
    from binarygfh.report.notebook import load_search as load_search
    from binarygfh.sensitivity.theory import distance_scale as distance_scale
    from binarygfh.settings import SearchSettings as SearchSettings
    from binarygfh.statistics.hough.grid import Grid as Grid
    from binarygfh.statistics.hough.grid import make_grid as make_grid
    from binarygfh.statistics.hough.peakmap import Peakmap as Peakmap
    from binarygfh.statistics.hough.peakmap import make_peakmap as make_peakmap
    from binarygfh.statistics.hough.power import equalised_power as equalised_power
    from binarygfh.statistics.hough.transform import HoughMap as HoughMap
    from binarygfh.statistics.hough.transform import hough_transform as hough_transform
    from binarygfh.statistics.hough.transform import hough_transform_batch as hough_transform_batch
    from binarygfh.statistics.hough.uniform import gfh_v1 as gfh_v1
    from binarygfh.statistics.hough.uniform import gfh_v2 as gfh_v2

__version__ = "0.1.0"

# Imported on first use: every job and every `--help` would otherwise pay for numba and LAL.
_MODULES = {
    "errors": ["InputError"],
    "io.tables.named_curves": ["load_noise_curve"],
    "io.products": ["read_product"],
    "physics.design": [
        "PAPER_CONFIGURATIONS",
        "Configuration",
        "best_band",
        "derive_configurations",
    ],
    "statistics.hough.grid": ["Grid", "make_grid"],
    "statistics.hough.transform": ["HoughMap", "hough_transform", "hough_transform_batch"],
    "statistics.hough.peakmap": ["Peakmap", "make_peakmap"],
    "statistics.hough.power": ["equalised_power"],
    "statistics.hough.uniform": ["gfh_v1", "gfh_v2"],
    "sensitivity.theory": ["distance_scale"],
    "followup.result": ["FollowUp"],
    "io.strain.opening": ["open_strain"],
    "io.strain.array": ["strain_from_array"],
    "io.tables.lines": ["read_lines"],
    "io.tables.segments": ["read_segments"],
    "report.folder": ["write_limits", "write_search"],
    "report.limits": ["Limits"],
    "report.notebook": ["SearchResult", "load_search"],
    "jobs.search.library": ["follow_up", "measure_limits", "search_strain"],
    "settings": ["SearchSettings"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'binarygfh' has no attribute {name!r}")
    return getattr(import_module(f"binarygfh.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
