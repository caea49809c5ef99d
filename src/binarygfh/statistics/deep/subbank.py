"""Placing a region's templates by its metric, with sub-bands as wide as its budget affords.

A sub-bank is a set of lines through parameter space. Along a line the heavier body's mass and the
spin are fixed, and the templates are evenly spaced in scale. A greedy set cover picks the lines.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from binarygfh.coherent.template import SearchSpace
from binarygfh.statistics.deep.channels import DWELL_STEP
from binarygfh.statistics.deep.kernels.channels import TIME_PHASES
from binarygfh.statistics.deep.phase_model import (
    Floats,
    coefficients,
    delay_basis,
    least_primary,
)
from binarygfh.statistics.deep.regions import Region, relative_width
from binarygfh.statistics.deep.spectra import WEIGHT_STEP

SAMPLES_PER_WIDTH = 3.0
"""Coalescence times in the time that a typical sub-band resolves. Each rounding loses 3%."""

STAY_STEP = 2.5
"""Between the trial chirps of a sub-band: the signal's stay in it, times its width. It loses 3%."""

CELL = 1280
"""The most samples of a channel that are searched at once."""

SCALE_STEP = 0.85
"""Between the templates of a line: the root of their mismatch. The mean loss is 6%."""

_LINE_RADIUS = 0.42  # The root of the largest mismatch to the nearest line. The mean loss is 5%.
_SPINS = 5  # Candidate lines at each mass.
_CANDIDATES_PER_LINE = 6

_WIDEST = 8.0  # Hz at 50 Hz. Beyond it, the coherent fit limits the search and not the first stage.
_CHANNEL_WIDTHS = WEIGHT_STEP * 2.0 ** np.arange(6)
_CHANNELS_PER_BAND = (2, 3, 4, 5, 6, 7, 8, 10, 12)
_LEAST_FOR_SCREENING = 0.15  # Of the budget.
_LARGEST_PROBABILITY = 0.003  # With which a noise trial may pass any stage.
_EFFECTIVE_BANDWIDTH = 200.0  # Hz. Over a sub-band's width, the terms that count in two detectors.

# What the steps take [s] on the machine of docs/deep.md, for two detectors. The design rests on
# these fixed numbers, and not on a clock, so it is the same on any machine.
_PER_CHANNEL_SAMPLE = 34e-9
_PER_POWER_SAMPLE = 3.1e-9
_PER_POWER_TERM = 0.45e-9
_PER_PARTIAL_SUM = 45e-6  # To link it into its tree.
_PER_PARTIAL_SAMPLE = 0.9e-9
_PER_PARTIAL_TERM = 0.036e-9
_PER_TEMPLATE_SAMPLE = 0.6e-9
_PER_SURVIVOR = 4e-6
_PER_SURVIVOR_CHANNEL = 175e-9
_SHARING_LINES = 12.0  # At most about so many lines share each partial sum.


class Family(NamedTuple):
    """The binaries that a sub-bank covers, besides its chirp masses.

    Attributes:
        heaviest_primary: In solar masses. Zero means equal masses alone.
        largest_spin: Of both bodies, along the orbital angular momentum or against it.
        leading_order: Whether the phase is that of Eq. 1, and not the 3.5PN one.
    """

    heaviest_primary: float = 0.0
    largest_spin: float = 0.0
    leading_order: bool = False


BINARIES = Family(SearchSpace().heaviest_primary, SearchSpace().largest_spin)
"""What the bank covers: the binaries that the coherent fit allows."""


class Widths(NamedTuple):
    """The width [Hz] of a channel, and of a sub-band at 50 Hz."""

    channel: float
    band: float


DESIGNS = [
    Widths(channel, channel * count)
    for channel in _CHANNEL_WIDTHS.tolist()
    for count in _CHANNELS_PER_BAND
    if channel * count <= _WIDEST
]
"""The widths that a sub-bank chooses from. The first is the narrowest."""


