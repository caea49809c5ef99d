"""Subtracting narrow lines from a long stretch, so that each costs little more than its own width.

Sinusoids that span the listed lines are fitted to the live samples by least squares. Unlike a notch
in an FFT, that takes a strong line's leakage with it, at the ends of the data and beside gaps too.
"""

import math
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.linalg
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d
from scipy.special import gammainccinv

from binarygfh.data.baseband import Baseband

CHANCE = 0.01
"""A listed line is subtracted where noise alone would give its power with less than this chance.

Elsewhere there is nothing to remove, and a fit would only smear glitches and loud signals in time.
"""

_OVERSAMPLING = 2  # The sinusoids lie this many to a Fourier bin of the stretch.
_SKIRT_GAIN = 1e4  # Each further one on both sides of a line fits its power this much better.
_FLANK = 0.25  # Hz on either side of a line, over which the noise beside it is measured.
_MOST_SINUSOIDS = 1600  # In one fit, whose cost grows as the cube of their number.
_NEGLIGIBLE_LEAK = 1e-3  # Of the noise's power. It allows for a hundred further edges, of gaps.
_MOST_FITS = 5
_SETTLED = 3.0  # The fit is repeated while it lowers the noise beside a line by this factor.
_PRIOR_WIDTH = 10.0  # A sinusoid's prior variance, over the power that its line shows.
_LEAST_RIDGE = 1e-12  # Of the Gram matrix's largest eigenvalue. It outweighs rounding errors.
_GLITCH_POWER = 50.0  # A sample with this many times the median power is left out of the fit,
_GLITCH_SECONDS = 0.5  # and so is this much time around it,
_MOST_GLITCHES = 0.02  # unless such samples are more than this part of all: a signal, say.


class Cleaned(NamedTuple):
    """What is left of a stretch without its lines.

    Attributes:
        samples: The samples less the fitted lines, shape (samples,).
        refill: What the same fits take from white noise of unit variance. Added to the samples
            once they are white, it fills the holes that the fits have left in their spectrum.
        removed: The [low, high] edges [Hz] of the lines that were subtracted.
    """

    samples: NDArray[np.complex64]
    refill: NDArray[np.complex64]
    removed: list[tuple[float, float]]


def subtract_lines(data: Baseband, lines: NDArray[np.float64], seed: int) -> Cleaned | None:
    """Remove from a few minutes of raw `data` those of `lines` that it shows; None if none.

    Args:
        data: A raw baseband.
        lines: Ascending, disjoint [low, high] edges [Hz] well within it, shape (lines, 2).
        seed: Of the noise for the refill.
    """
    assert data.live is not None
    cleaned = _fit_lines(data, data.live, lines, seed)
    if cleaned is None:
        return None
    # The fit spreads a loud glitch over the whole stretch. If there is one, fit again without it.
    power = np.abs(cleaned.samples) ** 2
    loud = power > _GLITCH_POWER * np.median(power[data.live])
    if not 0 < np.count_nonzero(loud) < _MOST_GLITCHES * np.count_nonzero(data.live):
        return cleaned
    glitches = maximum_filter1d(loud, round(_GLITCH_SECONDS * data.sample_rate))
    return _fit_lines(data, data.live & ~glitches, lines, seed)


def _fit_lines(
    data: Baseband, used: NDArray[np.bool_], lines: NDArray, seed: int
) -> Cleaned | None:
    """`subtract_lines`, with the lines found and fitted in the `used` samples alone."""
    assert data.live is not None
    size = _OVERSAMPLING * len(data.samples)
    spacing = data.sample_rate / size
    # Bins count up from the lowest frequency of the baseband.
    edges = np.rint((lines - data.centre) / spacing).astype(int) + size // 2
    first = edges[:, 0]
    stop = edges[:, 1] + 1

    def spectrum_of(samples: NDArray) -> NDArray:
        return np.fft.fftshift(scipy.fft.fft(samples * used, size), axes=-1)

    used_fraction = np.count_nonzero(used) / size
    flank = math.ceil(_FLANK / spacing)
    shown = _measure(spectrum_of(data.samples), first, stop, used_fraction, flank)
    if not shown.significant.any():
        return None

    noise = unit_noise(seed, len(used)) * data.live
    series = np.array([data.samples, noise], np.complex128)  # The two pass the same fit.
    spectra = spectrum_of(series)
    window = _window(np.packbits(used).tobytes(), len(used))
    # Strong lines leak into the noise beside them, and hide weak ones. Each fit shows more of both.
    removed = shown.significant
    strength = shown.peak / shown.noise
    for _ in range(_MOST_FITS):
        fitted = strength[removed], first[removed], stop[removed]
        cuts = _cuts(*fitted, used_fraction)
        priors = _priors(*fitted, cuts, size)
        fit = _ridge_fit(spectra, window, priors[0], cuts)[:, : len(used)]
        for prior in priors[1:]:
            fit += _ridge_fit(spectrum_of(series - fit), window, prior, cuts)[:, : len(used)]
        left = _measure(spectrum_of(series[0] - fit[0]), first, stop, used_fraction, flank)
        if np.all((shown.peak / left.noise)[removed] < _SETTLED * strength[removed]):
            break
        removed = removed | left.significant
        strength = shown.peak / left.noise
    fit *= data.live
    return Cleaned(
        samples=(series[0] - fit[0]).astype(np.complex64),
        refill=fit[1].astype(np.complex64),
        removed=[(low, high) for low, high in lines[removed].tolist()],
    )


