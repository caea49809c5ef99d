"""Local searches around a stage-1 candidate, each with sub-bands twice as wide as the last."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.kernels.lanes import (
    SHORT,
    SINGLE,
    aligned_zeros,
    inner_kernel,
    load_short,
    load_single,
    rounded,
    short_doubles,
    single_floats,
    smaller,
    store,
)
from binarygfh.kernels.phasors import cos_sin
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.kernels.powers import clear, dot
from binarygfh.statistics.deep.kernels.reading import Scratch, flattened, read_track
from binarygfh.statistics.deep.kernels.sums import gamma_quantile, gamma_sigma

DIRECTIONS = 4
"""A track moves in time, and along the first three of its sub-bank's axes."""

_RADII = DESIGN.grid_radii
_MOST_GRIDS, _SAME_WEIGHTS = DESIGN.most_grids, DESIGN.same_weights
_KNEE, _KNEE_SHARES, _BEYOND_KNEE = DESIGN.later_knee
_ROUNDING = 1e-11  # Of the metric's diagonal. What is left below it is rounding error.


class Grids(NamedTuple):
    """A ball of trial moves for each of the radii, which suits tracks with these `means`."""

    means: NDArray[np.float32]  # As in `Scratch`.
    moments: NDArray[np.float64]
    metric: NDArray[np.float64]
    steps: NDArray[np.float64]  # [axis of the grid, direction]
    moves: NDArray[np.float32]  # [radius, direction, point]
    phasors: NDArray[np.float32]  # [radius, vector of points, bin, cos or sin, lane]

    @classmethod
    def of(cls, scratch: Scratch, bins: int) -> "Grids":
        """Room for them."""
        points = scratch.power.shape[1]
        return cls(
            means=np.zeros((len(_RADII), *scratch.means.shape), np.float32),
            moments=np.empty(SHORT),
            metric=np.empty((DIRECTIONS, DIRECTIONS)),
            steps=np.empty((DIRECTIONS, DIRECTIONS)),
            moves=np.empty((len(_RADII), DIRECTIONS, points), np.float32),
            phasors=aligned_zeros((len(_RADII), points // SINGLE, bins, 2, SINGLE), np.float32),
        )


def refine(channels: Any, tiling: Any, doubling: Any, points: NDArray, times: NDArray) -> NDArray:
    """Move each track's point and time [s], in place, to the best nearby.

    Returns its normal deviate there, with the sub-bands of this `doubling`.
    """
    sigmas = np.zeros(len(times))
    scratch = Scratch.of(channels.detectors, len(tiling.centres), doubling.grid.shape[1])
    grids = Grids.of(scratch, len(doubling.turns))
    _refine(flattened(channels), tiling, doubling, points, times, scratch, grids, sigmas)
    return sigmas


@inner_kernel
def _refine(
    channels: Any,
    tiling: Any,
    doubling: Any,
    points: NDArray,
    times: NDArray,
    scratch: Any,
    grids: Any,
    sigmas: NDArray,
) -> None:
    power = scratch.power
    for index in range(len(times)):
        for move in range(_MOST_GRIDS):
            read_track(channels, tiling, doubling.bins, points[index], times[index], scratch)
            ball = min(move, len(_RADII) - 1)
            mean, second, third, change = _means(doubling.bands, scratch, grids.means[ball])
            if not second > 0:
                break
            if change > _SAME_WEIGHTS * mean:
                _lay_out(doubling, scratch, grids, ball)
            needed = gamma_quantile(doubling.threshold, second, third)
            grid_powers(doubling.bands, grids.phasors[ball], needed, scratch)
            best, sign, highest = 0, 1.0, power[0, 0]
            for side in range(2):
                for point in range(1, power.shape[1]):
                    if power[side, point] > highest:
                        best, sign, highest = point, 1.0 - 2 * side, power[side, point]
            times[index] += sign * grids.moves[ball, 0, best]
            for direction in range(1, DIRECTIONS):
                points[index, direction - 1] += sign * grids.moves[ball, direction, best]
            sigmas[index] = gamma_sigma(highest - mean, second, third)
            is_settled = best == 0 and move > 0
            if is_settled or not sigmas[index] >= doubling.threshold - doubling.margin:
                break


@inner_kernel
def _means(bands: NDArray, scratch: Any, others: NDArray) -> tuple[float, float, float, float]:
    """Fill in the powers' means. Returns their sums to the powers 1-3, and how far `others` are."""
    first = second = third = change = np.float32(0)
    for pair in range(len(others)):
        variances, means = scratch.variances[pair], scratch.means[pair]
        band = np.uint64(0)
        one = other = np.float32(0)
        for i in range(np.uint64(bands[-1])):
            one += variances[i, 0]
            other += variances[i, 1]
            if np.int64(i) + 1 == bands[band + np.uint64(1)]:
                means[band] = one + other
                change += abs(one + other - others[pair, band])
                first += one + other
                second += one * one + other * other
                third += one * one * one + other * other * other
                one = other = np.float32(0)
                band += np.uint64(1)
    return float(first), float(second), float(third), float(change)


@inner_kernel
def _lay_out(doubling: Any, scratch: Any, grids: Any, ball: int) -> None:
    """Make one of the `grids` for the track that was read last."""
    grid, moves = doubling.grid, grids.moves[ball]
    for pair in range(len(scratch.means)):
        for band in range(len(doubling.bands) - 1):
            grids.means[ball, pair, band] = scratch.means[pair, band]
    _metric(doubling.bands, doubling.products, scratch.variances, grids.metric, grids.moments)
    _orthonormal_steps(grids.metric, _RADII[ball], doubling.longest_steps, grids.steps)
    for direction in range(DIRECTIONS):
        clear(moves[direction], grid.shape[1])
        for axis in range(direction, DIRECTIONS):
            step = np.float32(grids.steps[axis, direction])
            for point in range(grid.shape[1]):
                moves[direction, point] += step * grid[axis, point]
    grid_phasors(doubling.turns, moves, grids.phasors[ball])


@inner_kernel
def _metric(
    bands: NDArray, products: NDArray, variances: NDArray, metric: NDArray, moments: NDArray
) -> None:
    """Fill in the lower triangle of the mismatch's `metric`.

    The mismatch is the phase error's variance within each sub-band, weighted by the signal's power
    there. The error's slope within a bin counts too.
    """
    for a in range(DIRECTIONS):
        clear(metric[a], DIRECTIONS)
    total = short_doubles(0)
    for band in range(len(bands) - 1):
        own = short_doubles(0)
        for pair in range(len(variances)):
            for i in range(bands[band], bands[band + 1]):
                weight = variances[pair, i, 0] + variances[pair, i, 1]
                own = own + load_short(products, i * SHORT) * weight
        store(moments, 0, own)
        total = total + own * moments[0]
        for a in range(DIRECTIONS):
            for b in range(a + 1):
                metric[a, b] -= moments[1 + a] * moments[1 + b]
    store(moments, 0, total)
    for a in range(DIRECTIONS):
        for b in range(a + 1):
            metric[a, b] += moments[1 + DIRECTIONS + a * (a + 1) // 2 + b]
            metric[a, b] *= (2 * np.pi) ** 2 / moments[0]


@inner_kernel
def _orthonormal_steps(metric: NDArray, length: float, longest: NDArray, steps: NDArray) -> None:
    """Rows of `steps` that are orthogonal in `metric` and have this `length`, by Cholesky's method.

    Where the data hardly tell tracks apart, a step is at most `longest` in its own direction. The
    metric's lower triangle is overwritten by its factor.
    """
    for a in range(DIRECTIONS):
        clear(steps[a], DIRECTIONS)
        steps[a, a] = length
        left = metric[a, a]
        for b in range(a):
            metric[a, b] = (metric[a, b] - dot(metric[a, :b], metric[b, :b])) / metric[b, b]
            left -= metric[a, b] ** 2
            for term in range(b + 1):
                steps[a, term] -= metric[a, b] * steps[b, term]
        metric[a, a] = np.sqrt(max(left, longest[a] ** -2, _ROUNDING * metric[a, a]))
        for term in range(a + 1):
            steps[a, term] /= metric[a, a]


@inner_kernel
def grid_phasors(turns: NDArray, moves: NDArray, phasors: NDArray) -> None:
    """Fill in the `phasors` of `Grids` for some `moves` [direction, point].

    `turns` [bin, direction] is the phase [cycles] of a unit move.
    """
    for vector in range(len(phasors)):
        for i in range(len(turns)):
            angle = single_floats(0)
            for direction in range(DIRECTIONS):
                along = load_single(moves, direction * moves.shape[1] + vector * SINGLE)
                angle = angle + along * turns[i, direction]
            cos, sin = cos_sin(angle - rounded(angle))
            store(phasors[vector], 2 * i * SINGLE, cos)
            store(phasors[vector], (2 * i + 1) * SINGLE, sin)


@inner_kernel
def grid_powers(bands: NDArray, phasors: NDArray, needed: float, scratch: Any) -> None:
    """Fill in the sub-bands' summed power at each point of a grid, and at its opposite.

    The two points share their sums over the cosines and over the sines. A sub-band counts little
    beyond a knee, which lies well above its share of the excess that is `needed` to pass.
    """
    means, power = scratch.means, scratch.power
    count = len(bands) - 1
    squares = 0.0
    for pair in range(len(means)):
        squares += dot(means[pair, :count], means[pair])
    shares = np.float32(_KNEE_SHARES * needed / squares)
    for vector in range(len(phasors)):
        table = phasors[vector]
        forth = back = single_floats(0)
        for pair in range(len(means)):
            values, band = scratch.values[pair], np.uint64(0)
            a = b = c = d = e = f = g = h = single_floats(0)
            for i in range(np.uint64(bands[-1])):
                cos = load_single(table, 2 * SINGLE * np.int64(i))
                sin = load_single(table, 2 * SINGLE * np.int64(i) + SINGLE)
                a, b = a + cos * values[i, 0], b + cos * values[i, 1]
                c, d = c + sin * values[i, 0], d + sin * values[i, 1]
                e, f = e + cos * values[i, 2], f + cos * values[i, 3]
                g, h = g + sin * values[i, 2], h + sin * values[i, 3]
                if np.int64(i) + 1 < bands[band + np.uint64(1)]:
                    continue
                # |a + i b +- i (c + i d)|^2, and the same for the other detector.
                even = a * a + b * b + c * c + d * d + (e * e + f * f + g * g + h * h)
                odd = (b * c - a * d + (f * g - e * h)) * 2
                mean = means[pair, band]
                knee = mean * (np.float32(_KNEE) + shares * mean) * np.float32(1 - _BEYOND_KNEE)
                forth = forth + smaller(even + odd, (even + odd) * _BEYOND_KNEE + knee)
                back = back + smaller(even - odd, (even - odd) * _BEYOND_KNEE + knee)
                a = b = c = d = e = f = g = h = single_floats(0)
                band += np.uint64(1)
        store(power, vector * SINGLE, forth)
        store(power, power.shape[1] + vector * SINGLE, back)


def grid_powers_reference(bands: NDArray, cycles: NDArray, needed: float, scratch: Any) -> NDArray:
    """The powers of `grid_powers` in NumPy, for points that add `cycles` [bin, point]."""
    values = scratch.values[:, : bands[-1]].view(np.complex64)[..., None, None]
    turned = values * np.exp(2j * np.pi * cycles[:, None, None] * [[1], [-1]])
    power = np.sum(np.abs(np.add.reduceat(turned, bands[:-1], axis=1)) ** 2, axis=2)
    means = scratch.means[:, : len(bands) - 1, None, None]
    knee = _KNEE * means + _KNEE_SHARES * needed * means**2 / np.sum(means**2)
    return np.minimum(power, knee + _BEYOND_KNEE * (power - knee)).sum(axis=(0, 1))
