"""The peakmap: local maxima of equalised power above a threshold."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from binarygfh.data.baseband import Baseband
from binarygfh.data.equalise import equalise
from binarygfh.data.spectrogram import Window, make_spectrogram
from binarygfh.errors import InputError
from binarygfh.statistics.hough.kernels.peaks import count_peaks, select_peaks


@dataclass(frozen=True, eq=False)
class Peakmap:
    """`peaks[time, frequency]` at FFT centres `times` [s] and `frequencies` [Hz].

    `usable` marks the frequencies that can hold a peak; the others count in neither N_pairs nor p0.
    """

    peaks: NDArray[np.bool_]
    times: NDArray[np.float64]
    frequencies: NDArray[np.float64]
    usable: NDArray[np.bool_]

    @cached_property
    def peaks_per_fft(self) -> NDArray[np.int64]:
        """Number of peaks in each FFT."""
        per_fft = np.empty(len(self.peaks), np.int64)
        count_peaks(np.ascontiguousarray(self.peaks).view(np.uint8), per_fft)
        return per_fft

    @property
    def p0(self) -> NDArray[np.float64]:
        """Measured peak probability of each FFT: its peaks over its usable bins."""
        return self.peaks_per_fft / np.count_nonzero(self.usable)

    def has_axes_of(self, other: "Peakmap") -> bool:
        """Whether the two have the same times, frequencies and usable bins, as in a batch."""
        names = ("times", "frequencies", "usable")
        return all(getattr(self, n).tobytes() == getattr(other, n).tobytes() for n in names)


def make_peakmap(
    power: ArrayLike,
    times: ArrayLike,
    frequencies: ArrayLike,
    threshold: float = 2.5,
    *,
    vetoed: ArrayLike | None = None,
) -> Peakmap:
    """Select the peaks: bins whose power exceeds the threshold and both neighbours in frequency.

    Args:
        power: [time, frequency], equalised to a mean of 1 in noise.
        times: FFT centres [s], ascending. They may have gaps.
        frequencies: [Hz], ascending. The first and the last serve only as neighbours.
        threshold: the paper's theta_thr.
        vetoed: [frequency], True for further frequencies that serve only as neighbours.
    """
    values = np.asarray(power)
    values = np.ascontiguousarray(values, np.float32 if values.dtype == np.float32 else np.float64)
    t = np.array(times, np.float64)
    f = np.array(frequencies, np.float64)
    if t.ndim != 1 or f.ndim != 1 or values.shape != (len(t), len(f)):
        raise InputError(
            f"power: its shape is {values.shape}, but [time, frequency] is {t.shape + f.shape}"
        )
    if len(t) < 1 or len(f) < 3:
        raise InputError("power: needs at least one time and three frequencies")
    for name, axis in (("times", t), ("frequencies", f)):
        if not (-np.inf < axis[0] and axis[-1] < np.inf and (axis[:-1] < axis[1:]).all()):
            raise InputError(f"{name}: must be finite and strictly ascending")
    if f[0] <= 0:
        raise InputError("frequencies: must be positive")
    usable = np.ones(len(f), bool) if vetoed is None else ~np.asarray(vetoed, bool)
    if usable.shape != f.shape or not usable[1:-1].any():
        raise InputError("vetoed: needs one flag for each frequency, and must leave one unvetoed")
    usable[0] = usable[-1] = False
    peaks = np.empty(values.shape, bool)
    if select_peaks(values.ravel(), float(threshold), usable, peaks.ravel().view(np.uint8)):
        raise InputError("power: holds NaN; leave out the FFTs of a gap, with their times")
    return Peakmap(peaks, t, f, usable)


def peakmap_of(
    data: Baseband, t_fft: float, band: tuple[float, float], window: Window, threshold: float
) -> Peakmap:
    """Strain to peakmap, the one route for simulated and real data."""
    spectrogram = equalise(make_spectrogram(data, t_fft, band, window))
    return make_peakmap(spectrogram.power, spectrogram.times, spectrogram.frequencies, threshold)
