"""Local searches around a stage-1 candidate, each with sub-bands twice as wide as the last."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.kernels.lanes import (
    NARROW,
    SHORT,
    inlined_kernel,
    inner_kernel,
    load_narrow,
    load_short,
    narrow_floats,
    prefetch,
    rounded,
    short_doubles,
    smaller,
    store,
)
from binarygfh.kernels.phasors import cos_sin
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.kernels.channels import TIME_PHASES
from binarygfh.statistics.deep.kernels.powers import channel_reference, clear, dot
from binarygfh.statistics.deep.kernels.sums import gamma_quantile, gamma_sigma

DIRECTIONS = 4
"""A track moves in time, and along the first three of its sub-bank's axes."""

_RADII = DESIGN.grid_radii
_KNEE, _KNEE_SHARES, _BEYOND_KNEE = DESIGN.later_knee
_ROUNDING = 1e-11  # Of the metric's diagonal. What is left below it is rounding error.
_AHEAD = 24  # Channels whose samples are on their way from memory while one is added.
_PHASE_BITS = TIME_PHASES.bit_length() - 1


class Scratch(NamedTuple):
    """Room for the work on one track. The detectors are padded to an even number."""

    track: NDArray[np.float64]  # [delay, dwell or phase; channel]
    places: NDArray[np.int64]  # [variance, sample, next detector's step; channel]
    gains: NDArray[np.float32]  # [cos or sin; channel]
    values: NDArray[np.float32]  # [detector; bin; real part, imaginary part or variance]
    means: NDArray[np.float32]  # [pair of detectors, sub-band]: of the power.
    moments: NDArray[np.float64]
    metric: NDArray[np.float64]
    steps: NDArray[np.float64]  # [axis of the grid, direction]
    moves: NDArray[np.float32]  # [direction, point]
    power: NDArray[np.float32]  # [at the point or its opposite; point]

    @classmethod
    def of(cls, detectors: int, channels: int, points: int) -> "Scratch":
        """For tracks of this size, and grids of so many pairs of `points`."""
        pairs = (detectors + 1) // 2
        return cls(
            track=np.empty((3, channels + SHORT)),
            places=np.zeros((3, channels + _AHEAD), np.int64),
            gains=np.empty((2, channels), np.float32),
            values=np.zeros((2 * pairs, channels, 3), np.float32),
            means=np.empty((pairs, channels), np.float32),
            moments=np.empty(SHORT),
            metric=np.empty((DIRECTIONS, DIRECTIONS)),
            steps=np.empty((DIRECTIONS, DIRECTIONS)),
            moves=np.empty((DIRECTIONS, points), np.float32),
            power=np.empty((2, points), np.float32),
        )


def refine(channels: Any, tiling: Any, doubling: Any, points: NDArray, times: NDArray) -> NDArray:
    """Move each track's point and time [s], in place, to the best nearby.

    Returns its normal deviate there, with the sub-bands of this `doubling`.
    """
    sigmas = np.zeros(len(times))
    scratch = Scratch.of(channels.detectors, len(tiling.centres), doubling.grid.shape[1])
    _refine(channels, tiling, doubling, points, times, scratch, sigmas)
    return sigmas


@inner_kernel
def _refine(
    channels: Any,
    tiling: Any,
    doubling: Any,
    points: NDArray,
    times: NDArray,
    scratch: Any,
    sigmas: NDArray,
) -> None:
    grid = doubling.grid
    size = grid.shape[1]
    steps, moves, power = scratch.steps, scratch.moves, scratch.power
    for index in range(len(times)):
        for move in range(len(_RADII)):
            read_track(channels, tiling, doubling.bins, points[index], times[index], scratch)
            mean, second, third = _metric(doubling.bands, doubling.products, scratch)
            if not second > 0:
                break
            _orthonormal_steps(scratch.metric, _RADII[move], doubling.longest_steps, steps)
            for direction in range(DIRECTIONS):
                clear(moves[direction], size)
                for axis in range(direction, DIRECTIONS):
                    step = np.float32(steps[axis, direction])
                    for point in range(size):
                        moves[direction, point] += step * grid[axis, point]
            needed = gamma_quantile(doubling.threshold, second, third)
            grid_powers(doubling.bands, doubling.turns, needed, scratch)
            best, sign, highest = 0, 1.0, power[0, 0]
            for side in range(2):
                for point in range(1, size):
                    if power[side, point] > highest:
                        best, sign, highest = point, 1.0 - 2 * side, power[side, point]
            times[index] += sign * moves[0, best]
            for direction in range(1, DIRECTIONS):
                points[index, direction - 1] += sign * moves[direction, best]
            sigmas[index] = gamma_sigma(highest - mean, second, third)
            is_settled = best == 0 and move > 0
            if is_settled or not sigmas[index] >= doubling.threshold - doubling.margin:
                break


