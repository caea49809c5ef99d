"""The matched filter along one track, read from the channels of stage 1."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.kernels.lanes import (
    SHORT,
    inner_kernel,
    joined,
    load_pair,
    load_short,
    prefetch,
    short_doubles,
    store,
    swapped_pairs,
)
from binarygfh.kernels.phasors import cos_sin
from binarygfh.statistics.deep.kernels.channels import TIME_PHASES
from binarygfh.statistics.deep.kernels.powers import plain_channel

_AHEAD = 24  # Channels whose samples are on their way from memory while one is added.


class Scratch(NamedTuple):
    """Room for the work on one track. Detectors go in pairs, and an odd one has an empty twin."""

    track: NDArray[np.float64]  # [delay, dwell or phase; channel]
    places: NDArray[np.int32]  # [variance or sample; channel]
    gains: NDArray[np.float32]  # [cos or sin; channel]
    signs: NDArray[np.float32]  # [pair; of a real part, or of an imaginary one; 4]
    values: NDArray[np.float32]  # [pair, bin, 4]: each detector's real and imaginary part.
    variances: NDArray[np.float32]  # [pair, bin, detector]
    means: NDArray[np.float32]  # [pair, sub-band]: of the power.
    power: NDArray[np.float32]  # [at the point or its opposite; point]

    @classmethod
    def of(cls, detectors: int, channels: int, points: int) -> "Scratch":
        """For tracks of this size, and grids of so many pairs of `points`."""
        pairs = (detectors + 1) // 2
        is_real = np.arange(4 * pairs).reshape(pairs, 1, 4) < 2 * detectors
        return cls(
            track=np.empty((3, channels + SHORT)),
            places=np.zeros((2, channels + _AHEAD), np.int32),
            gains=np.empty((2, channels), np.float32),
            signs=(is_real * [[1, 1, 1, 1], [-1, 1, -1, 1]]).astype(np.float32),
            values=np.zeros((pairs, channels, 4), np.float32),
            variances=np.zeros((pairs, channels, 2), np.float32),
            means=np.empty((pairs, channels), np.float32),
            power=np.empty((2, points), np.float32),
        )


def flattened(channels: Any) -> Any:
    """The `channels` as `read_track` takes them: with floats, whose arithmetic runs in vectors."""
    counts = "first", "first_variance", "size", "lead", "trials"
    floats = {name: getattr(channels, name).astype(float) for name in counts}
    return channels._replace(samples=channels.samples.view(np.float32), **floats)


@inner_kernel
def read_track(
    channels: Any, tiling: Any, bins: NDArray, point: NDArray, time: float, scratch: Any
) -> None:
    """Fill in the matched filter's `values` and `variances` between the channels `bins`.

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

    detectors, width = channels.detectors, tiling.width
    size, lead, first_variance = channels.size, channels.lead, channels.first_variance
    variance_at, sample_at = scratch.places[0], scratch.places[1]
    for channel in range(count):
        passes = (time - delay[channel]) * width + lead[channel]
        inside = (passes >= 0) & (passes < size[channel] - 1)
        at = first_variance[channel] + np.floor(passes + 0.5) * detectors
        variance_at[channel] = at if inside else -1.0
        nearest = np.floor(TIME_PHASES * passes + 0.5) * (1 / TIME_PHASES)
        sample = np.floor(nearest)
        delay[channel] = (nearest - sample) * TIME_PHASES * size[channel] + sample
    least, step, trials = channels.least_dwell, tiling.dwell_step, channels.trials
    first = channels.first
    for channel in range(count):
        trial = np.floor((dwell[channel] - least[channel]) / step[channel])
        trial = min(max(trial, 0.0), trials[channel] - 1)
        before = first[channel] + trial * (detectors * TIME_PHASES) * size[channel]
        sample_at[channel] = before + delay[channel]
    cos, sin, centres = scratch.gains[0], scratch.gains[1], tiling.centres
    for channel in range(count):
        cycles = phase[channel] + centres[channel] * time
        cos[channel], sin[channel] = cos_sin(np.float32(cycles - np.rint(cycles)))
    for pair in range(len(scratch.values)):
        _gather(channels, pair, bins, scratch)


@inner_kernel
def _gather(channels: Any, pair: int, bins: NDArray, scratch: Any) -> None:
    """The matched filter z and its variance in each bin, for one `pair` of detectors.

        z = sum over the bin's channels of sample * (cos + i sin)

    A vector of four holds both detectors' real and imaginary parts. `by_cos` and `by_sin` are its
    two running sums, and `one` and `other` those of the two detectors' variances.
    """
    floats, variance, size = channels.samples, channels.variance, channels.size
    variance_at, sample_at = scratch.places[0], scratch.places[1]
    cos, sin = scratch.gains[0], scratch.gains[1]
    values, variances, signs = scratch.values[pair], scratch.variances[pair], scratch.signs[pair]
    first, last = 2 * pair, min(2 * pair + 1, channels.detectors - 1)
    real = joined(load_pair(signs, 0), load_pair(signs, 2))
    imaginary = joined(load_pair(signs, 4), load_pair(signs, 6))
    by_cos = by_sin = zero = real * 0
    one = other = np.float32(0)
    i = np.uint64(0)
    for channel in range(np.uint64(bins[-1])):
        step = 2 * TIME_PHASES * np.int64(size[channel])  # From one detector to the next.
        later = 2 * sample_at[channel + np.uint64(_AHEAD)]
        prefetch(floats, later + first * step)
        prefetch(floats, later + last * step)
        if variance_at[channel] >= 0:
            at = 2 * sample_at[channel]
            both = joined(load_pair(floats, at + first * step), load_pair(floats, at + last * step))
            by_cos, by_sin = by_cos + both * cos[channel], by_sin + both * sin[channel]
            one += variance[np.uint64(variance_at[channel] + first)]
            other += variance[np.uint64(variance_at[channel] + last)]
        if np.int64(channel) + 1 == bins[i + np.uint64(1)]:
            # Real and imaginary parts alternate, and i (x + i y) = -y + i x.
            store(values, 4 * np.int64(i), by_cos * real + swapped_pairs(by_sin) * imaginary)
            variances[i, 0], variances[i, 1] = one, other * signs[0, 2]
            by_cos = by_sin = zero
            one = other = np.float32(0)
            i += np.uint64(1)


def read_track_reference(
    channels: Any, tiling: Any, bins: NDArray, point: NDArray, time: float
) -> tuple[NDArray, NDArray]:
    """The values and the variances [detector, bin] of `read_track`, for a track in the channels."""
    values = np.zeros((channels.detectors, len(tiling.centres)), complex)
    variance = np.zeros(values.shape)
    for channel in np.flatnonzero(channels.size).tolist():
        own, variances = plain_channel(
            channels, tiling, channel, point, np.array(time * tiling.width)
        )
        passes = (time - point @ tiling.delay[:, channel]) * tiling.width + channels.lead[channel]
        values[:, channel], variance[:, channel] = own, variances[round(passes)]
    return np.add.reduceat(values, bins[:-1], axis=1), np.add.reduceat(variance, bins[:-1], axis=1)
