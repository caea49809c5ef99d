"""The peakmap: local maxima of equalised power above a threshold."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from binarygfh.data.baseband import Baseband
from binarygfh.data.equalise import equalise
from binarygfh.data.spectrogram import Window, make_spectrogram
from binarygfh.errors import InputError
from binarygfh.statistics.hough.kernels.bits import WORD
from binarygfh.statistics.hough.kernels.peaks import ascends, count_peaks, select_peaks


@dataclass(frozen=True, eq=False)
class PackedPeaks:
    """Peaks at one bit each: bit i of `words[w, time]` is frequency WORD * w + i, of `bins`."""

    words: NDArray[np.uint32]
    bins: int

    @classmethod
    def of(cls, peaks: NDArray[np.bool_]) -> "PackedPeaks":
        """Pack `peaks[time, frequency]`."""
        n_ffts, bins = peaks.shape
        padded = np.zeros((n_ffts, WORD * math.ceil(bins / WORD)), bool)
        padded[:, :bins] = peaks
        words = np.packbits(padded, axis=1, bitorder="little").view("<u4")
        return cls(np.ascontiguousarray(words.T, np.uint32), bins)

    def unpacked(self) -> NDArray[np.bool_]:
        """`peaks[time, frequency]`."""
        octets = np.ascontiguousarray(self.words.T, "<u4").view(np.uint8)
        return np.unpackbits(octets, axis=1, count=self.bins, bitorder="little").view(bool)


class _PeaksField:
    """A dataclass's field that takes flags or `PackedPeaks`, and unpacks those when first read."""

    def __get__(self, peakmap: object, owner: type | None = None) -> NDArray[np.bool_]:
        fields = vars(peakmap)
        if isinstance(fields["peaks"], PackedPeaks):
            fields["peaks"] = fields["peaks"].unpacked()
        return fields["peaks"]

    def __set__(self, peakmap: object, peaks: NDArray[np.bool_] | PackedPeaks) -> None:
        vars(peakmap)["peaks"] = peaks


@dataclass(frozen=True, eq=False)
class Peakmap:
    """`peaks[time, frequency]` at FFT centres `times` [s] and `frequencies` [Hz].

    `usable` marks the frequencies that can hold a peak; the others count in neither N_pairs nor p0.
    """

    peaks: NDArray[np.bool_]
    times: NDArray[np.float64]
    frequencies: NDArray[np.float64]
    usable: NDArray[np.bool_]

    @classmethod
    def of_packed(
        cls,
        peaks: PackedPeaks,
        times: NDArray[np.float64],
        frequencies: NDArray[np.float64],
        usable: NDArray[np.bool_],
    ) -> "Peakmap":
        """One whose peaks stay packed until `peaks` is read."""
        return cls(peaks, times, frequencies, usable)  # type: ignore[arg-type]

    def timed_from(self, reference_time: float) -> "Peakmap":
        """The same peaks, with their times counted from `reference_time` [s]."""
        times = self.times - reference_time
        return Peakmap.of_packed(self.packed, times, self.frequencies, self.usable)

    @property
    def packed(self) -> PackedPeaks:
        """The peaks as the transform takes them, with any edit that was made to `peaks`."""
        stored = vars(self)["peaks"]
        if isinstance(stored, PackedPeaks):
            packed = stored
        else:
            packed = PackedPeaks.of(np.atleast_2d(stored))
        shape = packed.words.shape[1], packed.bins
        axes = len(self.times), len(self.frequencies)
        if shape != axes:
            raise InputError(f"peaks: their shape is {shape}, but [time, frequency] is {axes}")
        return packed

    @property
    def peaks_per_fft(self) -> NDArray[np.int64]:
        """Number of peaks in each FFT."""
        words = self.packed.words
        per_fft = np.zeros(words.shape[1], np.int64)
        count_peaks(words, per_fft)
        return per_fft

    @property
    def p0(self) -> NDArray[np.float64]:
        """Measured peak probability of each FFT: its peaks over its usable bins."""
        return self.peaks_per_fft / np.count_nonzero(self.usable)

    def has_axes_of(self, other: "Peakmap") -> bool:
        """Whether the two have the same times, frequencies and usable bins, as in a batch."""
        names = ("times", "frequencies", "usable")
        return all(getattr(self, n).tobytes() == getattr(other, n).tobytes() for n in names)


# Set here, because a value in the class's body would pass for the field's default.
Peakmap.peaks = _PeaksField()  # type: ignore[misc, assignment]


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
        if not ascends(axis):
            raise InputError(f"{name}: must be finite and strictly ascending")
    if f[0] <= 0:
        raise InputError("frequencies: must be positive")
    usable = _usable(len(f), vetoed)
    words = np.empty((math.ceil(len(f) / WORD), len(t)), np.uint32)
    has_nan = select_peaks(values.ravel(), _rounded_down(threshold, values.dtype), usable, words)
    if has_nan and np.isnan(values[:, usable]).any():
        raise InputError("power: holds NaN; leave out the FFTs of a gap, with their times")
    return Peakmap.of_packed(PackedPeaks(words, len(f)), t, f, usable)


def _usable(bins: int, vetoed: ArrayLike | None) -> NDArray[np.bool_]:
    usable = np.zeros(bins, bool)
    usable[1:-1] = True
    if vetoed is None:
        return usable
    flags = np.asarray(vetoed, bool)
    if flags.shape != usable.shape or flags[usable].all():
        raise InputError("vetoed: needs one flag for each frequency, and must leave one unvetoed")
    return usable & ~flags


def _rounded_down(threshold: float, dtype: np.dtype) -> np.floating:
    """The number of type `dtype` that just the same numbers of that type exceed."""
    nearest = dtype.type(threshold)
    return np.nextafter(nearest, dtype.type(-np.inf)) if float(nearest) > threshold else nearest


def peakmap_of(
    data: Baseband, t_fft: float, band: tuple[float, float], window: Window, threshold: float
) -> Peakmap:
    """The peakmap of simulated or conditioned `data`."""
    spectrogram = equalise(make_spectrogram(data, t_fft, band, window), overwrite=True)
    return make_peakmap(spectrogram.power, spectrogram.times, spectrogram.frequencies, threshold)
