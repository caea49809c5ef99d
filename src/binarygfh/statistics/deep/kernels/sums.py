"""The incoherent step: sums of rows of power, each shifted in time, in 16-bit vector lanes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import summing_kernel
from binarygfh.kernels.lanes import (
    WIDE,
    any_above,
    inner_kernel,
    larger_count,
    load_wide,
    saturating_add,
    store,
    wide_counts,
    wide_floats,
)
from binarygfh.statistics.deep.design import DESIGN

_FULL = 32767
_MOST_IN_A_VECTOR = DESIGN.most_loud_sums[0]
_SHARING_A_THRESHOLD = DESIGN.shared_threshold


@inner_kernel
def _locate(links: Any, row: int, rows: Any, first: int, places: NDArray) -> int:
    """List the live rows that `row` adds up, from its lane `first` on. Returns their number.

    The rows of `places` are: where each one's first sample lies, its stride, how many time phases
    it has left before the next lane, and where its cumulants start.
    """
    terms = 0
    for link in range(links.bounds[row], links.bounds[row + 1]):
        source = links.source[link]
        if rows.live[source]:
            lane = first + links.lanes[link] - rows.first[source]
            phase = links.phases[link]
            places[0, terms] = rows.phases * rows.start[source] + phase * rows.stride[source] + lane
            places[1, terms] = rows.stride[source]
            places[2, terms] = rows.phases - phase
            places[3, terms] = rows.start[source] + lane + (2 * phase >= rows.phases)
            terms += 1
    return terms


@inner_kernel
def _place(places: NDArray, term: int, phase: int, phases: int) -> int:
    """Where a term's samples for a time `phase` lie. Past the last, they wrap to a new lane."""
    at = places[0, term] + phase * places[1, term]
    return at if phase < places[2, term] else at - phases * places[1, term] + 1


@inner_kernel
def _sum_cumulants(values: NDArray, places: NDArray, terms: int, lane: int) -> Any:
    total = wide_floats(0)
    for term in range(terms):
        total = total + load_wide(values, places[3, term] + lane)
    return total


def partial_sums(rows: Any, links: Any, count: int, out: Any) -> None:
    """Fill each row of `out` with the sum of the `rows` that `links` name, each shifted in time."""
    _partial_sums(rows, links, count, _room_for_places(links), out)


def _room_for_places(links: Any) -> NDArray:
    return np.empty((4, np.max(np.diff(links.bounds))), np.int64)


@inner_kernel
def _partial_sums(rows: Any, links: Any, count: int, places: NDArray, out: Any) -> None:
    counts = rows.counts
    for row in range(len(out.start)):
        terms = _locate(links, row, rows, out.first[row], places)
        out.live[row] = terms > 0
        length = count + out.extra[row] if terms else 0
        for lane in range(0, length, WIDE):
            store(
                out.second, out.start[row] + lane, _sum_cumulants(rows.second, places, terms, lane)
            )
            store(out.third, out.start[row] + lane, _sum_cumulants(rows.third, places, terms, lane))
        for phase in range(out.phases):
            into = out.phases * out.start[row] + phase * out.stride[row]
            for lane in range(0, length, WIDE):
                total = wide_counts(0)
                for term in range(terms):
                    at = _place(places, term, phase, out.phases) + lane
                    total = saturating_add(total, load_wide(counts, at))
                store(out.counts, into + lane, total)


def sum_reference(rows: Any, links: Any, row: int, samples: NDArray) -> NDArray:
    """One sum of `partial_sums` or `loud_sums`, at `samples` (lane * phases + phase)."""
    total = np.zeros(len(samples), np.int64)
    for link in range(links.bounds[row], links.bounds[row + 1]):
        source = links.source[link]
        if rows.live[source]:
            lane, phase = np.divmod(samples + links.phases[link], rows.phases)
            lane += links.lanes[link] - rows.first[source]
            total += rows.counts[
                rows.phases * rows.start[source] + phase * rows.stride[source] + lane
            ]
    return total


