"""A network's data as the spectra of consecutive blocks, weighted as a matched filter weights them.

The blocks neither overlap nor taper, so the transform is orthonormal and white noise stays white.
Any channel's time series, or the data along any track, can then be cut out cheaply.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from binarygfh.data.baseband import Baseband, widest_band
from binarygfh.physics.chirp import Floats
from binarygfh.statistics.deep.design import DESIGN

BLOCK = DESIGN.block_seconds
WEIGHT_STEP = DESIGN.weight_step

_TYPICAL_PSD = 1e-46  # 1/Hz. It only keeps the weights near 1.
_TYPICAL_FREQUENCY = 100.0  # Hz. Likewise.


class Weights(NamedTuple):
    """The SNR^2 that a signal gathers in a unit of bandwidth, f^(-7/3) / S_n(f, t), to a factor.

    It is the product of a shape for each block and a level for each second, zero in gaps. Running
    sums are stored, so that a mean over any span of frequency or time takes two look-ups.

    Attributes:
        shape: Summed up to each multiple of WEIGHT_STEP; shape (detectors, blocks, steps + 1).
        level: Summed up to each second; shape (detectors, seconds + 1).
        live: The live time [s] up to each second, of the same shape.
    """

    shape: NDArray[np.float64]
    level: NDArray[np.float64]
    live: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Spectra:
    """Noise-weighted spectra. The variance of each value is its weight.

    Attributes:
        detectors: Their names.
        origin: The GPS time at which the first block starts. All other times count from it [s].
        low, high: The frequencies [Hz] of bin 0 and of the end; bins are 1 / BLOCK apart.
        values: The bins of all blocks, one block after another.
        first, size: Where each block lies in `values`; shape (detectors, blocks). A block is short
            or empty where nothing more of it is needed.
        weights: The variance of the values.
    """

    detectors: tuple[str, ...]
    origin: float
    low: float
    high: float
    values: NDArray[np.complex64]
    first: NDArray[np.int64]
    size: NDArray[np.int64]
    weights: Weights

    @property
    def live_time(self) -> float:
        """Of the detector that has the most [s]."""
        return float(self.weights.live[:, -1].max())

    def stretches(self) -> Floats:
        """The (start, end) of each run of seconds with any detector live; shape (runs, 2)."""
        live = np.diff(self.weights.live, axis=1).any(axis=0)
        changes = np.flatnonzero(np.diff(live, prepend=False, append=False))
        return changes.reshape(-1, 2).astype(float)

    def along(self, edges: Floats, times: Floats) -> tuple[Floats, Floats]:
        """The mean weight, and the live fraction, of tracks between consecutive frequencies.

        Args:
            edges: Ascending frequencies [Hz], shape (bins + 1,).
            times: When the tracks pass them, shape (..., bins + 1).

        Returns:
            Two arrays of shape (detectors, ..., bins).
        """
        position = np.clip((edges - self.low) / WEIGHT_STEP, 0, self.weights.shape.shape[2] - 1)
        below = np.minimum(position.astype(int), self.weights.shape.shape[2] - 2)
        middle = (times[..., 1:] + times[..., :-1]) / 2
        block = np.clip(middle // BLOCK, 0, self.first.shape[1] - 1).astype(int)

        def shape_up_to(side: slice) -> Floats:
            lower = self.weights.shape[:, block, below[side]]
            upper = self.weights.shape[:, block, below[side] + 1]
            return lower + (position - below)[side] * (upper - lower)

        def mean_in_time(running: Floats) -> Floats:
            seconds = np.arange(running.shape[1], dtype=float)
            return np.diff([np.interp(times, seconds, own) for own in running]) / np.diff(times)

        gathered = shape_up_to(slice(1, None)) - shape_up_to(slice(None, -1))
        shape = gathered * WEIGHT_STEP / np.diff(edges)
        weight = np.maximum(shape * mean_in_time(self.weights.level), 0)
        return weight, np.clip(mean_in_time(self.weights.live), 0, 1)


def block_spectra(
    data: Mapping[str, Baseband],
    band: tuple[float, float],
    highest: Floats | None = None,
    span: tuple[float, float] = (-np.inf, np.inf),
) -> Spectra:
    """The `Spectra` of conditioned data in `band` [Hz].

    `highest` has rows (GPS time, frequency): only what lies below that curve is kept. Blocks
    outside the GPS `span` are left empty, but keep their weights. Where data have several `parts`,
    they must meet on a multiple of BLOCK, and each must hold what lies below the curve.
    """
    parts = [own.parts for own in data.values()]
    lattice = float(BLOCK) if max(map(len, parts)) > 1 else 2.0
    origin = lattice * math.floor(min(own[0].start for own in parts) / lattice)
    blocks = math.ceil((max(own.start + own.duration for own in data.values()) - origin) / BLOCK)
    starts = origin + BLOCK * np.arange(blocks, dtype=float)
    low = 2.0 * math.floor(band[0] / 2)  # The widest channels then start on a bin.
    high = 2.0 * math.ceil(band[1] / 2)
    frequencies = np.arange(low, high, WEIGHT_STEP) + WEIGHT_STEP / 2
    tops = np.full(blocks, high) if highest is None else np.interp(starts + BLOCK, *highest.T)
    wanted = BLOCK * np.ceil(np.clip(tops, low, high) - low).astype(np.int64)

    live = np.array([_live_fractions(own, starts) for own in data.values()])
    size = wanted * live.any(axis=2) * (starts + BLOCK > span[0]) * (starts < span[1])
    first = np.cumsum(size).reshape(size.shape) - size
    values = np.empty(size.sum(), np.complex64)
    shapes = np.zeros((len(data), blocks, len(frequencies) + 1))
    levels = np.zeros(live.shape)
    for detector, own_parts in enumerate(parts):
        for block, start in enumerate(starts):
            own = next((p for p in own_parts if start < p.start + p.duration), own_parts[-1])
            shape, level = _shape_and_level(own, band, frequencies, start, live[detector, block])
            shapes[detector, block, 1:] = np.cumsum(shape)
            levels[detector, block] = level * live[detector, block]
            if count := size[detector, block]:
                into = values[first[detector, block] :][:count]
                _transform(own, start, low, shape, level, into)
    weights = Weights(shapes, _running_sum(levels), _running_sum(live))
    return Spectra(tuple(data), origin, low, high, values, first, size, weights)


def _running_sum(by_second: Floats) -> Floats:
    return np.pad(np.cumsum(by_second.reshape(len(by_second), -1), axis=1), [(0, 0), (1, 0)])


def _live_fractions(data: Baseband, starts: Floats) -> Floats:
    """Of each second of each block, with shape (blocks, BLOCK)."""
    edges = data.segments().ravel()
    seconds = starts[0] + np.arange(len(starts) * BLOCK + 1)
    if len(edges) == 0:
        return np.zeros((len(starts), BLOCK))
    lengths = np.diff(edges) * (np.arange(len(edges) - 1) % 2 == 0)
    running = np.interp(seconds, edges, np.append(0, np.cumsum(lengths)))
    return np.diff(running).reshape(-1, BLOCK)


def _shape_and_level(
    data: Baseband, band: tuple[float, float], frequencies: Floats, start: float, live: Floats
) -> tuple[Floats, Floats]:
    """One block's weight, as a shape at `frequencies` and a level in each second.

    Above the band of earlier data, which no track meets, the noise is taken to stay as at its top.
    The weight of a whole track is then about the same in all blocks.
    """
    top = widest_band(band[0], data.sample_rate)[1]

    def weight(at: Floats, gps_times: Floats) -> Floats:
        held, noise = np.minimum(at, top), data.noise
        psd = _TYPICAL_PSD if noise is None else noise.psd_at(held, gps_times[:, None])
        falling = (at / _TYPICAL_FREQUENCY) ** (-7 / 3) * (at >= band[0]) * (at <= band[1])
        return np.broadcast_to(falling * _TYPICAL_PSD / psd, (len(gps_times), len(at)))

    times, level_frequencies = DESIGN.noise_samples
    samples = np.geomspace(*band, level_frequencies + 2)[1:-1]
    seconds = start + np.arange(BLOCK) + 0.5
    level = weight(samples, seconds) @ samples / samples.sum()
    usable = np.flatnonzero(live) if live.any() else np.arange(BLOCK)
    chosen = usable[(2 * np.arange(times) + 1) * len(usable) // (2 * times)]
    shape = weight(frequencies, seconds[chosen]).sum(axis=0) / max(level[chosen].sum(), 1e-300)
    return shape, level


def _transform(
    data: Baseband, start: float, low: float, shape: Floats, level: Floats, into: NDArray
) -> None:
    """Write the first bins of one block's weighted spectrum `into` an array."""
    samples = data.crop(start, BLOCK).samples
    density = 1.0 if data.noise is None else data.noise.density
    by_second = samples.view(np.float32).reshape(BLOCK, -1)
    by_second *= np.sqrt(level / density).astype(np.float32)[:, None]
    spectrum = scipy.fft.fft(samples, norm="ortho", overwrite_x=True)
    lowest = round((low - data.centre) * BLOCK)
    spectrum = np.roll(spectrum, -lowest)[: len(into)]
    assert len(spectrum) == len(into), "the data's band is too narrow"
    by_step = spectrum.view(np.float32).reshape(-1, 2 * round(BLOCK * WEIGHT_STEP))
    gain = np.sqrt(shape[: len(by_step)]).astype(np.float32)
    np.multiply(by_step, gain[:, None], out=into.view(np.float32).reshape(by_step.shape))
