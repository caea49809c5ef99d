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

from binarygfh.kernels.lanes import WIDE
from binarygfh.physics.chirp import Floats
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.kernels.channels import (
    TIME_PHASES,
    gather_blocks,
    remove_chirps,
    window_means,
)
from binarygfh.statistics.deep.spectra import BLOCK, WEIGHT_STEP, Spectra
from binarygfh.statistics.deep.templates import delay_basis, dwell_basis, phase_basis

Integers = NDArray[np.int64]


_SPARE_SAMPLES = 12  # At each end: for the filters' tails, and for templates that are refined.
_SIZE_STEP = 256  # Channels' lengths are rounded up to this, so that many share an FFT.


class Tiling(NamedTuple):
    """Adjacent channels of one `width` [Hz], and the phase's terms at their `centres` [Hz].

    The three bases have shape (terms, channels).
    """

    width: float
    centres: Floats
    phase: Floats
    delay: Floats
    dwell: Floats

    @classmethod
    def covering(cls, low: float, high: float, width: float) -> "Tiling":
        """The channels, on multiples of `width`, that cover the band from `low` to `high`."""
        centres = width * (np.arange(math.floor(low / width), math.ceil(high / width)) + 0.5)
        return cls(width, centres, phase_basis(centres), delay_basis(centres), dwell_basis(centres))


class Channels(NamedTuple):
    """The dechirped channels that some templates need for a span of coalescence times.

    Sample i of time phase q belongs to a signal that passes the channel's centre
    (i + q / TIME_PHASES - lead) / width seconds after the span's start.

    Attributes:
        samples: From `first[c]` on, channel c's are [trial, detector, time phase, `size[c]`].
        variance: From `first_variance[c]` on, channel c's are [detector, `size[c]`].
        size: Zero for a channel without data.
        least_dwell, dwell_step, trials: Trial n of a channel serves the n-th step of dwell.
    """

    detectors: int
    samples: NDArray[np.complex64]
    variance: NDArray[np.float32]
    first: Integers
    first_variance: Integers
    size: Integers
    lead: Integers
    least_dwell: Floats
    dwell_step: Floats
    trials: Integers


def dechirped_channels(
    spectra: Spectra, tiling: Tiling, extremes: Floats, start: float, count: int
) -> Channels:
    """The channels for `count` coalescence times, 1 / width apart from `start`.

    Args:
        spectra: The data.
        tiling: The channels.
        extremes: The coefficients of templates whose delays and dwells bracket all the others'.
        start: A multiple of 1 / width.
        count: The span's length, in samples.
    """
    width = tiling.width
    delays = extremes @ tiling.delay * width  # In samples.
    dwells = extremes @ tiling.dwell
    dwell_range = np.maximum(np.ptp(dwells, axis=0), 1e-9)
    trials = np.floor(dwell_range * width**2 / DESIGN.dwell_step).astype(np.int64) + 1
    # A filter reaches half the signal's stay to either side; more on the side of low frequencies.
    spare = 0.52 * dwells.max(axis=0) * width**2 + _SPARE_SAMPLES
    lead = np.ceil(delays.max(axis=0) + spare).astype(np.int64)
    needed = count + lead - delays.min(axis=0) + spare
    size = _SIZE_STEP * np.ceil(needed / _SIZE_STEP).astype(np.int64)
    size = np.array([scipy.fft.next_fast_len(n, real=True) for n in size.tolist()])

    starts = start - lead / width
    live = spectra.weights.live.sum(axis=0)
    seconds = np.arange(len(live))
    size *= np.interp(starts + needed / width, seconds, live) > np.interp(starts, seconds, live)

    detectors = len(spectra.detectors)
    order = np.argsort(size, kind="stable")
    first, total = _places(size * trials * detectors * TIME_PHASES, order)
    first_variance, total_variance = _places(size * detectors, order)
    channels = Channels(
        detectors=detectors,
        # Vectors overshoot the end of a row. What they read there is never used.
        samples=np.zeros(total + 4 * WIDE, np.complex64),
        variance=np.zeros(total_variance + 4 * WIDE, np.float32),
        first=first,
        first_variance=first_variance,
        size=size,
        lead=lead,
        least_dwell=dwells.min(axis=0),
        dwell_step=dwell_range / trials,
        trials=trials,
    )
    for length in np.unique(size[size > 0]):
        alike = np.flatnonzero(size == length)
        _dechirp(spectra, tiling, channels, alike, starts[alike])
        _fill_variance(spectra, tiling, channels, alike, starts[alike])
    return channels