@summing_kernel
def gamma_quantile(sigma: Any, second: Any, third: Any) -> Any:
    """The excess that is as rare as the normal deviate `sigma`, in a sum of exponential variables.

    `second` and `third` are the sums of their means' squares and cubes. The sum is taken as the
    gamma variable of the same variance and skewness, in Wilson and Hilferty's approximation.
    """
    spread = np.sqrt(second)
    skew = third / (np.float32(3) * second * spread)
    root = sigma - skew
    return (
        spread
        * root
        * (np.float32(1) + skew * root * (np.float32(1) + skew * root / np.float32(3)))
    )


@summing_kernel
def gamma_sigma(excess: float, second: float, third: float) -> float:
    """The inverse of `gamma_quantile`."""
    spread = np.sqrt(second)
    skew = third / (3 * second * spread)
    return (np.cbrt(1 + 3 * skew * excess / spread) - 1) / skew + skew


def loud_sums(
    rows: Any, links: Any, count: int, sigma: float, least_second: float, found: NDArray
) -> int:
    """The full sums that are rarer than the normal deviate `sigma`, among `count` lanes.

    Each gives a row (template, sample, normal deviate) of `found`; returns their number. Tracks
    whose variance is under `least_second` hold too little data, and are passed over.
    """
    scratch = *np.empty((2, WIDE), np.float32), *np.empty((2, WIDE), np.int16)
    places = _room_for_places(links)
    return _loud_sums(rows, links, count, float(sigma), least_second, places, scratch, found)


@inner_kernel
def _loud_sums(
    rows: Any,
    links: Any,
    count: int,
    sigma: float,
    least_second: float,
    places: NDArray,
    scratch: Any,
    found: NDArray,
) -> int:
    second, third, limits, best = scratch
    counts = rows.counts
    phases = rows.phases
    number = 0
    for lane in range(0, count, WIDE):
        age = 0
        searched = False
        for template in range(len(links.bounds) - 1):
            terms = _locate(links, template, rows, lane, places)
            age = 0 if links.new_chain[template] or age == _SHARING_A_THRESHOLD else age
            if age == 0:
                store(second, 0, _sum_cumulants(rows.second, places, terms, 0))
                store(third, 0, _sum_cumulants(rows.third, places, terms, 0))
                searched = _set_limits(second, third, sigma, least_second, count - lane, limits)
            age += 1
            if not searched:
                continue
            highest = wide_counts(-_FULL)
            for phase in range(phases):
                total = wide_counts(0)
                for term in range(terms):
                    total = saturating_add(
                        total, load_wide(counts, _place(places, term, phase, phases))
                    )
                highest = larger_count(highest, total)
            if not any_above(highest, load_wide(limits, 0)):
                continue
            store(best, 0, highest)
            for _ in range(_MOST_IN_A_VECTOR):
                i = _farthest_above(best, limits)
                if i < 0 or number == len(found):
                    break
                phase, excess = _best_phase(counts, places, terms, phases, i)
                found[number, 0] = template
                found[number, 1] = (lane + i) * phases + phase
                found[number, 2] = gamma_sigma(excess, second[i], third[i])
                number += 1
                best[i] = -_FULL
    return number


@inner_kernel
def _set_limits(
    second: NDArray, third: NDArray, sigma: float, least_second: float, used: int, limits: NDArray
) -> bool:
    """False if no lane is searched."""
    least = np.float32(least_second)
    lowest = np.int16(_FULL)
    for i in range(WIDE):
        limit = min(gamma_quantile(np.float32(sigma), second[i], third[i]), np.float32(_FULL))
        limit = limit if second[i] > least and i < used else np.float32(_FULL)
        limits[i] = np.int16(np.int32(limit))
        lowest = min(lowest, limits[i])
    return bool(lowest < _FULL)


@inner_kernel
def _farthest_above(values: NDArray, limits: NDArray) -> int:
    """The lane in which `values` pass their `limits` by most; -1 if none does."""
    best = np.int32(0)
    for i in range(WIDE):
        best = max(best, np.int32((np.int32(values[i]) - np.int32(limits[i])) * WIDE + i))
    return int(best) % WIDE if best >= WIDE else -1


@inner_kernel
def _best_phase(
    counts: NDArray, places: NDArray, terms: int, phases: int, lane: int
) -> tuple[int, int]:
    best_phase = 0
    best = -_FULL
    for phase in range(phases):
        total = 0
        for term in range(terms):
            total += counts[_place(places, term, phase, phases) + lane]
        if total > best:
            best_phase = phase
            best = total
    return best_phase, best
