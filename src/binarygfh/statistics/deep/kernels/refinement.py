"""Local searches around a stage-1 candidate, each with sub-bands twice as wide as the last."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.kernels.lanes import (
    NARROW,
    inner_kernel,
    load_narrow,
    narrow_floats,
    rounded,
    store,
)
from binarygfh.kernels.phasors import cos_sin
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.kernels.channels import TIME_PHASES
from binarygfh.statistics.deep.kernels.powers import clear, dot, trial_start
from binarygfh.statistics.deep.kernels.sums import gamma_sigma
from binarygfh.statistics.deep.templates import TERMS

DIRECTIONS = 4
"""A template moves in its coalescence time, and in the first three terms of its phase."""

GRID_STEP = DESIGN.grid_step
_BINS_PER_BAND, _FEWEST_BINS = DESIGN.least_bins
_MOST_MOVES = DESIGN.most_moves
_ROUNDING = 1e-11  # Of the metric's diagonal. What is left below it is rounding error.
_MOMENTS = 1 + DIRECTIONS + DIRECTIONS * (DIRECTIONS + 1) // 2


class Scratch(NamedTuple):
    """Room for the work on one track."""

    track: NDArray[np.float64]  # [delay, dwell or phase; channel]
    places: NDArray[np.int64]  # [of the sample or the variance; channel]
    gains: NDArray[np.float32]  # [cos or sin; channel]
    values: NDArray[np.complex64]  # [detector, channel], and then [detector, bin]
    variance: NDArray[np.float32]  # Likewise.
    middles: NDArray[np.int64]  # The middle channel of each bin.
    bounds: NDArray[np.int64]  # The first bin of each sub-band.
    moments: NDArray[np.float64]
    metric: NDArray[np.float64]
    steps: NDArray[np.float64]
    turns: NDArray[np.float32]
    sums: NDArray[np.float32]
    power: NDArray[np.float32]

    @classmethod
    def of(cls, detectors: int, channels: int, points: int) -> "Scratch":
        """For tracks of this size, and grids of so many `points`."""
        return cls(
            track=np.empty((3, channels)),
            places=np.empty((2, channels), np.int64),
            gains=np.empty((2, channels), np.float32),
            values=np.empty((detectors, channels), np.complex64),
            variance=np.empty((detectors, channels), np.float32),
            middles=np.empty(channels, np.int64),
            bounds=np.empty(channels + 1, np.int64),
            moments=np.empty(_MOMENTS),
            metric=np.empty((DIRECTIONS, DIRECTIONS)),
            steps=np.empty((DIRECTIONS, DIRECTIONS)),
            turns=np.empty(DIRECTIONS, np.float32),
            sums=np.empty(2 * detectors * points, np.float32),
            power=np.empty(points, np.float32),
        )


def refine(
    channels: Any, tiling: Any, doublings: Any, coefficients: NDArray, times: NDArray
) -> tuple[NDArray, NDArray]:
    """Move each template, and its coalescence time [s], to the best nearby, at each doubling.

    Each stops at the first threshold that it misses. Returns how many doublings each passed, and
    its normal deviate on the last that it tried.
    """
    passed = np.zeros(len(times), np.int64)
    sigmas = np.zeros(len(times))
    scratch = Scratch.of(channels.detectors, len(tiling.centres), doublings.points.shape[2])
    _refine(channels, tiling, doublings, coefficients, times, scratch, passed, sigmas)
    return passed, sigmas


@inner_kernel
def _refine(
    channels: Any,
    tiling: Any,
    doublings: Any,
    coefficients: NDArray,
    times: NDArray,
    scratch: Any,
    passed: NDArray,
    sigmas: NDArray,
) -> None:
    for index in range(len(times)):
        for doubling in range(len(doublings.thresholds)):
            for _ in range(_MOST_MOVES):
                sigmas[index], shift, has_moved = _move(
                    channels,
                    tiling,
                    doublings,
                    doubling,
                    coefficients[index],
                    times[index],
                    scratch,
                )
                times[index] += shift
                if not (
                    has_moved
                    and sigmas[index]
                    >= doublings.thresholds[doubling] - doublings.margins[doubling]
                ):
                    break
            if not sigmas[index] >= doublings.thresholds[doubling]:
                break
            passed[index] = doubling + 1


@inner_kernel
def _move(
    channels: Any,
    tiling: Any,
    doublings: Any,
    doubling: int,
    template: NDArray,
    time: float,
    scratch: Any,
) -> tuple[float, float, bool]:
    """Move a `template`, in place, to the best point of a doubling's grid around it.

    Returns its normal deviate there, its shift in time [s], and whether it moved.
    """
    read_track(channels, tiling, template, time, scratch)
    bands = _into_bins(
        doublings.bands[doubling], scratch.values, scratch.variance, scratch.middles, scratch.bounds
    )
    if bands == 0:
        return 0.0, 0.0, False
    mean, second, third = _metric(doublings.products, bands, scratch)
    steps = scratch.steps
    _orthonormal_steps(scratch.metric, doublings.longest_steps, steps)
    points = doublings.points[doubling]
    best = grid_powers(doublings.directions, bands, points, doublings.sizes[doubling], scratch)
    shift = 0.0
    for axis in range(DIRECTIONS):
        shift += points[axis, best] * steps[axis, 0]
        for term in range(1, DIRECTIONS):
            template[term - 1] += points[axis, best] * steps[axis, term]
    return gamma_sigma(scratch.power[best] - mean, second, third), shift, best > 0


@inner_kernel
def _evaluate(template: NDArray, basis: NDArray, out: NDArray) -> None:
    """The template's phase, delay or dwell in every channel, from a `basis` [term, channel]."""
    for channel in range(len(out)):
        total = 0.0
        for term in range(TERMS):
            total += template[term] * basis[term, channel]
        out[channel] = total


