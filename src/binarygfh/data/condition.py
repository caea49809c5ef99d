"""Removing lines, whitening, levelling and gating: real strain made to behave as white noise does.

The data pass a block at a time, on a lattice of GPS times, so that only the result is held whole.
"""

import math
import zlib
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from binarygfh.data.baseband import Baseband, cut_out
from binarygfh.data.block_store import digest_of, stored_or_made
from binarygfh.data.gaps import TOO_SHORT, Gap, joined
from binarygfh.data.gating import level_and_gate
from binarygfh.data.line_removal import subtract_lines, unit_noise
from binarygfh.data.lines import WIDEST_FITTED, Lines, covered_fraction, during, line_table, merged
from binarygfh.data.noise import NoiseModel
from binarygfh.data.scattering import gate_arches
from binarygfh.data.spectrum import (
    FEWEST_FRAMES,
    FRAME,
    broadband_power,
    median_spectrum,
    noise_curve,
    on_even_seconds,
    periodograms,
    spectrum_frequencies,
    strain_asd,
)
from binarygfh.data.whitening import (
    BLOCK,
    FLAT_MARGIN,
    filtered,
    hollow_bins,
    impulse_response,
    passband,
)

__all__ = ["CONTEXT", "condition", "noise_curve", "without_lines"]

CONTEXT = 600
"""Conditioned samples depend on the raw ones no farther away than this [s]: on two blocks, the
margin of the fit of lines, and the reach of the noise level."""

_FIT_MARGIN = 68  # s on either side of a block that its lines are fitted on: 384 s in all.
_EMPTY_ENDS = 1.0  # Hz at either end of a baseband that hold nothing.


@dataclass(frozen=True, eq=False)
class _Block:
    """`BLOCK` s of raw data without their narrow lines, and `FRAME` s more on either side.

    `power` are the periodograms centred in the block. `refill` and `removed` are as in `Cleaned`.
    """

    data: Baseband
    power: NDArray[np.float32]
    refill: NDArray[np.complex64] | None
    removed: Lines


class _Listed(NamedTuple):
    """The disjoint [low, high] edges [Hz] of a block's lines, up to `WIDEST_FITTED` and beyond."""

    narrow: NDArray[np.float64]
    wide: NDArray[np.float64]


class _Whitened(NamedTuple):
    """The white `samples` of a `_Block`, with the noise `spectrum` and the `gain` by FFT bin."""

    samples: NDArray[np.complex64]
    spectrum: NDArray[np.float32]
    gain: NDArray[np.float64]