@lru_cache(maxsize=2)
def _window(used: bytes, samples: int) -> NDArray[np.complex128]:
    """The oversampled FFT of a packed mask. Most stretches have no gap, and share one."""
    mask = np.unpackbits(np.frombuffer(used, np.uint8), count=samples)
    return scipy.fft.fft(mask.astype(float), _OVERSAMPLING * samples)


def unit_noise(seed: int, size: int) -> NDArray[np.complex64]:
    """`size` samples of complex white Gaussian noise of unit variance."""
    parts = np.random.default_rng(seed).standard_normal(2 * size, np.float32)
    return (parts * np.float32(math.sqrt(0.5))).view(np.complex64)


class _Shown(NamedTuple):
    """By line: its highest power, that of the noise beside it, and whether it is beyond chance."""

    peak: NDArray[np.float64]
    noise: NDArray[np.float64]
    significant: NDArray[np.bool_]


def _measure(
    spectrum: NDArray, first: NDArray, stop: NDArray, used_fraction: float, flank: int
) -> _Shown:
    """What a `spectrum` shows of the lines that have its bins `first` to `stop`.

    The noise is the louder of the `flank` unlisted bins below and above, so that the edge of a
    chirp's spectrum does not pass for a line. `used_fraction` of the FFT's samples were data.
    """
    power = np.abs(spectrum).astype(float) ** 2
    listed = np.zeros(len(power), bool)
    means = np.empty(len(first))
    peaks = np.empty(len(first))
    for line, (low, high) in enumerate(zip(first.tolist(), stop.tolist(), strict=True)):
        listed[low - _OVERSAMPLING : high + _OVERSAMPLING] = True
        means[line] = power[low:high].sum() / (high - low)
        peaks[line] = power[low:high].max()
    unlisted = np.flatnonzero(~listed)
    beside = np.searchsorted(unlisted, first)[:, None] + np.arange(-flank, flank, _OVERSAMPLING)
    flanks = power[unlisted.take(beside, mode="clip")]
    below, above = (np.median(side, axis=1) for side in np.array_split(flanks, 2, axis=1))
    # The median of exponentially distributed power is ln 2 times its mean.
    noise = np.maximum(np.maximum(below, above) / math.log(2), np.finfo(float).tiny)
    independent = np.maximum((stop - first) * used_fraction, 1)
    significant = means > noise * gammainccinv(independent, CHANCE) / independent
    return _Shown(peaks, noise, significant)


def _cuts(strength: NDArray, first: NDArray, stop: NDArray, used_fraction: float) -> NDArray:
    """The bins between lines across which none leaks, so that either side is fitted by itself.

    `strength` is a line's power over the noise's. At a distance of d bins, the ends of the data
    leave it the power strength / (pi d used_fraction)^2.
    """
    reach = np.sqrt(np.maximum(strength, 1) / _NEGLIGIBLE_LEAK) / (np.pi * used_fraction)
    upwards = np.maximum.accumulate(stop + reach)[:-1]
    downwards = np.minimum.accumulate((first - reach)[::-1])[::-1][1:]
    return ((stop[:-1] + first[1:]) // 2)[(upwards < first[1:]) & (downwards > stop[:-1])]


def _priors(
    strength: NDArray, first: NDArray, stop: NDArray, cuts: NDArray, size: int
) -> list[NDArray]:
    """The `prior` of each `_ridge_fit` that the lines need. The strongest are in the first."""
    priors: defaultdict[int, NDArray] = defaultdict(lambda: np.zeros(size))
    turn, sinusoids = np.zeros((2, len(cuts) + 1), int)  # Of each group of lines between cuts.
    for line in np.argsort(-strength):
        group = np.searchsorted(cuts, first[line])
        skirt = 1 + int(math.log(max(strength[line], 1), _SKIRT_GAIN))
        reach = slice(first[line] - skirt, stop[line] + skirt)
        if sinusoids[group] and sinusoids[group] + reach.stop - reach.start > _MOST_SINUSOIDS:
            turn[group] += 1
            sinusoids[group] = 0
        sinusoids[group] += reach.stop - reach.start
        prior = priors[int(turn[group])]
        prior[reach] = np.maximum(prior[reach], _PRIOR_WIDTH * strength[line])
    return list(priors.values())


def _ridge_fit(
    spectra: NDArray, window: NDArray, prior: NDArray, cuts: NDArray
) -> NDArray[np.complex128]:
    """The sum of sinusoids that best fits each of some series, as [series, sample].

    Args:
        spectra: The shifted FFT of each series, which is zero where it is not live: [series, bin].
        window: The FFT of the live mask. It gives the overlap of any two sinusoids.
        prior: The power that each bin's sinusoid may have, over the noise's; zero leaves it out.
        cuts: Bins across which the sinusoids' overlaps are neglected.
    """
    every = np.flatnonzero(prior)
    amplitudes = np.zeros_like(spectra)
    for bins in filter(len, np.split(every, np.searchsorted(every, cuts))):
        gram = window[bins - bins[:, None]].T  # In LAPACK's order, which saves it a copy.
        ridge = np.maximum(window[0].real / prior[bins], _LEAST_RIDGE * len(window))
        gram[np.diag_indices(len(bins))] += ridge
        factor = scipy.linalg.cho_factor(gram, overwrite_a=True, check_finite=False)
        solved = scipy.linalg.cho_solve(factor, spectra[:, bins].T, check_finite=False)
        amplitudes[:, bins - len(window) // 2] = solved.T  # Back in the FFT's own order.
    return scipy.fft.ifft(amplitudes, norm="forward", overwrite_x=True)
