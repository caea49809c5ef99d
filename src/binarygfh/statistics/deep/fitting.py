"""Stage 3: each candidate's coherent fit to the network, its ranking and its veto."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation

from binarygfh.coherent.design import LOUD
from binarygfh.coherent.fit import FitError, NetworkFit, fit_candidate
from binarygfh.coherent.heterodyned import HeterodynedData, phasor
from binarygfh.coherent.template import SearchSpace, Template
from binarygfh.physics.chirp import Floats
from binarygfh.physics.waveform import phase_terms
from binarygfh.statistics.deep.coherent_design import COHERENT as DESIGN
from binarygfh.statistics.deep.kernels.channels import sum_along_track
from binarygfh.statistics.deep.kernels.sums import gamma_sigma
from binarygfh.statistics.deep.regions import relative_width
from binarygfh.statistics.deep.spectra import BLOCK, Spectra
from binarygfh.statistics.deep.templates import delay_basis, dwell_basis, phase_basis, terms_of
from binarygfh.statistics.vetoes import coherent_veto


class Candidate(NamedTuple):
    """One of `Candidates`."""

    template: Template
    sigma: float
    threshold: float
    width: float
    trials: float


class Ranked(NamedTuple):
    """A candidate after its fit.

    Attributes:
        sigma: Its rank: the fit's, less the trials factor of its sub-bank.
        frequencies, times: Of the bins in which the fitted track has data [Hz, GPS s].
    """

    candidate: Candidate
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
    widest, fewest = DESIGN.fit_bins
    step = 2 * widest
    # A short track gets narrower bins.
    while step > widest or (high - low < fewest * step and step * BLOCK > 1):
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
    spectra: Spectra, candidates: list[Candidate], space: SearchSpace, most: int
) -> tuple[list[Ranked], list[Candidate]]:
    """Fit at `most` so many of the `candidates`, in their order. One signal gives one fit.

    Returns the fitted ones, loudest first, and those whose fit broke down.
    """
    ranked: list[Ranked] = []
    failed = []
    for candidate in candidates[: DESIGN.examined_per_fit * most]:
        data = data_along(spectra, candidate.template)
        if data is None or (data := _unclaimed(data, candidate, ranked)) is None:
            continue
        try:
            fit = _best_fit(data, candidate, space)
        except FitError:
            failed.append(candidate)
            continue
        if fit is None:
            continue
        sigma = _sigma(fit, candidate)
        frequencies = data.frequencies[data.signal_fraction.any(axis=0)]
        times = fit.template.time(frequencies)
        ranked.append(Ranked(candidate, fit, sigma, _veto(data, fit), frequencies, times))
        if len(ranked) == most:
            break
    return sorted(ranked, key=lambda own: -own.sigma), failed


def _sigma(fit: NetworkFit, candidate: Candidate) -> float:
    """z: the fit's ranking, less the trials factor of the candidate's sub-bank."""
    penalty = max(candidate.threshold**2 - DESIGN.plain_threshold**2, 0)
    return math.sqrt(max(fit.ranking**2 - penalty, 0))


def _best_fit(data: HeterodynedData, candidate: Candidate, space: SearchSpace) -> NetworkFit | None:
    """A quick fit; and if that is promising, the better of it and one that looks farther around."""
    promising, wider = DESIGN.wider_fit
    quick = fit_candidate(data, candidate.width, space)
    if quick is None or _sigma(quick, candidate) < promising:
        return quick
    try:
        thorough = fit_candidate(data, candidate.width / wider, space) or quick
    except FitError:
        return quick
    return max(quick, thorough, key=lambda fit: fit.ranking)


def _unclaimed(
    data: HeterodynedData, candidate: Candidate, earlier: list[Ranked]
) -> HeterodynedData | None:
    """`data` without the bins that louder signals own; None if nothing of note is left."""
    weights = data.signal_fraction.sum(axis=0)
    claimed = np.zeros(len(weights), bool)
    middle = np.searchsorted(np.cumsum(weights), 0.5)
    delay, delay_per_snr = DESIGN.side_lobes
    for other in earlier:
        is_loud = other.fit.snr >= LOUD.clustering_snr and not other.veto
        reach = delay + delay_per_snr * other.fit.snr
        passes = np.interp(data.frequencies[middle], other.frequencies, other.times)
        if not is_loud and abs(passes - data.times[middle]) > reach + 1:
            continue
        apart = other.fit.template.time(data.frequencies) - data.times
        close = np.abs(apart) < reach
        if weights[close].sum() > DESIGN.same_track:
            return None
        if is_loud:
            claimed |= binary_dilation(close | np.diff(apart > 0, append=apart[-1] > 0))
    if not claimed.any():
        return data
    if weights[claimed].sum() > DESIGN.same_track:
        return None
    rest = replace(data, amplitude=data.amplitude * ~claimed)
    still_passes = (
        _semi_coherent(rest, candidate.width) > candidate.threshold - DESIGN.threshold_allowance
    )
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
    stays = data.step * terms_of(data.seed) @ dwell_basis(data.frequencies)
    times = np.array([data.times - stays, data.times])
    least_snr = max(fit.snr, DESIGN.veto_snr)
    return coherent_veto(values, data.signal_fraction, times, DESIGN.veto_share, least_snr)
