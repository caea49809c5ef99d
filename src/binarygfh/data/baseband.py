"""Band-limited strain, shifted to zero frequency: the same information in far fewer samples."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

STRAIN_UNIT = 1e-23
"""Samples are stored in this unit, so that single precision can square them."""

TIME_STEP = 0.05
"""FFT lengths [s] are multiples of this, so that half an FFT is a whole number of samples."""


class Gap(NamedTuple):
    """GPS times for which there were samples that are not searched, and why not."""

    start: float
    end: float
    reason: str


@dataclass(frozen=True, eq=False)
class Baseband:
    """Complex samples z from GPS `start` on.

    The strain is STRAIN_UNIT * Re(z(t) exp(2 pi i centre t)). `live` marks the samples that hold
    data, and the others are zero; None means all. `gaps` says, in order of time, what was
    judged bad or gated out.
    """

    samples: NDArray[np.complex64]
    start: float
    sample_rate: float
    centre: float
    live: NDArray[np.bool_] | None = None
    gaps: tuple[Gap, ...] = ()

    @property
    def duration(self) -> float:
        """Length in s."""
        return len(self.samples) / self.sample_rate

    def segments(self) -> NDArray[np.float64]:
        """[start, end] in GPS of each live stretch, with shape (stretches, 2)."""
        live = np.ones(len(self.samples), bool) if self.live is None else self.live
        changes = np.flatnonzero(np.diff(live, prepend=False, append=False))
        return self.start + changes.reshape(-1, 2) / self.sample_rate

    def crop(self, start: float, duration: float) -> "Baseband":
        """A copy that covers the given span; where there are no samples it is not live."""
        first = round((start - self.start) * self.sample_rate)
        size = round(duration * self.sample_rate)
        samples, live = np.zeros(size, np.complex64), np.zeros(size, bool)
        low, high = max(first, 0), min(first + size, len(self.samples))
        if low < high:
            samples[low - first : high - first] = self.samples[low:high]
            live[low - first : high - first] = True if self.live is None else self.live[low:high]
        return replace(self, samples=samples, start=start, live=live)


def baseband_layout(band: tuple[float, float]) -> tuple[float, float]:
    """(sample rate, centre frequency) in Hz that hold `band` with 9 Hz or more on either side."""
    step = 2 / TIME_STEP
    return step * math.ceil((band[1] - band[0] + 20) / step), 2.0 * round(sum(band) / 4)


def frequency_bins(band: tuple[float, float], t_fft: float, centre: float) -> NDArray[np.int64]:
    """The FFT bins, counted from `centre`, that lie in `band`, plus a neighbour at each end."""
    # The allowance keeps a product such as 5.1 / 0.1 from falling just short of its bin.
    first = math.ceil((band[0] - centre) * t_fft - 1e-6)
    last = math.floor((band[1] - centre) * t_fft + 1e-6)
    return np.arange(first - 1, last + 2)
