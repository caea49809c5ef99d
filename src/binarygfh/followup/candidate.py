"""The follow-up of a listed candidate: its fit, its intervals and the verdict."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from binarygfh.data.baseband import Baseband
from binarygfh.data.condition import condition
from binarygfh.followup.heterodyned import Lines, live_fraction
from binarygfh.followup.intervals import estimate
from binarygfh.followup.phase_model import delay_errors
from binarygfh.followup.pursuit import Band, Pursuit, Start, Step, covered, pursue
from binarygfh.followup.removal import condition_around
from binarygfh.followup.result import UNKNOWN, FollowUp
from binarygfh.followup.template import NEWTONIAN, SearchSpace, Template
from binarygfh.physics.chirp import frequency_before_merger, time_to_merger
from binarygfh.physics.track import Track

WHOLE_BAND = (35.0, 400.0)
"""The band [Hz] that holds 85% of a signal's SNR^2 in O4a noise."""

LONGEST_TRACK = 32_768.0
"""The band starts where a track has this long [s] to go, to bound the time and memory used."""

LEAST_RANKING = 8.0
"""The least ranking, about the SNR, at which a candidate grows. Noise gives 5 to 7.5."""

_TRACK_ERROR = 1.5  # The rms error of a Track's frequency, in units of 1 / t_fft.
_CLOSER = 0.3  # A second attempt looks within this fraction of it.
_TEMPLATE_ERROR = 0.25  # s. The rms error of a Template's track.
_LOUD = 40.0  # From this SNR on, the signal is taken out before the noise is measured,
_GROWTH = 1.3  # and again if that raises the SNR by this factor.
_MISFIT = 3.0  # A binary with a greater reduced chi-square is not worth taking out.

# A signal is outside the model if a free-form phase gains this much power, SNR^2 / 2,
_NOISE_GAIN = 15.0  # which is more than it can gain from noise,
_SYSTEMATIC_GAIN = 0.01  # plus this fraction of the power.
# It is also if semi-coherent power of this significance lies evenly along the track,
_SURE_SIGMA = 9.0
_LEAST_EVENNESS = 0.4
_KEPT_POWER = 0.6  # and less than this fraction of it is coherent.

_SUSPECT_SIGMA = 6.0  # A free form is tried for a track of this significance
_SUSPECT_CHI_SQUARE = 1.6  # whose strict reduced chi-square exceeds this: 2% of signals in noise.

# An SNR is a lower bound if more than these fractions of its square are gated, or not fitted.
_MOST_GATED = 0.1
_UNFITTED = 0.05


class DataNeeded(NamedTuple):
    """The GPS times and the band [Hz] of the data that a follow-up fits."""

    start: float
    end: float
    band: Band


def data_needed(seed: Track | Template, band: Band = WHOLE_BAND) -> DataNeeded:
    """What to load for a follow-up in as much of `band` as is affordable.

    The part of a `Track` that was seen is always included.
    """
    low = max(band[0], float(frequency_before_merger(seed.chirp_mass, LONGEST_TRACK)))
    low = max(min(math.ceil(low), band[1] / 1.5), band[0])
    if isinstance(seed, Template):
        start, end = seed.time(np.array([low, band[1]]))
        return DataNeeded(math.floor(start - 16), math.ceil(end + 16), (low, band[1]))
    low = max(min(low, math.floor(seed.frequency(seed.start))), band[0])
    # A leading-order track misjudges the time to merger by up to a tenth.
    start = seed.gps_coalescence - 1.1 * time_to_merger(seed.chirp_mass, low)
    end = seed.time_at(band[1]) + 0.1 * (seed.gps_coalescence - seed.start)
    return DataNeeded(math.floor(start - 16), math.ceil(end + 16), (low, band[1]))


def follow(
    raw: Mapping[str, Baseband],
    seed: Track | Template,
    band: Band,
    lines: Mapping[str, Lines] | None = None,
    space: SearchSpace = SearchSpace(),  # noqa: B008
) -> FollowUp | None:
    """Fit a candidate coherently in all detectors, and say whether it behaves as a signal.

    Args:
        raw: Heterodyned strain by detector, not conditioned, as `data_needed` describes it.
        seed: A leading-order track, good to about 1 / t_fft in frequency while it was seen; or a
            template that is good to about 0.25 s over the band.
        band: The frequencies [Hz] to fit.
        lines: Ranges of frequency [Hz] to leave out, by detector.
        space: The binaries that the fit allows.

    Returns:
        None if the data hold too little of the track.
    """
    network = _Network(raw, band, lines or {})
    start = network.start(seed)
    model = None if start is None else network.pursue(start, space)
    if start is None or model is None:
        return None
    if isinstance(seed, Track) and model.best.fit.ranking < LEAST_RANKING:
        # Most tracks are better than they claim, and a smaller region can be searched more deeply.
        closer = network.pursue(start._replace(errors=start.errors / _CLOSER), space)
        if closer is not None and closer.best.fit.ranking >= LEAST_RANKING:
            model = closer
    if not _suspect(model):
        return _report(network, model, space)

    if isinstance(seed, Template):
        # The template may match only a part of the signal.
        start = network.start(seed, model.first.fit.loudest_band()) or start
        part = network.pursue(start, space)
        if part is not None and part.best.fit.ranking > model.best.fit.ranking:
            model = part._replace(first=model.first)
    free = network.pursue(start, None) or model
    power = max(free.best.power, model.best.fit.snr**2 / 2)
    gain = power - model.best.power
    louder = max(free, model, key=lambda pursuit: pursuit.best.fit.snr)
    if gain > _NOISE_GAIN + _SYSTEMATIC_GAIN * power and louder.best.fit.ranking > _SURE_SIGMA:
        return _outside_model(_report(network, louder, space))
    report = _report(network, model, space)
    peak = model.first.ascent.peak
    if peak.stage.local_sigma > _SURE_SIGMA and power < _KEPT_POWER * peak.stage.excess_power:
        if peak.evenness() < _LEAST_EVENNESS:
            return replace(report, grows=False)
        snr = math.sqrt(2 * peak.stage.excess_power)
        return _outside_model(replace(report, snr=snr))
    return report


