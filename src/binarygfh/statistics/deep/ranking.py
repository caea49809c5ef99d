"""The last stage: each finalist's coherent network fit, its veto, and its trigger."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_dilation

from binarygfh.coherent.heterodyned import HeterodynedData, phasor
from binarygfh.coherent.ladder import NetworkFit, climb
from binarygfh.coherent.template import SearchSpace, Template, phase_terms
from binarygfh.statistics.deep.hierarchy import Finalist
from binarygfh.statistics.deep.kernels.channels import sum_along_track
from binarygfh.statistics.deep.kernels.sums import gamma_sigma
from binarygfh.statistics.deep.phase_model import (
    Floats,
    delay_basis,
    dwell_basis,
    phase_basis,
    terms_of,
)
from binarygfh.statistics.deep.regions import relative_width
from binarygfh.statistics.deep.spectra import BLOCK, Spectra

_SURVEY_STEP = 0.5  # Hz. The widest bins of a track, in which the Earth's spin is not yet felt.
_FEWEST_BINS = 32

_CLAIMING_SNR = 11.0  # A fit this loud claims the data on its track, and later finalists lose them.
_CLAIMED_DELAY = 0.3  # s on either side of its track,
_CLAIMED_DELAY_PER_SNR = 0.01  # and this much more: its side lobes fall as 1 / delay.
_SAME_TRACK = 0.5  # A finalist is a duplicate if earlier fits claim this much of its SNR^2.
_CLAIM_ALLOWANCE = 1.0  # Without the claimed data, it may miss its threshold by this many sigma.
_EXAMINED_PER_FIT = 8

# The veto. A signal spreads its SNR along its track, so a piece with 1/20 of the weight cannot have
# more SNR than the whole fit. An artefact that the track crosses has about 4 times more.
_PIECE = 0.05
_LEAST_PIECE_SNR = 6.0  # Noise gives this in about one finalist in a million.
_LONGEST_GLITCH = 10.0  # s

_PLAIN_THRESHOLD = 5.5  # The last semi-coherent threshold of a sub-bank that pays no penalty.

# The rungs can end on a side lobe of a signal, out of reach of a fit that starts at their width.
_PROMISING_SIGMA = 7.3  # About one finalist of noise in twenty has this.
_FARTHER = 4.0


class Ranked(NamedTuple):
    """A finalist after its fit.

    Attributes:
        sigma: Its rank: the fit's, less the trials factor of its sub-bank.
        frequencies, times: Of the bins in which the fitted track has data [Hz, GPS s].
    """

    finalist: Finalist
    fit: NetworkFit
    sigma: float
    veto: str
    frequencies: Floats
    times: Floats


def data_along(spectra: Spectra, template: Template) -> HeterodynedData | None:
    """The data on a track, with its phase removed. None if it has next to none."""
    terms = terms_of(template)
    time = template.coalescence - spectra.origin
    low, high = spectra.low, spectra.high
    step = 2 * _SURVEY_STEP
    # A short track gets narrower bins.
    while step > _SURVEY_STEP or (high - low < _FEWEST_BINS * step and step * BLOCK > 1):
        step /= 2
        edges = np.arange(low, high + step / 2, step)
        weight, live = spectra.along(edges, time - terms @ delay_basis(edges))
        bins = np.rint((edges[:-1] - spectra.low) * BLOCK).astype(np.int64)
        frequencies = edges[:-1] + step / 2
        passes = time - terms @ delay_basis(frequencies)
        block = np.clip(passes // BLOCK, 0, spectra.size.shape[1] - 1).astype(int)
        is_cut = (spectra.size[:, block] > 0) & (bins >= spectra.size[:, block])
        weight[is_cut] = 0
        seen = np.flatnonzero(weight.any(axis=0))
        if len(seen) == 0:
            return None
        low, high = edges[seen[0]], edges[seen[-1] + 1]
    used = slice(seen[0], seen[-1] + 1)
    frequencies, weight, live = frequencies[used], weight[:, used], live[:, used]
    if len(frequencies) < 4:
        return None

    phase = terms @ phase_basis(frequencies) + frequencies * time
    track = np.column_stack([frequencies, phase, passes[used], terms @ dwell_basis(frequencies)])
    count = round(step * BLOCK)
    sums = sum_along_track(
        spectra.values, spectra.first, spectra.size, BLOCK, bins[used], track, count
    )
    amplitude = np.sqrt(weight / np.maximum(live, 1e-9))
    gain = np.divide(
        1 / math.sqrt(count), amplitude, out=np.zeros_like(amplitude), where=weight > 0
    )
    values = (sums * gain).astype(np.complex64)
    return HeterodynedData(template, spectra.detectors, frequencies, values, amplitude, live)


def rank(
    spectra: Spectra, finalists: list[Finalist], space: SearchSpace, most: int
) -> list[Ranked]:
    """Fit at `most` so many of the `finalists`, in their order. One signal gives one fit."""
    ranked: list[Ranked] = []
    for finalist in finalists[: _EXAMINED_PER_FIT * most]:
        data = data_along(spectra, finalist.template)
        if data is None or (data := _unclaimed(data, finalist, ranked)) is None:
            continue
        fit = _best_fit(data, finalist, space)
        if fit is None:
            continue
        sigma = _sigma(fit, finalist)
        frequencies = data.frequencies[data.signal_fraction.any(axis=0)]
        times = fit.template.time(frequencies)
        ranked.append(Ranked(finalist, fit, sigma, _veto(data, fit), frequencies, times))
        if len(ranked) == most:
            break
    return sorted(ranked, key=lambda own: -own.sigma)


def _sigma(fit: NetworkFit, finalist: Finalist) -> float:
    penalty = max(finalist.threshold**2 - _PLAIN_THRESHOLD**2, 0)
    return math.sqrt(max(fit.ranking**2 - penalty, 0))


def _best_fit(data: HeterodynedData, finalist: Finalist, space: SearchSpace) -> NetworkFit | None:
    """A quick fit; and if that is promising, the better of it and one that looks farther around."""
    quick = climb(data, finalist.width, space, least_snr=0)
    if quick is None or _sigma(quick, finalist) < _PROMISING_SIGMA:
        return quick
    thorough = climb(data, finalist.width / _FARTHER, space, least_snr=0) or quick
    return max(quick, thorough, key=lambda fit: fit.ranking)


def _unclaimed(
    data: HeterodynedData, finalist: Finalist, earlier: list[Ranked]
) -> HeterodynedData | None:
    """`data` without the bins that louder signals claim; None if nothing of note is left."""
    weights = data.signal_fraction.sum(axis=0)
    claimed = np.zeros(len(weights), bool)
    middle = np.searchsorted(np.cumsum(weights), 0.5)
    for other in earlier:
        is_loud = other.fit.snr >= _CLAIMING_SNR and not other.veto
        reach = _CLAIMED_DELAY + _CLAIMED_DELAY_PER_SNR * other.fit.snr
        passes = np.interp(data.frequencies[middle], other.frequencies, other.times)
        if not is_loud and abs(passes - data.times[middle]) > reach + 1:
            continue
        apart = other.fit.template.time(data.frequencies) - data.times
        close = np.abs(apart) < reach
        if weights[close].sum() > _SAME_TRACK:
            return None
        if is_loud:
            claimed |= binary_dilation(close | np.diff(apart > 0, append=apart[-1] > 0))
    if not claimed.any():
        return data
    if weights[claimed].sum() > _SAME_TRACK:
        return None
    rest = replace(data, amplitude=data.amplitude * ~claimed)
    still_passes = _semi_coherent(rest, finalist.width) > finalist.threshold - _CLAIM_ALLOWANCE
    return rest if still_passes else None


def _semi_coherent(data: HeterodynedData, width: float) -> float:
    """The normal deviate of the seed's power in sub-bands that are `width` wide at 50 Hz."""
    band = np.floor(np.cumsum(data.step / (width * relative_width(data.frequencies))))
    starts = np.unique(band, return_index=True)[1]
    power = np.abs(np.add.reduceat(data.weighted, starts, axis=1)) ** 2
    means = np.add.reduceat(data.signal_fraction, starts, axis=1)
    return gamma_sigma(float(np.sum(power - means)), np.sum(means**2), np.sum(means**3))


