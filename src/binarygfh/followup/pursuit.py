"""Following a rough track to a coherent fit: first where it was seen, then in ever more band."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from binarygfh.coherent.heterodyned import HeterodynedData, heterodyne
from binarygfh.coherent.maximise import fit_coherently
from binarygfh.coherent.network import SYSTEMATIC_SNR, CoherentFit
from binarygfh.coherent.phase_model import PhaseModel, phase_errors, phase_model
from binarygfh.coherent.rungs import Ascent, Effort, Rung, ascend, lattice_size
from binarygfh.coherent.template import Floats, SearchSpace, Template, delay_terms
from binarygfh.data.baseband import Baseband

Band = tuple[float, float]

_WIDER_BELOW = 1.4  # Each step divides the band's lower end by this,
_WIDER_ABOVE = 2.0  # and multiplies its upper end by this.
_SLACK = 0.02  # A band that lacks about this fraction of the data's counts as all of it.
_HOPELESS = 6.0  # A fit of lower ranking is not carried into more band: noise gives as much.
_AS_GOOD = 0.95  # A wider band is preferred down to this fraction of the best ranking.
_LOST = 0.85  # At this fraction the widening stops.
_ERROR_SIGMAS = 4.5  # How far from a fit the next step looks, in its errors,
_TRUSTED_SNR = 30.0  # which are taken to be no smaller than at this SNR.
_SETTLED = 1.0  # s. If a fit has moved the track by more, the data are cut again around it.

_FEWEST_BINS = 128
_MOST_BINS = 40_000
_WIDEST_BIN = 0.5  # Hz

# What a step may cost, in products of a bin and a template: the first rung, and each later one.
_FIRST_RUNG_COST = 2e8
_BEAM_COST = 2e6  # For each lattice point.
_WIDEST_BEAM = 128
_FITTED_TRACKS = 16  # Of the last rung's best.


class Start(NamedTuple):
    """A signal's coefficients c obey |`errors` (c - c_template)| < 1. It was seen in `band`."""

    template: Template
    errors: Floats
    band: Band


@dataclass(frozen=True, eq=False)
class Step:
    """One ladder and its fit. `space` is None for a free-form phase."""

    fit: CoherentFit
    ascent: Ascent
    band: Band
    space: SearchSpace | None

    @cached_property
    def template(self) -> Template:
        """The fitted track: a binary of the search space, if there is one."""
        seed = self.fit.data.seed
        if self.space is None:
            return seed.shifted(self.fit.offset)
        return self.fit.nearest_binary(self.space)

    @cached_property
    def power(self) -> float:
        """SNR^2 / 2 of `template`, to second order in its distance from the fit."""
        likelihood = self.fit.likelihood()
        offset = self.template.offset_from(self.fit.data.seed)
        further = likelihood.squared(offset) - likelihood.squared(self.fit.offset)
        lost = max(further, 0) / float(np.clip(self.fit.snr, 1, SYSTEMATIC_SNR)) ** 2
        return self.fit.snr**2 / 2 * max(1 - lost, 0)

    def restart(self, band: Band) -> Start:
        """What this fit knows, for another in `band`."""
        radius = _ERROR_SIGMAS * max(1.0, min(self.fit.snr, SYSTEMATIC_SNR) / _TRUSTED_SNR)
        return Start(self.template, self.fit.likelihood().matrix / radius, band)


class Pursuit(NamedTuple):
    """The first step, the best one, and whether that had all the band."""

    first: Step
    best: Step
    complete: bool


