"""The template bank: placed by a region's metric, with sub-bands as wide as its budget affords.

A sub-bank is a set of chains through parameter space. Along a chain the primary mass and the spin
are fixed, and the templates are evenly spaced in chirp time. A greedy set cover picks the chains.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from binarygfh.coherent.design import FIT
from binarygfh.physics.chirp import Floats
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.kernels.channels import TIME_PHASES
from binarygfh.statistics.deep.regions import Region, relative_width
from binarygfh.statistics.deep.templates import coefficients, delay_basis, least_primary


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


BINARIES = Family(FIT.heaviest_primary, FIT.largest_spin)
"""What the bank covers: the binaries that the coherent fit allows."""


class Widths(NamedTuple):
    """The width [Hz] of a channel, and of a sub-band at 50 Hz."""

    channel: float
    band: float


WIDTHS = [
    Widths(channel, channel * count)
    for channel in (DESIGN.weight_step * 2.0 ** np.arange(6)).tolist()
    for count in DESIGN.channels_per_band
    if channel * count <= DESIGN.widest_bandwidth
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
    def per_chirp_time(self) -> float:
        """What a unit of chirp time adds to the leading coefficient."""
        return float(coefficients(1.0)[0])

    @cached_property
    def time_length(self) -> float:
        """The root of the mismatch for 1 s of coalescence time."""
        return math.sqrt(self.region.importance @ self._metrics[:, 0, 0])

    @cached_property
    def chirp_time_length(self) -> float:
        """The root of the mismatch for a unit of chirp time, at the best coalescence time."""
        g = self._metrics
        own = self.region.importance @ (g[:, 1, 1] - g[:, 0, 1] ** 2 / g[:, 0, 0])
        return math.sqrt(own) * self.per_chirp_time

    @cached_property
    def absorbed(self) -> Floats:
        """By probe, the (time, leading coefficient) that best mimic each higher coefficient."""
        return np.linalg.solve(self._metrics[:, :2, :2], self._metrics[:, :2, 2:]).astype(float)

    @cached_property
    def _residual_metric(self) -> Floats:
        """The mean metric of the higher coefficients, less what time and chirp time absorb."""
        residual = self._metrics[:, 2:, 2:] - self._metrics[:, 2:, :2] @ self.absorbed
        return np.tensordot(self.region.importance, residual, 1)

    def trial_chains(self, masses: int) -> tuple[Floats, Floats]:
        """(primary, spin) of chains that sample the family evenly. The first has equal masses."""
        least = float(least_primary(self.region.chirp_times[1]))
        if self.family.heaviest_primary <= least:
            return np.zeros(1), np.zeros(1)
        # The first correction to the phase grows as the total mass to the power 2/3.
        heaviest = self.family.heaviest_primary
        primaries = np.linspace(least ** (2 / 3), heaviest ** (2 / 3), masses) ** (3 / 2)
        spins = self.family.largest_spin * np.linspace(-1, 1, DESIGN.trial_spins)
        return np.append(0, np.repeat(primaries, DESIGN.trial_spins)), np.append(
            0, np.tile(spins, masses)
        )

    def higher_terms(self, primaries: Floats, spins: Floats) -> Floats:
        """The chains' coefficients but the first, at the longest chirp time: they differ most."""
        return coefficients(self.region.chirp_times[1], primaries, spins)[:, 1:]

    def coordinates(self, primaries: Floats, spins: Floats) -> Floats:
        """Places [chain, 3] whose squared distances are the chains' mismatches: by a PCA."""
        terms = self.higher_terms(primaries, spins)
        values, axes = np.linalg.eigh(self._residual_metric)
        whitened = (terms - terms.mean(axis=0)) @ (axes * np.sqrt(np.maximum(values, 0)))
        return whitened @ np.linalg.eigh(whitened.T @ whitened)[1][:, :-4:-1]

    @cached_property
    def extents(self) -> tuple[float, float]:
        """The family's length along the heavier mass, and its mean thickness in spin."""
        places = self.coordinates(*self.trial_chains(9))[1:].reshape(-1, DESIGN.trial_spins, 3)
        if len(places) == 0:
            return 0.0, 0.0
        along = np.diff(places[:, DESIGN.trial_spins // 2], axis=0)
        lengths = np.linalg.norm(along, axis=1)
        across = places[1:, -1] - places[1:, 0]
        areas = np.linalg.norm(np.cross(along, across), axis=1)
        return float(lengths.sum()), float(areas.sum() / max(lengths.sum(), 1e-300))

    def phases(self, widths: Widths) -> int:
        """Coalescence times in one sample of a channel."""
        typical = widths.band * self.time_length * math.sqrt(3) / math.pi
        return math.ceil(DESIGN.samples_per_width * typical / widths.channel)

    @cached_property
    def _delay_range(self) -> Floats:
        """How much the region's delays differ [s] at each edge of its bins."""
        return (
            np.ptp(self.region.chirp_times)
            * self.per_chirp_time
            * delay_basis(self.region.edges)[0]
        )

    def patches(self, widths: Widths) -> int:
        """How many parts the sub-bank is cut into, so that each has channels of a handy length."""
        return math.ceil(self._delay_range[0] * widths.channel / (DESIGN.patch_delay * DESIGN.cell))

    def chains(self, widths: Widths) -> float:
        """About how many chains these widths need."""
        length, thickness = (
            extent * widths.band / (2 * DESIGN.chain_radius) for extent in self.extents
        )
        return (1 + length) * math.hypot(1, DESIGN.spin_packing * thickness)

    def templates(self, widths: Widths) -> float:
        """About how many templates these widths need."""
        chirp_times = self.region.chirp_times[1] - self.region.chirp_times[0]
        along = 1 + chirp_times * self.chirp_time_length * widths.band / DESIGN.chirp_time_step
        return along * self.chains(widths)

    def cost(self, widths: Widths) -> float:
        """About what the first stage takes [s] with these widths."""
        region = self.region
        costs = DESIGN.costs
        live_fraction = min(
            (region.live_span + 2 * DESIGN.cell / widths.channel) / region.duration, 1.0
        )
        rate = self.phases(widths) * widths.channel
        templates = self.templates(widths)
        stays = self._delay_range[:-1] - self._delay_range[1:]

        channels = self.patches(widths) * region.bandwidth / widths.channel
        trials = channels + stays.sum() * widths.channel / DESIGN.dwell_step
        per_second = (3 * channels + TIME_PHASES * trials) * widths.channel * costs.channel_sample
        band = widths.band * relative_width(region.frequencies)
        powers = np.minimum(
            stays * band / DESIGN.stay_step, templates * np.diff(region.edges) / band
        )
        per_second += (
            powers @ (costs.power_sample + costs.power_term * band / widths.channel) * rate
        )
        bands = np.sum(np.diff(region.edges) / band)
        partial_sums = templates / min(self.chains(widths), costs.sharing_chains)
        per_second += partial_sums * rate * (costs.partial_sample + costs.partial_term * bands)
        per_second = per_second * live_fraction + templates * rate * costs.template_sample
        return float(per_second * region.duration + partial_sums * costs.partial_sum)

    def first_candidates(self, widths: Widths, budget: float) -> float:
        """How many candidates can be refined with what stage 1 leaves of `budget` [s]."""
        costs = DESIGN.costs
        each = costs.refinement + costs.refinement_channel * self.region.bandwidth / widths.channel
        return max(budget - self.cost(widths), DESIGN.least_refinement_share * budget) / each

    def needed_power(self, widths: Widths, budget: float) -> float:
        """The SNR^2, to a factor, with which half the signals pass the first stage."""
        trials = (
            self.templates(widths) * self.phases(widths) * widths.channel * self.region.duration
        )
        sigma = threshold(self.first_candidates(widths, budget), trials)
        terms = 1 + DESIGN.effective_bandwidth / widths.band
        return math.sqrt(terms) * sigma + (sigma**2 - 1) / 3  # A gamma variable's quantile.

    def best_widths(self, budget: float) -> Widths:
        """Those that reach farthest for `budget` [s], or else the cheapest there are."""
        within = [
            own for own in WIDTHS if self.cost(own) <= (1 - DESIGN.least_refinement_share) * budget
        ]
        return min(within or WIDTHS[:1], key=lambda own: self.needed_power(own, budget))


def threshold(expected: float, trials: float) -> float:
    """The normal deviate that noise passes in `expected` of so many independent trials."""
    return float(-ndtri(min(expected / trials, DESIGN.largest_probability)))


@dataclass(frozen=True, eq=False)
class SubBank:
    """Chains of templates, which share their sub-bands.

    Attributes:
        primaries, spins: Of each chain.
        chirp_times: Of the templates on every chain, evenly spaced.
        time_margin: How far [s] the nearest template's coalescence can be from a signal's.
        places: The chains' `Geometry.coordinates`, for these widths.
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
        """Coalescence times in a second."""
        return self.geometry.phases(self.widths) * self.widths.channel

    @property
    def trials(self) -> float:
        """Templates, times coalescence times."""
        duration = self.geometry.region.duration
        return float(len(self.primaries) * len(self.chirp_times) * self.rate * duration)

    def coefficients(self, chains: np.ndarray, indices: np.ndarray) -> Floats:
        """Of the templates at `indices` along `chains`."""
        leading_order = self.geometry.family.leading_order
        return coefficients(
            self.chirp_times[indices], self.primaries[chains], self.spins[chains], leading_order
        )


def place_templates(geometry: Geometry, widths: Widths) -> SubBank:
    """The sub-bank that covers a family in a region."""
    chains = geometry.extents[0] * widths.band / (2 * DESIGN.chain_radius)
    fewest, per_chain = DESIGN.trial_primaries
    primaries, spins = geometry.trial_chains(fewest + math.ceil(per_chain * chains))
    places = geometry.coordinates(primaries, spins) * widths.band
    chosen, nearest = _greedy_cover(places, DESIGN.chain_radius)

    # A signal between the chains is best matched at other chirp and coalescence times.
    terms = geometry.higher_terms(primaries, spins)
    shifts = np.abs(geometry.absorbed @ (terms - terms[nearest]).T).max(axis=2)
    time_margin, coefficient_margin = geometry.region.importance @ shifts
    low, high = geometry.region.chirp_times
    margin = coefficient_margin / geometry.per_chirp_time / high
    low, high = low * (1 - margin), high * (1 + margin)
    count = 2 + math.floor(
        (high - low) * geometry.chirp_time_length * widths.band / DESIGN.chirp_time_step
    )
    chirp_times = np.linspace(low, high, count)
    return SubBank(
        geometry, widths, primaries[chosen], spins[chosen], chirp_times, time_margin, places[chosen]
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