def _places(lengths: Integers, order: Integers) -> tuple[Integers, int]:
    """Where pieces start if they are laid end to end in this `order`, and their total length."""
    first = np.empty_like(lengths)
    first[order] = np.cumsum(lengths[order]) - lengths[order]
    return first, int(lengths.sum())


def _series(
    spectra: Spectra, tiling: Tiling, chosen: Integers, starts: Floats, size: int
) -> NDArray:
    """The `chosen` channels' time series [detector, channel, sample], from `starts` on."""
    per_block = round(BLOCK * tiling.width)
    blocks, skipped = np.divmod(np.rint(starts * tiling.width).astype(np.int64), per_block)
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
    spectra: Spectra, tiling: Tiling, channels: Channels, chosen: Integers, starts: Floats
) -> None:
    """Fill in the samples of the `chosen` channels, which have one size and lie together."""
    size = int(channels.size[chosen[0]])
    spectrum = scipy.fft.fft(_series(spectra, tiling, chosen, starts, size), overwrite_x=True)
    trials = channels.trials[chosen]
    place = np.repeat(np.arange(len(chosen)), trials)
    trial = np.arange(len(place)) - (np.cumsum(trials) - trials)[place]
    channel = chosen[place]
    dwell = channels.least_dwell[channel] + (trial + 0.5) * channels.dwell_step[channel]

    shape = (len(place), channels.detectors, TIME_PHASES, size)
    rows = channels.samples[channels.first[chosen[0]] :][: math.prod(shape)].reshape(shape)
    batch = max(2**16 // rows[0].size, 1)  # Rows that stay in the cache until their FFT.
    for row in range(0, len(rows), batch):
        own = slice(row, row + batch)
        centres = tiling.centres[channel[own]]
        remove_chirps(spectrum, place[own], centres, dwell[own], tiling.width, rows[own])
        rows[own] = scipy.fft.ifft(rows[own], overwrite_x=True)


def _fill_variance(
    spectra: Spectra, tiling: Tiling, channels: Channels, chosen: Integers, starts: Floats
) -> None:
    """The weight of the data that each sample gathers, for the middle trial dwell."""
    shape = (len(chosen), channels.detectors, int(channels.size[chosen[0]]))
    variance = channels.variance[channels.first_variance[chosen[0]] :][: math.prod(shape)]
    variance = variance.reshape(shape)
    dwell = channels.least_dwell + channels.dwell_step * channels.trials / 2
    stay = np.hypot(dwell[chosen] * tiling.width, 1 / tiling.width)
    window_means(spectra.weights.level, starts, stay, 1 / tiling.width, variance)

    steps = round(tiling.width / WEIGHT_STEP)
    lowest = np.rint((tiling.centres[chosen] - spectra.low) / WEIGHT_STEP - steps / 2).astype(int)
    running = spectra.weights.shape
    by_block = (running[:, :, lowest + steps] - running[:, :, lowest]) / steps
    per_block = round(BLOCK * tiling.width)
    first_samples = np.rint(starts * tiling.width).astype(int)
    for rows, weights, sample in zip(variance, by_block.T, first_samples.tolist(), strict=True):
        block, skipped = divmod(sample, per_block)
        blocks = np.arange(block, block + shape[2] // per_block + 2)
        own = weights.take(blocks, axis=0, mode="clip").T.astype(np.float32)
        rows *= np.repeat(own, per_block, axis=1)[:, skipped : skipped + shape[2]]
