"""The incoherent step: sums of rows of power, each shifted in time, in 16-bit vector lanes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel, summing_kernel
from binarygfh.kernels.lanes import (
    NARROW,
    WIDE,
    any_above,
    inner_kernel,
    load_narrow,
    load_wide,
    narrow_floats,
    saturating_add,
    store,
    wide_counts,
)
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.kernels.powers import FULL, dot

GROUPS = DESIGN.groups
AXES = 3
"""Of a lattice. Within a part of the band, templates differ in no more ways than this."""

_MOST_IN_A_VECTOR = DESIGN.most_loud_sums[0]
_PEAK_WIDTH = 2  # Times on either side of a peak that belong to it.
_KEY_BITS = 21  # For each axis, in the number of a lattice's cell.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio: Fibonacci hashing.


@kernel
def link(points: NDArray, users: NDArray, reach: NDArray, lattices: Any, out: Any) -> int:
    """Give each of the `points` [point, coordinate] its nearest row of several `lattices`.

    Lattice n serves the points from `users[n, 0]` to `users[n, 1]`. Each point is needed between
    the two times of its `reach`. This fills in `out`, which is a `tree.Links` with room to spare,
    and returns the number of rows.
    """
    size = 1 << int(np.log2(len(points)) + 2)
    keys = np.empty(size, np.int64)
    found = np.empty(size, np.int64)
    return _link(points, users, reach, lattices, keys, found, np.empty(AXES), out)


@inner_kernel
def _link(
    points: NDArray,
    users: NDArray,
    reach: NDArray,
    lattices: Any,
    keys: NDArray,
    found: NDArray,
    cell: NDArray,
    out: Any,
) -> int:
    rows = 0
    for number in range(len(users)):
        centre = lattices.centre[number]
        axes = lattices.axes[number]
        delay = lattices.delay[number]
        term = lattices.term[number]
        for slot in range(len(found)):
            found[slot] = -1
        for user in range(users[number, 0], users[number, 1]):
            key = np.int64(0)
            for axis in range(AXES):
                total = 0.0
                for i in range(len(centre)):
                    total += (points[user, i] - centre[i]) * axes[axis, i]
                cell[axis] = np.rint(total)
                key = (key << _KEY_BITS) + np.int64(cell[axis])
            place = np.int64(np.uint64(key) * _GOLDEN >> np.uint64(32)) & (len(found) - 1)
            while found[place] >= 0 and keys[place] != key:
                place = (place + 1) & (len(found) - 1)
            if found[place] < 0:
                keys[place] = key
                found[place] = rows
                for i in range(len(centre)):
                    out.points[rows, i] = centre[i] + dot(cell, lattices.steps[number, i])
                out.lattice[rows] = number
                out.reach[rows, 0] = 2**62
                out.reach[rows, 1] = -(2**62)
                rows += 1
            row = found[place]
            later = 0.0
            for i in range(len(centre)):
                later += (out.points[row, i] - points[user, i]) * delay[i]
            shift = np.int64(np.rint(later))
            out.source[user, term] = row
            out.shift[user, term] = shift
            out.reach[row, 0] = min(out.reach[row, 0], reach[user, 0] + shift)
            out.reach[row, 1] = max(out.reach[row, 1], reach[user, 1] + shift)
    return rows


def link_reference(points: NDArray, lattices: Any, number: int) -> tuple[NDArray, NDArray]:
    """The rows' points and the shifts that `link` gives these `points` in one lattice."""
    centre = lattices.centre[number]
    cells = np.rint((points - centre) @ lattices.axes[number].T)
    nearest = centre + cells @ lattices.steps[number].T
    return nearest, np.rint((nearest - points) @ lattices.delay[number])