@dataclass(frozen=True, eq=False)
class Geometry:
    """The size and shape of a family's templates in a region, for sub-bands of 1 Hz at 50 Hz."""

    region: Region
    family: Family

    @cached_property
    def _metrics(self) -> Floats:
        return self.region.delay_metrics()

    @cached_property
    def per_scale(self) -> float:
        """What a unit of scale adds to the leading coefficient."""
        return float(coefficients(1.0)[0])

    @cached_property
    def time_length(self) -> float:
        """The root of the mismatch for 1 s of coalescence time."""
        return math.sqrt(self.region.importance @ self._metrics[:, 0, 0])

    @cached_property
    def scale_length(self) -> float:
        """The root of the mismatch for a unit of scale, at the best coalescence time."""
        g = self._metrics
        own = self.region.importance @ (g[:, 1, 1] - g[:, 0, 1] ** 2 / g[:, 0, 0])
        return math.sqrt(own) * self.per_scale

    @cached_property
    def absorbed(self) -> Floats:
        """By probe, the (time, leading coefficient) that best mimic each higher coefficient."""
        return np.linalg.solve(self._metrics[:, :2, :2], self._metrics[:, :2, 2:]).astype(float)

    @cached_property
    def _residual_metric(self) -> Floats:
        """The mean metric of the higher coefficients, less what time and scale absorb."""
        residual = self._metrics[:, 2:, 2:] - self._metrics[:, 2:, :2] @ self.absorbed
        return np.tensordot(self.region.importance, residual, 1)

    def candidates(self, masses: int) -> tuple[Floats, Floats]:
        """(primary, spin) of lines that sample the family evenly. The first has equal masses."""
        least = float(least_primary(self.region.scales[1]))
        if self.family.heaviest_primary <= least:
            return np.zeros(1), np.zeros(1)
        # The first correction to the phase grows as the total mass to the power 2/3.
        heaviest = self.family.heaviest_primary
        primaries = np.linspace(least ** (2 / 3), heaviest ** (2 / 3), masses) ** (3 / 2)
        spins = self.family.largest_spin * np.linspace(-1, 1, _SPINS)
        return np.append(0, np.repeat(primaries, _SPINS)), np.append(0, np.tile(spins, masses))

    def higher_terms(self, primaries: Floats, spins: Floats) -> Floats:
        """The lines' coefficients but the first, at the largest scale, where they differ most."""
        return coefficients(self.region.scales[1], primaries, spins)[:, 1:]

    def coordinates(self, primaries: Floats, spins: Floats) -> Floats:
        """Places [line, 3] whose squared distances are the lines' mismatches: by a PCA."""
        terms = self.higher_terms(primaries, spins)
        values, axes = np.linalg.eigh(self._residual_metric)
        whitened = (terms - terms.mean(axis=0)) @ (axes * np.sqrt(np.maximum(values, 0)))
        return whitened @ np.linalg.eigh(whitened.T @ whitened)[1][:, :-4:-1]

    @cached_property
    def extents(self) -> tuple[float, float]:
        """The family's length along the heavier mass, and its mean thickness in spin."""
        places = self.coordinates(*self.candidates(9))[1:].reshape(-1, _SPINS, 3)
        if len(places) == 0:
            return 0.0, 0.0
        along = np.diff(places[:, _SPINS // 2], axis=0)
        lengths = np.linalg.norm(along, axis=1)
        across = places[1:, -1] - places[1:, 0]
        areas = np.linalg.norm(np.cross(along, across), axis=1)
        return float(lengths.sum()), float(areas.sum() / max(lengths.sum(), 1e-300))

    def phases(self, widths: Widths) -> int:
        """Coalescence times in one sample of a channel."""
        typical = widths.band * self.time_length * math.sqrt(3) / math.pi
        return math.ceil(SAMPLES_PER_WIDTH * typical / widths.channel)

    @cached_property
    def _delay_range(self) -> Floats:
        """How much the region's delays differ [s] at each edge of its bins."""
        return np.ptp(self.region.scales) * self.per_scale * delay_basis(self.region.edges)[0]

    def patches(self, widths: Widths) -> int:
        """How many parts the sub-bank is cut into, so that each has channels of a handy length."""
        return math.ceil(self._delay_range[0] * widths.channel / (0.6 * CELL))

    def lines(self, widths: Widths) -> float:
        """About how many lines these widths need."""
        length, thickness = (extent * widths.band / (2 * _LINE_RADIUS) for extent in self.extents)
        return (1 + length) * math.hypot(1, 1.3 * thickness)

    def templates(self, widths: Widths) -> float:
        """About how many templates these widths need."""
        scales = self.region.scales[1] - self.region.scales[0]
        along = 1 + scales * self.scale_length * widths.band / SCALE_STEP
        return along * self.lines(widths)

    def cost(self, widths: Widths) -> float:
        """About what the first stage takes [s] with these widths."""
        region = self.region
        live_fraction = min((region.live_span + 2 * CELL / widths.channel) / region.duration, 1.0)
        rate = self.phases(widths) * widths.channel
        templates = self.templates(widths)
        stays = self._delay_range[:-1] - self._delay_range[1:]

        channels = self.patches(widths) * region.bandwidth / widths.channel
        trials = channels + stays.sum() * widths.channel / DWELL_STEP
        per_second = (3 * channels + TIME_PHASES * trials) * widths.channel * _PER_CHANNEL_SAMPLE
        band = widths.band * relative_width(region.frequencies)
        powers = np.minimum(stays * band / STAY_STEP, templates * np.diff(region.edges) / band)
        per_second += powers @ (_PER_POWER_SAMPLE + _PER_POWER_TERM * band / widths.channel) * rate
        bands = np.sum(np.diff(region.edges) / band)
        partial_sums = templates / min(self.lines(widths), _SHARING_LINES)
        per_second += partial_sums * rate * (_PER_PARTIAL_SAMPLE + _PER_PARTIAL_TERM * bands)
        per_second = per_second * live_fraction + templates * rate * _PER_TEMPLATE_SAMPLE
        return float(per_second * region.duration + partial_sums * _PER_PARTIAL_SUM)

    def survivors(self, widths: Widths, budget: float) -> float:
        """How many survivors can be screened with what the first stage leaves of `budget` [s]."""
        each = _PER_SURVIVOR + _PER_SURVIVOR_CHANNEL * self.region.bandwidth / widths.channel
        return max(budget - self.cost(widths), _LEAST_FOR_SCREENING * budget) / each

    def needed_power(self, widths: Widths, budget: float) -> float:
        """The SNR^2, to a factor, with which half the signals pass the first stage."""
        trials = (
            self.templates(widths) * self.phases(widths) * widths.channel * self.region.duration
        )
        sigma = threshold(self.survivors(widths, budget), trials)
        terms = 1 + _EFFECTIVE_BANDWIDTH / widths.band
        return math.sqrt(terms) * sigma + (sigma**2 - 1) / 3  # A gamma variable's quantile.

    def best_widths(self, budget: float) -> Widths:
        """Those that reach farthest for `budget` [s], or else the cheapest there are."""
        within = [own for own in DESIGNS if self.cost(own) <= (1 - _LEAST_FOR_SCREENING) * budget]
        return min(within or DESIGNS[:1], key=lambda own: self.needed_power(own, budget))


def threshold(expected: float, trials: float) -> float:
    """The normal deviate that noise passes in `expected` of so many independent trials."""
    return float(-ndtri(min(expected / trials, _LARGEST_PROBABILITY)))


@dataclass(frozen=True, eq=False)
class SubBank:
    """Lines of templates, which share their sub-bands.

    Attributes:
        primaries, spins: Of each line.
        scales: Of the templates on every line, evenly spaced.
        time_margin: How far [s] the nearest template's coalescence can be from a signal's.
        places: The lines' `Geometry.coordinates`, for these widths.
    """

    geometry: Geometry
    widths: Widths
    primaries: Floats
    spins: Floats
    scales: Floats
    time_margin: float
    places: Floats

    @property
    def rate(self) -> float:
        """Coalescence times in a second."""
        return self.geometry.phases(self.widths) * self.widths.channel

    @property
    def trials(self) -> float:
        """Templates, times coalescence times."""
        duration = self.geometry.region.duration
        return float(len(self.primaries) * len(self.scales) * self.rate * duration)

    def coefficients(self, lines: np.ndarray, indices: np.ndarray) -> Floats:
        """Of the templates at `indices` along `lines`."""
        leading_order = self.geometry.family.leading_order
        return coefficients(
            self.scales[indices], self.primaries[lines], self.spins[lines], leading_order
        )


def place_templates(geometry: Geometry, widths: Widths) -> SubBank:
    """The sub-bank that covers a family in a region."""
    lines = geometry.extents[0] * widths.band / (2 * _LINE_RADIUS)
    primaries, spins = geometry.candidates(8 + math.ceil(_CANDIDATES_PER_LINE * lines))
    places = geometry.coordinates(primaries, spins) * widths.band
    chosen, nearest = _greedy_cover(places, _LINE_RADIUS)

    # A signal between the lines is best matched at another scale and time. Allow for both.
    terms = geometry.higher_terms(primaries, spins)
    shifts = np.abs(geometry.absorbed @ (terms - terms[nearest]).T).max(axis=2)
    time_margin, coefficient_margin = geometry.region.importance @ shifts
    low, high = geometry.region.scales
    margin = coefficient_margin / geometry.per_scale / high
    low, high = low * (1 - margin), high * (1 + margin)
    count = 2 + math.floor((high - low) * geometry.scale_length * widths.band / SCALE_STEP)
    scales = np.linspace(low, high, count)
    return SubBank(
        geometry, widths, primaries[chosen], spins[chosen], scales, time_margin, places[chosen]
    )


def _greedy_cover(places: Floats, radius: float) -> tuple[list[int], np.ndarray]:
    """Points that leave none farther than `radius`, and for each point the one that covers it.

    The first point is always chosen. Then, of those that reach the first uncovered point, the one
    that covers the most.
    """
    nearest = np.where(np.linalg.norm(places - places[0], axis=1) <= radius, 0, -1)
    chosen = [0]
    while (uncovered := nearest < 0).any():
        distance = np.linalg.norm(places - places[np.argmax(uncovered)], axis=1)
        options = np.flatnonzero(distance <= radius)
        targets = np.flatnonzero(uncovered & (distance <= 2 * radius))
        covers = np.linalg.norm(places[options, None] - places[targets], axis=2) <= radius
        best = np.argmax(covers.sum(axis=1))
        chosen.append(int(options[best]))
        nearest[targets[covers[best]]] = options[best]
    return chosen, nearest
