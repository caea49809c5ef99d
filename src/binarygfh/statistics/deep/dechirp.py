"""The coherent step: the power of each sub-band against time, with the chirp removed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from binarygfh.compiled import kernel
from binarygfh.data.baseband import Baseband
from binarygfh.statistics.deep.bank import Tier

OVERSAMPLING = 2
"""Samples of a sub-band's power in the time that the sub-band resolves."""

_CHIRP_STEP = 3.0  # Between trial chirps: time in the sub-band times its width. It loses 4%.


@dataclass(frozen=True, eq=False)
class SubbandPowers:
    """Power [trial chirp, time] of every sub-band, and where each template reads it.

    Sample i is the power of a signal that is halfway through its stay in the sub-band at
    `start + i * step`. It is stored as `scale` times (power + 1 - live share of that stay), so its
    mean in noise is `scale` whatever the gaps. `live_time[i]` counts the live samples before i.
    """

    power: NDArray[np.uint16]
    scale: float
    start: float
    step: float
    trial: NDArray[np.int64]
    delay: NDArray[np.int64]
    half_stay: NDArray[np.int64]
    live_time: NDArray[np.float32]


def dechirp(
    data: Baseband, tier: Tier, lines: Sequence[tuple[float, float]], scale: float, margin: int
) -> SubbandPowers:
    """Dechirp whitened `data`. `margin` samples of plain `scale` are added at either end."""
    stays = -np.diff(tier.delays, axis=1)
    step, pad = 1 / (OVERSAMPLING * tier.width), stays.max() / 2 + 8 / tier.width
    size = scipy.fft.next_fast_len(len(data.samples) + math.ceil(2 * pad * data.sample_rate))
    spectrum, span = scipy.fft.fft(data.samples, size), size / data.sample_rate
    points = scipy.fft.next_fast_len(math.ceil(span / step), real=True)
    step = span / points
    lead = math.floor(pad / step)

    live = np.ones(len(data.samples), bool) if data.live is None else data.live
    edges = (np.arange(points + 1) - lead - 0.5) * step * data.sample_rate
    running = np.append(0, np.cumsum(live, dtype=np.int32))
    live_time = running[np.clip(np.rint(edges).astype(int), 0, len(live))]
    live_time = (live_time / (step * data.sample_rate)).astype(np.float32)

    shortest, ranges = stays.min(axis=0), np.ptp(stays, axis=0)
    counts = np.floor(ranges * tier.width / _CHIRP_STEP).astype(int) + 1
    spacing, firsts = np.maximum(ranges, 1e-12) / counts, np.cumsum(counts) - counts
    trial = firsts + np.minimum(((stays - shortest) / spacing).astype(int), counts - 1)
    power = np.full((counts.sum(), points + 2 * margin), round(scale), np.uint16)
    half_stay = np.zeros(counts.sum(), np.int64)

    bounds = np.ceil((tier.edges - data.centre) * span).astype(int)
    for band, (first, count) in enumerate(zip(firsts, counts, strict=True)):
        bins = np.arange(bounds[band], bounds[band + 1])
        f, values = data.centre + bins / span, spectrum[bins]
        for low, high in lines:
            if low <= f[-1] and high >= f[0]:
                values[(f >= low) & (f <= high)] = 0
        energy = float(np.vdot(values, values).real)
        if np.count_nonzero(values) < len(values) / 4 or energy == 0:
            trial[:, band] = -1
            continue
        values *= np.float32(np.sqrt(scale * live_time[-1] / points / energy))
        trials = shortest[band] + spacing[band] * (np.arange(count) + 0.5)
        half_stay[first : first + count] = np.rint(trials / (2 * step))
        shape = _chirp_phase(f, tier.edges[band], tier.edges[band + 1])
        values *= phasor(trials[0] * shape - 2 * np.pi * (f - f[0]) * lead * step)
        turn, series = phasor(spacing[band] * shape), np.empty((min(count, 8), points), "c8")
        for row in range(first, first + count, len(series)):
            rows = slice(row, min(row + len(series), first + count))
            block = series[: rows.stop - row]
            _next_trials(values, turn, block)
            block = scipy.fft.ifft(block, norm="forward", overwrite_x=True)
            _store(block, live_time, half_stay[rows], np.float32(scale), margin, power[rows])
    delay = (tier.delays[:, 1:] + tier.delays[:, :-1]) / (2 * step)
    start = data.start - lead * step
    return SubbandPowers(
        power, scale, start, step, trial, np.rint(delay).astype(np.int64), half_stay, live_time
    )


def _chirp_phase(f: NDArray, low: float, high: float) -> NDArray:
    """The phase that gathers, at the middle of its stay, a chirp that stays for one second."""
    first, last = low ** (-8 / 3), high ** (-8 / 3)
    integral = (first + last) / 2 * (f - low) + 3 / 5 * (f ** (-5 / 3) - low ** (-5 / 3))
    return 2 * np.pi * integral / (first - last)


def phasor(phase: NDArray) -> NDArray[np.complex64]:
    """exp(i phase) in single precision, for phases of any size."""
    turns = phase / (2 * np.pi)
    angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return np.cos(angle) + np.complex64(1j) * np.sin(angle)


@kernel
def _next_trials(values: NDArray, turn: NDArray, block: NDArray) -> None:
    for row in block:
        row[len(values) :] = 0
        for i in range(len(values)):
            row[i] = values[i]
            values[i] *= turn[i]


@kernel
def _store(
    series: NDArray, live: NDArray, half_stay: NDArray, scale: np.float32, margin: int, out: NDArray
) -> None:
    points = series.shape[1]
    for row in range(len(series)):
        half, z, into = half_stay[row], series[row], out[row, margin:]
        padded = np.empty(points + 2 * half + 1, np.float32)
        padded[:half], padded[half : half + points + 1] = 0, live
        padded[half + points + 1 :] = live[-1]
        after, per_sample = padded[2 * half + 1 :], scale / np.float32(2 * half + 1)
        for i in range(points):
            dead = scale - (after[i] - padded[i]) * per_sample + np.float32(0.5)
            value = z[i].real * z[i].real + z[i].imag * z[i].imag + dead
            into[i] = np.uint16(np.int32(min(value, np.float32(65535))))
