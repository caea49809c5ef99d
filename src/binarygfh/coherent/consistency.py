"""Whether one source can have given what each detector saw.

Take the data of the other detectors as given. One detector's data are then compared under two
hypotheses: that it saw the same physical source, or that it saw no chirp or an unrelated one. The
odds are a Bayes factor, so a true source has odds under b with a probability of b at most. A
detector that was off or insensitive gives odds near 1.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.special import logsumexp

from binarygfh.coherent.coordinates import SKY_AXES
from binarygfh.coherent.design import FIT, LOUD
from binarygfh.coherent.fit import Fit
from binarygfh.coherent.likelihood import Peak, response_basis
from binarygfh.coherent.source import SourcePosterior
from binarygfh.physics.detector import displacements


class Consistency(NamedTuple):
    """A `label`, its `reason` in words, and the log of the least odds for one source."""

    label: str
    reason: str
    log_odds: float = 0.0


class _Chirp(NamedTuple):
    """The best chirp in one detector alone: its SNR, and how late it is [s] at that detector.

    `log_odds` are for an unrelated chirp at any time that the data hold, against noise.
    """

    snr: float
    delay: float
    log_odds: float


def consistency_of(fit: Fit, posterior: SourcePosterior | None = None) -> Consistency:
    """Test any coherent fit. `posterior` is that of all its detectors, and quick by default."""
    peak = fit.peak
    names = peak.data.detectors
    shares = dict(zip(names, peak.data.signal_fraction.sum(axis=1), strict=True))
    live = [name for name in names if shares[name] > 0]
    if len(live) == 1:
        return Consistency("one detector", f"only {live[0]} has data on its track")

    posterior = posterior or SourcePosterior(fit, quick=True)
    chirps = {name: _alone(peak, names.index(name), posterior.damping) for name in live}
    snrs = dict(zip(names, map(abs, peak.complex_snrs), strict=True))
    loudest = max(live, key=snrs.__getitem__)

    def log_odds(name: str) -> tuple[float, float, str]:
        """For the source: against both alternatives, and against noise alone."""
        others = SourcePosterior(fit, [other for other in live if other != name], posterior.quick)
        heard = posterior.log_evidence - others.log_evidence
        return heard - float(np.logaddexp(0, chirps[name].log_odds)), heard, name

    odds, heard, name = min(log_odds(name) for name in live if name != loudest)
    if posterior.quick and odds < math.log(FIT.least_odds) and peak.snr >= LOUD.suspect_snr:
        # A loud source that one detector hardly sees lies in a small patch. A sample can miss it.
        return consistency_of(fit, SourcePosterior(fit))
    sensitivity = math.sqrt(shares[name] / shares[loudest])
    if odds >= math.log(FIT.least_odds):
        seen = " and ".join(f"{snrs[own]:.1f} in {own}" for own in live)
        doubt = f", but {name} does not confirm it" if heard < -math.log(FIT.least_odds) else ""
        return Consistency("consistent", f"one source can give an SNR of {seen}{doubt}", odds)
    if chirps[name].log_odds > 0:
        delay = 1e3 * (chirps[name].delay - chirps[loudest].delay)
        reason = (
            f"{name} has the chirp {abs(delay):.0f} ms {'after' if delay > 0 else 'before'} "
            f"{loudest}, with an SNR of {chirps[name].snr:.1f} against {snrs[loudest]:.1f}: "
            "no source is likely to give that delay, phase and amplitude"
        )
    else:
        reason = (
            f"it has an SNR of {snrs[loudest]:.1f} in {loudest}, so {name}, with {sensitivity:.0%} "
            f"of that sensitivity on its track, should have more than its {snrs[name]:.1f}"
        )
    return Consistency("inconsistent", reason, odds)


def _alone(peak: Peak, row: int, damping: float) -> _Chirp:
    """Slide the fitted track through one detector's data, with the fit's free response."""
    data = peak.data
    fraction = data.signal_fraction[row] / data.signal_fraction[row].sum()
    values = peak.aligned[row] / math.sqrt(data.signal_fraction[row].sum())
    antenna = response_basis(data)[:, row]
    shares, rotation = np.linalg.eigh((antenna * fraction) @ antenna.T)
    count = scipy.fft.next_fast_len(4 * len(values))
    overlaps = scipy.fft.ifft(rotation.T @ antenna * values, count, norm="forward")
    variance = FIT.design_snr**2 / 2
    power = 1 / (shares + 1 / variance) @ np.abs(overlaps) ** 2
    log_odds = logsumexp(damping**2 * power, b=FIT.unrelated_chirp / count)
    log_odds -= np.log1p(variance * shares).sum()
    lead = peak.point[-SKY_AXES:] @ displacements(*data.motion)[:, row] @ fraction
    delay = scipy.fft.fftfreq(count, data.step)[np.argmax(power)] - lead
    return _Chirp(math.sqrt(2 * power.max()), float(delay), float(log_odds))
