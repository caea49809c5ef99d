"""The (k, x0) grid of a Hough map."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.physics.chirp import INSPIRAL, PowerLaw, k_of_chirp_mass
from binarygfh.statistics.hough.peakmap import Peakmap


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows `k` and bin edges `x0_edges`, both ascending, with x0 = f^(1-n) at `reference_time`.

    By Eqs. 9 and 10, a peak at (t, f) counts in bin j of row k when
    edges[j] <= f^(1-n) + (n-1) k (t - reference_time) < edges[j+1]. Spin-downs have k < 0.
    """

    k: NDArray[np.float64]
    x0_edges: NDArray[np.float64]
    reference_time: float
    braking_index: float = INSPIRAL

    def __post_init__(self) -> None:
        for name, least in (("k", 1), ("x0_edges", 2)):
            axis = np.array(getattr(self, name), np.float64)
            if axis.ndim != 1 or len(axis) < least or not np.isfinite(axis).all():
                raise InputError(f"{name}: needs {least} or more finite values in one dimension")
            if not (np.diff(axis) > 0).all():
                raise InputError(f"{name}: must be strictly ascending")
            object.__setattr__(self, name, axis)
        if not (self.k[0] > 0 or self.k[-1] < 0):
            raise InputError("k: must be all positive (spin-up) or all negative (spin-down)")
        if not self.braking_index > 1:
            raise InputError("braking_index: must be greater than 1")

    @property
    def x0(self) -> NDArray[np.float64]:
        """The centres of the bins."""
        return (self.x0_edges[1:] + self.x0_edges[:-1]) / 2

    @property
    def frequencies(self) -> NDArray[np.float64]:
        """The frequency [Hz] of each bin's centre at the reference time; it descends."""
        return self.x0 ** (-1 / (self.braking_index - 1))

    def locate(self, track: PowerLaw, start: float) -> tuple[float, float]:
        """The fractional (row, column) of a track whose time 0 is `start`, also off the grid."""
        sign = np.sign(self.k[0])
        row = _fractional_index(sign * np.log(np.abs(self.k)), sign * np.log(abs(track.k)))
        edge = _fractional_index(self.x0_edges, track.x(self.reference_time - start))
        return row, edge - 0.5


def _fractional_index(axis: NDArray[np.float64], value: float) -> float:
    if len(axis) == 1:
        return 0.0
    i = int(np.clip(np.searchsorted(axis, value) - 1, 0, len(axis) - 2))
    return float(i + (value - axis[i]) / (axis[i + 1] - axis[i]))


def make_grid(
    peakmap: Peakmap,
    chirp_mass: tuple[float, float] | None = None,
    *,
    k: tuple[float, float] | None = None,
    braking_index: float = INSPIRAL,
    uniform: bool = False,
    reference_time: float | None = None,
) -> Grid:
    """The grid that covers a range of `chirp_mass` [solar masses], or of `k` for any braking index.

        dx0 = (n - 1) df / f^n                    (Eq. 11)
        dk = k ((1 + df / f_max)^(-n) - 1)        (Eq. 12), down from the largest |k|

    Args:
        peakmap: gives the frequencies, their step df, and the times.
        chirp_mass: (low, high) for an inspiral, whose braking index n is 11/3.
        k: (low, high) in df/dt = k f^n [Hz^(2-n)], in place of `chirp_mass`.
        braking_index: n.
        uniform: take Eq. 11 at f_max for every bin, as GFH-v1 and GFH-v2 do. Otherwise there is
            one x0 bin for each frequency bin, as in BinaryGFH-v2.
        reference_time: the time [s] of x0; by default the middle of the peakmap.
    """
    if chirp_mass is not None and k is None and braking_index == INSPIRAL:
        if not 0 < chirp_mass[0] <= chirp_mass[1] < math.inf:
            raise InputError(f"chirp_mass: {chirp_mass} is not a positive range (low, high)")
        k = k_of_chirp_mass(chirp_mass[0]), k_of_chirp_mass(chirp_mass[1])
    elif chirp_mass is not None or k is None:
        raise InputError("make_grid: give either chirp_mass, or k with any braking_index")
    if not (np.isfinite(k).all() and np.sign(k[0]) == np.sign(k[1]) != 0 and k[0] <= k[1]):
        raise InputError(f"k: {k} is not a range (low, high) of one sign")
    if not braking_index > 1:
        raise InputError("braking_index: must be greater than 1")

    f = peakmap.frequencies
    f_max = f[-2]  # The last frequency is only a neighbour.
    step = (f[-1] - f[0]) / (len(f) - 1)
    power = braking_index - 1

    smallest, largest = sorted(map(abs, k))
    log_step = braking_index * math.log1p(step / f_max)
    rows = math.ceil(math.log(largest / smallest) / log_step - 1e-9) + 1
    slopes = np.sort(math.copysign(largest, k[0]) * np.exp(-log_step * np.arange(rows)))

    edges = ((f[1:] + f[:-1])[::-1] / 2) ** -power
    if uniform:
        width = power * step / f_max**braking_index
        edges = edges[0] + width * np.arange(math.ceil((edges[-1] - edges[0]) / width) + 1)
    if reference_time is None:
        reference_time = (peakmap.times[0] + peakmap.times[-1]) / 2
    return Grid(slopes, edges, float(reference_time), braking_index)
