"""Template banks for the deep statistic.

The band is cut into equal sub-bands. Within each, the chirp is removed and the data add
coherently; the sub-bands' powers then add along the track. A template is therefore a list of
delays, from each sub-band to coalescence, and sub-bands of width w resolve delays of about 1 / w.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from binarygfh.physics.chirp import mass_ratio_of_primary, time_to_merger
from binarygfh.physics.design import Configuration
from binarygfh.physics.post_newtonian import Phasing

Floats = NDArray[np.float64]

HEAVIEST_PRIMARY = 3.0
"""The bank covers mass ratios from equal masses to a heavier body of this many solar masses."""

_WIDTH_IN_BINS = 4.0  # A sub-band's width, in the frequency bins of the configuration's FFTs.
_SPACING = 0.5  # Between templates: rms delay times sub-band width. It loses 7% of the power.
_UNEQUAL_COST = 2.0  # What unequal masses may cost, over the cost of equal ones.


@dataclass(frozen=True, eq=False)
class Tier:
    """Templates that share their sub-bands. `delays[template, edge]` are times to merger [s]."""

    edges: Floats
    chirp_mass: Floats
    mass_ratio: Floats
    delays: Floats

    @property
    def width(self) -> float:
        """Width of a sub-band [Hz]."""
        return float(self.edges[1] - self.edges[0])


def _ratio(chirp_mass: float, primary: float) -> float:
    return (
        1.0 if primary <= 2 ** (1 / 5) * chirp_mass else mass_ratio_of_primary(chirp_mass, primary)
    )


def _tracks(c: Configuration) -> list[Floats]:
    """Frequencies that a window holds of a typical track, for a few placings of the window."""
    f = np.linspace(*c.band, 128)
    delay = time_to_merger(math.sqrt(math.prod(c.chirp_mass)), f)
    middles = np.linspace(delay[-1], delay[0], 7)
    tracks = [f[np.abs(delay - middle) <= c.duration / 2] for middle in middles]
    return [track for track in tracks if len(track) >= 4] or [f]


def _primaries(c: Configuration, width: float) -> list[float]:
    """Masses of the heavier body, besides equal masses, whose tracks leave no hole between them."""
    mass = math.sqrt(math.prod(c.chirp_mass))
    primaries = np.geomspace(2 ** (1 / 5) * mass, HEAVIEST_PRIMARY, 300)
    phasings = [Phasing(mass, _ratio(mass, primary)) for primary in primaries]
    residuals = []  # What a change of chirp mass and coalescence time cannot absorb.
    for f in _tracks(c):
        delays = np.array([phasing.time_to_merger(f) for phasing in phasings])
        basis = np.linalg.qr(np.column_stack([np.ones(len(f)), delays[0]]))[0]
        residuals.append((delays - delays @ basis @ basis.T) * width / np.sqrt(len(f)))
    distance = np.max([np.linalg.norm(r[:, None] - r, axis=2) for r in residuals], axis=0)
    covers = distance <= _SPACING / 2
    chosen, open_ = [], ~covers[0]
    while open_.any():
        best = int(np.argmax((covers & open_).sum(axis=1) * covers[np.argmax(open_)]))
        chosen.append(float(primaries[best]))
        open_ &= ~covers[best]
    return sorted(chosen)


def _tier(c: Configuration, count: int, primaries: list[float], leading_order: bool) -> Tier:
    edges = np.linspace(*c.band, count + 1)
    spread = max(np.std(time_to_merger(1.0, f)) for f in _tracks(c))
    # Delays go as the chirp mass to the power -5/3, so templates are evenly spaced in that.
    low, high = (mass ** (-5 / 3) for mass in reversed(c.chirp_mass))
    rows = math.ceil((high - low) * spread * (edges[1] - edges[0]) / _SPACING) + 1
    scales, nodes = np.linspace(low, high, rows), np.linspace(low, high, 24)
    delays, ratios = [], []
    for primary in primaries:
        phasings = [Phasing(m, _ratio(m, primary), leading_order) for m in nodes**-0.6]
        delays.append(CubicSpline(nodes, [p.time_to_merger(edges) for p in phasings])(scales))
        ratios.append(np.interp(scales, nodes, [p.mass_ratio for p in phasings]))
    masses = np.tile(scales**-0.6, len(primaries))
    return Tier(edges, masses, np.concatenate(ratios), np.concatenate(delays))


@lru_cache(maxsize=16)
def make_bank(c: Configuration, leading_order: bool = False) -> tuple[Tier, ...]:
    """Equal masses at full depth, and unequal ones with sub-bands narrow enough to afford them."""
    bandwidth = c.band[1] - c.band[0]
    full = count = max(round(bandwidth * c.t_fft / _WIDTH_IN_BINS), 2)
    primaries = [] if leading_order else _primaries(c, bandwidth / count)
    while len(primaries) * (full / count) ** 2 > _UNEQUAL_COST:
        count = math.ceil(1.5 * count)
        primaries = _primaries(c, bandwidth / count)
    if count == full:
        return (_tier(c, full, [0.0, *primaries], leading_order),)
    return _tier(c, full, [0.0], False), _tier(c, count, [0.0, *primaries], False)
