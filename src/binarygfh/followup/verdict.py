"""Whether a fitted track is a signal of the model, a signal outside it, or neither."""

import math
from dataclasses import replace

from binarygfh.coherent.design import FIT, LOUD
from binarygfh.coherent.likelihood import Peak
from binarygfh.coherent.template import SearchSpace
from binarygfh.followup.intervals import estimate
from binarygfh.followup.pursuit import Pursuit
from binarygfh.followup.result import UNKNOWN, FollowUp


def is_suspect(model: Pursuit) -> bool:
    """Whether something significant is there that the best binary does not explain."""
    peak = model.best.peak
    rough = model.first.beam.semi_coherent.stage
    power = peak.snr**2 / 2
    unexplained = (
        peak.ranking < FIT.least_ranking
        or not model.complete
        or peak.chi_square(FIT.systematic_gain) > FIT.suspect_chi_square
        or _is_gain(model.best.power, power)
        or power < FIT.kept_power * rough.excess_power
    )
    return unexplained and max(rough.local_sigma, peak.ranking - 1) > FIT.suspect_sigma


def judge(model: Pursuit, free: Pursuit, space: SearchSpace) -> FollowUp:
    """The verdict on a suspect track, from its fits with a binary and with a free-form phase."""
    louder = max(free, model, key=lambda pursuit: pursuit.best.peak.snr)
    peak = louder.best.peak
    is_signal = peak.ranking > FIT.sure_sigma and peak.chi_square() <= FIT.most_chi_square
    if (
        is_signal
        and peak.data.sweep >= FIT.least_sweep
        and _is_gain(model.best.power, peak.snr**2 / 2)
    ):
        return _outside_model(report(louder, space))

    found = report(model, space)
    both = free.first.beam.semi_coherent, model.first.beam.semi_coherent
    rough = max(both, key=lambda track: track.stage.local_sigma)
    excess = rough.stage.excess_power
    is_explained = found.grows and model.best.power >= FIT.kept_power * excess
    if is_explained or rough.stage.local_sigma <= FIT.sure_sigma:
        return found
    if rough.evenness() < FIT.least_evenness or rough.subbands.data.sweep < FIT.least_sweep:
        reason = (
            "no binary explains the power near its track, which is uneven or narrow in frequency, "
            "as that of a glitch or a line is"
        )
        return replace(found, grows=False, snr_is_lower_bound=False, reason=reason)
    found = report(louder, space)
    return _outside_model(replace(found, snr=max(found.snr, math.sqrt(2 * excess))))


def report(pursuit: Pursuit, space: SearchSpace) -> FollowUp:
    """The best fit, taken as a binary of `space` or as noise."""
    fit = pursuit.best
    peak = fit.peak
    found = estimate(peak, space)
    stages = pursuit.first.beam.stages
    if fit is not pursuit.first:
        stages += fit.beam.stages[-1:]
    is_signal = peak.ranking >= FIT.least_ranking and peak.chi_square() <= FIT.most_chi_square
    # A fit that fails in more band must at least be too long for a drifting line.
    grows = is_signal and (pursuit.complete or peak.data.sweep >= FIT.least_sweep)
    partial = not pursuit.complete or peak.chi_square(FIT.most_unfitted) > FIT.suspect_chi_square
    return FollowUp(
        grows=grows,
        snr=peak.snr,
        chirp_mass=found.best.chirp_mass,
        chirp_mass_interval=found.chirp_mass,
        gps_coalescence=found.best.coalescence,
        gps_coalescence_interval=found.coalescence,
        mass_ratio=found.best.mass_ratio,
        stages=stages,
        spin=found.best.spin,
        spin_interval=found.spin,
        snr_is_lower_bound=grows and partial,
        detector_snrs=tuple(zip(peak.data.detectors, map(abs, peak.complex_snrs), strict=True)),
        chi_square=peak.chi_square(),
        band=(float(peak.data.frequencies[0]), float(peak.data.frequencies[-1])),
        template=fit.template,
        reason=_reason(peak, grows),
    )


def weighed(fit: FollowUp, is_significant: bool, is_kept: bool) -> FollowUp:
    """The `fit` of a search's event, made "inconclusive" where it would say too much.

    A search selects the noise that looks most like a signal. So growth is evidence only if the
    event `is_significant` in that search, or is louder than any Gaussian noise. And an event that
    `is_kept` by its statistic's own coherent fit cannot fade: its significance holds that test.
    """
    if fit.grows and not is_significant and fit.snr < LOUD.beyond_gaussian:
        reason = f"its fit has an SNR of {fit.snr:.1f}, but this search's noise gives such events"
    elif fit.verdict == "fades" and is_kept:
        reason = f"only the search's own fit speaks for it, and here {fit.reason}"
    else:
        return fit
    return replace(
        fit,
        grows=False,
        outside_model=False,
        snr_is_lower_bound=False,
        inconclusive=True,
        reason=reason,
    )


def _reason(peak: Peak, grows: bool) -> str:
    """Why `report` gives its verdict, with the figure that decides it."""
    fits = f"a binary fits with an SNR of {peak.snr:.1f}"
    if grows and peak.snr < LOUD.beyond_gaussian:
        return f"{fits}, which a long search's noise can reach too"
    if grows:
        return f"{fits}, which accrues along the track as a signal's does"
    if peak.chi_square() > FIT.most_chi_square:
        return (
            f"its SNR of {peak.snr:.1f} does not accrue along the track as a signal's does: "
            f"the chi-square is {peak.chi_square():.2f}, over {FIT.most_chi_square:g}"
        )
    if peak.ranking < FIT.least_ranking:
        return (
            f"the best fit has an SNR of {peak.snr:.1f} and a ranking of {peak.ranking:.2f}, "
            f"under {FIT.least_ranking:g}, so it cannot be told from a fit to noise"
        )
    low, high = peak.data.frequencies[[0, -1]]
    return f"{fits}, but only in {low:.0f}-{high:.0f} Hz, where a drifting line fits as well"


def _is_gain(before: float, after: float) -> bool:
    return after - before > FIT.noise_gain + FIT.systematic_gain * after


def _outside_model(found: FollowUp) -> FollowUp:
    return replace(
        found,
        grows=True,
        outside_model=True,
        reason=f"an SNR of {found.snr:.1f} lies along a track that no binary of the model fits"
        + (", but a free phase can lift noise as far" if found.snr < LOUD.beyond_gaussian else ""),
        snr_is_lower_bound=True,
        chirp_mass_interval=UNKNOWN,
        gps_coalescence_interval=UNKNOWN,
        spin_interval=UNKNOWN,
    )