@inner_kernel
def read_track(
    channels: Any, tiling: Any, bins: NDArray, point: NDArray, time: float, scratch: Any
) -> None:
    """Fill in `scratch.values`: the matched filter and its variance between the channels `bins`.

    Each step is a loop of its own, so that the arithmetic runs in vector lanes and many reads of
    memory are under way at once.
    """
    count = len(tiling.centres)
    delay, dwell, phase = scratch.track[0], scratch.track[1], scratch.track[2]
    for channel in range(0, count, SHORT):
        delays = dwells = phases = short_doubles(0)
        for axis in range(len(point)):
            at = axis * tiling.delay.shape[1] + channel
            delays = delays + load_short(tiling.delay, at) * point[axis]
            dwells = dwells + load_short(tiling.dwell, at) * point[axis]
            phases = phases + load_short(tiling.phase, at) * point[axis]
        store(delay, channel, delays)
        store(dwell, channel, dwells)
        store(phase, channel, phases)

    detectors = channels.detectors
    size, lead, first_variance = channels.size, channels.lead, channels.first_variance
    variance_at, sample_at, detector_step = scratch.places[0], scratch.places[1], scratch.places[2]
    for channel in range(count):
        passes = (time - delay[channel]) * tiling.width + lead[channel]
        inside = (passes >= 0) & (passes < size[channel] - 1)
        at = first_variance[channel] + np.int64(passes + 0.5) * detectors
        variance_at[channel] = at if inside else -1
        nearest = np.int64(TIME_PHASES * passes + 0.5)
        sample_at[channel] = (nearest & TIME_PHASES - 1) * size[channel] + (nearest >> _PHASE_BITS)
    least, step, trials = channels.least_dwell, tiling.dwell_step, channels.trials
    first = channels.first
    for channel in range(count):
        trial = np.int64(np.float32(dwell[channel] - least[channel]) / np.float32(step[channel]))
        trial = min(max(trial, 0), trials[channel] - 1)
        sample_at[channel] += first[channel] + trial * (detectors * TIME_PHASES) * size[channel]
        detector_step[channel] = TIME_PHASES * size[channel]
    cos, sin, centres = scratch.gains[0], scratch.gains[1], tiling.centres
    for channel in range(count):
        cycles = phase[channel] + centres[channel] * time
        cos[channel], sin[channel] = cos_sin(np.float32(cycles - np.rint(cycles)))
    for detector in range(0, detectors, 2):
        _gather(channels, detector, bins, scratch)


@inlined_kernel
def _gather(channels: Any, first: int, bins: NDArray, scratch: Any) -> None:
    """Of the detector `first`, and of the next if there is one."""
    samples, variance = channels.samples, channels.variance
    places, gains, values = scratch.places, scratch.gains, scratch.values
    last = min(first + 1, channels.detectors - 1)
    for i in range(len(bins) - 1):
        one = other = np.complex64(0)
        one_variance = other_variance = np.float32(0)
        for channel in range(np.uint64(bins[i]), np.uint64(bins[i + 1])):
            later = channel + np.uint64(_AHEAD)
            prefetch(samples, places[1, later] + first * places[2, later])
            prefetch(samples, places[1, later] + last * places[2, later])
            if places[0, channel] >= 0:
                gain = np.complex64(complex(gains[0, channel], gains[1, channel]))
                at, step = places[1, channel], places[2, channel]
                one += samples[np.uint64(at + first * step)] * gain
                other += samples[np.uint64(at + last * step)] * gain
                one_variance += variance[np.uint64(places[0, channel] + first)]
                other_variance += variance[np.uint64(places[0, channel] + last)]
        values[first, i, 0], values[first, i, 1] = one.real, one.imag
        values[last, i, 0], values[last, i, 1] = other.real, other.imag
        values[first, i, 2], values[last, i, 2] = one_variance, other_variance


def read_track_reference(
    channels: Any, tiling: Any, bins: NDArray, point: NDArray, time: float
) -> tuple[NDArray, NDArray]:
    """The values and the variances [detector, bin] of `read_track`, for a track in the channels."""
    values = np.zeros((channels.detectors, len(tiling.centres)), complex)
    variance = np.zeros(values.shape)
    for channel in np.flatnonzero(channels.size).tolist():
        own, variances = channel_reference(
            channels, tiling, channel, point, np.array(time * tiling.width)
        )
        passes = (time - point @ tiling.delay[:, channel]) * tiling.width + channels.lead[channel]
        values[:, channel], variance[:, channel] = own, variances[round(passes)]
    return np.add.reduceat(values, bins[:-1], axis=1), np.add.reduceat(variance, bins[:-1], axis=1)


