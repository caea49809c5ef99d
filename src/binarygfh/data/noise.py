"""The noise that conditioning divided a detector's data by, as it changes with time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from binarygfh.physics.noise_curve import NoiseCurve


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """A spectrum for each block of time, multiplied by a level for each second.

    Strain Re(h(t) exp(2 pi i centre t)) near the frequency f is in the conditioned samples as

        s(t) = h(t) * sqrt(density / (2 * sample_rate * psd_at(f, t)))

    and its optimal SNR is sqrt(2 * sum |s|^2 / density).

    Attributes:
        frequencies: Evenly spaced and ascending [Hz], shape (frequencies,).
        block_starts: The GPS time at which each block with data begins, shape (blocks,).
        measured: The one-sided ASD [Hz^-1/2] of each block, shape (blocks, frequencies).
        response: The whitening filter's gain as an inverse ASD [Hz^1/2], of the same shape. It is
            about 1 / `measured` in the band, and zero beyond it and on removed lines.
        start: The GPS time at which `levels` begin.
        levels: The PSD in each second over that of its block, shape (seconds,).
        density: The mean power in the band of a unitary FFT of the conditioned noise. It is a
            little above 1, since the noise has unit variance but does not fill the baseband.
    """

    frequencies: NDArray[np.float64]
    block_starts: NDArray[np.float64]
    measured: NDArray[np.float32]
    response: NDArray[np.float32]
    start: float
    levels: NDArray[np.float64]
    density: float

    def psd_at(self, frequencies: ArrayLike, gps_times: ArrayLike) -> NDArray[np.float64]:
        """The one-sided PSD [1/Hz] that the data at `frequencies` [Hz] and `gps_times` were
        divided by. The two broadcast against each other.

        It is huge or infinite on removed lines and outside the band. In a gap it has the value of
        data nearby: whether there are data is for `Baseband.live` to say.
        """
        times = np.asarray(gps_times, float)
        block = np.maximum(np.searchsorted(self.block_starts, times, side="right") - 1, 0)
        second = np.clip(times - self.start, 0, len(self.levels) - 1).astype(int)

        step = self.frequencies[1] - self.frequencies[0]
        position = (np.asarray(frequencies, float) - self.frequencies[0]) / step
        position = np.clip(position, 0, len(self.frequencies) - 1)
        below = np.minimum(position.astype(int), len(self.frequencies) - 2)
        weight = position - below
        gain = (1 - weight) * self.response[block, below] + weight * self.response[block, below + 1]
        with np.errstate(divide="ignore"):
            return self.levels[second] / gain**2

    @cached_property
    def curve(self) -> NoiseCurve:
        """The median noise over time."""
        asd = np.median(self.measured, axis=0).astype(float) * np.sqrt(np.median(self.levels))
        return NoiseCurve(self.frequencies, asd, "data")
