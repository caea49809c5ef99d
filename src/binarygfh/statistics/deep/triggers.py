"""From the data's spectra to triggers: all the stages in turn."""

import math
from collections.abc import Sequence

import numpy as np

from binarygfh.coherent.template import SearchSpace
from binarygfh.physics.chirp import leading_order_track
from binarygfh.physics.design import Configuration
from binarygfh.statistics.deep.along import data_along
from binarygfh.statistics.deep.coherent_design import COHERENT
from binarygfh.statistics.deep.fitting import Peaked, Ranked, judged, rank
from binarygfh.statistics.deep.hierarchy import candidates
from binarygfh.statistics.deep.ladder import ladder_of
from binarygfh.statistics.deep.plan import Scope
from binarygfh.statistics.deep.spectra import Spectra
from binarygfh.statistics.deep.splitting import Population
from binarygfh.statistics.interface import Progress, ignore_progress
from binarygfh.statistics.trigger import Trigger

_SEMI_COHERENT_SHARE = 0.85  # Of the time.


def fitted_triggers(
    spectra: Spectra,
    scopes: Sequence[Scope],
    configurations: Sequence[Configuration],
    progress: Progress = ignore_progress,
) -> list[Trigger]:
    """A trigger for each coherent fit, loudest first.

    Each is named after the nearest of `configurations` in chirp mass. The `scopes` share a family.
    """
    ranked = []
    if population := _population(spectra, scopes, progress):
        fewest = _fewest_fits(population)
        while not population.is_at_the_top:
            population.climb()
        best = population.leading(fewest, COHERENT.sure_promise)
        best = best[: COHERENT.examined_per_fit * COHERENT.most_fits]
        ranked = rank(spectra, (_peaked(population, own) for own in best), _space(scopes))
    progress(1 - _SEMI_COHERENT_SHARE)
    return [_trigger(own, spectra.detectors, configurations) for own in ranked]


def sampled_triggers(
    spectra: Spectra,
    scopes: Sequence[Scope],
    configurations: Sequence[Configuration],
    progress: Progress,
    fits: int,
    rng: np.random.Generator,
) -> list[Trigger]:
    """What `fitted_triggers` gives in noise like these `spectra`, as so many weighted `fits`."""
    triggers = []
    if population := _population(spectra, scopes, progress):
        fewest = _fewest_fits(population)
        while not population.is_at_the_top:
            population.split(COHERENT.copies_per_fit * fits, rng)
            population.climb()
        population.keep(population.leading(fewest, COHERENT.sure_promise))
        population.split(COHERENT.copies_per_fit * fits, rng)
        population.resample(fits, population.fit_promises, rng)
        for index, weight in enumerate(population.weights.tolist()):
            track = _peaked(population, index)
            data = data_along(spectra, track.template, track.turns)
            if data and (ranked := judged(data, track, _space(scopes))):
                trigger = _trigger(ranked, spectra.detectors, configurations)
                triggers.append(
                    trigger._replace(weight=weight, ancestor=population.ancestor(index))
                )
    progress(1 - _SEMI_COHERENT_SHARE)
    return triggers


def semi_coherent_triggers(
    spectra: Spectra, scope: Scope, configuration: Configuration
) -> list[Trigger]:
    """The first candidates as they are, for phases that the coherent fit does not know."""
    ranked = []
    for found in candidates(spectra, scope):
        for row in np.argsort(-found.sigmas)[: COHERENT.unfitted]:
            track = Peaked(found.template(row), float(found.sigmas[row]), found.trials, 0.0)
            if data := data_along(spectra, track.template):
                ranked.append(Ranked(track, track.template, data.frequencies, track.sigma, ""))
    ranked.sort(key=lambda own: -own.sigma)
    return [_trigger(own, spectra.detectors, [configuration]) for own in ranked]


def _space(scopes: Sequence[Scope]) -> SearchSpace:
    return SearchSpace(*scopes[0].family)


def _population(spectra: Spectra, scopes: Sequence[Scope], progress: Progress) -> Population | None:
    """The candidates of stages 1 and 2, at the foot of their ladders. None if there are none."""
    share = _SEMI_COHERENT_SHARE / len(scopes)
    ladders = [
        ladder
        for scope in scopes
        for found in candidates(spectra, scope, lambda fraction: progress(share * fraction))
        if (ladder := ladder_of(spectra, found, _space(scopes)))
    ]
    return Population(ladders) if ladders else None


def _fewest_fits(population: Population) -> float:
    least, factor = COHERENT.fewest_fits
    return least + factor * math.sqrt(population.weights.sum())


def _peaked(population: Population, index: int) -> Peaked:
    ladder, tracks, own = population.member(index)
    row = tracks.rows[own]
    found = ladder.sheet.candidates
    return Peaked(
        template=ladder.sheet.moved(tracks.rows[[own]], tracks.points[[own]]).template(0),
        sigma=float(found.sigmas[row]),
        trials=found.trials,
        trials_factor=ladder.trials_factor,
        direction=ladder.sheet.direction(row, tracks.points[own]),
        turns=ladder.turns_of(tracks, own) if tracks.turns[own].any() else None,
    )


def _trigger(
    ranked: Ranked, detectors: Sequence[str], configurations: Sequence[Configuration]
) -> Trigger:
    template = ranked.template
    frequencies = ranked.frequencies
    times = template.time(frequencies)
    middle = (times[0] + times[-1]) / 2
    # Clustering compares leading-order tracks, and candidates.csv states this one's frequency.
    frequency, k = leading_order_track(
        times - middle, frequencies, np.abs(np.gradient(times)) ** 0.5
    )
    mass = template.chirp_mass
    nearest = min(configurations, key=lambda own: abs(np.clip(mass, *own.chirp_mass) - mass))
    freedom = 2 * len(detectors)  # In noise, the squared SNR is a chi-square variable.
    is_fitted = ranked.snr > 0
    return Trigger(
        configuration=nearest.name,
        t_fft=(k * frequency ** (11 / 3)) ** -0.5,  # In this time the track moves by 1 / t_fft.
        window_start=times[0],
        data_start=times[0],
        data_end=times[-1],
        gps_reference=middle,
        frequency_hz=frequency,
        k=k,
        chirp_mass_msun=mass,
        gps_coalescence=template.coalescence,
        excess=ranked.snr**2 - freedom if is_fitted else ranked.sigma,
        sigma=math.sqrt(2 * freedom) if is_fitted else 1.0,
        critical_ratio=ranked.free_ranking if is_fitted else ranked.sigma,
        local_sigma=ranked.sigma,
        templates=ranked.track.trials,
        veto=ranked.veto,
        snr=ranked.snr,
        mass_ratio=template.mass_ratio,
        spin=template.spin,
        chi_square=ranked.chi_square,
        detector_snrs=tuple(zip(detectors, ranked.complex_snrs, strict=False)),
        consistency=ranked.consistency.label,
        consistency_reason=ranked.consistency.reason,
    )
