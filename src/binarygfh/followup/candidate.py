"""The follow-up of a listed candidate: its fit, intervals and verdict, and its source."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import lal
import numpy as np

from binarygfh.coherent.consistency import consistency_of
from binarygfh.coherent.coordinates import delay_errors
from binarygfh.coherent.design import FIT, LOUD
from binarygfh.coherent.fit import Fit, FitError, Start, fitting
from binarygfh.coherent.heterodyned import Band, covered, live_fraction
from binarygfh.coherent.source import SourcePosterior
from binarygfh.coherent.template import SearchSpace, Template
from binarygfh.data.baseband import Baseband
from binarygfh.data.condition import condition
from binarygfh.data.lines import Lines
from binarygfh.followup.pursuit import Pursuit, pursue
from binarygfh.followup.removal import condition_around
from binarygfh.followup.result import FollowUp
from binarygfh.followup.traces import traces_of
from binarygfh.followup.verdict import is_suspect, judge, report
from binarygfh.physics.chirp import frequency_before_merger, time_to_merger
from binarygfh.physics.design import longest_track
from binarygfh.physics.track import Track
from binarygfh.physics.waveform import NEWTONIAN


class DataNeeded(NamedTuple):
    """The GPS times and the band [Hz] of the data that a follow-up fits."""

    start: float
    end: float
    band: Band


def data_needed(seed: Track | Template, band: Band = FIT.band) -> DataNeeded:
    """What to load for a follow-up in as much of `band` as is affordable.

    The part of a `Track` that was seen is always included.
    """
    low = max(
        band[0], float(frequency_before_merger(seed.chirp_mass, longest_track(seed.chirp_mass)))
    )
    low = max(min(math.ceil(low), band[1] / 1.5), band[0])
    if isinstance(seed, Template):
        start, end = seed.time(np.array([low, band[1]]))
    else:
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
    describe: bool = False,
    consistency: tuple[str, str] | None = None,
) -> FollowUp | None:
    """Fit a candidate coherently in all detectors, and say whether it behaves as a signal.

    Args:
        raw: Heterodyned strain by detector, not conditioned, as `data_needed` describes it.
        seed: A leading-order track, good to about 1 / t_fft in frequency while it was seen; or a
            template that is good to about 0.25 s over the band.
        band: The frequencies [Hz] to fit.
        lines: Ranges of frequency [Hz] to leave out, by detector.
        space: The binaries that the fit allows.
        describe: Whether to add the sky map, the consistency and the traces.
        consistency: Its label and reason, if they are settled. They are then not tested again.

    Returns:
        None if the data hold too little of the track. If a fit breaks down, the verdict is
        "failed".
    """
    lines = lines or {}
    white = {name: condition(data, band, lines.get(name, ())) for name, data in raw.items()}
    network = _Network(white, band, raw, lines)
    found, fit = _attempt(network, seed, space)
    if found and consistency:
        found = replace(found, consistency=consistency[0], consistency_reason=consistency[1])
    return with_source(found, fit, network.white) if found and fit and describe else found


def vet(
    white: Mapping[str, Baseband], seed: Track | Template, band: Band, space: SearchSpace
) -> tuple[FollowUp | None, Fit | None]:
    """`follow` in conditioned data, with the consistency of a track that grows; and its fit.

    A loud signal's SNR may come out low, since the noise cannot be measured again without it.
    """
    found, fit = _attempt(_Network(white, band), seed, space)
    return _tested(found, fit) if found and fit and found.grows else found, fit


def with_source(found: FollowUp, fit: Fit, white: Mapping[str, Baseband]) -> FollowUp:
    """`found` with its consistency, sky map and traces. If one breaks down, the rest stays."""
    found = found if found.consistency_reason else _tested(found, fit)
    expected = None
    if found.consistency and _has_sites(fit):
        try:
            with fitting():
                posterior = SourcePosterior(fit)
                found, expected = replace(found, sky=posterior.sky_map()), posterior.expected()
        except FitError as error:
            found = replace(
                found, consistency_reason=f"{found.consistency_reason}; {_no_map(error)}"
            )
    with suppress(FitError), fitting():  # A figure is not worth the rest.
        found = replace(found, traces=traces_of(fit.peak, fit.template, white, expected))
    return found


def _tested(found: FollowUp, fit: Fit) -> FollowUp:
    """`found` with its consistency."""
    label, reason = "one detector", "the detector is not named, so there is no sky map"
    if _has_sites(fit):
        try:
            with fitting():
                label, reason, *_ = consistency_of(fit)
        except FitError as error:
            label, reason = "", _no_map(error)
    return replace(found, consistency=label, consistency_reason=reason)


def _has_sites(fit: Fit) -> bool:
    return set(fit.peak.data.detectors) <= set(lal.cached_detector_by_prefix)


def _no_map(error: FitError) -> str:
    return f"the fit of a source broke down, so there is no sky map ({error})"


def _attempt(
    network: "_Network", seed: Track | Template, space: SearchSpace
) -> tuple[FollowUp | None, Fit | None]:
    try:
        with fitting():
            return _follow(network, seed, space) or (None, None)
    except FitError as error:
        time = seed.coalescence if isinstance(seed, Template) else seed.gps_coalescence
        reason = f"the fit broke down numerically ({error})"
        return FollowUp.without_fit(seed.chirp_mass, time, failure=str(error), reason=reason), None


def _follow(
    network: "_Network", seed: Track | Template, space: SearchSpace
) -> tuple[FollowUp, Fit] | None:
    """The follow-up, and the fit that it reports."""
    start = network.start(seed)
    model = None if start is None else network.pursue(start, space)
    if start is None or model is None:
        return None
    if isinstance(seed, Track) and model.best.peak.ranking < FIT.least_ranking:
        # Most tracks are better than they claim, and a smaller region can be searched more deeply.
        closer = network.pursue(start._replace(errors=start.errors / FIT.closer_look), space)
        if closer is not None and closer.best.peak.ranking >= FIT.least_ranking:
            model = closer
    if not is_suspect(model):
        return network.marked(report(model, space), model.best), model.best

    if isinstance(seed, Template):
        # The template may match only a part of the signal.
        start = network.start(seed, model.first.beam.semi_coherent.loudest_band()) or start
        start = start._replace(errors=start.errors * FIT.template_error / FIT.partial_error)
        part = network.pursue(start, space)
        if part is not None and part.best.peak.ranking > model.best.peak.ranking:
            model = part._replace(first=model.first)
    free = network.pursue(start, None) or model
    found = network.marked(judge(model, free, space), model.best)
    return found, (model if found.template == model.best.template else free).best


class _Network:
    """The detectors' conditioned data; and the `raw` data and `lines` behind them, if at hand."""

    def __init__(
        self,
        white: Mapping[str, Baseband],
        band: Band,
        raw: Mapping[str, Baseband] | None = None,
        lines: Mapping[str, Lines] | None = None,
    ) -> None:
        self.white = {name: data for name, data in white.items() if data.noise is not None}
        self.band = band
        self.raw = raw or {}
        self.lines = {name: (lines or {}).get(name, ()) for name in white}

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
            return Start(seed, delay_errors(nodes, weights, FIT.template_error), band or self.band)

        template = Template(float(seed.chirp_mass), 1.0, float(seed.gps_coalescence))
        higher_orders = template.coefficients
        higher_orders[NEWTONIAN] = 0
        template = template.shifted(-higher_orders)
        seen = np.clip(seed.frequency(np.array([seed.start, seed.end])), *self.band)
        low, high = covered(self.white, template, (float(seen[0]), float(seen[1])))
        if high <= low:
            return None
        nodes = seed.frequency(np.linspace(seed.time_at(low), seed.time_at(high), 256))
        error = FIT.track_error / seed.t_fft / (seed.k * nodes ** (11 / 3))  # As a time, by Eq. 1.
        return Start(template, delay_errors(nodes, np.ones(len(nodes)), error), (low, high))

    def pursue(self, start: Start, space: SearchSpace | None) -> Pursuit | None:
        """Fit the track, and again with the noise measured afresh if the signal is loud."""
        pursuit = pursue(self.white, start, self.band, space)
        # A very loud signal hides much of its SNR at first, so that it may take several rounds.
        loud = LOUD.reconditioning_snr
        shrinkage, growth = FIT.reconditioning_gain
        while self.raw and pursuit is not None and pursuit.best.peak.snr > loud:
            best = pursuit.best
            if space is not None and best.peak.chi_square() > FIT.most_chi_square:
                break
            loud = growth * best.peak.snr
            before = dict(self.white)
            for name in self.white:
                self.white[name] = condition_around(
                    name, self.raw[name], self.band, self.lines[name], best.template, best.peak.snr
                )
            self.white = {name: data for name, data in self.white.items() if data.noise is not None}
            again = pursue(self.white, best.restart(best.band), self.band, space)
            if again is None or again.best.peak.snr < shrinkage * best.peak.snr:
                self.white = before
                return pursuit._replace(complete=False)
            pursuit = again._replace(first=pursuit.first)
        return pursuit

    def marked(self, found: FollowUp, fit: Fit) -> FollowUp:
        """`found`, with its SNR as a lower bound if much of the track of `fit` was gated."""
        if not self.raw:
            return found
        data = fit.peak.data
        edges = data.seed.time(np.append(data.frequencies, data.frequencies[-1] + data.step))
        recorded = np.array([live_fraction(self.raw[name], edges) for name in data.detectors])
        assert data.live is not None
        power = data.amplitude**2
        is_gated = np.sum(power * data.live) < (1 - FIT.most_gated) * np.sum(power * recorded)
        return replace(found, snr_is_lower_bound=True) if found.grows and is_gated else found
