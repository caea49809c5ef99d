"""Stage 4: the best tracks are fitted as physical sources, ranked, and judged."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation

from binarygfh.coherent.consistency import Consistency, consistency_of
from binarygfh.coherent.design import LOUD
from binarygfh.coherent.fit import Fit, FitError, fitting, whole_fit
from binarygfh.coherent.heterodyned import HeterodynedData, phasor
from binarygfh.coherent.likelihood import Peak
from binarygfh.coherent.source import SourcePosterior
from binarygfh.coherent.template import SearchSpace, Template
from binarygfh.physics.chirp import Floats
from binarygfh.physics.waveform import phase_terms
from binarygfh.statistics.deep.along import Turns, data_along
from binarygfh.statistics.deep.coherent_design import COHERENT
from binarygfh.statistics.deep.kernels.sums import gamma_sigma
from binarygfh.statistics.deep.regions import relative_width
from binarygfh.statistics.deep.spectra import Spectra
from binarygfh.statistics.deep.templates import dwell_basis, terms_of
from binarygfh.statistics.vetoes import FIT_FAILED, INCONSISTENT, coherent_veto


class Peaked(NamedTuple):
    """A track at the top of the ladder.

    Attributes:
        template: Its phase.
        sigma: Its normal deviate in stage 2.
        trials: Its sub-bank's templates, times coalescence times.
        trials_factor: `Ladder.trials_factor`.
        direction: To the source, as the coherent fit counts it.
        turns: What the background did to its data.
    """

    template: Template
    sigma: float
    trials: float
    trials_factor: float
    direction: Floats | None = None
    turns: Turns | None = None


class Ranked(NamedTuple):
    """A track after its fit. If that broke down, the fields after `veto` keep their defaults.

    Attributes:
        template: The fitted one.
        frequencies: Of the bins in which it has data [Hz].
        sigma: Its ranking z.
        free_ranking: `Peak.ranking`, for which the antenna response is free.
        snr, complex_snrs, chi_square: Those of its `Peak`.
    """

    track: Peaked
    template: Template
    frequencies: Floats
    sigma: float
    veto: str
    free_ranking: float = math.nan
    snr: float = math.nan
    complex_snrs: tuple[complex, ...] = ()
    chi_square: float = math.nan
    consistency: Consistency = Consistency("", "")


def rank(spectra: Spectra, tracks: Iterable[Peaked], space: SearchSpace) -> list[Ranked]:
    """Fit the `tracks` in their order, and return them loudest first. One signal gives one fit."""
    ranked: list[Ranked] = []
    for track in tracks:
        data = data_along(spectra, track.template)
        if data is None or (data := _unclaimed(data, ranked)) is None:
            continue
        if own := judged(data, track, space):
            ranked.append(own)
        if len(ranked) == COHERENT.most_fits:
            break
    return sorted(ranked, key=lambda own: -own.sigma)


def judged(data: HeterodynedData, track: Peaked, space: SearchSpace) -> Ranked | None:
    """The fit of one track, its ranking and its veto: in data, background and injections alike.

    With B the Bayes factor for a physical source, and ln N the track's `trials_factor`,

        z = sqrt(2 ln(B / N)) / `Peak.chi_square_penalty`.

    None if the track holds next to no data.
    """
    frequencies = data.frequencies[data.signal_fraction.any(axis=0)]
    try:
        with fitting():
            if (fit := _best_fit(data, len(frequencies) * data.step, track, space)) is None:
                return None
            peak = fit.peak
            posterior = SourcePosterior(fit, quick=True)
            log_odds = posterior.log_bayes_factor + COHERENT.ranking_offset - track.trials_factor
            veto = _veto(peak)
            consistency = Consistency("", "") if veto else consistency_of(fit, posterior)
            # The nearest binary is dear, and the background does without it.
            template = data.seed.shifted(peak.offset) if track.turns else fit.template
    except FitError:
        return Ranked(track, track.template, frequencies, track.sigma, FIT_FAILED)
    return Ranked(
        track=track,
        template=template,
        frequencies=frequencies,
        sigma=math.sqrt(2 * max(log_odds, 0)) / peak.chi_square_penalty,
        veto=INCONSISTENT if consistency.label == INCONSISTENT else veto,
        free_ranking=peak.ranking,
        snr=peak.snr,
        complex_snrs=peak.complex_snrs,
        chi_square=peak.chi_square(),
        consistency=consistency,
    )


def _best_fit(data: HeterodynedData, seen: float, track: Peaked, space: SearchSpace) -> Fit | None:
    """From the ladder's peak; and by a wider search, if that may hold only a part of a signal.

    A track that is `seen` over a few Hz is known no better than its own band allows.
    """
    first, second = (min(bandwidth, seen) for bandwidth in COHERENT.fit_bandwidths)
    fit = whole_fit(data, first, space, track.direction)
    least_snr, most_chi_square = COHERENT.partial_fit
    if fit is None or fit.peak.snr < least_snr or fit.peak.chi_square() <= most_chi_square:
        return fit
    wider = whole_fit(data, second, space) or fit
    return max(fit, wider, key=lambda own: own.peak.ranking)


def _unclaimed(data: HeterodynedData, earlier: list[Ranked]) -> HeterodynedData | None:
    """`data` without the bins that louder signals own; None if nothing of note is left."""
    weights = data.signal_fraction.sum(axis=0)
    claimed = np.zeros(len(weights), bool)
    middle = data.frequencies[[np.searchsorted(np.cumsum(weights), 0.5)]]
    passes = data.seed.time(middle)
    delay, delay_per_snr = COHERENT.side_lobes
    for other in earlier:
        is_loud = other.snr >= LOUD.clustering_snr and other.veto in ("", INCONSISTENT)
        reach = delay + delay_per_snr * other.snr
        if not is_loud and not abs(other.template.time(middle) - passes) < reach + 1:
            continue
        apart = other.template.time(data.frequencies) - data.times
        close = np.abs(apart) < reach
        if weights[close].sum() > COHERENT.same_track:
            return None
        if is_loud:
            claimed |= binary_dilation(close | np.diff(apart > 0, append=apart[-1] > 0))
    if not claimed.any():
        return data
    if weights[claimed].sum() > COHERENT.same_track:
        return None
    rest = replace(data, amplitude=data.amplitude * ~claimed)
    width, least_sigma = COHERENT.own_power
    return rest if _semi_coherent(rest, width) > least_sigma else None


def _semi_coherent(data: HeterodynedData, width: float) -> float:
    """The normal deviate of the seed's power in sub-bands that are `width` wide at 50 Hz."""
    band = np.floor(np.cumsum(data.step / (width * relative_width(data.frequencies))))
    starts = np.unique(band, return_index=True)[1]
    power = np.abs(np.add.reduceat(data.weighted, starts, axis=1)) ** 2
    means = np.add.reduceat(data.signal_fraction, starts, axis=1)
    return gamma_sigma(float(np.sum(power - means)), np.sum(means**2), np.sum(means**3))


def _veto(peak: Peak) -> str:
    """The kind of artefact, if one short piece of the track has more SNR than all of it."""
    data = peak.data
    values = data.weighted * phasor(peak.offset @ phase_terms(data.frequencies))
    stays = data.step * terms_of(data.seed) @ dwell_basis(data.frequencies)
    times = np.array([data.times - stays, data.times])
    least_snr = max(peak.snr, COHERENT.veto_snr)
    return coherent_veto(values, data.signal_fraction, times, COHERENT.veto_share, least_snr)
