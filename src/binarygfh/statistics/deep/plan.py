"""What a search covers, and how it shares its time among sub-banks."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from binarygfh.errors import InputError
from binarygfh.physics.chirp import time_to_merger
from binarygfh.physics.post_newtonian import Phasing
from binarygfh.statistics.deep.phase_model import coefficients, delay_basis, mass_ratio_of, scale_of
from binarygfh.statistics.deep.regions import LONGEST_TRACK, regions, scale_ranges
from binarygfh.statistics.deep.spectra import Spectra
from binarygfh.statistics.deep.subbank import (
    BINARIES,
    DESIGNS,
    Family,
    Geometry,
    SubBank,
    place_templates,
)

FINALISTS_PER_SECOND = 0.02
"""About how many tracks of noise reach the coherent fit, for each second of data."""

NARROWEST_BAND = 8.0
"""In Hz."""

_FEWEST_FINALISTS = 8  # In a search of little data. The background needs some.

# A sub-bank may take this long for each second of data, if its tracks' times to merger from
# _BUDGET_FREQUENCY differ by _BUDGET_DELAY. Heavier ones need less for the same reach.
_BUDGET = 4.2e-3
_BUDGET_DELAY = 25_000.0  # s
_BUDGET_FREQUENCY = 45.0  # Hz
_BUDGET_POWER = 0.75
# With heavy masses or little data, that would not even pay for cutting the data into channels.
_LEAST_OVER_CHEAPEST = 2.5  # A sub-bank may always take this many times its cheapest design,
_SPARE_BUDGET = 0.2  # and so many seconds more, if its tracks see all the data.
_USUAL_FLOOR = 1.5e-4  # What the first of these comes to for each second, in the usual band.
_SECONDS_PER_FINALIST = 0.1
_WORTH_ITS_OWN = 1.15  # Equal masses get a sub-bank if they need this much less SNR^2 with it.
_LEAST_OF_TRACK = 0.9  # Of the band's top. The lightest tracks must be searched from below this.


class Near(NamedTuple):
    """Bounds on a signal's scale and coalescence time [s], if only it is to be looked for."""

    scales: tuple[float, float]
    times: tuple[float, float]


@dataclass(frozen=True)
class Scope:
    """What to search: a `band` [Hz], chirp masses, coalescence `times` [s] and a family.

    `effort` multiplies the CPU time that the search may take.
    """

    band: tuple[float, float]
    chirp_mass: tuple[float, float]
    times: tuple[float, float]
    family: Family = BINARIES
    near: Near | None = None
    effort: float = 1.0


class Allowance(NamedTuple):
    """A sub-bank, and how many tracks of noise may pass its first and its last stage."""

    bank: SubBank
    survivors: float
    finalists: float


def require_searchable(band: tuple[float, float], chirp_mass: tuple[float, float]) -> None:
    """Refuse a band [Hz] and chirp masses for which there can be no bank."""
    low, high = band
    lightest, heaviest = chirp_mass
    if high - low < NARROWEST_BAND:
        raise InputError(f"band: deep needs {NARROWEST_BAND:g} Hz or more, not {low:g}-{high:g} Hz")
    if time_to_merger(lightest, _LEAST_OF_TRACK * high) > LONGEST_TRACK:
        raise InputError(
            f"chirp_mass: deep searches the last {LONGEST_TRACK:.0f} s before a merger, and by "
            f"then {lightest:g} has all but left the band {low:g}-{high:g} Hz"
        )
    ratio = float(mass_ratio_of(scale_of(heaviest), BINARIES.heaviest_primary))
    last = Phasing(heaviest, ratio).last_frequency
    if last < high:
        raise InputError(
            f"band: a binary of chirp mass {heaviest:g} may end its inspiral at {last:.0f} Hz, "
            "and deep needs a band below that"
        )


def budget_per_second(scales: tuple[float, float]) -> float:
    """The CPU time that one sub-bank of these scales may take, for each second of data."""
    delays = coefficients(scales) @ delay_basis(np.array([_BUDGET_FREQUENCY]))
    return float(_BUDGET * min(np.ptp(delays) / _BUDGET_DELAY, 1.0) ** _BUDGET_POWER)


def search_seconds(chirp_mass: tuple[float, float], seconds: float) -> float:
    """About the CPU time of a search over these masses, for so many `seconds` of two detectors."""
    total = FINALISTS_PER_SECOND * _SECONDS_PER_FINALIST * seconds
    for scales in scale_ranges(chirp_mass):
        budget = max(budget_per_second(scales), _USUAL_FLOOR) * seconds
        total += 2 * max(budget, _SPARE_BUDGET)  # It has two sub-banks.
    return total


def finalists_per_second(spectra: Spectra, scope: Scope) -> float:
    """Of noise, for each second of data."""
    return max(scope.effort * FINALISTS_PER_SECOND, _FEWEST_FINALISTS / max(spectra.live_time, 1))


def plan(spectra: Spectra, scope: Scope) -> list[Allowance]:
    """The sub-banks of a search. Those near a given track are the same as in a blind search."""
    ranges = scale_ranges(scope.chirp_mass)
    per_second = finalists_per_second(spectra, scope) / len(ranges)
    if scope.near is not None:
        ranges = [own for own in ranges if _overlap(own, scope.near.scales)]
    allowances = []
    for region in regions(spectra, scope.band, ranges, scope.times):
        if scope.near is not None and not _overlap(region.times, scope.near.times):
            continue
        whole = Geometry(region, scope.family)
        spare = scope.effort * _SPARE_BUDGET * min(region.seconds / spectra.live_time, 1)
        budget = max(
            scope.effort * budget_per_second(region.scales) * region.seconds,
            _LEAST_OVER_CHEAPEST * whole.cost(DESIGNS[0]) + spare,
        )
        banks = _sub_banks(whole, budget)
        for bank in banks:
            survivors = bank.geometry.survivors(bank.widths, budget)
            allowances.append(Allowance(bank, survivors, per_second * region.seconds / len(banks)))
    return allowances


def _overlap(first: tuple[float, float], second: tuple[float, float]) -> bool:
    return first[0] <= second[1] and second[0] <= first[1]


def _sub_banks(whole: Geometry, budget: float) -> list[SubBank]:
    """The whole family's, and one for equal masses if that can go deeper."""
    equal = Geometry(whole.region, Family(leading_order=whole.family.leading_order))
    banks = [place_templates(whole, whole.best_widths(budget))]
    widths = equal.best_widths(budget)
    gain = whole.needed_power(banks[0].widths, budget) / equal.needed_power(widths, budget)
    if gain >= _WORTH_ITS_OWN:
        banks.append(place_templates(equal, widths))
    return banks
