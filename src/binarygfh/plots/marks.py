"""What every picture of a Hough map needs: its axis of chirp mass, and a ring around a pixel."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from binarygfh.physics.chirp import chirp_mass_of_k
from binarygfh.plots import style


def mass_edges(k: NDArray[np.float64]) -> NDArray[np.float64]:
    """The chirp masses [solar masses] at the edges of a map's rows `k`, with shape [row + 1]."""
    half_step = np.sqrt(k[1] / k[0]) if len(k) > 1 else 1.01
    return chirp_mass_of_k(np.append(k / half_step, k[-1] * half_step))


def ring(axes: Axes, x: float, y: float) -> None:
    """Mark a place on a map, visibly on any colour."""
    for colour, width in (("white", 2.2), (style.VERMILION, 1.1)):
        axes.plot(x, y, "o", markersize=11, fillstyle="none", color=colour, mew=width)
