"""One search's injections, and the <VT> that they give anywhere in its plane of masses.

    <VT>(m1, m2) = H(m1, m2) y(m1, m2),    H = integral of (4 pi / 3) horizon^3 over coalescences

H is known in closed form. y is the fraction of it in which sources are found, which changes slowly
with the masses. Every source is one unbiased measurement of y at its own masses.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.interpolate import RegularGridInterpolator

from binarygfh.io.products import read_product, write_product
from binarygfh.physics.chirp import Floats, Real
from binarygfh.physics.pbh_rates import halo_boost
from binarygfh.pipeline.schedule import network_name
from binarygfh.sensitivity.exposure import Exposure
from binarygfh.sensitivity.searched import Searched
from binarygfh.sensitivity.smoothing import Smooth
from binarygfh.sensitivity.sources import YEAR
from binarygfh.sensitivity.volume import radius_of, sphere, truncated
from binarygfh.simulation.baseband import random_stream
from binarygfh.statistics.interface import Network

SET_FILE = "injection_set.h5"
"""The set's name in a folder of limits."""

# A point's neighbours lie within a factor of 1.5 in chirp mass, and within a third of all the
# sources in asymmetry.
_NEAR_LOG_MASS = np.log(1.5)
_NEAR_QUANTILE = 1 / 3
_BOOST_KPC = np.geomspace(0.1, 1e6, 100)  # Where the halo's boost is computed.


class InjectionSet:
    """The sources of a search, as one `observer` saw them; by default, all its detectors.

    Args:
        injections: Rows of injections.csv. Only each source's first search is needed.
    """

    def __init__(
        self, injections: pd.DataFrame, searched: Searched, observer: Network | None = None
    ) -> None:
        self.searched = searched
        self.observer = observer or searched.detectors
        self.plane = searched.plane
        self.sources = _first_searches(injections, self.observer)
        self.masses = self.sources.m1_msun.to_numpy(), self.sources.m2_msun.to_numpy()

    def exposure(self, m1: float, m2: float) -> Exposure:
        """Of one pair of masses without spin. Here and below, m1 is the heavier."""
        return Exposure(self.searched, self.observer, m1, m2)

    def vt(self, m1: Floats, m2: Floats, spin: Real = 0.0) -> Floats:
        """<VT> [Gpc^3 yr] with shape [1 + DRAWS, point], as `Smooth` gives it."""
        return self.horizon_vt(m1, m2) * self.fraction(m1, m2, spin)

    def horizon_vt(self, m1: Floats, m2: Floats) -> Floats:
        """H [Gpc^3 yr]."""
        return np.exp(self._log_horizon_vt(self.plane.place(m1, m2)))

    @cached_property
    def fraction(self) -> Smooth:
        """y."""
        sources = self.sources
        weights = sources.time_weight_s.to_numpy() / YEAR / self.horizon_vt(*self.masses)
        # About 1, but for a detector that saw more or less of this source than the network did.
        exposures = weights * sphere(sources.horizon_mpc.to_numpy() / 1000)
        values = weights * sources.mean_volume_kpc3.to_numpy() / 1e18
        values = exposures * truncated(values / np.where(exposures > 0, exposures, 1))
        rng = random_stream(int(sources.gps_coalescence.min()) % 2**32)
        return Smooth(self.plane, (*self.masses, sources.spin.to_numpy()), values, exposures, rng)

    def halo_boost(self, m1: Floats, m2: Floats) -> Floats:
        """The mean boost of the rate, over the volumes and times in which sources are found."""
        return np.exp(self._log_boost(self.plane.place(m1, m2)))

    def near(self, m1: Floats, m2: Floats) -> NDArray[np.bool_]:
        """Which sources were drawn near each point [point, source]."""
        log_mass, asymmetry = self.plane.place(m1, m2)
        own_log_mass, own_asymmetry = self.plane.place(*self.masses)
        apart = np.subtract.outer(np.arcsin(asymmetry**0.5), np.arcsin(own_asymmetry**0.5))
        is_near = np.abs(np.subtract.outer(log_mass, own_log_mass)) <= _NEAR_LOG_MASS
        return is_near & (np.abs(apart) <= np.pi / 2 * _NEAR_QUANTILE)

    def on_grid(self, function: Callable[[float, float], float]) -> RegularGridInterpolator:
        """A `function` of m1 and m2, to be interpolated at any `Plane.place`."""
        nodes = self.plane.nodes()
        masses = self.plane.masses(*np.meshgrid(*nodes, indexing="ij"))
        values = np.vectorize(function, otypes=[float])(*masses)
        return RegularGridInterpolator(nodes, values, bounds_error=False, fill_value=None)

    def reach_kpc(self, m1: float, m2: float, horizon: Floats) -> Floats:
        """The radius of the volume in which such sources are found, for each `horizon` [Mpc]."""
        fraction = self.fraction(np.array([m1]), np.array([m2]))[0, 0]
        return radius_of(fraction * sphere(1000 * horizon))

    @cached_property
    def _log_horizon_vt(self) -> RegularGridInterpolator:
        def log_vt(m1: float, m2: float) -> float:
            _, horizon, seconds = self.exposure(m1, m2).lattice()
            return np.log(max(sphere(horizon / 1000) @ seconds / YEAR, 1e-300))

        return self.on_grid(log_vt)

    @cached_property
    def _log_boost(self) -> RegularGridInterpolator:
        log_boosts = np.log([halo_boost(distance) for distance in _BOOST_KPC])

        def log_boost(m1: float, m2: float) -> float:
            _, horizon, seconds = self.exposure(m1, m2).lattice()
            reach = self.reach_kpc(m1, m2, horizon)
            if not reach.any():
                return 0.0
            log_reach = np.log(np.maximum(reach, _BOOST_KPC[0]))
            boosts = np.exp(np.interp(log_reach, np.log(_BOOST_KPC), log_boosts))
            return np.log(np.average(boosts, weights=seconds * reach**3))

        return self.on_grid(log_boost)


def write_set(path: str | Path, injections: pd.DataFrame, record: Mapping[str, Any]) -> None:
    """Store one row for each source, as all the detectors saw it, with the search's `record`."""
    sources = _first_searches(injections, Searched(record).detectors)
    arrays = {str(name): column.tolist() for name, column in sources.items()}
    write_product(
        path, "injection_set", arrays, {"total_generated": len(sources), "record": record}
    )


def read_set(path: str | Path) -> InjectionSet:
    """Inverse of `write_set`."""
    product = read_product(path, "injection_set")
    return InjectionSet(pd.DataFrame(product.arrays), Searched(product.metadata["record"]))


def _first_searches(injections: pd.DataFrame, observer: Network) -> pd.DataFrame:
    is_first = (injections.detector == network_name(observer)) & (injections.rung == 0)
    return injections[is_first].reset_index(drop=True)
