"""From the data's spectra to triggers: all the stages in turn."""

import math
from collections.abc import Sequence

import numpy as np

from binarygfh.coherent.template import SearchSpace, Template
from binarygfh.physics.chirp import Floats, leading_order_track
from binarygfh.physics.design import Configuration
from binarygfh.statistics.deep.coherent_design import COHERENT as DESIGN
from binarygfh.statistics.deep.fitting import Candidate, Ranked, data_along, rank
from binarygfh.statistics.deep.hierarchy import candidates
from binarygfh.statistics.deep.plan import Scope, candidates_per_second
from binarygfh.statistics.deep.spectra import Spectra
from binarygfh.statistics.interface import Progress, ignore_progress
from binarygfh.statistics.trigger import Trigger
from binarygfh.statistics.vetoes import FIT_FAILED

_SEMI_COHERENT_SHARE = 0.9  # Of the time.


def fitted_triggers(
    spectra: Spectra,
    scopes: Sequence[Scope],
    configurations: Sequence[Configuration],
    progress: Progress = ignore_progress,
) -> list[Trigger]:
    """A trigger for each candidate's coherent fit, loudest first.

    Each is named after the nearest of `configurations` in chirp mass. The `scopes` share a family.
    """
    share = _SEMI_COHERENT_SHARE / len(scopes)
    found: list[Candidate] = []
    expected = 0.0
    for scope in scopes:
        found += _listed(spectra, scope, lambda fraction: progress(share * fraction))
        seconds = min(spectra.live_time, scope.times[1] - scope.times[0])
        expected += candidates_per_second(spectra, scope) * seconds
    found.sort(key=lambda candidate: candidate.threshold - candidate.sigma)
    family = scopes[0].family
    space = SearchSpace(family.heaviest_primary, family.largest_spin)
    for_signals, over_noise = DESIGN.most_fits
    ranked, failed = rank(spectra, found, space, for_signals + round(over_noise * expected / 100))
    progress(1 - _SEMI_COHERENT_SHARE)
    fitted = [_fitted_trigger(own, spectra.detectors, configurations) for own in ranked]
    unfitted = _unfitted_triggers(spectra, failed, configurations)
    return fitted + [own._replace(veto=FIT_FAILED) for own in unfitted]


def _listed(
    spectra: Spectra, scope: Scope, progress: Progress = ignore_progress
) -> list[Candidate]:
    found = [
        Candidate(own.template(index), own.sigmas[index], own.threshold, own.width, own.trials)
        for own in candidates(spectra, scope, progress)
        for index in np.argsort(-own.sigmas)[:200]
    ]
    return sorted(found, key=lambda candidate: candidate.threshold - candidate.sigma)


def semi_coherent_triggers(
    spectra: Spectra, scope: Scope, configuration: Configuration
) -> list[Trigger]:
    """The first candidates as they are, for phases that the coherent fit does not know."""
    first = _listed(spectra, scope)[: DESIGN.most_fits[0]]
    return _unfitted_triggers(spectra, first, [configuration])


def _unfitted_triggers(
    spectra: Spectra, found: list[Candidate], configurations: Sequence[Configuration]
) -> list[Trigger]:
    return [
        _trigger(candidate, candidate.template, data.frequencies, configurations)
        for candidate in found
        if (data := data_along(spectra, candidate.template))
    ]


def _fitted_trigger(
    ranked: Ranked, detectors: Sequence[str], configurations: Sequence[Configuration]
) -> Trigger:
    fit = ranked.fit
    freedom = 2 * len(detectors)  # In noise, the squared SNR is a chi-square variable.
    return _trigger(ranked.candidate, fit.template, ranked.frequencies, configurations)._replace(
        excess=fit.snr**2 - freedom,
        sigma=math.sqrt(2 * freedom),
        critical_ratio=fit.ranking,
        local_sigma=ranked.sigma,
        veto=ranked.veto,
        snr=fit.snr,
        chi_square=fit.chi_square,
        detector_snrs=tuple(zip(detectors, fit.complex_snrs, strict=True)),
    )


def _trigger(
    candidate: Candidate,
    template: Template,
    frequencies: Floats,
    configurations: Sequence[Configuration],
) -> Trigger:
    """Of a `template` that has data at these `frequencies` [Hz], as loud as the `candidate`."""
    times = template.time(frequencies)
    middle = (times[0] + times[-1]) / 2
    # Clustering compares leading-order tracks, and candidates.csv states this one's frequency.
    frequency, k = leading_order_track(
        times - middle, frequencies, np.abs(np.gradient(times)) ** 0.5
    )
    mass = template.chirp_mass
    nearest = min(configurations, key=lambda own: abs(np.clip(mass, *own.chirp_mass) - mass))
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
        excess=candidate.sigma,
        sigma=1.0,
        critical_ratio=candidate.sigma,
        local_sigma=candidate.sigma,
        templates=candidate.trials,
        mass_ratio=template.mass_ratio,
        spin=template.spin,
    )
