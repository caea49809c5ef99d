"""The template bank: placed by a region's metric, along the principal axes of the phase.

A sub-bank is a set of chains through parameter space. Along a chain the primary mass and the spin
are fixed, and the templates are evenly spaced in chirp time. The chains form a nearly square grid.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from binarygfh.physics.chirp import Floats
from binarygfh.physics.waveform import Order
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.regions import Region, relative_width
from binarygfh.statistics.deep.templates import (
    coefficients,
    delay_basis,
    dwell_basis,
    least_primary,
    phase_basis,
)

_OUTLINE = 9, 5  # Primary masses and spins that outline a family.
_FEWEST_AXES = 3  # Stage 2 moves along so many.


class Family(NamedTuple):
    """The binaries that a sub-bank covers, besides its chirp masses.

    Attributes:
        heaviest_primary: In solar masses. Zero means equal masses alone.
        largest_spin: Of both bodies, along the orbital angular momentum or against it.
        order: How far the phase's series goes.
    """

    heaviest_primary: float = 0.0
    largest_spin: float = 0.0
    order: Order = "test mass"


BINARIES = Family(3.0, 0.1)
"""What the bank covers by default."""


class Widths(NamedTuple):
    """The width [Hz] of a channel and of a sub-band at 50 Hz; and one of `DESIGN.band_steps`."""

    channel: float
    band: float
    step: float = DESIGN.band_steps[0]


class Axes(NamedTuple):
    """The few combinations of the phase's terms in which a sub-bank's templates differ: a PCA.

    A track is a point on these axes and a time, which is the mean time at which it is seen. A unit
    on any axis is a mismatch of 1, with sub-bands of 1 Hz and the region's mean weights.

    Attributes:
        lag: What each coefficient adds to the time from then to the coalescence [s].
        projection: From coefficients to a point [term, axis].
        directions: The coefficients of a unit on each axis [axis, term].
    """

    lag: Floats
    projection: Floats
    directions: Floats

    def phase(self, frequencies: Floats) -> Floats:
        """What each axis adds to the phase [cycles], with shape (axes, frequencies)."""
        return self.directions @ (phase_basis(frequencies) + np.outer(self.lag, frequencies))

    def delay(self, frequencies: Floats) -> Floats:
        """How much earlier [s] each makes the track pass."""
        return self.directions @ (delay_basis(frequencies) - self.lag[:, None])

    def dwell(self, frequencies: Floats) -> Floats:
        """What each adds to 1 / (df/dt) [s/Hz]."""
        return self.directions @ dwell_basis(frequencies)


@dataclass(frozen=True, eq=False)
class Geometry:
    """The size and shape of a family's templates in a region, for sub-bands of 1 Hz at 50 Hz."""

    region: Region
    family: Family

    def trial_chains(self, masses: int, spins: int) -> tuple[Floats, Floats]:
        """(primary, spin) of chains that sample the family evenly, as a flat grid [mass, spin]."""
        least = float(least_primary(self.region.chirp_times[1]))
        # The first correction to the phase grows as the total mass to the power 2/3.
        ends = np.array([least, max(self.family.heaviest_primary, least)]) ** (2 / 3)
        primaries = np.linspace(ends[0], ends[1], masses) ** (3 / 2)
        primaries[primaries < least * (1 + 1e-9)] = 0
        aligned = self.family.largest_spin * np.linspace(-1, 1, spins)
        return np.repeat(primaries, spins), np.tile(aligned, masses)

    @cached_property
    def _outline_terms(self) -> Floats:
        chirp_times = np.linspace(*self.region.chirp_times, 3)[:, None]
        return coefficients(chirp_times, *self.trial_chains(*_OUTLINE), self.family.order)

    @cached_property
    def outline(self) -> Floats:
        """Points that span the family, as [chirp time, chain, axis]."""
        return self._outline_terms @ self.axes.projection

    @cached_property
    def axes(self) -> Axes:
        """Those along which any template's delays matter."""
        low, high = self.region.band
        frequencies = np.geomspace(max(low - 1, low / 2), high + 1, 128)  # Channels overhang.
        loss = self.region.mean_deflection(frequencies) * frequencies
        loss *= (np.pi * relative_width(frequencies)) ** 2 / 3 / loss.sum()
        delays = delay_basis(frequencies)
        lag = delays @ loss / loss.sum()
        errors = (delays - lag[:, None]) * np.sqrt(loss)
        terms = np.concatenate(self._outline_terms)
        left, sizes, right = np.linalg.svd(terms @ errors, full_matrices=False)
        count = max(int(np.sum(np.abs(left * sizes).max(axis=0) > DESIGN.least_axis)), 1)
        signs = np.where(left[0, :count] < 0, -1, 1)  # So the first grows with the chirp time.
        unused = (0, max(_FEWEST_AXES - count, 0))
        projection = np.pad(errors @ right[:count].T * signs, [(0, 0), unused])
        directions = (left[:, :count] * signs / sizes[:count]).T @ terms
        return Axes(lag, projection, np.pad(directions, [unused, (0, 0)]))

    def _tracks(self, terms: Floats) -> Floats:
        """(time, point) of templates that merge at time zero."""
        return terms @ np.column_stack([-self.axes.lag, self.axes.projection])

    @cached_property
    def _metrics(self) -> Floats:
        return self.region.delay_metrics(self.axes.delay)

    @cached_property
    def _free(self) -> Floats:
        """The moves along a chain [coordinate, 2]: 1 s later, and by a unit of chirp time."""
        along = self._tracks(self._outline_terms[-1].mean(axis=0)) / self.region.chirp_times[1]
        return np.column_stack([np.eye(len(along))[0], along])

    @cached_property
    def absorbed(self) -> Floats:
        """The moves along a chain that best mimic each coordinate, as [probe, 2, coordinate]."""
        overlaps = self._free.T @ self._metrics
        return np.linalg.solve(overlaps @ self._free, overlaps).astype(float)

    @cached_property
    def time_length(self) -> float:
        """The root of the mismatch for 1 s."""
        return math.sqrt(self.region.importance @ self._metrics[:, 0, 0])

    @cached_property
    def chirp_time_length(self) -> float:
        """The root of the mismatch for a unit of chirp time, at the best time."""
        g = self._free.T @ self._metrics @ self._free
        return math.sqrt(self.region.importance @ (g[:, 1, 1] - g[:, 0, 1] ** 2 / g[:, 0, 0]))

    @cached_property
    def lever(self) -> float:
        """How much later [s] that best coalescence is."""
        g = self._free.T @ self._metrics @ self._free
        return float(self.region.importance @ np.abs(g[:, 0, 1] / g[:, 0, 0]))

    def places(self, primaries: Floats, spins: Floats) -> tuple[Floats, Floats]:
        """Where chains lie at the longest chirp time, at which they differ most.

        Returns places [chain, 2] whose squared distances are the chains' mismatches, and their
        (time, point).
        """
        terms = coefficients(self.region.chirp_times[1], primaries, spins, self.family.order)
        tracks = self._tracks(terms)
        left = np.eye(tracks.shape[1]) - self._free @ self.absorbed
        metrics = left.transpose(0, 2, 1) @ self._metrics @ left
        values, axes = np.linalg.eigh(np.tensordot(self.region.importance, metrics, 1))
        whitened = (tracks - tracks.mean(axis=0)) @ (axes * np.sqrt(np.maximum(values, 0)))
        return whitened @ np.linalg.eigh(whitened.T @ whitened)[1][:, :-3:-1], tracks

    @cached_property
    def extents(self) -> tuple[float, float]:
        """The family's length, which is mostly along the heavier mass, and its mean thickness."""
        places = self.places(*self.trial_chains(*_OUTLINE))[0].reshape(*_OUTLINE, 2)
        length = float(np.ptp(places[..., 0]))
        along = np.diff(places[:, _OUTLINE[1] // 2], axis=0)
        across = places[:, -1] - places[:, 0]
        across = (across[1:] + across[:-1]) / 2
        area = np.abs(along[:, 0] * across[:, 1] - along[:, 1] * across[:, 0]).sum()
        return length, float(area / max(length, 1e-300))

    def dimensions(self, width: float) -> int:
        """In how many directions sub-bands of this `width` [Hz] tell tracks apart."""
        return 2 + sum(extent * width > DESIGN.template_step for extent in self.extents)

    def phases(self, widths: Widths) -> int:
        """Steps of time in one sample of a channel."""
        return math.ceil(widths.band * self.time_length / DESIGN.time_step / widths.channel)

    def chains(self, width: float) -> float:
        """About how many chains sub-bands of this `width` [Hz] need."""
        steps = np.array(self.extents) * width / DESIGN.template_step
        return float(np.prod(np.maximum(steps + 0.5, 1)))

    def along(self, width: float) -> float:
        """About how many templates each of them holds."""
        length = np.ptp(self.region.chirp_times) * self.chirp_time_length
        return float(1.5 + length * width / DESIGN.template_step)


@dataclass(frozen=True, eq=False)
class SubBank:
    """Chains of templates, which share their sub-bands.

    Attributes:
        primaries, spins: Of each chain. Neighbours lie together.
        chirp_times: Of the templates on every chain, evenly spaced.
        time_margin: How far [s] the nearest template's coalescence can be from a signal's.
        places: The chains' `Geometry.places`, for these widths.
    """

    geometry: Geometry
    widths: Widths
    primaries: Floats
    spins: Floats
    chirp_times: Floats
    time_margin: float
    places: Floats

    @property
    def rate(self) -> float:
        """Steps of time in a second."""
        return self.geometry.phases(self.widths) * self.widths.channel

    @property
    def trials(self) -> float:
        """Templates, times coalescence times."""
        duration = self.geometry.region.duration
        return float(len(self.primaries) * len(self.chirp_times) * self.rate * duration)

    def coefficients(self, chains: np.ndarray, indices: np.ndarray) -> Floats:
        """Of the templates at `indices` along `chains`."""
        chirp_times = np.interp(indices, [0, len(self.chirp_times) - 1], self.chirp_times[[0, -1]])
        order = self.geometry.family.order
        return coefficients(chirp_times, self.primaries[chains], self.spins[chains], order)

    @cached_property
    def _parabolas(self) -> Floats:
        """[power of the index, chain, lag or axis]. A chain is nearly straight."""
        indices = (len(self.chirp_times) - 1) * np.array([0.067, 0.5, 0.933])  # Chebyshev's.
        terms = self.coefficients(np.arange(len(self.primaries)), indices[:, None])
        axes = self.geometry.axes
        values = terms @ np.column_stack([axes.lag, axes.projection])
        return np.tensordot(np.linalg.inv(np.vander(indices, increasing=True)), values, 1)

    def points(self, chains: np.ndarray, indices: np.ndarray) -> tuple[Floats, Floats]:
        """The same templates on the `Axes`, and their lags [s]."""
        constant, linear, values = self._parabolas.take(chains, axis=1)
        for term in (linear, constant):
            values *= indices[..., None]
            values += term
        return np.ascontiguousarray(values[..., 1:]), values[..., 0]


def place_templates(geometry: Geometry, widths: Widths) -> SubBank:
    """The sub-bank that covers a family in a region."""
    scale = widths.band / DESIGN.template_step
    per_step = np.multiply(DESIGN.trial_chains, geometry.extents) * scale
    primaries, spins = geometry.trial_chains(*np.ceil(per_step).astype(int) + _OUTLINE)
    places, tracks = geometry.places(primaries, spins)
    chosen, nearest = _grid(places * scale)

    # A signal between the chains is best matched at other chirp and coalescence times.
    sample = slice(None, None, 1 + len(tracks) // 2000)
    shifts = np.abs(geometry.absorbed @ (tracks - tracks[nearest])[sample].T).max(axis=2)
    time_margin, margin = geometry.region.importance @ shifts
    low, high = geometry.region.chirp_times
    low, high = low * (1 - margin / high), high + margin
    count = 2 + math.floor((high - low) * geometry.chirp_time_length * scale)
    chirp_times = np.linspace(low, high, count)
    time_margin += geometry.lever * (chirp_times[1] - chirp_times[0])
    places = places[chosen] * widths.band
    return SubBank(
        geometry, widths, primaries[chosen], spins[chosen], chirp_times, time_margin, places
    )


def _grid(places: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Cut `places` [point, 2] into columns, and each into cells, evenly and at most 1 wide.

    Returns the most central point of each cell, and for each point that of its cell.
    """
    cell = np.zeros(len(places), int)
    off_centre = np.zeros(len(places))
    for own in places.T:
        low, high = np.full((2, cell.max() + 1), [[np.inf], [-np.inf]])
        np.minimum.at(low, cell, own)
        np.maximum.at(high, cell, own)
        extent = (high - low)[cell] + 1e-9
        count = np.ceil(extent)
        part, within = np.divmod((own - low[cell]) * count / extent, 1)
        off_centre += ((within - 0.5) * extent / count) ** 2
        cell = cell * int(count.max()) + part.astype(int)
    order = np.argsort(cell + off_centre)
    starts = np.diff(cell[order], prepend=-1) != 0
    nearest = np.empty(len(places), int)
    nearest[order] = order[starts][np.cumsum(starts) - 1]
    return order[starts], nearest