@inner_kernel
def _metric(bands: NDArray, products: NDArray, scratch: Any) -> tuple[float, float, float]:
    """Fill in the mismatch's metric, and the powers' means. Returns their sums to the powers 1-3.

    The mismatch is the phase error's variance within each sub-band, weighted by the signal's power
    there. The error's slope within a bin counts too.
    """
    metric, moments, values, means = scratch.metric, scratch.moments, scratch.values, scratch.means
    for a in range(DIRECTIONS):
        clear(metric[a], DIRECTIONS)
    first = second = third = 0.0
    total = short_doubles(0)
    for band in range(len(bands) - 1):
        own = short_doubles(0)
        for pair in range(len(means)):
            one = other = 0.0
            for i in range(np.uint64(bands[band]), np.uint64(bands[band + 1])):
                weights = values[2 * pair, i, 2], values[2 * pair + 1, i, 2]
                one += weights[0]
                other += weights[1]
                own = own + load_short(products, np.int64(i) * SHORT) * (weights[0] + weights[1])
            means[pair, band] = one + other
            first += one + other
            second += one * one + other * other
            third += one * one * one + other * other * other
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
    return first, second, third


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
def grid_powers(bands: NDArray, turns: NDArray, needed: float, scratch: Any) -> None:
    """Fill in the sub-bands' summed power at each of `scratch.moves`, and at its opposite.

    `turns` [bin, direction] is the phase [cycles] of a unit move. The two points share their sums
    over the cosines and over the sines. A sub-band counts little beyond a knee, which lies well
    above its share of the excess that is `needed` to pass.
    """
    values, means, moves, power = scratch.values, scratch.means, scratch.moves, scratch.power
    size = moves.shape[1]
    count = len(bands) - 1
    squares = 0.0
    for pair in range(len(means)):
        squares += dot(means[pair, :count], means[pair])
    shares = np.float32(_KNEE_SHARES * needed / squares)
    for point in range(0, size, NARROW):
        forth = back = narrow_floats(0)
        for pair in range(len(means)):
            one, other = values[2 * pair], values[2 * pair + 1]
            for band in range(count):
                mean = means[pair, band]
                if mean == 0:
                    continue
                a = b = c = d = e = f = g = h = narrow_floats(0)
                for i in range(np.uint64(bands[band]), np.uint64(bands[band + 1])):
                    angle = load_narrow(moves, point) * turns[i, 0]
                    for direction in range(1, DIRECTIONS):
                        along = load_narrow(moves, direction * size + point)
                        angle = angle + along * turns[i, direction]
                    cos, sin = cos_sin(angle - rounded(angle))
                    a, b = a + cos * one[i, 0], b + cos * one[i, 1]
                    c, d = c + sin * one[i, 0], d + sin * one[i, 1]
                    e, f = e + cos * other[i, 0], f + cos * other[i, 1]
                    g, h = g + sin * other[i, 0], h + sin * other[i, 1]
                # |a + i b +- i (c + i d)|^2, and the same for the other detector.
                even = a * a + b * b + c * c + d * d + (e * e + f * f + g * g + h * h)
                odd = (b * c - a * d + (f * g - e * h)) * 2
                knee = mean * (np.float32(_KNEE) + shares * mean) * np.float32(1 - _BEYOND_KNEE)
                forth = forth + smaller(even + odd, (even + odd) * _BEYOND_KNEE + knee)
                back = back + smaller(even - odd, (even - odd) * _BEYOND_KNEE + knee)
        store(power, point, forth)
        store(power, size + point, back)


def grid_powers_reference(bands: NDArray, turns: NDArray, needed: float, scratch: Any) -> NDArray:
    """The powers of `grid_powers`, in NumPy."""
    real, imag, _ = np.moveaxis(scratch.values[:, : bands[-1], :, None, None], 2, 0)
    cycles = (turns @ scratch.moves)[:, None] * [[1], [-1]]
    sums = np.add.reduceat((real + 1j * imag) * np.exp(2j * np.pi * cycles), bands[:-1], axis=1)
    power = np.abs(sums[::2]) ** 2 + np.abs(sums[1::2]) ** 2
    means = scratch.means[:, : len(bands) - 1, None, None]
    knee = _KNEE * means + _KNEE_SHARES * needed * means**2 / np.sum(means**2)
    return np.minimum(power, knee + _BEYOND_KNEE * (power - knee)).sum(axis=(0, 1))
