"""What a search covers, and how it shares its time among sub-banks."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from binarygfh.coherent.design import FIT
from binarygfh.errors import InputError
from binarygfh.physics.chirp import time_to_merger
from binarygfh.physics.waveform import Phasing
from binarygfh.statistics.deep.bank import (
    BINARIES,
    WIDTHS,
    Family,
    Geometry,
    SubBank,
    place_templates,
)
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.regions import chirp_time_ranges, regions
from binarygfh.statistics.deep.spectra import Spectra
from binarygfh.statistics.deep.templates import (
    chirp_time_of,
    coefficients,
    delay_basis,
    mass_ratio_of,
)

# For the forecast of the cost only.
_USUAL_FLOOR = 1.5e-4  # What `least_budget` comes to for each second of data, in the usual band.
_SECONDS_PER_CANDIDATE = 1e-3

_LEAST_OF_TRACK = 0.9  # Of the band's top. The lightest tracks must be searched from below this.


class Near(NamedTuple):
    """Bounds on a signal's chirp time and coalescence time [s], if only it is to be looked for."""

    chirp_times: tuple[float, float]
    times: tuple[float, float]


@dataclass(frozen=True)
class Scope:
    """What to search: a `band` [Hz], chirp masses, coalescence `times` [s] and a family.

    `effort` multiplies the CPU time that the search may take. With a `share` below 1, each part of
    the bank is searched with that chance, as the random stream `key` decides.
    """

    band: tuple[float, float]
    chirp_mass: tuple[float, float]
    times: tuple[float, float]
    family: Family = BINARIES
    near: Near | None = None
    effort: float = 1.0
    share: float = 1.0
    key: tuple[int, ...] = ()


class Allowance(NamedTuple):
    """A sub-bank, and how many tracks of noise may pass its first and its last stage."""

    bank: SubBank
    first_candidates: float
    candidates: float


def require_searchable(band: tuple[float, float], chirp_mass: tuple[float, float]) -> None:
    """Refuse a band [Hz] and chirp masses for which there can be no bank."""
    low, high = band
    lightest, heaviest = chirp_mass
    if high - low < DESIGN.widest_bandwidth:
        raise InputError(
            f"band: deep needs {DESIGN.widest_bandwidth:g} Hz or more, not {low:g}-{high:g} Hz"
        )
    if time_to_merger(lightest, _LEAST_OF_TRACK * high) > FIT.longest_track:
        raise InputError(
            f"chirp_mass: deep searches the last {FIT.longest_track:.0f} s before a merger, and by "
            f"then {lightest:g} has all but left the band {low:g}-{high:g} Hz"
        )
    ratio = float(mass_ratio_of(chirp_time_of(heaviest), BINARIES.heaviest_primary))
    last = Phasing(heaviest, ratio).last_frequency
    if last < high:
        raise InputError(
            f"band: a binary of chirp mass {heaviest:g} may end its inspiral at {last:.0f} Hz, "
            "and deep needs a band below that"
        )


def budget_per_second(chirp_times: tuple[float, float]) -> float:
    """The CPU time that one sub-bank of these chirp times may take, for each second of data."""
    span, frequency = DESIGN.budget_delay
    delays = coefficients(chirp_times) @ delay_basis(np.array([frequency]))
    return float(DESIGN.budget * min(np.ptp(delays) / span, 1.0) ** DESIGN.budget_power)


def search_seconds(chirp_mass: tuple[float, float], seconds: float) -> float:
    """About the CPU time of a search over these masses, for so many `seconds` of two detectors."""
    total = DESIGN.candidates_per_second * _SECONDS_PER_CANDIDATE * seconds
    for chirp_times in chirp_time_ranges(chirp_mass):
        budget = max(budget_per_second(chirp_times), _USUAL_FLOOR) * seconds
        total += 2 * max(budget, DESIGN.least_budget[1])  # It has two sub-banks.
    return total


def candidates_per_second(spectra: Spectra, scope: Scope) -> float:
    """Of noise, for each second of data."""
    return max(
        scope.effort * DESIGN.candidates_per_second,
        DESIGN.fewest_candidates / max(spectra.live_time, 1),
    )


def plan(spectra: Spectra, scope: Scope) -> list[Allowance]:
    """The sub-banks of a search. Those near a given track are the same as in a blind search."""
    ranges = chirp_time_ranges(scope.chirp_mass)
    per_second = candidates_per_second(spectra, scope) / len(ranges)
    if scope.near is not None:
        ranges = [own for own in ranges if _overlap(own, scope.near.chirp_times)]
    over_cheapest, spare_seconds = DESIGN.least_budget
    allowances = []
    for region in regions(spectra, scope.band, ranges, scope.times):
        if scope.near is not None and not _overlap(region.times, scope.near.times):
            continue
        whole = Geometry(region, scope.family)
        spare = scope.effort * spare_seconds * min(region.seconds / spectra.live_time, 1)
        budget = max(
            scope.effort * budget_per_second(region.chirp_times) * region.seconds,
            over_cheapest * whole.cost(WIDTHS[0]) + spare,
        )
        banks = _sub_banks(whole, budget)
        for bank in banks:
            first_candidates = bank.geometry.first_candidates(bank.widths, budget)
            allowances.append(
                Allowance(bank, first_candidates, per_second * region.seconds / len(banks))
            )
    return allowances


def _overlap(first: tuple[float, float], second: tuple[float, float]) -> bool:
    return first[0] <= second[1] and second[0] <= first[1]


def _sub_banks(whole: Geometry, budget: float) -> list[SubBank]:
    """The whole family's, and one for equal masses if that can go deeper."""
    equal = Geometry(whole.region, Family(leading_order=whole.family.leading_order))
    banks = [place_templates(whole, whole.best_widths(budget))]
    widths = equal.best_widths(budget)
    gain = whole.needed_power(banks[0].widths, budget) / equal.needed_power(widths, budget)
    if gain >= DESIGN.equal_mass_gain:
        banks.append(place_templates(equal, widths))
    return banks
