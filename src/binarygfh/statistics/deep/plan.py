"""What a search covers, and how it shares its time among sub-banks."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from binarygfh.errors import InputError
from binarygfh.physics.chirp import Floats, time_to_merger
from binarygfh.physics.design import longest_track
from binarygfh.statistics.deep.bank import BINARIES, Family, Geometry, Widths
from binarygfh.statistics.deep.costs import Sizes
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.regions import Region, chirp_time_ranges, regions
from binarygfh.statistics.deep.spectra import Spectra
from binarygfh.statistics.deep.templates import chirp_time_of, last_frequency

_LEAST_OF_TRACK = 0.9  # Of the band's top. The lightest tracks must be searched from below this.

# The choices: the widths of stage 1, and the bandwidth to which stage 2 doubles them.
_CHOICES = [
    (Widths(channel, last / 2**doublings, step), last)
    for step in DESIGN.band_steps
    for last in DESIGN.last_bandwidths
    for doublings in range(1, 7)
    for channel in (DESIGN.weight_step * 2.0 ** np.arange(6)).tolist()
    if DESIGN.channels_per_band[0] <= last / 2**doublings / channel <= DESIGN.channels_per_band[1]
]


class Near(NamedTuple):
    """Bounds on a signal's chirp time and coalescence time [s], if only it is to be looked for."""

    chirp_times: tuple[float, float]
    times: tuple[float, float]


@dataclass(frozen=True)
class Scope:
    """What to search: a `band` [Hz], chirp masses, coalescence `times` [s] and a family.

    `effort` multiplies the CPU time that the search may take. With a `share` below 1, only so
    much of each sub-bank is searched, as the random stream `key` decides.
    """

    band: tuple[float, float]
    chirp_mass: tuple[float, float]
    times: tuple[float, float]
    family: Family = BINARIES
    near: Near | None = None
    effort: float = 1.0
    share: float = 1.0
    key: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Allowance:
    """The design of one sub-bank.

    Attributes:
        thresholds: The normal deviates that pass stage 1, and each doubling.
        passing: How many tracks of Gaussian noise pass each.
        seconds: About the CPU time of both stages.
        snr: About the optimal one in the data at which half of the signals are found.
    """

    sizes: Sizes
    widths: Widths
    thresholds: Floats
    passing: Floats
    seconds: float
    snr: float


def require_searchable(
    band: tuple[float, float], chirp_mass: tuple[float, float], family: Family = BINARIES
) -> None:
    """Refuse a band [Hz] and chirp masses for which there can be no bank."""
    low, high = band
    lightest, heaviest = chirp_mass
    if high - low < DESIGN.widest_bandwidth:
        raise InputError(
            f"band: deep needs {DESIGN.widest_bandwidth:g} Hz or more, not {low:g}-{high:g} Hz"
        )
    if time_to_merger(lightest, _LEAST_OF_TRACK * high) > longest_track(lightest):
        raise InputError(
            f"chirp_mass: deep searches the last {longest_track(lightest):.0f} s before a merger, "
            f"and by then {lightest:g} has all but left the band {low:g}-{high:g} Hz"
        )
    last = _last_frequency(heaviest, family)
    if last < low + DESIGN.widest_bandwidth:
        raise InputError(
            f"band: a binary of chirp mass {heaviest:g} may end its inspiral at {last:.0f} Hz, "
            f"and deep needs {DESIGN.widest_bandwidth:g} Hz of the band below that"
        )


def _last_frequency(chirp_mass: float, family: Family) -> float:
    """Where the first of a family's tracks ends [Hz], up to this chirp mass."""
    return float(last_frequency(chirp_time_of(chirp_mass), family.heaviest_primary))


def candidates_per_second(chirp_mass: tuple[float, float], effort: float, seconds: float) -> float:
    """Of noise that stage 2 hands over in a search of these masses, and of so many `seconds`."""
    usual = effort * DESIGN.candidates_per_second * len(chirp_time_ranges(chirp_mass))
    return max(usual, DESIGN.fewest_candidates / max(seconds, 1))


def plan(spectra: Spectra, scope: Scope) -> list[Allowance]:
    """The sub-banks of a search. Those near a given track are the same as in a blind search."""
    ranges = chirp_time_ranges(scope.chirp_mass)
    in_all = candidates_per_second(scope.chirp_mass, scope.effort, spectra.live_time)
    per_second = in_all / len(ranges)
    if scope.near is not None:
        ranges = [own for own in ranges if _overlap(own, scope.near.chirp_times)]
    band = scope.band[0], min(scope.band[1], _last_frequency(scope.chirp_mass[1], scope.family))
    allowances: list[Allowance] = []
    for region in regions(spectra, band, ranges, scope.times):
        if scope.near is None or _overlap(region.times, scope.near.times):
            part = min(region.seconds / spectra.live_time, 1)
            candidates = per_second * region.seconds
            allowances += _allowances(region, scope.family, scope.effort, part, candidates)
    return allowances


def _overlap(first: tuple[float, float], second: tuple[float, float]) -> bool:
    return first[0] <= second[1] and second[0] <= first[1]


@lru_cache(maxsize=32)  # The limits search one region near thousands of sources.
def _allowances(
    region: Region, family: Family, effort: float, part: float, candidates: float
) -> list[Allowance]:
    """The whole family's, and one for equal masses if that can go deeper.

    The region has this `part` of the search's data, and hands so many `candidates` over.
    """
    whole = Sizes(Geometry(region, family))
    equal = Sizes(Geometry(region, Family(order=family.order)))
    both = [_best(own, effort, part, candidates / 2) for own in (whole, equal)]
    if both[0].snr >= DESIGN.equal_mass_gain * both[1].snr:
        return both
    return [_best(whole, effort, part, candidates)]


def _best(sizes: Sizes, effort: float, part: float, candidates: float) -> Allowance:
    """The design that reaches farthest for its budget."""
    geometry = sizes.geometry
    templates = geometry.chains(1.0) * geometry.along(1.0)
    size = min(templates / DESIGN.budget_templates, 1.0)
    costs = [sizes.work(widths).seconds for widths, _ in _CHOICES]
    over_cheapest, spare = DESIGN.least_budget
    budget = max(
        effort * DESIGN.budget * size**DESIGN.budget_power * sizes.region.seconds,
        over_cheapest * min(costs) + effort * spare * part,
    )
    options = []
    for (widths, last_width), cost in zip(_CHOICES, costs, strict=True):
        if cost < budget:
            each = sizes.candidate_seconds(widths)
            first = (budget - cost) / each + DESIGN.thinning * candidates
            thresholds, passing = sizes.thresholds(widths, last_width, first, candidates)
            seconds = float(cost + passing[0] * each)
            snr = sizes.needed_snr(widths, thresholds)
            options.append(Allowance(sizes, widths, thresholds, passing, seconds, snr))
    return min(options, key=lambda own: own.snr)
