"""The follow-up of a listed candidate: its fit, its intervals and the verdict."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from binarygfh.coherent.heterodyned import Lines, live_fraction
from binarygfh.coherent.phase_model import delay_errors
from binarygfh.coherent.template import NEWTONIAN, SearchSpace, Template
from binarygfh.data.baseband import Baseband
from binarygfh.data.condition import condition
from binarygfh.followup.pursuit import Band, Pursuit, Start, Step, covered, pursue
from binarygfh.followup.removal import condition_around
from binarygfh.followup.result import FollowUp
from binarygfh.followup.verdict import LEAST_RANKING, MOST_CHI_SQUARE, is_suspect, judge, report
from binarygfh.physics.chirp import frequency_before_merger, time_to_merger
from binarygfh.physics.track import Track

WHOLE_BAND = (35.0, 400.0)
"""The band [Hz] that holds 85% of a signal's SNR^2 in O4a noise."""

LONGEST_TRACK = 32_768.0
"""The band starts where a track has this long [s] to go, to bound the time and memory used."""

_TRACK_ERROR = 1.5  # The rms error of a Track's frequency, in units of 1 / t_fft.
_CLOSER = 0.3  # A second attempt looks within this fraction of it.
_TEMPLATE_ERROR = 0.25  # s. The rms error of a Template's track,
_PARTIAL_ERROR = 2.0  # and that in its loudest quarter, if the signal is outside the model.
_LOUD = 40.0  # From this SNR on, the signal is taken out before the noise is measured,
_GROWTH = 1.3  # and again if that raises the SNR by this factor.
_SHRINKAGE = 0.7  # If it falls to this fraction, the subtraction has failed and is undone.
_MOST_GATED = 0.1  # If more of a track's SNR^2 was gated, its SNR is marked as a lower bound.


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
    if not is_suspect(model):
        return network.marked(report(model, space), model.best)

    if isinstance(seed, Template):
        # The template may match only a part of the signal.
        start = network.start(seed, model.first.ascent.peak.loudest_band()) or start
        start = start._replace(errors=start.errors * _TEMPLATE_ERROR / _PARTIAL_ERROR)
        part = network.pursue(start, space)
        if part is not None and part.best.fit.ranking > model.best.fit.ranking:
            model = part._replace(first=model.first)
    free = network.pursue(start, None) or model
    return network.marked(judge(model, free, space), model.best)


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
            if space is not None and best.fit.chi_square() > MOST_CHI_SQUARE:
                break
            loud = _GROWTH * best.fit.snr
            before = dict(self.white)
            for name in self.white:
                self.white[name] = condition_around(
                    name, self.raw[name], self.band, self.lines[name], best.template, best.fit.snr
                )
            self.white = {name: data for name, data in self.white.items() if data.noise is not None}
            again = pursue(self.white, best.restart(best.band), self.band, space)
            if again is None or again.best.fit.snr < _SHRINKAGE * best.fit.snr:
                self.white = before
                return pursuit._replace(complete=False)
            pursuit = again._replace(first=pursuit.first)
        return pursuit

    def marked(self, found: FollowUp, step: Step) -> FollowUp:
        """`found`, with its SNR as a lower bound if much of the track of `step` was gated."""
        data = step.fit.data
        edges = data.seed.time(np.append(data.frequencies, data.frequencies[-1] + data.step))
        recorded = np.array([live_fraction(self.raw[name], edges) for name in data.detectors])
        assert data.live is not None
        power = data.amplitude**2
        is_gated = np.sum(power * data.live) < (1 - _MOST_GATED) * np.sum(power * recorded)
        return replace(found, snr_is_lower_bound=True) if found.grows and is_gated else found