def _veto(data: HeterodynedData, fit: NetworkFit) -> str:
    """The kind of artefact, if one short piece of the track has more SNR than all of it."""
    offset = fit.template.offset_from(data.seed)
    values = data.weighted * phasor(offset @ phase_terms(data.frequencies))
    sums = _running(values.astype(complex))
    means = _running(data.signal_fraction)
    weights = means.sum(axis=0)
    loudest = max(fit.snr, _LEAST_PIECE_SNR) ** 2
    seconds = None
    size = 1
    while size < len(data.frequencies):
        power = np.abs(sums[:, size:] - sums[:, :-size]) ** 2
        # A sliver at the edge of a gap has a variance that is known only roughly.
        mean = means[:, size:] - means[:, :-size] + 1e-4
        is_short = weights[size:] - weights[:-size] <= _PIECE
        squared_snr = np.max(2 * power / mean, axis=0) * is_short
        first = int(np.argmax(squared_snr))
        if squared_snr[first] > loudest:
            loudest = squared_snr[first]
            seconds = data.times[first + size - 1] - data.times[first]
            seconds += data.step * (terms_of(data.seed) @ dwell_basis(data.frequencies[[first]]))[0]
        size *= 2
    if seconds is None:
        return ""
    return "glitch" if seconds <= _LONGEST_GLITCH else "line"


def _running(values: NDArray) -> NDArray:
    return np.pad(np.cumsum(values, axis=1), [(0, 0), (1, 0)])