@inner_kernel
def read_track(channels: Any, tiling: Any, template: NDArray, time: float, scratch: Any) -> None:
    """Each channel's sample on the track, less the template's phase, and its variance.

    Both go into `scratch`, and are zero where there are no data. Each step is a loop of its own,
    so that the arithmetic runs in vector lanes and many reads of memory are under way at once.
    """
    count = len(tiling.centres)
    values = scratch.values
    variance = scratch.variance
    delay = scratch.track[0]
    dwell = scratch.track[1]
    phase = scratch.track[2]
    _evaluate(template, tiling.delay, delay)
    _evaluate(template, tiling.dwell, dwell)
    _evaluate(template, tiling.phase, phase)
    size = channels.size
    sample_at = scratch.places[0]
    variance_at = scratch.places[1]
    for channel in range(count):
        passes = (time - delay[channel]) * tiling.width + channels.lead[channel]
        inside = (passes >= 0) & (passes < size[channel] - 1)
        nearest = np.int64(TIME_PHASES * passes + 0.5)
        variance_at[channel] = (
            channels.first_variance[channel] + np.int64(passes + 0.5) if inside else -1
        )
        sample_at[channel] = nearest % TIME_PHASES * size[channel] + nearest // TIME_PHASES
    for channel in range(count):
        sample_at[channel] += trial_start(channels, channel, dwell[channel])
    cos = scratch.gains[0]
    sin = scratch.gains[1]
    for channel in range(count):
        cycles = phase[channel] + tiling.centres[channel] * time
        cos[channel], sin[channel] = cos_sin(np.float32(cycles - np.rint(cycles)))
    samples = channels.samples
    variances = channels.variance
    for detector in range(channels.detectors):
        for channel in range(count):
            if variance_at[channel] < 0:
                values[detector, channel] = 0
                variance[detector, channel] = 0
            else:
                values[detector, channel] = samples[
                    sample_at[channel] + detector * TIME_PHASES * size[channel]
                ]
                variance[detector, channel] = variances[
                    variance_at[channel] + detector * size[channel]
                ]
        for channel in range(count):
            values[detector, channel] *= np.complex64(complex(cos[channel], sin[channel]))