class _Network:
    """The detectors' raw and conditioned data."""

    def __init__(self, raw: Mapping[str, Baseband], band: Band, lines: Mapping[str, Lines]) -> None:
        self.band = band
        self.lines = {name: lines.get(name, ()) for name in raw}
        self.white = {name: condition(data, band, self.lines[name]) for name, data in raw.items()}
        self.white = {name: data for name, data in self.white.items() if data.noise is not None}
        self.raw = raw

    def start(self, seed: Track | Template, band: Band | None = None) -> Start | None:
        """What a seed says about the signal; None if no data lie on its track."""
        if isinstance(seed, Template):
            low, high = covered(self.white, seed, band or self.band)
            nodes = np.geomspace(low, high, 256)
            weights = np.zeros(len(nodes))
            for data in self.white.values():
                assert data.noise is not None
                weights += nodes ** (-4 / 3) / data.noise.psd_at(nodes, seed.time(nodes))
            if high <= low or not weights.any():
                return None
            return Start(seed, delay_errors(nodes, weights, _TEMPLATE_ERROR), band or self.band)

        template = Template(float(seed.chirp_mass), 1.0, float(seed.gps_coalescence))
        higher_orders = template.coefficients
        higher_orders[NEWTONIAN] = 0
        template = template.shifted(-higher_orders)
        seen = np.clip(seed.frequency(np.array([seed.start, seed.end])), *self.band)
        low, high = covered(self.white, template, (float(seen[0]), float(seen[1])))
        if high <= low:
            return None
        nodes = seed.frequency(np.linspace(seed.time_at(low), seed.time_at(high), 256))
        error = _TRACK_ERROR / seed.t_fft / (seed.k * nodes ** (11 / 3))  # As a time, by Eq. 1.
        return Start(template, delay_errors(nodes, np.ones(len(nodes)), error), (low, high))

    def pursue(self, start: Start, space: SearchSpace | None) -> Pursuit | None:
        """Fit the track, and again with the noise measured afresh if the signal is loud."""
        pursuit = pursue(self.white, start, self.band, space)
        # A very loud signal hides much of its SNR at first, so that it may take several rounds.
        loud = _LOUD
        while pursuit is not None and pursuit.best.fit.snr > loud:
            best = pursuit.best
            if space is not None and best.fit.chi_square() > _MISFIT:
                break
            loud = _GROWTH * best.fit.snr
            for name in self.white:
                self.white[name] = condition_around(
                    self.raw[name], self.band, self.lines[name], best.template, best.fit.snr
                )
            self.white = {name: data for name, data in self.white.items() if data.noise is not None}
            again = pursue(self.white, best.restart(best.band), self.band, space)
            if again is None:
                return pursuit._replace(complete=False)
            pursuit = again._replace(first=pursuit.first)
        return pursuit

    def gated_fraction(self, step: Step) -> float:
        """The fraction of the fitted track's SNR^2 that fell in data which were gated."""
        data = step.fit.data
        edges = data.seed.time(np.append(data.frequencies, data.frequencies[-1] + data.step))
        recorded = np.array([live_fraction(self.raw[name], edges) for name in data.detectors])
        assert data.live is not None
        power = data.amplitude**2
        return float(1 - np.sum(power * data.live) / np.sum(power * recorded))


def _suspect(pursuit: Pursuit) -> bool:
    """Whether something significant is there that the best binary does not explain."""
    best = pursuit.best
    peak = pursuit.first.ascent.peak.stage
    power = best.fit.snr**2 / 2
    unexplained = (
        not pursuit.complete
        or best.fit.chi_square(_SYSTEMATIC_GAIN) > _SUSPECT_CHI_SQUARE
        or best.power < (1 - _SYSTEMATIC_GAIN) * power - _NOISE_GAIN
        or power < _KEPT_POWER * peak.excess_power
    )
    return unexplained and max(peak.local_sigma, best.fit.ranking - 1) > _SUSPECT_SIGMA


def _report(network: _Network, pursuit: Pursuit, space: SearchSpace) -> FollowUp:
    step = pursuit.best
    fit = step.fit
    found = estimate(fit, space)
    stages = pursuit.first.ascent.stages
    if step is not pursuit.first:
        stages += step.ascent.stages[-1:]
    grows = fit.ranking >= LEAST_RANKING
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
        snr_is_lower_bound=grows and (partial or network.gated_fraction(step) > _MOST_GATED),
        detector_snrs=tuple(zip(fit.data.detectors, fit.detector_snrs, strict=True)),
        chi_square=fit.chi_square(),
        band=(float(fit.data.frequencies[0]), float(fit.data.frequencies[-1])),
        template=step.template,
    )


def _outside_model(report: FollowUp) -> FollowUp:
    return replace(
        report,
        grows=True,
        outside_model=True,
        snr_is_lower_bound=True,
        chirp_mass_interval=UNKNOWN,
        gps_coalescence_interval=UNKNOWN,
        spin_interval=UNKNOWN,
    )