def condition(raw: Baseband, band: tuple[float, float], lines: Lines = ()) -> Baseband:
    """White noise of unit variance, with any signal, in which glitches have become gaps.

    Args:
        raw: The baseband of `band`, as `load` or a simulation gives it.
        band: The frequencies [Hz] to make white.
        lines: The lines to remove. Gaussian noise takes their place. One that has GPS times is
            removed from each block that those reach into.

    Returns:
        Data that begin and end on even GPS seconds. Their `gaps` are those of `raw` and the
        glitches. Their `noise` is what they were divided by, or None if nothing is live.
    """
    white = on_even_seconds(raw)
    assert white.live is not None
    rate = round(white.sample_rate)
    start = round(white.start)
    table = line_table(lines)
    shape = passband(white, band)

    @lru_cache(maxsize=3)
    def block_at(time: int) -> _Block:
        return _block_without_lines(raw, time, _lines_in_block(table, raw, time).narrow)

    def whiten(first: int) -> _Whitened | None:
        """None if the block and its neighbours hold too little to measure the noise."""
        power = np.concatenate([block_at(first + step).power for step in (-BLOCK, 0, BLOCK)])
        if len(power) < FEWEST_FRAMES:
            return None
        wide = _lines_in_block(table, raw, first).wide
        return _whiten(block_at(first), median_spectrum(power), shape, wide)

    @lru_cache(maxsize=3)
    def digest_at(time: int) -> str:
        """Of all that `block_at(time)` depends on."""
        near = raw.crop(time - _FIT_MARGIN, BLOCK + 2 * _FIT_MARGIN)
        edges = [own.tolist() for own in _lines_in_block(table, raw, time)]
        return digest_of([time, raw.sample_rate, raw.centre, edges, near.samples, near.live])

    def inputs(first: int) -> list[object]:
        """All that `whiten(first)` depends on."""
        return [band, *(digest_at(first + step) for step in (-BLOCK, 0, BLOCK))]

    gaps = list(raw.gaps)
    block_starts, spectra, gains = [], [], []
    for first in range(start // BLOCK * BLOCK, start + round(white.duration), BLOCK):
        own = slice(max(first - start, 0) * rate, (first - start + BLOCK) * rate)
        if not white.live[own].any():
            white.samples[own] = 0
            continue
        arrays = stored_or_made(partial(inputs, first), partial(whiten, first))
        if arrays is None:
            gaps += cut_out(white, Gap(first, first + BLOCK, TOO_SHORT))
            continue
        block = _Whitened(*arrays)
        skipped = (FRAME + max(start - first, 0)) * rate
        white.samples[own] = block.samples[skipped:][: len(white.live[own])] * white.live[own]
        block_starts.append(first)
        spectra.append(np.fft.fftshift(strain_asd(block.spectrum, rate)).astype(np.float32))
        gains.append(np.fft.fftshift(block.gain / strain_asd(np.ones(1), rate)).astype(np.float32))

    filled = float(np.mean(shape**2))  # The part of the baseband that holds noise.
    broadband = broadband_power(white, band[0] - FLAT_MARGIN, band[1] + FLAT_MARGIN)
    levels, gated = level_and_gate(white, filled * broadband, filled * rate)
    gated += gate_arches(white, filled * rate)
    noise = None
    if white.live.any():
        known = np.flatnonzero(np.isfinite(levels))
        noise = NoiseModel(
            frequencies=spectrum_frequencies(white),
            block_starts=np.array(block_starts, float),
            measured=np.array(spectra),
            response=np.array(gains),
            start=white.start,
            levels=np.interp(np.arange(len(levels)), known, levels[known]) / filled,
            density=1 / filled,
        )
    return replace(white, gaps=joined(gaps + gated), noise=noise)


def without_lines(raw: Baseband, lines: Lines) -> Baseband:
    """`raw` less the narrow `lines` that `condition` would subtract; itself if none is listed."""
    table = line_table(lines)
    firsts = range(int(raw.start // BLOCK) * BLOCK, math.ceil(raw.start + raw.duration), BLOCK)
    narrow = {first: _lines_in_block(table, raw, first).narrow for first in firsts}
    if not any(map(len, narrow.values())):
        return raw
    samples = raw.samples.copy()
    rate = round(raw.sample_rate)
    for first in firsts:
        block = _block_without_lines(raw, first, narrow[first]).data
        offset = round((first - raw.start) * rate)
        own = samples[max(offset, 0) : offset + BLOCK * rate]
        own[:] = block.samples[FRAME * rate + max(-offset, 0) :][: len(own)]
    return replace(raw, samples=samples)


def _lines_in_block(lines: Lines, data: Baseband, start: int) -> _Listed:
    """The lines of the block from GPS `start` on, as far as `data` hold their frequencies."""
    low = data.centre - data.sample_rate / 2 + _EMPTY_ENDS
    high = data.centre + data.sample_rate / 2 - _EMPTY_ENDS
    listed = merged(during(lines, start, start + BLOCK))
    listed = listed[(listed[:, 1] > low) & (listed[:, 0] < high)].clip(low, high)
    is_narrow = listed[:, 1] - listed[:, 0] <= WIDEST_FITTED
    return _Listed(listed[is_narrow], listed[~is_narrow])


def _block_without_lines(raw: Baseband, start: int, lines: NDArray[np.float64]) -> _Block:
    """The block from GPS `start` on, less those of the narrow `lines` that it shows."""
    data = raw.crop(start - FRAME, BLOCK + 2 * FRAME)
    refill = None
    removed: Lines = ()
    if len(lines) and data.samples.any():
        stretch = raw.crop(start - _FIT_MARGIN, BLOCK + 2 * _FIT_MARGIN)
        if cleaned := subtract_lines(stretch, lines, _seed(stretch)):
            margin = round((_FIT_MARGIN - FRAME) * raw.sample_rate)
            data = replace(data, samples=cleaned.samples[margin:-margin])
            refill = cleaned.refill[margin:-margin]
            removed = cleaned.removed
    power, centres = periodograms(data)
    return _Block(data, power[(centres >= start) & (centres < start + BLOCK)], refill, removed)


def _whiten(block: _Block, spectrum: NDArray, shape: NDArray, wide_lines: Lines) -> _Whitened:
    """Filter a block whose noise has `spectrum` to the amplitude `shape`, both by FFT bin.

    The filter stops `wide_lines` and hollow bins. Gaussian noise fills in for all that is removed.
    """
    rate = round(block.data.sample_rate)
    frequencies = np.fft.ifftshift(spectrum_frequencies(block.data))
    bin_edges = frequencies - 0.5 / FRAME, frequencies + 0.5 / FRAME
    hollow = hollow_bins(spectrum, shape > 0, rate)
    if hollow.any():
        spectrum = np.where(hollow, spectrum[shape > 0].max(), spectrum)
    # The filter blurs a gain over its neighbouring bins, so those are stopped too.
    stopped = hollow | (covered_fraction(wide_lines, *bin_edges) > 0)
    stopped |= np.roll(stopped, 1) | np.roll(stopped, -1)

    impulse = impulse_response(shape * ~stopped / np.sqrt(spectrum))
    samples = filtered(block.data.samples, impulse, rate)
    if stopped.any():
        noise = unit_noise(_seed(block.data), len(block.data.samples))
        samples += filtered(noise, _complement(shape, stopped), rate)
    if block.refill is not None:
        samples += filtered(block.refill, impulse_response(shape), rate)

    gain = np.abs(scipy.fft.fft(impulse)) * (shape > 0) * ~stopped
    return _Whitened(samples, spectrum, gain * (1 - covered_fraction(block.removed, *bin_edges)))


def _complement(shape: NDArray, stopped: NDArray[np.bool_]) -> NDArray[np.complex128]:
    """The filter that passes the noise power which is missing from `shape` for `stopped` bins."""
    passed = np.abs(scipy.fft.fft(impulse_response(shape * ~stopped)))
    whole = np.abs(scipy.fft.fft(impulse_response(shape)))
    return scipy.fft.ifft(np.sqrt(np.maximum(whole**2 - passed**2, 0)))


def _seed(data: Baseband) -> int:
    """A seed that the samples themselves set: the same in every run, and not in two detectors."""
    return zlib.crc32(data.samples.tobytes())
