"""One injection's way from noise to CR, with each stage kept as an HDF5 product."""

from typing import TYPE_CHECKING, Any

import numpy as np

from binarygfh.data.baseband import Baseband
from binarygfh.io.products import Product, read_product, write_product
from binarygfh.paper.injections import Injector, best_nearby, method_grid, setup_peakmap
from binarygfh.paper.setup import Setup
from binarygfh.physics.detector import AVERAGE_RESPONSE
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.simulation.baseband import random_stream
from binarygfh.statistics.hough.critical_ratio import FROM_COUNTS, from_counts
from binarygfh.statistics.hough.grid import Grid
from binarygfh.statistics.hough.peakmap import Peakmap
from binarygfh.statistics.hough.transform import HoughMap, hough_transform
from binarygfh.statistics.hough.uniform import gfh_v2

if TYPE_CHECKING:
    from binarygfh.paper.strain_noise import StrainSurvey

_PEAKMAP_FIELDS = ("peaks", "times", "frequencies", "usable")
_MAP_FIELDS = ("counts", "n_pairs", "mean", "sigma")
_PER_PIXEL = "injection_critical_ratio_per_pixel"


def write_strain(path: str, case: dict[str, Any], noise: "NoiseCurve | StrainSurvey") -> None:
    """Noise, plus the signal that `case` (from `Plan.case`) asks for, if any."""
    setup = Setup.from_dict(case["setup"])
    injector = Injector(setup, noise)
    injection = None
    if "h0" in case:
        injection = injector.inject(case["h0"], case["index"])
    elif "mean_critical_ratio" in case:
        # The theory's mean CR is (D/d)^2 for a source of average response.
        scale = setup.distance_scale(injector.curve)
        effective = setup.amplitude_at_kpc * float(np.sqrt(case["mean_critical_ratio"])) / scale
        rng = random_stream(*setup.stream_key("example", 1))
        injection = injector.draw(rng, 0, lambda response: effective * AVERAGE_RESPONSE / response)
    data = injection.data if injection else injector.noise_only(0, "example")
    arrays = {"samples": data.samples} | ({} if data.live is None else {"live": data.live})
    metadata = {
        "setup": case["setup"],
        "noise_curve": injector.curve.name,
        "source": injection.source if injection else None,
        "baseband": {"start": data.start, "sample_rate": data.sample_rate, "centre": data.centre},
    }
    write_product(path, "baseband", arrays, metadata)


def write_peakmap(path: str, strain_path: str) -> None:
    """The peakmap of a stored strain."""
    strain = read_product(strain_path, "baseband")
    data = Baseband(
        strain.arrays["samples"], live=strain.arrays.get("live"), **strain.metadata["baseband"]
    )
    peakmap = setup_peakmap(Setup.from_dict(strain.metadata["setup"]), data)
    arrays = {name: getattr(peakmap, name) for name in (*_PEAKMAP_FIELDS, "p0")}
    write_product(path, "peakmap", arrays, strain.metadata)


def stored_peakmap(product: Product) -> Peakmap:
    """The peakmap in a product."""
    return Peakmap(*(product.arrays[name] for name in _PEAKMAP_FIELDS))


def stored_grid(product: Product) -> Grid:
    """The grid of a Hough-map or CR product."""
    return Grid(product.arrays["k"], product.arrays["x0_edges"], **product.metadata["grid"])


def _rule(setup: Setup, method: str) -> str:
    """Where the method takes mu and sigma from."""
    return setup.gfh_v2_rule if method == "gfh-v2" else "per-pixel"


def _per_pixel_at_injection(setup: Setup, peakmap: Peakmap, grid: Grid) -> float:
    """The CR at the injection by Eq. 16, from only the rows of `grid` that lie near it."""
    row, _ = grid.locate(setup.track, setup.gps_start)
    near = np.abs(np.arange(len(grid.k)) - row) <= setup.radius_bins + 1
    if not near.any():
        return np.nan
    rows = Grid(grid.k[near], grid.x0_edges, grid.reference_time, grid.braking_index)
    return best_nearby(setup, rows, hough_transform(peakmap, rows).critical_ratio)


def write_hough_map(path: str, peakmap_path: str, method: str) -> None:
    """The number counts of a stored peakmap, and each pixel's mean and sigma if they are used."""
    product = read_product(peakmap_path, "peakmap")
    setup = Setup.from_dict(product.metadata["setup"])
    peakmap = stored_peakmap(product)
    grid = method_grid(setup, peakmap, method)
    if _rule(setup, method) == "per-pixel":
        hough_map = hough_transform(peakmap, grid)
        arrays = {name: getattr(hough_map, name) for name in _MAP_FIELDS}
    else:
        arrays = {"counts": gfh_v2(peakmap, grid)}
    geometry = {"reference_time": grid.reference_time, "braking_index": grid.braking_index}
    metadata = {**product.metadata, "method": method, "grid": geometry}
    if method == "gfh-v2" and metadata["source"]:
        # Fig. 6 compares the two grids by this rule, whichever rule the campaign takes.
        metadata[_PER_PIXEL] = _per_pixel_at_injection(setup, peakmap, grid)
    write_product(path, "hough_map", {"k": grid.k, "x0_edges": grid.x0_edges, **arrays}, metadata)


def write_critical_ratio(path: str, hough_path: str) -> None:
    """The CR map of a stored Hough map, and the CR at the injection: for GFH-v2, by every rule."""
    product = read_product(hough_path, "hough_map")
    metadata = dict(product.metadata)
    setup = Setup.from_dict(metadata["setup"])
    method = metadata["method"]
    grid = stored_grid(product)
    counts = product.arrays["counts"]
    rule = _rule(setup, method)
    if rule == "per-pixel":
        hough_map = HoughMap(**{name: product.arrays[name] for name in _MAP_FIELDS})
        cr = hough_map.critical_ratio
    else:
        cr = from_counts(rule, grid)(counts)
    if metadata["source"]:
        metadata["injection_pixel"] = grid.locate(setup.track, setup.gps_start)
        metadata["injection_critical_ratio"] = best_nearby(setup, grid, cr, method)
    if method == "gfh-v2" and metadata["source"]:
        by_rule = {
            name: best_nearby(setup, grid, from_counts(name, grid)(counts)) for name in FROM_COUNTS
        }
        by_rule["per-pixel"] = metadata.pop(_PER_PIXEL, np.nan)
        metadata["injection_critical_ratio_by_rule"] = by_rule
    arrays = {"k": grid.k, "x0_edges": grid.x0_edges, "critical_ratio": cr}
    write_product(path, "critical_ratio", arrays, metadata)
