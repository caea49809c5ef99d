"""The loops that select and count peaks.

They hold peaks as `words[word, time]`, in which bit i of word w is frequency WORD * w + i.
"""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel
from binarygfh.statistics.hough.kernels.bits import WORD, any_nan, count_bits, maxima


@kernel
def ascends(axis: NDArray) -> bool:
    """Whether `axis` is finite and strictly ascending. NumPy's calls outlast a small peakmap."""
    rises = 0
    for i in range(len(axis) - 1):
        rises += axis[i] < axis[i + 1]
    return rises == len(axis) - 1 and -np.inf < axis[0] and axis[-1] < np.inf


def ascends_reference(axis: NDArray) -> bool:
    """The answer of `ascends`."""
    return bool(np.isfinite(axis).all() and (np.diff(axis) > 0).all())


@kernel
def select_peaks(power: NDArray, threshold: np.floating, usable: NDArray, words: NDArray) -> bool:
    """Fill `words` from the flattened `power[time, frequency]`; True if it holds NaN.

    `threshold` has the type of `power`. The first and last frequency must not be `usable`, so
    that a word can run on from one FFT into the next.
    """
    bins = len(usable)
    n_words, n_ffts = words.shape
    allowed = np.zeros(n_words, np.uint32)
    for i in range(bins):
        allowed[i // WORD] |= np.uint32(usable[i]) << (i % WORD)

    padded = np.zeros(WORD * n_words + 2, power.dtype)  # For an FFT at either end of the array.
    nan = 0
    for t in range(n_ffts):
        first = t * bins
        if 0 < first <= len(power) - len(padded):
            for w in range(n_words):
                words[w, t] = maxima(power, first + WORD * w, threshold) & allowed[w]
                nan |= any_nan(power, first + WORD * w)
        else:
            for i in range(bins):
                padded[1 + i] = power[first + i]
            for w in range(n_words):
                words[w, t] = maxima(padded, 1 + WORD * w, threshold) & allowed[w]
                nan |= any_nan(padded, 1 + WORD * w)
    return nan != 0


def select_peaks_reference(power: NDArray, threshold: float, usable: NDArray) -> NDArray:
    """The peaks of `select_peaks` as flags, with both arrays as [time, frequency]."""
    inner = power[:, 1:-1].astype(np.float64)
    is_peak = (inner > threshold) & (inner > power[:, :-2]) & (inner > power[:, 2:])
    return np.pad(is_peak, ((0, 0), (1, 1))) & usable


@kernel
def count_peaks(words: NDArray, per_fft: NDArray) -> None:
    """Add each FFT's number of peaks to `per_fft[time]`."""
    for w in range(len(words)):
        for t in range(len(per_fft)):
            per_fft[t] += count_bits(words[w, t])


def count_peaks_reference(words: NDArray) -> NDArray:
    """What `count_peaks` adds."""
    return np.sum(words[..., None] >> np.arange(WORD) & 1, axis=(0, 2))