@inner_kernel
def _into_bins(
    bands: NDArray, values: NDArray, variance: NDArray, middles: NDArray, bounds: NDArray
) -> int:
    """Add neighbouring channels, in place, into a few bins for each sub-band that has data.

    `bands` has the first channel of each sub-band, and then their end, repeated. This fills in each
    bin's middle channel, and each sub-band's first bin. Returns the number of sub-bands.
    """
    live = 0
    for channel in range(values.shape[1]):
        live += variance[0, channel] + variance[-1, channel] > 0
    bins = 0
    count = 0
    bounds[0] = 0
    for band in range(len(bands) - 1):
        end = bands[band + 1]
        step = max(min((end - bands[band]) // _BINS_PER_BAND, live // _FEWEST_BINS), 1)
        for first in range(bands[band], end, step):
            last = min(first + step, end)
            weight = np.float32(0)
            for detector in range(len(values)):
                value = np.complex64(0)
                total = np.float32(0)
                for channel in range(first, last):
                    value += values[detector, channel]
                    total += variance[detector, channel]
                values[detector, bins] = value
                variance[detector, bins] = total
                weight += total
            middles[bins] = (first + last) // 2
            bins += int(weight > 0)
        if bins > bounds[count]:
            count += 1
            bounds[count] = bins
    return count


@inner_kernel
def _metric(products: NDArray, bands: int, scratch: Any) -> tuple[float, float, float]:
    """Fill in the mismatch's metric. Returns the sums of the powers' means, to the powers 1 to 3.

    The mismatch is the phase error's variance within each sub-band, weighted by the signal's power
    there. The error's slope within a channel counts too.
    """
    metric = scratch.metric
    moments = scratch.moments
    bounds = scratch.bounds
    for a in range(DIRECTIONS):
        clear(metric[a], DIRECTIONS)
    first = second = third = weights = 0.0
    for band in range(bands):
        clear(moments, _MOMENTS)
        for detector in range(len(scratch.variance)):
            mean = 0.0
            for i in range(bounds[band], bounds[band + 1]):
                mean += scratch.variance[detector, i]
            first += mean
            second += mean * mean
            third += mean * mean * mean
        for i in range(bounds[band], bounds[band + 1]):
            weight = 0.0
            for detector in range(len(scratch.variance)):
                weight += scratch.variance[detector, i]
            own = products[scratch.middles[i]]
            for k in range(_MOMENTS):
                moments[k] += weight * own[k]
        weights += moments[0] ** 2
        for a in range(DIRECTIONS):
            for b in range(a + 1):
                product = moments[1 + DIRECTIONS + a * (a + 1) // 2 + b]
                metric[a, b] += moments[0] * product - moments[1 + a] * moments[1 + b]
    for a in range(DIRECTIONS):
        for b in range(a + 1):
            metric[a, b] *= (2 * np.pi) ** 2 / weights
    return first, second, third


@inner_kernel
def _orthonormal_steps(metric: NDArray, longest: NDArray, steps: NDArray) -> None:
    """Rows of `steps` that are orthogonal in `metric` and GRID_STEP long, by Cholesky's method.

    Where the data hardly tell templates apart, a step is at most `longest` in its own direction.
    The metric's lower triangle is overwritten by its factor.
    """
    for a in range(DIRECTIONS):
        clear(steps[a], DIRECTIONS)
        steps[a, a] = GRID_STEP
        left = metric[a, a]
        for b in range(a):
            metric[a, b] = (metric[a, b] - dot(metric[a, :b], metric[b, :b])) / metric[b, b]
            left -= metric[a, b] ** 2
            for term in range(b + 1):
                steps[a, term] -= metric[a, b] * steps[b, term]
        metric[a, a] = np.sqrt(max(left, (GRID_STEP / longest[a]) ** 2, _ROUNDING * metric[a, a]))
        for term in range(a + 1):
            steps[a, term] /= metric[a, a]


@inner_kernel
def grid_powers(directions: NDArray, bands: int, points: NDArray, size: int, scratch: Any) -> int:
    """Fill in the sub-bands' summed power at the first `size` of the `points`; return the best.

    `points` is [axis, point], in units of the steps. `directions` [channel, direction] is the phase
    [cycles] of a unit move in each direction.
    """
    values = scratch.values
    sums = scratch.sums
    power = scratch.power
    turns = scratch.turns
    stride = points.shape[1]
    clear(power, size)
    for band in range(bands):
        clear(sums, 2 * len(values) * size)
        for i in range(scratch.bounds[band], scratch.bounds[band + 1]):
            own = directions[scratch.middles[i]]
            for axis in range(DIRECTIONS):
                cycles = 0.0
                for term in range(DIRECTIONS):
                    cycles += scratch.steps[axis, term] * own[term]
                turns[axis] = cycles - np.rint(cycles)  # The points are whole numbers.
            for point in range(0, size, NARROW):
                angle = narrow_floats(0)
                for axis in range(DIRECTIONS):
                    angle = angle + load_narrow(points, axis * stride + point) * turns[axis]
                cos, sin = cos_sin(angle - rounded(angle))
                for detector in range(len(values)):
                    value = values[detector, i]
                    real = 2 * detector * size + point
                    imag = real + size
                    store(sums, real, load_narrow(sums, real) + cos * value.real - sin * value.imag)
                    store(sums, imag, load_narrow(sums, imag) + sin * value.real + cos * value.imag)
        for part in range(2 * len(values)):
            for point in range(0, size, NARROW):
                total = load_narrow(sums, part * size + point)
                store(power, point, load_narrow(power, point) + total * total)
    best = 0
    for point in range(size):
        best = point if power[point] > power[best] else best
    return best


def grid_powers_reference(
    directions: NDArray, bands: int, points: NDArray, scratch: Any
) -> NDArray:
    """The powers of `grid_powers`, in NumPy."""
    bins = scratch.bounds[bands]
    phasors = np.exp(2j * np.pi * directions[scratch.middles[:bins]] @ scratch.steps.T @ points)
    sums = np.add.reduceat(scratch.values[:, :bins, None] * phasors, scratch.bounds[:bands], axis=1)
    return np.sum(np.abs(sums) ** 2, axis=(0, 1))
