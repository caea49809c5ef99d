"""Whether a fitted track is a signal of the model, a signal outside it, or neither."""

import math
from dataclasses import replace

from binarygfh.coherent.template import SearchSpace
from binarygfh.followup.intervals import estimate
from binarygfh.followup.pursuit import Pursuit
from binarygfh.followup.result import UNKNOWN, FollowUp

LEAST_RANKING = 8.0
"""The least ranking, about the SNR, at which a candidate grows. Noise gives 5 to 7.5."""

MOST_CHI_SQUARE = 2.5
"""The greatest reduced chi-square of a signal: a quarter of a loud one's SNR^2 is not fitted."""

# A signal is outside the model if a free-form phase gains this much power, SNR^2 / 2,
_NOISE_GAIN = 15.0  # which is more than it can gain from noise,
_SYSTEMATIC_GAIN = 0.01  # plus this fraction of the power.
# It is also if semi-coherent power of this significance lies evenly along the track,
_SURE_SIGMA = 9.0
_LEAST_EVENNESS = 0.4
_KEPT_POWER = 0.6  # and the best binary fails the chi-square test or keeps less than this of it.
# Either way its frequency must rise by this factor. Over less, a free form fits a drifting line.
_LEAST_SWEEP = 1.2

_SUSPECT_SIGMA = 6.0  # A free form is tried for a track of this significance
_SUSPECT_CHI_SQUARE = 1.6  # whose strict reduced chi-square exceeds this: 2% of signals in noise.
_UNFITTED = 0.05  # An SNR is a lower bound if more than this fraction of its square is not fitted.


def is_suspect(model: Pursuit) -> bool:
    """Whether something significant is there that the best binary does not explain."""
    fit = model.best.fit
    peak = model.first.ascent.peak.stage
    power = fit.snr**2 / 2
    unexplained = (
        fit.ranking < LEAST_RANKING
        or not model.complete
        or fit.chi_square(_SYSTEMATIC_GAIN) > _SUSPECT_CHI_SQUARE
        or _is_gain(model.best.power, power)
        or power < _KEPT_POWER * peak.excess_power
    )
    return unexplained and max(peak.local_sigma, fit.ranking - 1) > _SUSPECT_SIGMA


def judge(model: Pursuit, free: Pursuit, space: SearchSpace) -> FollowUp:
    """The verdict on a suspect track, from its fits with a binary and with a free-form phase."""
    louder = max(free, model, key=lambda pursuit: pursuit.best.fit.snr)
    fit = louder.best.fit
    is_signal = fit.ranking > _SURE_SIGMA and fit.chi_square() <= MOST_CHI_SQUARE
    if is_signal and fit.data.sweep >= _LEAST_SWEEP and _is_gain(model.best.power, fit.snr**2 / 2):
        return _outside_model(report(louder, space))

    found = report(model, space)
    peak = max(free.first.ascent.peak, model.first.ascent.peak, key=lambda p: p.stage.local_sigma)
    excess = peak.stage.excess_power
    is_explained = found.grows and model.best.power >= _KEPT_POWER * excess
    if is_explained or peak.stage.local_sigma <= _SURE_SIGMA:
        return found
    if peak.evenness() < _LEAST_EVENNESS or peak.rung.data.sweep < _LEAST_SWEEP:
        return replace(found, grows=False, snr_is_lower_bound=False)
    found = report(louder, space)
    return _outside_model(replace(found, snr=max(found.snr, math.sqrt(2 * excess))))


def report(pursuit: Pursuit, space: SearchSpace) -> FollowUp:
    """The best step's fit, taken as a binary of `space` or as noise."""
    step = pursuit.best
    fit = step.fit
    found = estimate(fit, space)
    stages = pursuit.first.ascent.stages
    if step is not pursuit.first:
        stages += step.ascent.stages[-1:]
    is_signal = fit.ranking >= LEAST_RANKING and fit.chi_square() <= MOST_CHI_SQUARE
    # A fit that fails in more band must at least be too long for a drifting line.
    grows = is_signal and (pursuit.complete or fit.data.sweep >= _LEAST_SWEEP)
    partial = not pursuit.complete or fit.chi_square(_UNFITTED) > _SUSPECT_CHI_SQUARE
    return FollowUp(
        grows=grows,
        snr=fit.snr,
        chirp_mass=found.best.chirp_mass,
        chirp_mass_interval=found.chirp_mass,
        gps_coalescence=found.best.coalescence,
        gps_coalescence_interval=found.coalescence,
        mass_ratio=found.best.mass_ratio,
        stages=stages,
        spin=found.best.spin,
        spin_interval=found.spin,
        snr_is_lower_bound=grows and partial,
        detector_snrs=tuple(zip(fit.data.detectors, fit.detector_snrs, strict=True)),
        chi_square=fit.chi_square(),
        band=(float(fit.data.frequencies[0]), float(fit.data.frequencies[-1])),
        template=step.template,
    )


def _is_gain(before: float, after: float) -> bool:
    return after - before > _NOISE_GAIN + _SYSTEMATIC_GAIN * after


def _outside_model(found: FollowUp) -> FollowUp:
    return replace(
        found,
        grows=True,
        outside_model=True,
        snr_is_lower_bound=True,
        chirp_mass_interval=UNKNOWN,
        gps_coalescence_interval=UNKNOWN,
        spin_interval=UNKNOWN,
    )
