"""Band-limited strain, shifted to zero frequency: the same information in far fewer samples."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from binarygfh.data.gaps import Gap, gaps_within, runs
from binarygfh.data.noise import NoiseModel
from binarygfh.data.segments import union

STRAIN_UNIT = 1e-23
"""Samples are stored in this unit, so that single precision can square them."""

TIME_STEP = 0.05
"""FFT lengths [s] are multiples of this, so that half an FFT is a whole number of samples."""

_SPARE_BANDWIDTH = 20.0  # Hz of a baseband that lie outside its band, for the filters' edges.
_ALLOWANCE = 1e-6  # Of a bin. It keeps a product such as 5.1 / 0.1 from falling just short.


@dataclass(frozen=True, eq=False)
class Baseband:
    """Heterodyned strain: complex samples z, for strain STRAIN_UNIT * Re(z exp(2 pi i centre t)).

    Attributes:
        samples: z, shape (samples,).
        start: The GPS time of the first sample.
        sample_rate: Samples a second, which is also the bandwidth [Hz].
        centre: The frequency [Hz] that has been shifted to zero.
        live: Which samples hold data; the others are zero. None means all.
        gaps: What was judged bad or gated out, in order of time.
        noise: What conditioned samples were divided by. None if they are raw, or none is live.
        earlier: Conditioned data before `start` in a narrower band, for a statistic that asks for
            them through `Statistic.parts`. Only `parts` and `segments` take account of them.
    """

    samples: NDArray[np.complex64]
    start: float
    sample_rate: float
    centre: float
    live: NDArray[np.bool_] | None = None
    gaps: tuple[Gap, ...] = ()
    noise: NoiseModel | None = None
    earlier: "Baseband | None" = None

    @property
    def duration(self) -> float:
        """Length in s."""
        return len(self.samples) / self.sample_rate

    @property
    def parts(self) -> list["Baseband"]:
        """The `earlier` data and then these, each by itself. They share the samples' memory."""
        if self.earlier is None:
            return [self]
        parts = *self.earlier.parts, replace(self, earlier=None)
        return [part for part in parts if len(part.samples)]

    def after(self, earlier: "Baseband | None", time: float) -> "Baseband":
        """These data from GPS `time` on, and `earlier` ones until then. No sample is copied."""
        if earlier is None:
            return self
        return replace(self._view(time, math.inf), earlier=earlier._view(-math.inf, time))

    def _view(self, start: float, end: float) -> "Baseband":
        start, end = np.clip([start, end], self.start, self.start + self.duration).tolist()
        own = slice(*(round((time - self.start) * self.sample_rate) for time in (start, end)))
        live = None if self.live is None else self.live[own]
        gaps = gaps_within(self.gaps, start, end)
        return replace(self, samples=self.samples[own], start=start, live=live, gaps=gaps)

    def segments(self) -> NDArray[np.float64]:
        """[start, end] in GPS of each live stretch, with shape (stretches, 2)."""
        live = np.ones(len(self.samples), bool) if self.live is None else self.live
        own = self.start + runs(live) / self.sample_rate
        return own if self.earlier is None else union(self.earlier.segments(), own)

    def crop(self, start: float, duration: float) -> "Baseband":
        """A copy of `duration` s from GPS `start` on; where there are no samples it is not live."""
        offset = round((start - self.start) * self.sample_rate)
        size = round(duration * self.sample_rate)
        samples = np.zeros(size, np.complex64)
        live = np.zeros(size, bool)
        shared = slice(max(offset, 0), min(offset + size, len(self.samples)))
        if shared.start < shared.stop:
            into = slice(shared.start - offset, shared.stop - offset)
            samples[into] = self.samples[shared]
            live[into] = True if self.live is None else self.live[shared]
        gaps = gaps_within(self.gaps, start, start + duration)
        return replace(self, samples=samples, start=start, live=live, gaps=gaps, earlier=None)


def cut_out(data: Baseband, gap: Gap) -> list[Gap]:
    """Make the time of `gap` not live in `data`, in place. Returns the parts that were live."""
    assert data.live is not None
    first = max(round((gap.start - data.start) * data.sample_rate), 0)
    stop = max(round((gap.end - data.start) * data.sample_rate), 0)
    times = data.start + (first + runs(data.live[first:stop])) / data.sample_rate
    data.live[first:stop] = False
    data.samples[first:stop] = 0
    return [Gap(start, end, gap.reason) for start, end in times.tolist()]


def baseband_layout(band: tuple[float, float]) -> tuple[float, float]:
    """(sample rate, centre frequency) in Hz that hold `band` with 9 Hz or more on either side.

    The centre is an even number, so that the carrier's phase is zero at every half second.
    """
    rate_step = 2 / TIME_STEP
    sample_rate = rate_step * math.ceil((band[1] - band[0] + _SPARE_BANDWIDTH) / rate_step)
    return sample_rate, 2.0 * round(sum(band) / 4)


def widest_band(low: float, sample_rate: float) -> tuple[float, float]:
    """The band [Hz] from `low` up that just fits a `baseband_layout` of this rate."""
    return low, low + sample_rate - _SPARE_BANDWIDTH


def frequency_bins(band: tuple[float, float], t_fft: float, centre: float) -> NDArray[np.int64]:
    """The FFT bins, counted from `centre`, that lie in `band`, plus a neighbour at each end."""
    first = math.ceil((band[0] - centre) * t_fft - _ALLOWANCE)
    last = math.floor((band[1] - centre) * t_fft + _ALLOWANCE)
    return np.arange(first - 1, last + 2)
