"""From the data's spectra to triggers: all the stages in turn."""

import math
from collections.abc import Sequence

import numpy as np

from binarygfh.coherent.template import SearchSpace, Template
from binarygfh.physics.design import Configuration
from binarygfh.statistics.deep.hierarchy import Finalist, finalists
from binarygfh.statistics.deep.phase_model import Floats
from binarygfh.statistics.deep.plan import Scope, finalists_per_second
from binarygfh.statistics.deep.ranking import Ranked, data_along, rank
from binarygfh.statistics.deep.spectra import Spectra
from binarygfh.statistics.interface import Progress, ignore_progress
from binarygfh.statistics.trigger import Trigger

_SPARE_FITS = 3.0  # At most this many times the fits that noise needs are made,
_FITS_FOR_SIGNALS = 64  # and this many more.
_SEMI_COHERENT_SHARE = 0.9  # Of the time.


def fitted_triggers(
    spectra: Spectra,
    scopes: Sequence[Scope],
    configurations: Sequence[Configuration],
    progress: Progress = ignore_progress,
) -> list[Trigger]:
    """A trigger for each finalist's coherent fit, loudest first.

    Each is named after the nearest of `configurations` in chirp mass. The `scopes` share a family.
    """
    share = _SEMI_COHERENT_SHARE / len(scopes)
    found: list[Finalist] = []
    expected = 0.0
    for scope in scopes:
        found += finalists(spectra, scope, lambda fraction: progress(share * fraction))
        seconds = min(spectra.live_time, scope.times[1] - scope.times[0])
        expected += finalists_per_second(spectra, scope) * seconds
    found.sort(key=lambda finalist: finalist.threshold - finalist.sigma)
    family = scopes[0].family
    space = SearchSpace(family.heaviest_primary, family.largest_spin)
    ranked = rank(spectra, found, space, _FITS_FOR_SIGNALS + round(_SPARE_FITS * expected))
    progress(1 - _SEMI_COHERENT_SHARE)
    return [_fitted_trigger(own, configurations) for own in ranked]


def semi_coherent_triggers(
    spectra: Spectra, scope: Scope, configuration: Configuration
) -> list[Trigger]:
    """The first finalists as they are, for phases that the coherent fit does not know."""
    triggers = []
    for finalist in finalists(spectra, scope)[:_FITS_FOR_SIGNALS]:
        if data := data_along(spectra, finalist.template):
            triggers.append(
                _trigger(finalist, finalist.template, data.frequencies, [configuration])
            )
    return triggers


def _fitted_trigger(ranked: Ranked, configurations: Sequence[Configuration]) -> Trigger:
    fit = ranked.fit
    freedom = 2 * len(fit.detector_snrs)  # In noise, the squared SNR is a chi-square variable.
    return _trigger(ranked.finalist, fit.template, ranked.frequencies, configurations)._replace(
        excess=fit.snr**2 - freedom,
        sigma=math.sqrt(2 * freedom),
        critical_ratio=fit.ranking,
        local_sigma=ranked.sigma,
        veto=ranked.veto,
        snr=fit.snr,
        mass_ratio=fit.template.mass_ratio,
        spin=fit.template.spin,
    )


def _trigger(
    finalist: Finalist,
    template: Template,
    frequencies: Floats,
    configurations: Sequence[Configuration],
) -> Trigger:
    """Of a `template` that has data at these `frequencies` [Hz], as loud as the `finalist`."""
    times = template.time(frequencies)
    middle = (times[0] + times[-1]) / 2
    # The leading-order track that is nearest in frequency, by least squares over time.
    weights = np.sqrt(np.abs(np.gradient(times))) * frequencies ** (11 / 3)
    slope, x = np.polyfit(times - middle, frequencies ** (-8 / 3), 1, w=weights)
    frequency = float(x ** (-3 / 8))
    k = float(-3 / 8 * slope)  # Eq. 10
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
        excess=finalist.sigma,
        sigma=1.0,
        critical_ratio=finalist.sigma,
        local_sigma=finalist.sigma,
        templates=finalist.trials,
    )