@inner_kernel
def partial_sums(
    rows: Any, bounds: NDArray, places: NDArray, lengths: NDArray, first: int, out: Any
) -> None:
    """Fill the rows `out` with sums of `rows`.

    Row r gets `lengths[r]` counts. It has the terms from `bounds[r]` to `bounds[r + 1]`, each of
    which is read from `first` counts after its place in `places`.
    """
    counts = rows.counts
    for row in range(len(lengths)):
        own = places[bounds[row] : bounds[row + 1]]
        start = out.bounds[row]
        for vector in range(0, (out.bounds[row + 1] - start) // WIDE, NARROW):
            second = third = narrow_floats(0)
            for term in range(len(own)):
                at = (own[term] + first + WIDE // 2) // WIDE + vector
                second = second + load_narrow(rows.second, at)
                third = third + load_narrow(rows.third, at)
            store(out.second, start // WIDE + vector, second)
            store(out.third, start // WIDE + vector, third)
        for time in range(0, lengths[row], 2 * WIDE):
            early = late = wide_counts(0)
            for term in range(len(own)):
                at = own[term] + first + time
                early = saturating_add(early, load_wide(counts, at))
                late = saturating_add(late, load_wide(counts, at + WIDE))
            store(out.counts, start + time, early)
            store(out.counts, start + time + WIDE, late)


def sum_reference(rows: Any, places: NDArray, count: int) -> NDArray:
    """One sum of `partial_sums` or `loud_sums`, whose terms begin at `places`."""
    return rows.counts[places[:, None] + np.arange(count)].sum(axis=0)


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
    rows: Any, sums: Any, tile: tuple[int, int], sigma: float, least_second: float, found: NDArray
) -> int:
    """The peaks of the templates' `sums` that are rarer than the normal deviate `sigma`.

    The `rows` hold the times between the two of `tile`, which are at most NARROW vectors apart.
    Each peak gives a row (template, time, normal deviate) of `found`; returns their number. Tracks
    whose variance is under `least_second` hold too little data, and are passed over.
    """
    scratch = *np.empty((2, NARROW), np.float32), np.empty(NARROW + WIDE, np.int16)
    return _loud_sums(rows, sums, *tile, float(sigma), least_second, scratch, found)


@inner_kernel
def _loud_sums(
    rows: Any,
    sums: Any,
    first: int,
    end: int,
    sigma: float,
    least_second: float,
    scratch: Any,
    found: NDArray,
) -> int:
    second, third, room = scratch
    limits, values = room[:NARROW], room[NARROW:]
    counts = rows.counts
    places, spans, is_new = sums
    number = 0
    for template in range(len(places)):
        if is_new[template]:
            seconds = thirds = narrow_floats(0)
            for group in range(GROUPS):
                at = (places[template, group] + WIDE // 2) // WIDE
                seconds = seconds + load_narrow(rows.second, at)
                thirds = thirds + load_narrow(rows.third, at)
            store(second, 0, seconds)
            store(third, 0, thirds)
            _set_limits(second, third, sigma, least_second, limits)
        low = max(spans[template, 0], first) - first
        high = min(spans[template, 1], end) - first
        for vector in range(low // WIDE, (high + WIDE - 1) // WIDE):
            limit = limits[np.uint64(vector)]
            if limit == FULL:
                continue
            time = vector * WIDE
            total = load_wide(counts, places[template, 0] + time)
            for group in range(1, GROUPS):
                total = saturating_add(total, load_wide(counts, places[template, group] + time))
            if not any_above(total, wide_counts(limit)):
                continue
            store(values, 0, total)
            for _ in range(_MOST_IN_A_VECTOR):
                i, excess = _highest(values, low - time, high - time)
                if excess <= limit or number == len(found):
                    break
                found[number, 0] = template
                found[number, 1] = first + time + i
                found[number, 2] = gamma_sigma(excess, second[vector], third[vector])
                number += 1
                for near in range(max(i - _PEAK_WIDTH, 0), min(i + _PEAK_WIDTH + 1, WIDE)):
                    values[near] = -FULL
    return number


@inner_kernel
def _set_limits(
    second: NDArray, third: NDArray, sigma: float, least_second: float, limits: NDArray
) -> None:
    for i in range(len(limits)):
        limit = gamma_quantile(np.float32(sigma), second[i], third[i])
        is_searched = (second[i] > np.float32(least_second)) & (limit < np.float32(FULL))
        limits[i] = np.int16(np.int32(limit if is_searched else np.float32(FULL)))


@inner_kernel
def _highest(values: NDArray, low: int, high: int) -> tuple[int, int]:
    """The place and the value of the highest of `values[low:high]`."""
    best = np.int32(-FULL * WIDE)
    for i in range(len(values)):
        is_inside = (np.int32(i) >= np.int32(low)) & (np.int32(i) < np.int32(high))
        best = max(best, np.int32(values[i] * WIDE + i) if is_inside else np.int32(-FULL * WIDE))
    return int(best) % WIDE, int(best) // WIDE
