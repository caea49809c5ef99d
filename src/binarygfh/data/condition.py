"""Whitening, levelling and gating, so that real strain behaves as white Gaussian noise does."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.fft

from binarygfh.data.baseband import Baseband
from binarygfh.data.gating import level_and_gate
from binarygfh.data.noise import NoiseModel
from binarygfh.data.spectrum import (
    FEWEST_FRAMES,
    FRAME,
    median_spectrum,
    noise_curve,
    on_even_seconds,
    periodograms,
    spectrum_frequencies,
    strain_asd,
)
from binarygfh.data.whitening import BLOCK, filtered, impulse_response, passband

__all__ = ["CONTEXT", "condition", "noise_curve"]

CONTEXT = 3 * BLOCK
"""Conditioned samples depend on the raw ones no farther away than this [s]."""


def condition(
    raw: Baseband, band: tuple[float, float], lines: Sequence[tuple[float, float]] = ()
) -> Baseband:
    """White noise of about unit variance in `band` [Hz], in which glitches have become gaps.

    The result begins and ends on even GPS seconds. Its `noise` is what it was divided by, or None
    if nothing is live.
    """
    data = on_even_seconds(raw)
    assert data.live is not None
    rate = round(data.sample_rate)
    start = round(data.start)
    white = np.zeros_like(data.samples)
    live = data.live
    power, centres = periodograms(data)
    shape = passband(data, band)
    block_starts, spectra, gains = [], [], []
    for first in range(start // BLOCK * BLOCK, start + round(data.duration), BLOCK):
        low = max(first - start, 0) * rate
        high = (first - start + BLOCK) * rate
        near = slice(*np.searchsorted(centres, [first - BLOCK, first + 2 * BLOCK]))
        if near.stop - near.start < FEWEST_FRAMES or not live[low:high].any():
            live[low:high] = False
            continue
        spectrum = median_spectrum(power[near])
        impulse = impulse_response(shape / np.sqrt(spectrum))
        lead = min(low, FRAME * rate)
        block = filtered(data.samples[low - lead : high + FRAME * rate], impulse, rate)
        white[low:high] = block[lead:][: len(white[low:high])]
        block_starts.append(first)
        spectra.append(np.fft.fftshift(spectrum))
        gains.append(np.fft.fftshift(np.abs(scipy.fft.fft(impulse)) * (shape > 0)))
    levels = level_and_gate(white, live, rate)
    if not live.any():
        return replace(data, samples=white, live=live, noise=None)

    filled = float(np.mean(shape**2))
    known = np.flatnonzero(np.isfinite(levels))
    noise = NoiseModel(
        frequencies=spectrum_frequencies(data),
        block_starts=np.array(block_starts, float),
        measured=strain_asd(np.array(spectra), rate).astype(np.float32),
        response=(np.array(gains) / strain_asd(np.ones(1), rate)).astype(np.float32),
        start=data.start,
        levels=np.interp(np.arange(len(levels)), known, levels[known]) / filled,
        density=1 / filled,
    )
    return replace(data, samples=white, live=live, noise=noise)