def pursue(
    white: Mapping[str, Baseband], start: Start, band: Band, space: SearchSpace | None
) -> Pursuit | None:
    """Fit the track where it was seen, then widen the band step by step as far as `band`.

    None if the conditioned data `white` hold too little of it.
    """
    first = _climb(white, start, space, most_points=30_000)
    if first is None:
        return None
    best = step = first
    while True:
        whole = covered(white, step.template, band)
        slack = _SLACK * (whole[1] - whole[0]) / whole[1]
        complete = step.band[0] <= whole[0] * (1 + slack) and step.band[1] >= whole[1] * (1 - slack)
        if complete or step.fit.ranking < max(_HOPELESS, _LOST * best.fit.ranking):
            break
        following = _climb(white, step.restart(_wider(step.band, band)), space)
        if following is None:
            break
        step = following
        if step.fit.ranking >= _AS_GOOD * best.fit.ranking:
            best = step
    complete = complete and best is step

    moved = np.max(np.abs(best.fit.offset @ delay_terms(best.fit.data.frequencies)))
    if moved > _SETTLED and best.fit.ranking >= _HOPELESS:
        best = _climb(white, best.restart(best.band), space) or best
    return Pursuit(first, best, complete)


def covered(white: Mapping[str, Baseband], template: Template, band: Band) -> Band:
    """The part of `band` that the track passes between the first and the last of the data."""
    frequencies = np.geomspace(*band, 2048)
    times = template.time(frequencies)
    inside = np.zeros(len(times), bool)
    for data in white.values():
        assert data.live is not None
        first = int(np.argmax(data.live))
        stop = len(data.live) - int(np.argmax(data.live[::-1]))
        samples = (times - data.start) * data.sample_rate
        inside |= (samples >= first) & (samples < stop) & data.live[first]
    if not inside.any():
        return band[0], band[0]
    ends = np.flatnonzero(inside)[[0, -1]] + [-1, 1]
    low, high = frequencies[np.clip(ends, 0, len(times) - 1)]
    return float(low), float(high)


def _wider(band: Band, limits: Band) -> Band:
    """The next band. An end that would come within a fifth of its limit goes all the way."""
    low = band[0] / _WIDER_BELOW
    high = band[1] * _WIDER_ABOVE
    return (
        low if low > 1.2 * limits[0] else limits[0],
        high if high < limits[1] / 1.2 else limits[1],
    )


def _climb(
    white: Mapping[str, Baseband], start: Start, space: SearchSpace | None, most_points: int = 3000
) -> Step | None:
    """One ladder in the start's band. Its first rung has `most_points` templates at most."""
    low, high = covered(white, start.template, start.band)
    if high <= low:
        return None
    nodes = np.geomspace(low, high, 64)
    model = phase_model(start.template, start.errors, space, phase_errors(nodes, np.ones(64)))
    model = replace(model, seed=model.seed.shifted(model.centre), centre=0 * model.centre)
    step = min(0.5 / model.greatest_delay(nodes).max(), _WIDEST_BIN, (high - low) / _FEWEST_BINS)
    longest = max(data.duration for data in white.values())
    step = max(step, (high - low) / _MOST_BINS, 0.5 / longest)
    data = heterodyne(white, model.seed, (low, high), step)
    if np.count_nonzero(data.signal_fraction.sum(axis=0)) < 8:
        return None

    basis = model.basis(data)
    effort = Effort(beam=int(np.clip(_BEAM_COST / data.values.size, 16, _WIDEST_BEAM)))
    if space is None:
        effort = Effort(beam=8, radius=0.5, spacing=0.75)  # More dimensions, and louder signals.
    most = min(most_points, _FIRST_RUNG_COST / data.values.size)
    ascent = ascend(data, model, basis, _first_size(data, model, basis, effort, most), effort)
    assert ascent is not None
    return Step(
        fit_coherently(data, model, basis, ascent.points[:_FITTED_TRACKS]),
        ascent,
        start.band,
        space,
    )


def _first_size(
    data: HeterodynedData, model: PhaseModel, basis: Floats, effort: Effort, most: float
) -> int:
    """The most bins in a sub-band, up to an eighth of all, that need `most` templates at most."""
    size = max(len(data.frequencies) // 8, 1)
    while size > 1:
        if lattice_size(Rung(data, basis, size).metric, model.region, effort.spacing) <= most:
            break
        size = math.floor(size / 1.5)
    return size
