"""Narrow channels of the data, with trial chirps removed: what every later sum is made of.

Within a narrow channel a template is only a time of passage, a phase and a dwell, 1 / (df/dt). So a
few trial dwells serve many templates, and a template's matched filter is a sum of one sample from
each channel.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from binarygfh.kernels.lanes import SHORT, WIDE
from binarygfh.physics.chirp import Floats
from binarygfh.statistics.deep.bank import Geometry
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.kernels.channels import (
    TIME_PHASES,
    gather_blocks,
    mean_weights,
    remove_chirps,
)
from binarygfh.statistics.deep.spectra import BLOCK, WEIGHT_STEP, Spectra

Integers = NDArray[np.int64]

SPARE_SAMPLES = 32
"""At each end of a channel: for the filters' tails, of which 0.3% of the power lie beyond."""

# Channels have these lengths, so that their FFTs are quick and many share one. With a higher power
# of two in them, neighbouring channels would compete for the same lines of the cache.
_SIZES = 8 * np.unique([3**a * 5**b * 7**c for a, b, c in np.ndindex(8, 6, 2)])
_IN_THE_CACHE = 2**16  # Samples that are worked on at once.


class Workspace:
    """Buffers that are used again and again, since fresh memory costs as much as the sums."""

    def __init__(self) -> None:
        self._buffers: dict[str, NDArray] = {}

    def take(self, name: str, size: int, dtype: type) -> NDArray:
        """A buffer of `size` elements, with whatever it held before.

        Vectors overshoot the end of a row, so more follow. What is read there is never used.
        """
        size += 4 * WIDE
        if len(self._buffers.get(name, ())) < size:
            self._buffers[name] = np.zeros(size + size // 4, dtype)
        return self._buffers[name][:size]


class Tiling(NamedTuple):
    """Adjacent channels of one `width` [Hz], and what a sub-bank's axes do at their `centres` [Hz].

    Attributes:
        phase, delay, dwell: Of a unit on each axis [axis, channel], padded to whole vectors.
        least_dwell, dwell_step: A channel's trial n serves the n-th step of dwell from the least.
    """

    width: float
    centres: Floats
    phase: Floats
    delay: Floats
    dwell: Floats
    least_dwell: Floats
    dwell_step: Floats

    @classmethod
    def of(cls, geometry: Geometry, width: float) -> "Tiling":
        """The channels, on multiples of `width`, that cover a region's band."""
        low, high = geometry.region.band
        centres = width * (np.arange(math.floor(low / width), math.ceil(high / width)) + 0.5)
        axes = geometry.axes
        padded = np.pad(centres, (0, -len(centres) % SHORT), mode="edge")
        dwells = np.concatenate(geometry.outline) @ axes.dwell(centres)
        span = np.ptp(dwells, axis=0) + 1e-9
        step = span / np.ceil(span * width**2 / DESIGN.dwell_step)
        # Templates beyond the outline get further trials, which need be no closer than this.
        wider = np.maximum(step, DESIGN.dwell_step / width**2 / 2)
        least = dwells.min(axis=0) - (wider - step) / 2
        bases = axes.phase(padded), axes.delay(padded), axes.dwell(padded)
        return cls(width, centres, *bases, least, wider)


class Channels(NamedTuple):
    """The dechirped channels that some templates need for a span of time.

    Sample i of time phase q belongs to a signal that passes the channel's centre
    (i + q / TIME_PHASES - lead) / width seconds after the span's start.

    Attributes:
        samples: From `first[c]` on, channel c's are [trial, detector, time phase, `size[c]`].
        variance: From `first_variance[c]` on, channel c's are [`size[c]`, detector].
        size: Zero for a channel without data.
        least_dwell, trials: Those of the `Tiling`'s trials that are held.
    """

    detectors: int
    samples: NDArray[np.complex64]
    variance: NDArray[np.float32]
    first: Integers
    first_variance: Integers
    size: Integers
    lead: Integers
    least_dwell: Floats
    trials: Integers


def dechirped_channels(
    spectra: Spectra, tiling: Tiling, points: Floats, span: tuple[int, int], workspace: Workspace
) -> Channels:
    """The channels for the templates within the hull of `points`, during a `span` [samples]."""
    width = tiling.width
    count = len(tiling.centres)
    probes = np.geomspace(1, count, 12).astype(int) - 1
    probed = points @ np.hstack([tiling.delay[:, probes], tiling.dwell[:, probes]])
    outermost = points[np.unique([probed.argmin(axis=0), probed.argmax(axis=0)])]
    delays = outermost @ tiling.delay[:, :count] * width  # In samples.
    dwells = outermost @ tiling.dwell[:, :count]
    steps = np.floor((dwells - tiling.least_dwell) / tiling.dwell_step).astype(np.int64)
    trials = np.ptp(steps, axis=0) + 1
    # A filter reaches half the signal's stay to either side; more on the side of low frequencies.
    spare = 0.52 * dwells.max(axis=0) * width**2 + SPARE_SAMPLES
    lead = np.ceil(delays.max(axis=0) + spare).astype(np.int64)
    needed = span[1] - span[0] + lead - delays.min(axis=0) + spare
    size = _SIZES[np.searchsorted(_SIZES, needed)]

    starts = span[0] - lead
    live = spectra.weights.live
    seconds = np.clip([starts / width, (starts + needed) / width + 1], 0, live.shape[1] - 1)
    size *= np.diff(live[:, seconds.astype(int)], axis=1).any(axis=(0, 1))

    detectors = len(spectra.detectors)
    order = np.argsort(size, kind="stable")
    first, total = _places(size * trials * detectors * TIME_PHASES, order)
    first_variance, total_variance = _places(size * detectors, order)
    channels = Channels(
        detectors=detectors,
        samples=workspace.take("samples", total, np.complex64),
        variance=workspace.take("variance", total_variance, np.float32),
        first=first,
        first_variance=first_variance,
        size=size,
        lead=lead,
        least_dwell=tiling.least_dwell + steps.min(axis=0) * tiling.dwell_step,
        trials=trials,
    )
    for length in np.unique(size[size > 0]):
        alike = np.flatnonzero(size == length)
        batches = min(1 + len(alike) * length // _IN_THE_CACHE, len(alike))
        for chosen in np.array_split(alike, batches):
            _dechirp(spectra, tiling, channels, chosen, starts[chosen])
        _fill_variance(spectra, tiling, channels, alike, starts[alike])
    return channels


def _places(lengths: Integers, order: Integers) -> tuple[Integers, int]:
    """Where pieces start if they are laid end to end in this `order`, and their total length."""
    first = np.empty_like(lengths)
    first[order] = np.cumsum(lengths[order]) - lengths[order]
    return first, int(lengths.sum())


def _series(
    spectra: Spectra, tiling: Tiling, chosen: Integers, starts: Integers, size: int
) -> NDArray:
    """The `chosen` channels' time series [detector, channel, sample], from `starts` on."""
    per_block = round(BLOCK * tiling.width)
    blocks, skipped = np.divmod(starts, per_block)
    bins = np.rint((tiling.centres[chosen] - tiling.width / 2 - spectra.low) * BLOCK).astype(
        np.int64
    )
    count = math.ceil((skipped.max() + size) / per_block)
    pieces = np.empty((len(spectra.detectors), len(chosen), count, per_block), np.complex64)
    gather_blocks(spectra.values, spectra.first, spectra.size, bins, blocks, pieces)
    series = scipy.fft.ifft(pieces, norm="ortho", overwrite_x=True).reshape(*pieces.shape[:2], -1)
    windows = np.lib.stride_tricks.sliding_window_view(series, size, axis=2)
    return np.ascontiguousarray(windows[:, np.arange(len(chosen)), skipped])


def _dechirp(
    spectra: Spectra, tiling: Tiling, channels: Channels, chosen: Integers, starts: Integers
) -> None:
    """Fill in the samples of the `chosen` channels, which have one size and lie together."""
    size = int(channels.size[chosen[0]])
    spectrum = scipy.fft.fft(_series(spectra, tiling, chosen, starts, size), overwrite_x=True)
    trials = channels.trials[chosen]
    place = np.repeat(np.arange(len(chosen)), trials)
    trial = np.arange(len(place)) - (np.cumsum(trials) - trials)[place]
    channel = chosen[place]
    dwell = channels.least_dwell[channel] + (trial + 0.5) * tiling.dwell_step[channel]

    shape = (len(place), channels.detectors, TIME_PHASES, size)
    rows = channels.samples[channels.first[chosen[0]] :][: math.prod(shape)].reshape(shape)
    batch = max(_IN_THE_CACHE // rows[0].size, 1)
    for row in range(0, len(rows), batch):
        own = slice(row, row + batch)
        centres = tiling.centres[channel[own]]
        remove_chirps(spectrum, place[own], centres, dwell[own], tiling.width, rows[own])
        series = scipy.fft.ifft(rows[own], overwrite_x=True)
        if not np.may_share_memory(series, rows):
            rows[own] = series


def _fill_variance(
    spectra: Spectra, tiling: Tiling, channels: Channels, chosen: Integers, starts: Integers
) -> None:
    """The weight of the data that each sample gathers, for the middle trial dwell."""
    shape = (len(chosen), int(channels.size[chosen[0]]), channels.detectors)
    variance = channels.variance[channels.first_variance[chosen[0]] :][: math.prod(shape)]
    dwell = channels.least_dwell + tiling.dwell_step * channels.trials / 2
    stays = np.hypot(dwell[chosen] * tiling.width, 1 / tiling.width)
    edges = tiling.centres[chosen, None] + np.array([-0.5, 0.5]) * tiling.width
    steps = np.rint((edges - spectra.low) / WEIGHT_STEP).astype(np.int64)
    windows = np.column_stack([starts / tiling.width, stays])
    weights = spectra.weights
    interval = 1 / tiling.width
    mean_weights(weights.level, weights.shape, steps, windows, interval, variance.reshape(shape))
